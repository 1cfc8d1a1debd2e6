"""Against a real SMTP server and a real webhook receiver. A later alert's arrival shows that nothing else is coming."""

import logging
import sys

import pytest
from prometheus_client import REGISTRY
from standardwebhooks import Webhook
from standardwebhooks.webhooks import WebhookVerificationError
from structlog.testing import capture_logs

from prudentials.events.notices.alarms import Bulletin
from prudentials.runtime.process.programs import running
from prudentials.runtime.state import State
from prudentials.runtime.store import keep
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.notices.deliveries import routings_in
from prudentials.state.views import Views
from prudentials_services.alerts import channel_queue, routing
from tests.alerts.alerting import EVENING, breach, met
from tests.alerts.receivers import Hook, until
from tests.notices.runs import position, tick

ACME, LATER = breach(), breach("LATER")


def bulletin(name, severity="warning", company=None, message="Something happened."):
    return Bulletin(id=name, cause="news", severity=severity, company_id=company, at=EVENING, message=message)


def test_a_breach_is_emailed_with_its_figures_and_a_link(alerting, mailbox):
    alerting.set_up(desk=mailbox.up())
    with alerting.sender():
        alerting.tell(ACME)
        delivery = alerting.delivery(ACME.id, "desk")
    [mail] = mailbox.got
    assert (mail["Subject"], mail.recipients) == ("[Critical] Trading limit breached: ACME", ["desk@example.com"])
    for part in ("$100.00", "$1,100.00", "$1,000.00", f"http://127.0.0.1:8000/alerts?id={ACME.id}"):
        assert part in mail.get_content()
    assert (delivery.attempts, delivery.error, delivery.grouped_with) == (1, None, 0)


def test_a_webhook_is_signed_and_keyed_by_the_notices_id(alerting, hook):
    alerting.set_up(treasury=hook.up())
    with alerting.sender():
        alerting.tell(ACME, met(ACME))
        raised, closed = hook.wait(2)
    assert (raised.key, closed.key) == (ACME.id, f"{ACME.id}:met")
    assert Webhook(Hook.SECRET).verify(raised.body, raised.headers)["alert"]["figures"]["call_amount"] == 100
    with pytest.raises(WebhookVerificationError):
        Webhook(Hook.SECRET).verify(raised.body.replace(b"100", b"900"), raised.headers)


def test_a_market_wide_spike_is_one_email_that_names_everybody_largest_first(alerting, mailbox):
    alerting.set_up(desk=mailbox.up())
    spike = [breach(f"C{number:03}", amount=number) for number in range(1, 301)]
    with alerting.sender():
        alerting.tell(bulletin("aside"), *spike)
        assert alerting.delivery(spike[0].id, "desk").grouped_with == 300
    [mail] = mailbox.got
    text = mail.get_content()
    assert mail["Subject"] == "[Critical] Trading limit breached: 300 companies, and 1 other alert"
    assert all(notice.company_id in text for notice in spike)
    assert text.index("C300 for $300.00") < text.index("C299 for $299.00")


def test_a_backlog_goes_in_parts_and_none_is_missed(alerting, mailbox, monkeypatch):
    monkeypatch.setattr(routing, "MOST_AT_ONCE", 3), monkeypatch.setattr(channel_queue, "MOST_AT_ONCE", 4)
    alerting.set_up(desk=mailbox.up())
    alerting.tell(*(backlog := [breach(f"C{number}") for number in range(7)]))
    with alerting.sender():
        assert max(alerting.delivery(notice.id, "desk").grouped_with for notice in backlog) < 4
    assert sum(mail.get_content().count("Reference:") for mail in mailbox.got) == 7


def test_channels_that_are_down_get_everything_once_and_in_order_when_they_come_back(alerting, mailbox, hook):
    alerting.set_up(mail_out=mailbox, hook_out=hook)
    with alerting.sender():
        alerting.tell(ACME)
        for channel in ("mail_out", "hook_out"):
            assert "could not be reached" in alerting.delivery(ACME.id, channel, "waiting", attempts=3).error
            failed = {"channel": channel, "outcome": "failed"}
            assert REGISTRY.get_sample_value("prudentials_deliveries_total", failed) >= 2
        alerting.tell(met(ACME))
        alerting.status(lambda status: all(one.error and one.waiting == 2 for one in status.channels))
        until(lambda: REGISTRY.get_sample_value("prudentials_deliveries_waiting", {"channel": "hook_out"}) == 2)
        mailbox.up(), hook.up()
        alerting.status(lambda status: not any(one.error or one.waiting for one in status.channels))
    assert hook.taken == [ACME.id, f"{ACME.id}:met"]
    lines = [line for mail in mailbox.got for line in mail.get_content().splitlines() if line.startswith("Reference")]
    assert lines == [f"Reference: {ACME.id}", f"Reference: {ACME.id}:met"]


def test_a_channel_that_hangs_delays_no_other(alerting, mailbox, hook):
    alerting.set_up(stuck=hook.up(), desk=mailbox.up())
    hook.answers.clear()
    with alerting.sender():
        alerting.tell(ACME)
        hook.wait(1), mailbox.wait(1)
        alerting.tell(LATER)
        alerting.delivery(LATER.id, "desk")
        stuck = alerting.deliveries(ACME.id)["stuck"]
        assert (stuck.state, stuck.attempts, stuck.error) == ("waiting", 1, None)  # still in its first request
        hook.answers.set()


def test_a_message_that_the_receiver_rejects_holds_back_only_its_own_subject(alerting, hook):
    hook.status_for = lambda body: 422 if b"ACME" in body else 200
    alerting.set_up(treasury=hook.up())
    with alerting.sender():
        alerting.tell(ACME, met(ACME), LATER)
        alerting.delivery(LATER.id, "treasury")
        assert "422" in alerting.deliveries(ACME.id)["treasury"].error
        hook.status_for = lambda body: 200
        alerting.delivery(f"{ACME.id}:met", "treasury")
    assert hook.taken == [LATER.id, ACME.id, f"{ACME.id}:met"]


_SENDER = """
import sys, pathlib, threading, redis
from prudentials.runtime.settings import Settings
from prudentials_services.alerts.sender import AlertSender
url, namespace, path = sys.argv[1:]
AlertSender(redis.Redis.from_url(url), Settings(namespace=namespace), pathlib.Path(path), 2).run(threading.Event())
"""


def test_a_kill_between_sending_and_recording_repeats_the_alert_under_the_same_id(alerting, redis_url, mailbox, hook):
    alerting.set_up(desk=mailbox.up(), treasury=hook.up())
    mailbox.answers.clear(), hook.answers.clear()
    alerting.tell(ACME)
    with running([sys.executable, "-c", _SENDER, redis_url, alerting.namespace, str(alerting.path)]) as process:
        mailbox.wait(1), hook.wait(1)
        process.kill()
        process.wait()
    assert {one.state for one in alerting.deliveries(ACME.id).values()} == {"waiting"}
    mailbox.answers.set(), hook.answers.set()
    with alerting.sender():
        assert [alerting.delivery(ACME.id, channel).attempts for channel in ("desk", "treasury")] == [2, 2]
    assert hook.taken == [ACME.id, ACME.id] and hook.got[0].body == hook.got[1].body
    assert [f"Reference: {ACME.id}" in mail.get_content() for mail in mailbox.got] == [True, True]


def test_a_restart_a_standby_a_repeated_notice_and_history_send_nothing_more(alerting, hook):
    alerting.set_up(treasury=hook.up())
    with alerting.sender():
        alerting.tell(ACME)
        alerting.delivery(ACME.id, "treasury")
    with alerting.sender(), alerting.sender():
        alerting.tell(breach("PAST"), history=True)
        alerting.tell(ACME, LATER)
        alerting.delivery(LATER.id, "treasury")
    assert hook.taken == [ACME.id, LATER.id]


def test_a_channel_remembers_its_last_delivery_after_a_restart(alerting, hook):
    alerting.set_up('[[routes]]\nto = "treasury"', treasury=hook.up(), unused=hook)
    with alerting.sender():
        alerting.tell(ACME)
        delivery = alerting.delivery(ACME.id, "treasury")
    with alerting.sender():
        status = alerting.status(lambda status: status.channels[0].delivered_at)
    assert ([each.delivered_at for each in status.channels], len(hook.got)) == ([delivery.delivered_at, None], 1)


def test_routes_choose_by_company_severity_and_cause_and_the_all_clear_follows(alerting, hook):
    routes = """
        [[routes]]
        to = "critical"
        severities = "critical"
        [[routes]]
        to = ["solar", "critical"]
        companies = ["SOLAR-*"]
        all_clear = false
        [[routes]]
        to = "news"
        causes = "news"
        severities = ["warning", "info"]
    """
    alerting.set_up(routes, critical=hook.up(), solar=hook, news=hook)
    solar = breach("SOLAR-1")
    alerting.tell(
        ACME, solar, met(solar), bulletin("w", company="SOLAR-2"), bulletin("i", "info"), bulletin("c", "critical")
    )
    with alerting.sender():
        alerting.delivery("c", "critical")
    assert [sorted(alerting.deliveries(each)) for each in (ACME.id, solar.id, f"{solar.id}:met", "w", "i")] == [
        ["critical"],
        ["critical", "solar"],
        ["critical"],
        ["critical", "news", "solar"],
        ["news"],
    ]


def test_only_what_nobody_has_answered_escalates_even_across_a_restart(alerting, mailbox, hook):
    first = '[[routes]]\nto = "desk"\n[[routes]]\nto = "manager"\nseverities = "critical"\nafter_minutes = '
    alerting.set_up(f"{first}60", desk=mailbox.up(), manager=hook.up())
    seen, cured, ignored = breach("A-SEEN"), breach("B-CURED"), breach("C-IGNORED")
    with alerting.sender():
        alerting.tell(seen, cured, bulletin("only-a-warning"), ignored)
        alerting.delivery(ignored.id, "desk")
    assert list(alerting.deliveries(ignored.id)) == ["desk"]
    alerting.acknowledge(seen.id)
    alerting.tell(met(cured))
    alerting.set_up(f"{first}0.01", desk=mailbox, manager=hook)
    with alerting.sender():
        assert alerting.delivery(ignored.id, "manager").after_minutes == 0.01
    assert [(request.key, request.json["type"]) for request in hook.got] == [
        (f"{ignored.id}:escalated-0.01", "escalation")
    ]


def test_an_escalation_that_is_acknowledged_while_its_channel_is_down_is_dropped(alerting, hook):
    alerting.set_up('[[routes]]\nto = "manager"\nafter_minutes = 0.001', manager=hook)
    with alerting.sender():
        alerting.tell(ACME)
        alerting.delivery(ACME.id, "manager", "waiting", attempts=1)
        alerting.acknowledge(ACME.id)
        assert alerting.delivery(ACME.id, "manager", "dropped").delivered_at is None


def test_a_new_channel_is_told_what_still_awaits_and_a_spoilt_file_changes_nothing(alerting, hook):
    old = breach("OLD")
    with alerting.sender():
        alerting.tell(old, met(old), ACME)
        until(lambda: routings_in(Views(alerting.redis, alerting.namespace).deliveries, [ACME.id])[0])
        assert "No channel is set up" in alerting.status().problems[0]
        alerting.set_up(treasury=hook.up())
        alerting.delivery(ACME.id, "treasury")
        alerting.set_up("[[routes", treasury=hook)
        alerting.status(lambda status: "is not TOML" in " ".join(status.problems))
        alerting.tell(LATER)
        alerting.delivery(LATER.id, "treasury")
    assert hook.taken == [ACME.id, LATER.id]


def test_deliveries_leave_redis_with_their_alerts(alerting, hook, monkeypatch):
    monkeypatch.setattr("prudentials.state.notices.alerts.MOST_ALERTS", 1)
    alerting.set_up(treasury=hook.up())
    for notice in (ACME, LATER):
        alerting.tell(notice)
        with alerting.sender():
            alerting.delivery(notice.id, "treasury")
    assert [
        bool(one) for one in routings_in(Views(alerting.redis, alerting.namespace).deliveries, [ACME.id, LATER.id])
    ] == [
        False,
        True,
    ]


def test_names_and_notes_stay_text_in_emails_and_headers(alerting, mailbox, hook):
    company, name = "Zoë/№1 =?utf-8?q?x?=", "<b>Acme</b> @here\r\nBcc: other@example.com"
    note = "<script>x</script>\r\n.\r\nReference: forged \\n :smile:"
    StoredPositions(ledger := State(alerting.redis, alerting.namespace, "ledger")).write(
        tick(EVENING), [position(1, company, name=name)]
    )
    keep(alerting.redis, alerting.namespace, ledger)
    alerting.set_up(desk=mailbox.up(), treasury=hook.up())
    with alerting.sender():
        alerting.tell(bulletin(f"news-{company}", company=company, message=note))
        [mail], [request] = mailbox.wait(1), hook.wait(1)
    subject, text = (part.replace("\N{ZERO WIDTH SPACE}", "") for part in (mail["Subject"], mail.get_content()))
    assert subject == f"[Warning] News: <b>Acme</b> @here Bcc: other@example.com ({company})"
    assert (mail.recipients, mail["Bcc"], mail.get_content_type()) == (["desk@example.com"], None, "text/plain")
    assert "<script>x</script> . Reference: forged \\n :smile:" in text.splitlines()
    assert "@here" not in mail.get_content()
    assert request.key == "news-Zo%C3%AB%2F%E2%84%961%20%3D%3Futf-8%3Fq%3Fx%3F%3D"
    told = Webhook(Hook.SECRET).verify(request.body, request.headers)
    assert (told["company_name"], told["alert"]["message"]) == (name, note)


def test_no_secret_reaches_redis_or_a_log_though_the_other_side_repeats_it(
    alerting, mailbox, hook, caplog, capfd, monkeypatch
):
    caplog.set_level(logging.WARNING, "mail.log")  # the SMTP server's own
    caplog.set_level(logging.INFO)
    monkeypatch.setattr(logging.getLogger(), "handlers", [logging.StreamHandler()])
    hook.status_for, mailbox.refusal = lambda _: 307, f"550 No to {Hook.TOKEN}"
    chat = f'url = "json://bot:{Hook.TOKEN}@127.0.0.1:{hook.port}/{Hook.TOKEN}?redirect=no"'
    alerting.set_up(desk=mailbox.up(), treasury=hook.up(), chat=chat)
    with capture_logs() as lines, alerting.sender():
        alerting.tell(ACME)
        status = alerting.status(lambda status: all(one.error for one in status.channels))
        stored = [
            alerting.redis.hgetall(key) for key in alerting.redis.scan_iter(f"{alerting.namespace}:*", _type="hash")
        ]
    assert [one.error.split(".")[0] for one in status.channels] == [
        "The mail server refused the message",
        *["It answered 307 Temporary Redirect"] * 2,
    ]
    everything = repr((status, stored, lines, capfd.readouterr()))
    assert "Could not deliver" in everything
    for secret in (Hook.TOKEN, Hook.SECRET, "example.com"):
        assert secret not in everything

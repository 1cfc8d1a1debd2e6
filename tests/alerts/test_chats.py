"""Slack and Teams, against local receivers that answer as they do."""

import re

import pytest
from apprise.plugins.slack import NotifySlack

from prudentials.errors import RefusedError
from prudentials_services.alerts.message import OutgoingAlert
from prudentials_services.alerts.send_by_email_or_chat import AppriseChannel
from prudentials_services.alerts.wording import alert_for
from tests.alerts.alerting import breach
from tests.alerts.receivers import Hook
from tests.certificates import self_signed

ACME = breach()
SLACK_PATH, TRIGGER_PATH = "/services/T000AAA/B000BBB/s3cretT0ken", "/triggers/T000AAA/123456/s3cretT0ken"
TEAMS_PATH = (
    "/workflows/abc123/triggers/manual/paths/invoke?api-version=1&sp=%2Ftriggers%2Fmanual%2Frun&sv=1.0&sig=S-g_1"
)
CHATS = ["slack", "slack workflow", "teams"]


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    return self_signed(tmp_path_factory.mktemp("keys"), "teams")


@pytest.fixture
def chat(request, monkeypatch, certificate):
    """A receiver, with the address for its channel and the path that it should be asked for."""
    with Hook() as hook:
        if request.param == "teams":
            monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
            hook.certificate, hook.status_for = certificate, lambda body: 202
            hook.url, hook.path = f"workflows://127.0.0.1:{hook.port}/abc123/S-g_1?api-version=1", TEAMS_PATH
        else:  # Slack's host is not a part of a channel's address
            monkeypatch.setattr(NotifySlack, "webhook_url", f"http://127.0.0.1:{hook.port}/services")
            monkeypatch.setattr(NotifySlack, "workflow_trigger_url", f"http://127.0.0.1:{hook.port}/triggers")
            hook.reply, hook.status_for = b"ok", lambda body: 200
            hook.path = SLACK_PATH if request.param == "slack" else TRIGGER_PATH
            hook.url = f"https://hooks.slack.com{hook.path}"
        yield hook.up()


def text_of(request):
    """Return a chat message's title and body, with any markup."""
    if "text" in request.json:
        return request.json["text"]
    [attachment] = request.json["attachments"]
    if "content" in attachment:
        return "\n\n".join(block["text"] for block in attachment["content"]["body"])
    return f"{attachment['title']}\n{attachment['text']}"


def as_read(request):
    return re.sub(r"\\(.)", r"\1", text_of(request)).replace("\N{ZERO WIDTH SPACE}", "")


@pytest.mark.parametrize("chat", CHATS, indirect=True)
def test_a_breach_is_posted_with_its_figures_and_a_link_once_the_service_takes_it(alerting, chat):
    taken = chat.status_for(b"")
    chat.status_for = lambda body: taken if chat.got else 503
    alerting.set_up(desk=f'url = "{chat.url}"\ntimeout_seconds = 60')
    with alerting.sender():
        alerting.tell(ACME)
        delivery = alerting.delivery(ACME.id, "desk")
    assert [(request.path, request.status) for request in chat.got] == [(chat.path, 503), (chat.path, taken)]
    assert (delivery.attempts, delivery.error) == (2, "It answered 503 Service Unavailable.")
    link = f"http://127.0.0.1:8000/alerts?id={ACME.id}"
    for part in ("[Critical] Trading limit breached: ACME", "$100.00", "$1,100.00", "$1,000.00", link):
        assert part in as_read(chat.got[1])


@pytest.mark.parametrize("chat", CHATS, indirect=True)
def test_a_companys_name_rings_nobody_and_hides_no_link(chat):
    name = "<!channel> <@U1> @here <at>x</at> [pay](http://b.example) <http://b.example|pay> {{DATE(x)}}"
    AppriseChannel(chat.url, 60, None).send([OutgoingAlert(alert_for(ACME), company_name=name)])
    [request] = chat.got
    assert re.findall(r"(?<!\\)<[!@\w]|@here|\]\(|\{\{", text_of(request)) == []
    assert as_read(request).replace("&lt;", "<").replace("&gt;", ">").count(name) == 2


@pytest.mark.parametrize("chat", ["teams"], indirect=True)
def test_teams_is_given_the_two_line_breaks_that_it_needs_to_show_one(chat):
    AppriseChannel(chat.url, 60, None).send([OutgoingAlert(alert_for(ACME))])
    assert set(re.findall(r"\n+", text_of(chat.got[0]))) == {"\n\n"}


@pytest.mark.parametrize(
    "host",
    [
        "prod-1.australiaeast.logic.azure.com:443",
        "a.b.environment.api.powerplatform.com:443/powerautomate/automations/direct",
    ],
)
def test_the_address_of_a_teams_workflow_can_be_pasted_as_it_is_given(host):
    assert "Teams" in AppriseChannel(f"https://{host}{TEAMS_PATH}", 60, None).kind


def test_the_address_of_a_retired_teams_connector_is_refused_with_what_to_use():
    with pytest.raises(RefusedError, match="Teams workflow"):
        AppriseChannel("https://example.webhook.alerting.com/webhookb2/a@b/IncomingWebhook/c/d", 60, None)

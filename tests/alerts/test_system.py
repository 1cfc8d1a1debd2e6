"""Whole systems and their commands, with real receivers."""

import json
import time

from typer.testing import CliRunner

from prudentials.events.actions.money_actions import LodgeDeposit
from prudentials.events.inputs.facts import Guarantee, Limits, Point
from prudentials.market_time import SLOT, instant, iso, last_interval_end
from prudentials.runtime.process.health import read_health
from prudentials.runtime.recording import RecordMark, is_rebuilding
from prudentials.runtime.settings import Settings
from prudentials.state.views import Views
from prudentials_services.app.arguments import deployment
from prudentials_services.app.running import system
from prudentials_services.cli.main import application
from tests.alerts.alerting import write_setup
from tests.alerts.market import flat_prices
from tests.alerts.receivers import Hook, until
from tests.cli import prudentials
from tests.ledger.scenario import SUNDAY, messages, metering
from tests.runtime.test_commands import launched
from tests.system.test_commands import write, write_market


def alerts(*arguments):
    return CliRunner().invoke(application(["alerts"]), ["alerts", *map(str, arguments)], catch_exceptions=False)


def test_with_one_regions_prices_stopped_the_others_are_assessed_and_someone_is_told(redis_url, tmp_path, mailbox):
    start = instant(SUNDAY)
    clock = [start + SLOT]
    facts = [
        fact
        for company, region, support in (("EAST", "NSW1", 1000), ("SOUTH", "SA1", 5000))
        for fact in (
            Point(point_id=company, company_id=company, region=region, kind="customer"),
            Guarantee(company_id=company, guarantee_id="G", amount=support),
            Limits(company_id=company, osl=0, pm=0),
            metering(1, point=company),
        )
    ]
    with system.started(Settings(redis_url=redis_url, go_live=start), lambda: clock[0]) as live:
        where = live.redis, live.settings.namespace
        live.deliver_alerts(write_setup(tmp_path / "alerts.toml", desk=mailbox.up()))

        def positions_at(intervals):
            until(lambda: (tick := Views(*where).positions.snapshot().tick) and tick.end == start + intervals * SLOT)
            live.wait_drained(timeout=60)
            return [(one.outstandings, one.complete) for one in Views(*where).positions.snapshot().positions]

        def told(*phrases):
            return until(lambda: all(any(each in mail.get_content() for mail in mailbox.got) for each in phrases))

        live.publisher.publish(*messages(*facts))
        live.wait_drained(timeout=60)
        live.publisher.publish(*flat_prices(start, start + SLOT, ("NSW1", "SA1")))
        assert positions_at(1) == [(110, True), (110, True)]  # 1 MWh × $100 × 1.1

        live.publisher.publish(*flat_prices(start + SLOT, start + 2 * SLOT, rrp=2000))
        live.wait_drained(timeout=60)
        clock[0] = start + 2 * SLOT + live.settings.grace_seconds + 1
        # EAST adds 1 × 2,000 × 1.1, and SOUTH's last price is carried forward.
        assert positions_at(2) == [(2310, True), (220, False)]
        assert "SA1" in Views(*where).positions.snapshot().positions[1].gaps[0]
        assert [notice.company_id for notice in Views(*where).call_notices.every()] == ["EAST"]
        told('The feed "prices SA1" has nothing', "The position of SOUTH is incomplete", "Call notice on EAST")

        live.publisher.publish(*flat_prices(start + SLOT, start + 3 * SLOT, ("SA1",), 300))
        live.publisher.publish(*flat_prices(start + 2 * SLOT, start + 3 * SLOT))
        clock[0] = start + 3 * SLOT + 1
        assert positions_at(3) == [(2420, True), (770, True)]  # SOUTH: 110 + 2 × 330
        told('"prices SA1" is no longer missing', "SOUTH is complete again")


def test_a_lasting_system_sends_once_and_a_replay_a_preview_or_a_rebuild_never(tmp_path, hook, monkeypatch):
    data, end = tmp_path / "data", last_interval_end(int(time.time()))
    market = write_market(tmp_path / "market", end - 12 * SLOT, end)
    routes = '[[routes]]\nto = "treasury"\ncauses = ["breach", "unassessed_debt"]'
    monkeypatch.setenv("PRUDENTIALS_ALERTS", str(write_setup(tmp_path / "a.toml", routes, treasury=hook.up())))

    def debt_of(company):
        return write(tmp_path, "fees.csv", "company_id,description,amount,at", f"{company},fees,-5,{iso(end)}")

    assert prudentials("replay", market, "--json")["call_notices"] and not hook.got
    with launched(tmp_path / "log", "run", "--data", data, "--port", 0):
        prudentials("load", market, "--data", data)
        [request] = hook.wait(1)
        prudentials("load", debt_of("PREVIEWED"), "--preview", "--data", data)
        assert alerts("acknowledge", request.key, "--data", data).stdout == "Acknowledged 1 alert.\n"
        with system.attached(deployment(data, None, None, None)) as live:
            until(lambda: (mark := RecordMark.read(live.redis, "prudentials")).archived == mark.commits)
            live.redis.flushall()
            until(lambda: not is_rebuilding(live.redis, live.settings.model_copy(update={"record": data})))
            until(lambda: all(health.ok for health in read_health(live.redis, "prudentials")))
            live.publisher.publish(LodgeDeposit(id="d", by="officer-1", reason="Called", company_id="ACME", amount=100))
        hook.wait(2)
        listed = {alert["id"]: alert for alert in json.loads(alerts("list", "--data", data, "--json").stdout)["alerts"]}
    assert hook.taken == [request.key, f"{request.key}:met"]
    assert [(one["state"], one["attempts"]) for one in listed[request.key]["deliveries"]] == [("delivered", 1)]
    assert listed[request.key]["acknowledgement"] and Hook.TOKEN not in (tmp_path / "log").read_text()


def test_alerts_test_tries_every_channel_and_says_which_failed(tmp_path, mailbox, hook):
    write_setup(tmp_path / "alerts.toml", desk=mailbox.up(), treasury=hook)
    done = alerts("test", "--data", tmp_path, "--json")
    results = {one["name"]: one["result"] for one in json.loads(done.stdout)["channels"]}
    assert (done.exit_code, results) == (1, {"desk": "delivered", "treasury": "failed"})
    assert [mail["Subject"] for mail in mailbox.got] == ["[Info] Test of prudential alerts"]
    assert Hook.TOKEN not in done.output


def test_the_example_is_a_set_up_that_can_be_read(tmp_path):
    (path := tmp_path / "alerts.toml").write_text(alerts("example").stdout)
    assert "Critical and warning alerts go to desk." in alerts("test", path, "--dry-run").stdout

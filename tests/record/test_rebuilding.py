"""Redis made again from the record, under services that keep running."""

import shutil

import httpx
import pytest

from prudentials.errors import RefusedError
from prudentials.events.actions.call_actions import IssueNotice
from prudentials.events.actions.money_actions import LodgeDeposit
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Prices
from prudentials.events.topics import CARRIES, CHAIN
from prudentials.market_time import DAY, HOUR, SLOT
from prudentials.record.image import Image
from prudentials.record.past import states_ever
from prudentials.record.rebuild import hold
from prudentials.record.snapshots import Snapshots
from prudentials.regions import REGIONS
from prudentials.runtime.recording import commits_key, mark_key
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.streams import stream_key
from prudentials.state.notices.notices import stored_call_notices
from prudentials.state.views import Views
from prudentials.users.accounts import User, Users
from prudentials_services.api.server import serve_api
from prudentials_services.app.positions.explain import states_at
from prudentials_services.app.running import system
from prudentials_services.app.running.wiring import factories
from prudentials_services.demo import timeline
from prudentials_services.demo.credit import facts
from prudentials_services.demo.market import InventedMarket
from prudentials_services.ingest.publishing import publish_batch
from tests.alerts.receivers import Hook
from tests.chain import Chain
from tests.record.lasting import Lasting, everything
from tests.runtime.toys import eventually
from tests.system import market as replayed
from tests.web import PATIENT

MARKET, START = InventedMarket(3, 2, 4), timeline.GO_LIVE - 12 * HOUR
WHO = {"by": "officer-1", "reason": "A test"}


def in_breach(live, name="SMALL"):
    """A new company that owes more than its security. Returns its notice."""
    rows = [
        {"table": "credit_support", "company_id": name, "guarantee_id": name, "amount": 1000},
        {"table": "other_amounts", "company_id": name, "description": "Fees", "amount": -5000, "at": live.now},
    ]
    live.send(Facts(facts=rows)).trade(MARKET, live.now + HOUR)
    return next(each for each in Views(live.redis, live.namespace).call_notices.every() if each.company_id == name)


@pytest.fixture
def live(redis_url, namespace, tmp_path):
    with Lasting(redis_url, namespace, tmp_path / "record", START, closed_days=65) as lasting:
        yield lasting.send(Facts(facts=facts(MARKET, timeline.OPENING + 28))).trade(MARKET, START + HOUR)


def test_a_wiped_redis_comes_back_byte_for_byte_and_nothing_is_sent_twice(live, tmp_path):
    with Hook() as hook:
        (tmp_path / "alerts.toml").write_text(f"[channels.desk]\n{hook.up().channel}")
        live.system.deliver_alerts(tmp_path / "alerts.toml")
        Users(live.redis, live.namespace).add(User(name="officer-1", role="officer"), None)
        notice = in_breach(live)
        live.send(
            IssueNotice(id="issue", company_id="SMALL", notice_id=notice.id, **WHO),
            *MARKET.metering(timeline.OPENING + 28),
        )
        live.trade(MARKET, START + 2 * DAY + HOUR)

        def delivered():
            receipts = live.state("deliveries").table("routings").everything()
            waiting = any(b'"waiting"' in receipt for receipt in receipts.values())
            return not waiting and len(receipts) == len(Views(live.redis, live.namespace).alerts.every())

        eventually(delivered)
        live.archived()
        before, sent = everything(live.redis, live.namespace), len(hook.got)
        assert sent and {"access:accounts", "ledger:audit", "calls:exports"} <= before.keys()

        live.wipe()
        assert everything(live.rebuilt().redis, live.namespace) == before
        later = in_breach(live, "LATER")
        eventually(delivered)
        assert any(later.id.encode() in request.body for request in hook.got[sent:])
        assert not any(f'"{notice.id}"'.encode() in request.body for request in hook.got[sent:])
        assert len(set(hook.taken)) == len(hook.taken)


def test_the_api_says_rebuilding_until_the_archive_service_has_finished(live, monkeypatch):
    address = serve_api(live.system, 0)
    with monkeypatch.context() as patch:
        patch.setattr("prudentials.record.archiver.rebuild", lambda *_: 1 / 0)
        live.wipe()
        for path in ("/healthz", "/api/v1/positions"):
            answer = httpx.get(address + path, **PATIENT)
            assert (answer.status_code, answer.json()["status"]) == (503, "rebuilding")
        assert "being rebuilt" in httpx.get(address, **PATIENT).text
    live.rebuilt()
    assert len(httpx.get(f"{address}/api/v1/positions", **PATIENT).json()["positions"]) == 3


def test_a_release_that_would_judge_differently_rewrites_no_notice_and_no_outcome(live, monkeypatch):
    in_breach(live)
    live.send(LodgeDeposit(id="deposit", company_id="SMALL", amount=100, **WHO))
    where = live.redis, live.namespace
    before = Views(*where).call_notices.every(), Views(*where).audit.entries(), Views(*where).alerts.every()

    def refuse(*_):
        raise RefusedError("The new release refuses this.")

    monkeypatch.setattr("prudentials_services.sequencer.decider.decide", refuse)
    hold(*where)
    live.rebuilt()
    assert (Views(*where).call_notices.every(), Views(*where).audit.entries(), Views(*where).alerts.every()) == before
    assert before[1][0].outcome.state == "accepted"


def test_the_journal_alone_is_enough_and_redis_keeps_no_copy_of_it(live):
    live.trade(MARKET, START + DAY).trade(MARKET, START + 2 * DAY)
    snapshots, volumes = Snapshots(live.settings.record), live.archived().commit_log.volumes()
    eventually(lambda: snapshots.numbers() == [volume.first - 1 for volume in volumes[1:]])
    streams = [commits_key(live.namespace), *(stream_key(live.namespace, topic) for topic in CARRIES)]
    eventually(lambda: sum(map(live.redis.xlen, streams)) == 1)
    before = everything(live.redis, live.namespace)

    snapshots.file(snapshots.latest().tables["ledger:facts"]).write_bytes(b"spoilt")
    live.wipe()
    eventually(lambda: "Delete the snapshots folder" in (live.archive_health().error or ""))
    snapshots.folder.rename(snapshots.folder.with_name("spoilt"))
    assert everything(live.rebuilt().redis, live.namespace) == before


def test_a_redis_that_has_lost_writes_is_reported_and_not_archived(live):
    live.archived()
    with live.redis.pipeline() as transaction:
        transaction.unlink(commits_key(live.namespace)).hset(mark_key(live.namespace), "archived", 3).execute()
    eventually(lambda: "Redis has lost writes" in (live.archive_health().error or ""))
    hold(live.redis, live.namespace)
    assert in_breach(live.rebuilt()).call_amount == 4000


def test_a_record_that_is_missing_short_or_another_systems_is_refused(live, redis_url, tmp_path):
    shutil.copytree(live.archived().path / "journal", tmp_path / "older" / "journal")
    live.trade(MARKET, START + 2 * HOUR).archived()
    with Lasting(redis_url, f"{live.namespace}-other", tmp_path / "other", START):
        pass
    for name, message in [("empty", "holds no record"), ("older", "ends at commit"), ("other", "another system's")]:
        with pytest.raises(RefusedError, match=message), system.lifetime() as stack:
            system.System(live.settings.model_copy(update={"record": tmp_path / name}), stack).run_archive()


def test_the_past_is_as_it_was_known_and_what_is_retired_can_still_be_read(live):
    notice, published = in_breach(live), {}
    live.send(LodgeDeposit(id="deposit", company_id="SMALL", amount=9000, **WHO))
    for time in (START + 9 * HOUR, START + 2 * DAY + 9 * HOUR):
        published[time] = Views(live.trade(MARKET, time).redis, live.namespace).positions.snapshot()
    live.now += 60
    live.send(Prices(ids=list(REGIONS), first_interval=START + SLOT, minutes=5, rrp=[[15_000]] * len(REGIONS)))
    assert Views(live.redis, live.namespace).positions.snapshot().positions != published[time].positions
    live.now = time
    live.trade(MARKET, START + 80 * DAY)
    eventually(lambda: notice.id not in live.state("calls").table("notices").fields())
    assert not live.state("ledger").table("audit").get("deposit")

    for time, then in published.items():
        with states_at(live.redis, live.settings, time) as views:
            assert views.positions.snapshot().positions == then.positions
    with pytest.raises(RefusedError, match="had not opened"), states_at(live.redis, live.settings, START - DAY):
        pass
    ever = states_ever(Image(live.archived().path, factories(live.settings)), CHAIN)
    assert {each.id: each.state for each in stored_call_notices(ever["calls"]).every()}[notice.id] == "met"
    assert Views.over(ever).audit.outcome("deposit").state == "accepted"


def test_a_replay_has_a_past_too_even_within_a_tick_that_covers_a_day(redis_url):
    with system.started(Settings(redis_url=redis_url, replay=True)) as running:
        payloads = sorted(timeline.payloads(replayed.messages()), key=lambda each: each[0] == "market.metering")
        publish_batch(running.publisher, payloads, replayed.day(11))
        running.wait_drained()
        with states_at(running.redis, running.settings, replayed.day(8.75)) as views:
            expected = Chain().replay(replayed.messages(), replayed.day(8.75)).positions
            assert list(views.positions.snapshot().positions) == list(expected.values())

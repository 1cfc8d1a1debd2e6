"""A record that release 47d481e wrote, with a second officer required, carries on with the same figures.

ACME and BROKE each owe $31,680 a day from 2024-06-02, and the system went live on 07-05. ACME had $100,000 and then
$200,000 of its $2,000,000 guarantee returned, confirmed its first week, and had a deposit of $50,000 approved, one
declined and a return voided. An acceptance of a review that did not exist was answered "refused", yet set its OSL.
BROKE defaulted on its first week, had $30,000 and $40,000 drawn, was suspended, and had a review accepted. The second
week was taken as paid for both on 07-12. A deposit of $1,000 was still waiting for approval on 07-13.
"""

import shutil

import pytest

from prudentials.events.actions.action import Approve
from prudentials.events.control import Void
from prudentials.explain.questions import Question
from prudentials.market_time import instant
from prudentials.record.snapshots import Snapshots
from prudentials.runtime.state import State
from prudentials.state.energy.readings import StoredReadings
from prudentials.state.views import Views
from prudentials_services.app.positions.explain import explain
from tests.record.lasting import Lasting
from tests.record.test_versions import restored
from tests.runtime.toys import eventually

NOW, WEEK = instant("2024-07-13 12:00"), 221_760
WHO = {"by": "officer-2", "reason": "After the upgrade"}


@pytest.fixture(params=["with snapshots", "from the journal alone"])
def live(request, redis_url, namespace, tmp_path):
    record = restored(tmp_path, "1-money")
    if request.param != "with snapshots":
        shutil.rmtree(Snapshots(record).folder)
    with Lasting(redis_url, namespace, record, NOW) as system:
        yield system


def figures(live):
    positions = Views(live.redis, live.namespace).positions.snapshot().positions
    return {each.company_id: (each.outstandings, each.credit_support, each.osl) for each in positions}


def test_it_opens_as_it_was_and_its_entries_then_follow_the_present_rules(live):
    # As that release gave them, but for the OSL of $900,000 that the refused acceptance had set.
    assert figures(live) == {"ACME": (821_200, 1_700_000, 200_000), "BROKE": (1_022_960, 230_000, 349_000)}
    audit = Views(live.redis, live.namespace).audit
    assert [entry.action.id for entry in audit.awaiting_approval()] == ["waiting"]
    past = explain(live.settings, Question(company_id="BROKE", as_known="2024-07-06 12:00"))
    assert past.figure.amount == 34.5 * 31_680 - 70_000

    voids = (Void(id=f"void-{name}", load=audit.get(name).action.own_load, **WHO) for name in ("return-1", "draw-1"))
    live.send(*voids, Approve(id="late", action_id="waiting", **WHO))
    assert figures(live) == {"ACME": (820_200, 1_800_000, 200_000), "BROKE": (1_052_960, 260_000, 349_000)}
    assert [entry.number for entry in audit.entries()] == list(range(20, 0, -1))

    # The third week falls due after the upgrade, and stays. The second does not come back, even after a rebuild.
    live.now = instant("2024-07-20 12:00")
    eventually(lambda: Views(live.redis, live.namespace).loads.clock().end == live.now)
    later = {"ACME": (820_200 + WEEK, 1_800_000, 200_000), "BROKE": (1_052_960 + WEEK, 260_000, 349_000)}
    assert figures(live.send()) == later
    live.archived()
    live.wipe()
    assert figures(live.rebuilt()) == later


def test_voiding_prices_that_the_earlier_release_loaded_takes_back_their_feed(live):
    prices = StoredReadings(State(live.redis, live.namespace, "ledger"))
    loads = {entry.load for entry in prices.entries(prices.days()[0]).values()}
    opened = Views(live.redis, live.namespace).loads.clock().opened
    live.send(*(Void(id=f"void-{load}", load=load, **WHO) for load in loads))
    assert Views(live.redis, live.namespace).loads.clock().opened > opened

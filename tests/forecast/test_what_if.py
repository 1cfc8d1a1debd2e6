"""What-if and the cures. market.py has the figures that the sums start from."""

import pytest

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Deposit, Limits, Participant, Reallocation, Statement
from prudentials.formats.values.typed import read_typed
from prudentials.market_time import DAY, SLOT
from prudentials.rules.forecast.scenario import Scenario
from prudentials.rules.forecast.what_if import what_if
from tests.chain import Chain
from tests.forecast.market import A_DAY, NOW, OWED, guarantee, outlook_of, replayed, retailer
from tests.ledger.scenario import SUNDAY, after, messages, point, scada

WEEK_ON = OWED + 7 * A_DAY


def tried(chain, name="X", **changes):
    scenario = Scenario(**changes)
    return what_if(outlook_of(chain, scenario.days, company_id=name), scenario)


@pytest.fixture(scope="module")
def chain():
    return replayed(*retailer(), guarantee(), Participant(company_id="X", category="customer", participant_id="X1"))


@pytest.mark.parametrize(
    ("changes", "more_owed", "more_limit"),
    [
        ({"deposit": 1000}, -1000, 0),
        ({"guarantee": 1000}, 0, 1000),
        ({"guarantee": -1000}, 0, -1000),
        ({"guarantee": 1000, "to": NOW + DAY}, 0, 0),
        ({"price": 200}, 7 * A_DAY, 0),
        ({"price": 200, "from": NOW + DAY, "to": NOW + 3 * DAY}, 2 * A_DAY, 0),
        ({"load_percent": 50, "from": NOW + 5 * DAY}, A_DAY, 0),
        ({"reallocation": 2}, -2 * 168 * 100, 0),
        ({"reallocation": 2, "reallocation_type": "swap", "strike": 130}, 2 * 168 * 30, 0),
    ],
)
def test_a_change_has_its_worked_effect(chain, changes, more_owed, more_limit):
    answer = tried(chain, **changes)
    assert answer.before.peak_outstandings == WEEK_ON
    assert answer.after.peak_outstandings == WEEK_ON + more_owed
    assert answer.after.deposit_to_cure == WEEK_ON + more_owed - 500_000 - more_limit


def test_losing_a_generator_uncovers_the_load_that_it_offset():
    chain = replayed(*retailer(), point("generator", point_id="U"), scada("U", 12, days=14), guarantee(A_DAY))
    answer = tried(chain, lose=["U"])
    assert (answer.units, answer.before.peak_outstandings) == (["U"], 0)
    assert (answer.after.breach_at, answer.after.peak_outstandings) == (NOW + DAY + SLOT, 7 * A_DAY)


def test_the_cures_are_the_worked_least(chain):
    # $165,280 over 168 hours at $100 is 9.8381 MW.
    found = [(cure.kind, cure.amount, cure.by) for cure in tried(chain, "X1").cures]
    by = NOW + 514 * SLOT
    assert found == [("deposit", 165_280, by), ("guarantee", 165_280, by), ("reallocation", 9.839, NOW)]


def booked(cure, share):
    amount = cure.amount * share
    if cure.kind == "deposit":
        return Deposit(company_id="X", deposit=amount, at=cure.by)
    times = {"valid_from": cure.by, "valid_to": cure.until}
    if cure.kind == "guarantee":
        return guarantee(amount, guarantee_id="CURE", **times)
    parties = {"credit_company_id": "X", "debit_company_id": "Y"}
    return Reallocation(reallocation_id="CURE", region=cure.region, type="energy", quantity=amount, **parties, **times)


@pytest.mark.parametrize("kind", ["deposit", "guarantee", "reallocation"])
def test_booking_a_cure_spares_the_company_a_notice_and_one_percent_less_does_not(kind):
    """Through the real services, with an expiry, and with a payment that makes the worst moment not the last."""
    security = guarantee(1_100_000), guarantee(90_000, guarantee_id="H", valid_to="2024-04-08 12:00")
    inputs, now = (*retailer(41), *security), after(SUNDAY, 33)
    (cure,) = [each for each in tried(replayed(*inputs, until=now)).cures if each.kind == kind]
    for share, breaches in ((1, False), (0.99, True)):
        later = Chain().replay(messages(*inputs, booked(cure, share)), now + 7 * DAY)
        assert bool(later.call_notices) == breaches


@pytest.mark.parametrize(("support", "offered"), [(466_000, True), (463_000, False)])
def test_no_reallocation_is_offered_beyond_the_companys_own_load(support, offered):
    """Its 12 MW for a week at $100 would take off $201,600. It is short by $199,280, or by $202,280."""
    kinds = [cure.kind for cure in tried(replayed(*retailer(), guarantee(support))).cures]
    assert ("reallocation" in kinds) == offered


def test_no_reallocation_is_offered_where_prices_would_give_no_relief():
    cures = tried(replayed(*retailer(), guarantee(1)), price=-5).cures
    assert [cure.kind for cure in cures] == ["deposit", "guarantee"]


def test_what_can_be_returned_is_the_least_margin_ahead_and_not_a_cent_more():
    opening = [
        Statement(company_id="X", period_start=after(SUNDAY, -7 * n), statement="final", amount=0, issued_at=SUNDAY)
        for n in range(1, 6)
    ]
    held = guarantee(700_000), Deposit(company_id="X", deposit=5000, at=SUNDAY)
    at_most = tried(replayed(*retailer(), *opening, *held, Limits(company_id="X", osl=699_000, pm=0))).returnable
    assert (at_most.total, at_most.deposit, at_most.guarantee) == (6000, 5000, 1000)
    chain = replayed(*retailer(), *opening, *held, Limits(company_id="X", osl=0, pm=0))
    back, room = tried(chain).returnable, 705_000 - WEEK_ON
    assert (back.total, back.deposit, back.guarantee) == (room, 5000, room)
    assert tried(chain, guarantee=-room).after.breach_at is None
    assert tried(chain, guarantee=-room - 0.01).after.breach_at == NOW + 7 * DAY


def test_nothing_can_be_returned_while_the_opening_position_is_unknown():
    back = tried(replayed(*retailer(), guarantee(9_000_000))).returnable
    assert (back.total, back.reason) == (0, "Some of the position or the forecast is unknown.")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"name": "Z"}, "no company called 'Z'. Choose from X"),
        ({"lose": ["P"]}, "no unit called 'P'. It has none"),
        ({"deposit": -1}, r"holds \$0.00 in deposits"),
        ({"deposit": 1, "from": NOW + 8 * DAY}, "outside the forecast"),
    ],
)
def test_a_change_that_cannot_be_tried_is_refused(chain, changes, message):
    with pytest.raises(RefusedError, match=message):
        tried(chain, **changes)


def test_typed_values_are_read_as_people_write_them():
    typed = {"deposit": "$1,200,000", "load_percent": "-5%", "region": "sa", "price": " ", "to": "17/03/2024"}
    assert read_typed(Scenario, {"confidence": "95 %"}, str).confidence == 0.95
    expected = Scenario(deposit=1_200_000, load_percent=-5, region="SA1", to=NOW + DAY)
    assert read_typed(Scenario, typed, str) == expected


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        ({"deposit": "1.2m"}, 'deposit is "1.2m", which is not an amount'),
        ({"days": "0"}, 'days is "0", which is out of range'),
        ({"reallocation": "5", "reallocation_type": "cap"}, "A cap needs a strike"),
        ({"reallocation": "5", "strike": "300"}, "Only a swap, cap or floor has a strike"),
        ({"strike": "300"}, "The reallocation has no size"),
        ({"reallocation_type": "swap"}, "The reallocation has no size"),
    ],
)
def test_a_typed_value_that_is_wrong_is_named(typed, message):
    with pytest.raises(RefusedError, match=message):
        read_typed(Scenario, typed, str)

"""Which statements are estimated, and how the ledger takes them. The base week starts on 2024-03-03."""

import pytest

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import OtherAmount, Participant, Statement
from prudentials.market_time import day_at, instant, show_time
from prudentials.rules.outage.estimate import Request, estimate
from prudentials.rules.outage.tables import BaseAmount, Dispatch
from tests.held import Held, book_of
from tests.ledger.scenario import SUNDAY, after, prices, replay

NEXT = "2024-03-10"


def daily(table, start=SUNDAY, days=7, **fields):
    return [table(interval_end=after(start, day + 1), minutes=1440, **fields) for day in range(days)]


def inputs(start=SUNDAY, days=14):
    return [
        *daily(BaseAmount, start, company_id="C", kind="customer", trading_amount=-100),
        *daily(BaseAmount, start, company_id="G", kind="generator", trading_amount=100),
        *daily(Dispatch, start, days, company_id="G", region="NSW1", dispatch_mw=10),
    ]


def estimated(rows=None, facts=(), blocks=None, **request):
    blocks = prices(50, days=7) + prices(150, NEXT, days=14) if blocks is None else blocks
    return estimate(inputs() if rows is None else rows, book_of(facts), Held(blocks), Request(**request))


def listed(result):
    return [(row.company_id, row.statement, row.amount, show_time(row.issued_at)[5:10]) for row in result.statements]


def statement(stage="preliminary", amount=-700, issued_at="2024-03-15", **more):
    fields = {"company_id": "C", "period_start": SUNDAY} | more
    return Statement(statement=stage, amount=amount, issued_at=issued_at, **fields)


def test_the_latest_preliminary_statement_becomes_the_final_one_on_the_calendars_date():
    result = estimated([], [statement(), statement(amount=-650, issued_at="2024-03-18", deposit_applied=50)])
    assert listed(result) == [("C", "final", -650, "04-05")]  # 18 business days after 03-09, over Easter
    assert result.statements[0].deposit_applied == 50
    assert result.statements[0].marker == "Estimated in an outage from the preliminary statement of 2024-03-18"


def test_a_final_statement_to_a_company_covers_its_participant_ids():
    alias = Participant(company_id="C", category="customer", participant_id="C1")
    with pytest.raises(RefusedError, match="nothing to estimate"):
        estimated([], [alias, statement(company_id="C1"), statement("final")])


def test_each_week_with_dispatch_and_no_results_is_scaled_from_the_base_week():
    assert listed(estimated(inputs(days=21))) == [  # 7 × 100 × 150 ÷ 50
        ("C", "preliminary", -2100, "03-22"),
        ("G", "preliminary", 2100, "03-22"),
        ("C", "preliminary", -2100, "04-02"),
        ("G", "preliminary", 2100, "04-02"),
    ]


def test_a_scaled_week_can_be_finalised_and_stays_marked_as_scaled():
    final = estimated(finalise=True).statements[-1]
    assert (final.statement, final.amount) == ("final", 2100)
    assert final.marker == "Estimated in an outage from the base week of 2024-03-03"


def test_a_week_with_preliminary_data_is_not_scaled_unless_asked_and_then_only_for_the_rest():
    own = [statement(period_start=NEXT, issued_at="2024-03-22")]
    assert [row[:3] for row in listed(estimated(facts=own))] == [("C", "final", -700)]
    asked = estimated(facts=own, weeks=[day_at(instant(NEXT))])
    assert [row[:3] for row in listed(asked)] == [("G", "preliminary", 2100), ("C", "final", -700)]


def test_earlier_estimates_among_the_inputs_change_nothing():
    first = estimated(facts=[statement()])
    assert estimated(facts=[statement(), *first.statements]).statements == first.statements


@pytest.mark.parametrize("start", ["2021-03-07", "2021-09-19"])
def test_half_hourly_weeks_and_the_change_to_five_minutes(start):
    later = show_time(after(start, 7))
    result = estimated(inputs(start), blocks=prices(50, start, 7) + prices(100, later, 7))
    assert [row.amount for row in result.statements] == [-1400, 1400]


def test_a_companys_units_and_regions_add_up():
    rows = inputs() + daily(Dispatch, days=14, company_id="G", region="NSW1", unit_id="2", dispatch_mw=10)
    rows += daily(Dispatch, days=14, company_id="G", region="VIC1", dispatch_mw=10)
    blocks = prices(50, days=7) + prices(150, NEXT, 7) + prices(100, days=14, region="VIC1")
    assert estimated(rows, blocks=blocks).statements[0].amount == -1400  # −700 × (3,000 + 1,000) ÷ (1,000 + 1,000)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (lambda: {"rows": inputs()[1:]}, r"C \(customer\) has no row in base_amounts for some intervals on 2024-03-03"),
        (lambda: {"rows": inputs(days=13)}, r"G \(NSW1\) has no row in dispatch for some intervals on 2024-03-16"),
        (lambda: {"blocks": prices(50, days=12)}, "NSW1 has no price for some intervals on 2024-03-15, 2024-03-16"),
        (lambda: {"rows": inputs()[14:]}, "needs a base week"),
        (
            lambda: {"rows": inputs() + daily(BaseAmount, company_id="W", kind="generator", trading_amount=1)},
            "W has generator amounts but no dispatch",
        ),
        (
            lambda: {"rows": inputs() + daily(Dispatch, NEXT, company_id="W", region="NSW1", dispatch_mw=1)},
            r"W \(NSW1\) has no dispatch in the week of 2024-03-03",
        ),
        (
            lambda: {
                "rows": [
                    *inputs(),
                    Dispatch(company_id="G", region="NSW1", interval_end=f"{NEXT} 01:00", dispatch_mw=1),
                ]
            },
            r"overlaps another row of G \(NSW1\)",
        ),
    ],
)
def test_missing_data_is_refused_by_name_and_date(changes, message):
    with pytest.raises(RefusedError, match=message):
        estimated(**changes())


def owed(*facts):
    return replay(prices(50, days=24), *facts).position("C").outstandings


def test_a_real_statement_replaces_an_estimated_one_even_if_issued_before_it():
    scaled = estimated().statements[0]
    assert owed(scaled) == 2100
    assert owed(scaled, statement(period_start=NEXT, amount=-1900, issued_at="2024-03-21")) == 1900


def test_a_copied_statement_does_not_swallow_what_became_known_after_its_original():
    late = OtherAmount(company_id="C", description="revision", amount=-30, at="2024-03-05", known_at="2024-03-18")
    (final,) = estimated([], [statement()], issued_at=instant("2024-03-20")).statements
    assert owed(statement(), late, final) == 730


def test_a_scaled_statement_does_not_swallow_a_polr_debt():
    amount = {"company_id": "C", "amount": -5000, "at": "2024-03-12"}
    debt, fee = OtherAmount(**amount, description="debt", kind="polr_debt"), OtherAmount(**amount, description="fee")
    assert owed(estimated().statements[0], debt, fee) == 7100  # the base week's transfers stand in for the fee

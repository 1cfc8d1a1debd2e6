"""Explanations against worked sums. At $100 with GST, 1 MWh an interval owes $110, or $31,680 a day."""

import pytest

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import (
    Deposit,
    Guarantee,
    Limits,
    OtherAmount,
    Participant,
    Reallocation,
    Statement,
)
from prudentials.explain.lines import Place
from tests.explain.opening import check_sum, explainer
from tests.ledger.scenario import SUNDAY, demand, metering, point, prices, replay, scada

DAY_OWED = 288 * 110
WEEK = {"company_id": "X", "period_start": SUNDAY}


def figure(chain, **place):
    return explainer(chain).explain("X", Place(**place)).figure


def amounts(lines):
    return [(line.label, line.amount) for line in lines]


def working(chain, interval, **which):
    return {step.label: step.value for step in figure(chain, interval=interval, **which or {"point": "P"}).working}


def test_outstandings_are_unpaid_weeks_less_deposits_and_the_limit_is_support_less_margin():
    chain = replay(
        *(point(), prices(100, days=8), metering(1, days=8)),
        Deposit(company_id="X", deposit=5000, at=SUNDAY),
        Limits(company_id="X", osl=1, pm=300),
        Guarantee(company_id="X", guarantee_id="G", amount=1000),
    )
    found = explainer(chain).explain("X")
    assert [(line.kind, line.amount) for line in found.figure.lines] == [
        ("a", 7 * DAY_OWED),
        ("b", DAY_OWED),
        ("sda", -5000),
    ]
    assert "May be far too low" in found.figure.notes[0]
    assert amounts(found.trading_limit.lines) == [("Guarantee G", 1000), ("Prudential margin", -300)]


def test_a_week_with_no_payment_row_shows_its_payment_as_assumed():
    chain = replay(point(), prices(100), metering(1), until="2024-04-10")
    week = figure(chain).lines[0].parts[0]
    assert (week.amount, week.marks, week.detail) == (0, ["assumed"], "$31,680.00 taken as paid on 2024-04-09")
    payment = figure(chain, period=SUNDAY).lines[-1]
    assert (payment.label, payment.amount, payment.marks) == ("Assumed payment", -DAY_OWED, ["assumed"])


def test_a_statement_replaces_only_the_participant_that_it_covers():
    nothing_owed = {"statement": "preliminary", "amount": 0, "issued_at": "2024-03-08"}
    chain = replay(
        *(Participant(company_id="X", participant_id=name, category="customer") for name in ("X1", "X2")),
        *(point(company_id="X1"), point(company_id="X2", point_id="Q")),
        *(prices(100), metering(1), metering(2, point="Q")),
        *(Statement(company_id=name, period_start="2024-02-25", **nothing_owed) for name in ("X1", "X2")),
        Statement(**WEEK | {"company_id": "X1"}, statement="preliminary", amount=-30_000, issued_at="2024-03-10"),
        until="2024-03-10 01:00",
    )
    week = figure(chain, period="2024-03-06")
    assert week.amount == 30_000 + 2 * DAY_OWED
    assert amounts(week.lines[-2:]) == [("Less our own figures", -DAY_OWED), ("Preliminary statement", 30_000)]
    assert "but for X2" in week.lines[-2].detail


def test_polr_amounts_and_estimated_statements_are_marked():
    estimated = {"estimated_from": "base_week", "based_on": "2024-02-04", "issued_at": "2024-03-10"}
    chain = replay(
        *(point(), prices(100), metering(1)),
        Statement(**WEEK, statement="preliminary", amount=-30_000, **estimated),
        OtherAmount(company_id="X", description="Debt", amount=-700, at="2024-03-04", kind="polr_debt"),
        OtherAmount(company_id="X", description="Rebate", amount=20, at="2024-03-05", kind="polr_rebate"),
        until="2024-03-10 01:00",
    )
    marked = {line.marks[0]: line for line in figure(chain, period=SUNDAY).lines if line.kind != "day" and line.marks}
    assert {mark: (line.amount, line.detail.split(".")[0]) for mark, line in marked.items()} == {
        "polr_debt": (700, "PoLR debt notified by AEMO"),
        "polr_rebate": (-20, "RERT rebate"),
        "estimated_statement": (30_000, "Estimated in an outage from the base week of 2024-02-04"),
    }
    assert figure(chain).lines[0].parts[0].marks == ["estimated_statement", "polr_debt", "polr_rebate"]


def test_an_interval_shows_energy_losses_ufe_and_gst():
    chain = replay(point(dlf=1.05, tlf=0.9), prices(300), metering(12, sent_out=2, ufe=0.5, source="meters.csv"))
    found = figure(chain, interval="2024-03-03 18:00", point="P")
    # ((12 − 2) × 1.05 + 0.5) × 0.9 = 9.9 MWh, which is 0.6 less than the 10.5 before losses.
    assert [line.amount for line in found.lines] == [3600, -600, 150, -180, 297]
    steps = working(chain, "2024-03-03 18:00")
    assert steps["Metering read from"] == "meters.csv"
    assert steps["Owed"] == "9.9 MWh × 300 $/MWh × (1 + 0.1 GST) = $3,267.00"


@pytest.mark.parametrize(
    ("terms", "level", "label", "said", "mwh"),
    [
        ({}, 7, "Regional factor", "NSW1 demand of 900 MW ÷ 100 MW on the like-day = 9, held to 4", 8),
        ({"alpha": 0.5, "beta": 1}, 6, "Refined", "α 0.5 × the regional factor + β 1 = 3", 6),
        ({"tni": "T"}, 5, "TNI factor", "T SCADA of 60 MW ÷ 40 MW on the like-day = 1.5", 3),
        ({"tni": "T", "sole_at_tni": True}, 2, "SCADA", "60 MW at T, where the point is alone, × 5 minutes", 5),
    ],
)
def test_an_estimate_says_how_it_was_made(terms, level, label, said, mwh):
    earlier = "2024-02-25"
    readings = metering(2, earlier), demand(100, earlier), demand(900), scada("T", 40, earlier), scada("T", 60)
    chain = replay(point(**terms), prices(100), *readings)
    steps = working(chain, "2024-03-03 18:00")
    assert steps["Source"].startswith(f"Level {level}:")
    assert steps[label] == said
    assert steps["Energy"].endswith(f"= {mwh} MWh")
    if level > 2:
        assert steps["Like-day"] == "Sun 2024-02-25, because Sun 2024-02-18 has no metering"


def test_missing_energy_and_a_carried_price_are_said():
    chain = replay(point(), prices(100), until="2024-03-04 01:00")
    (line,) = figure(chain, day="2024-03-04").lines
    assert (line.amount, line.source, line.marks) == (0, "missing", ["missing", "price_carried"])
    assert "carried forward" in working(chain, "2024-03-04 01:00")["NSW1 price"]


def test_a_reallocation_opens_to_its_terms():
    cap = {"reallocation_id": "R", "region": "NSW1", "type": "cap", "quantity": 24, "strike": 300}
    chain = replay(point(), prices(500), Reallocation(**cap, credit_company_id="X", debit_company_id="BANK"))
    assert figure(chain, day=SUNDAY, reallocation="R").amount == -24 * 24 * 200
    owed = working(chain, "2024-03-04", reallocation="R")["Owed"]
    assert owed == "−2 MWh × max(RRP − strike, 0) = -$400.00, with no GST"


def test_readings_that_the_ledger_has_not_valued_are_not_passed_off_as_rounding():
    chain = replay(point(), prices(100), metering(1))
    chain.services["estimator"].handle(*metering(2, known_at=SUNDAY))
    assert amounts(figure(chain, day=SUNDAY).lines) == [("P", 2 * DAY_OWED), ("Not explained", -DAY_OWED)]


def test_folding_the_smaller_points_keeps_the_total():
    each = [(point(point_id=f"P{n}"), metering(n, point=f"P{n}")) for n in range(1, 6)]
    day = figure(replay(prices(100), *(part for pair in each for part in pair)), day=SUNDAY).largest(2)
    assert amounts(day.lines) == [("P5", 5 * DAY_OWED), ("P4", 4 * DAY_OWED), ("3 smaller lines", 6 * DAY_OWED)]
    check_sum(day, day.lines)


@pytest.mark.parametrize(
    ("place", "said"),
    [
        ({"day": "2024-03-04"}, "no trading for 2024-03-04. Choose from 2024-03-03 00:00 to 2024-03-04 00:00"),
        ({"period": "2023-01-01"}, "nothing for the week of 2023-01-01"),
        ({"interval": "2024-03-03 18:02"}, "The one before ends at 2024-03-03 18:00"),
        ({"day": SUNDAY, "point": "THEIRS"}, "X has no point 'THEIRS' on 2024-03-03"),
        ({"point": "P"}, "Give a day or an interval"),
        ({"day": SUNDAY, "period": SUNDAY}, "Give only one of period and day"),
    ],
)
def test_a_place_that_does_not_exist_is_refused(place, said):
    chain = replay(point(), point(point_id="THEIRS", company_id="Y"), prices(100))
    with pytest.raises(RefusedError, match=said):
        figure(chain, **place)

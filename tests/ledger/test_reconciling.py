"""X consumes 1 MWh an interval at $100: $31,680 a day."""

from prudentials.events.inputs.aemo_facts import CompanyPosition
from prudentials.events.inputs.facts import Deposit, Limits, OtherAmount
from prudentials.market_time import instant
from prudentials.rules import readiness
from prudentials.rules.billing.reconciliation import against_statements
from prudentials.rules.energy.estimate_errors import estimate_errors
from prudentials.rules.reconciling.assessments import against_aemo
from prudentials.rules.reconciling.ours import OurLedger
from prudentials.state.energy.estimates import Estimates
from prudentials.state.ledger.books import Books
from prudentials.state.ledger.trading import Trading
from tests.ledger.scenario import SUNDAY, metering, point, prices, replay
from tests.ledger.test_position import A_DAY, A_WEEK, guarantee, statement, trading


def test_a_statement_is_compared_without_its_deposit_or_what_became_known_after_it():
    fee = OtherAmount(company_id="X", description="fee", amount=-60, at="2024-03-05")
    late = OtherAmount(company_id="X", description="late", amount=-5, at="2024-03-05", known_at="2024-03-11 06:00")
    books = Books(replay(trading(9), fee, late, statement(-220_000, deposit_applied=2000)).states["ledger"])
    (row,) = against_statements(books, books.companies["X"])
    assert (row.stated, row.ours, row.difference) == (-222_000, -A_WEEK - 60, 222_000 - A_WEEK - 60)


def test_aemos_last_run_of_a_day_is_compared_with_trading_to_that_morning():
    morning, evening = (Deposit(company_id="X", deposit=100, at=f"2024-03-05 {hour}:00") for hour in ("09", "17"))
    runs = [
        CompanyPosition(prudential_date="2024-03-05", run=run, company_id="X", outstandings=owed, trading_limit=500)
        for run, owed in ((2, 63_000), (1, 1))
    ]
    weeks = ("02-04", "02-11", "02-18", "02-25")
    earlier = [statement(0, period_start=f"2024-{week}", issued_at="2024-03-03") for week in weeks]
    books = Books(replay(trading(4), guarantee(500), morning, evening, *runs, *earlier).states["ledger"])
    ((_, ours, _),) = against_aemo(OurLedger(books.companies["X"], books.totals, books.now, 0))
    assert (ours.outstandings.difference, ours.trading_limit.difference) == (2 * A_DAY - 100 - 63_000, 0)


def test_each_level_is_measured_against_the_actual_that_replaced_it():
    estimated = metering(0.8, "2024-02-18"), metering(1.1, "2024-03-04", quality="mdp_estimate")
    states = replay(trading(2), *estimated).states
    estimates = Estimates(states["estimator"])
    days = instant(SUNDAY), instant("2024-03-05")
    ledger = Trading(states["ledger"])
    errors = estimate_errors(estimates, ledger.prices, ledger.facts.parameters, estimates.points, *days)
    assert [(row.source, row.intervals, row.absolute_error, row.understated) for row in errors] == [
        ("mdp_estimate", 288, 0.1, -A_DAY / 10),
        ("like_day_regional", 288, 0.2, A_DAY / 5),
    ]


def test_a_checkup_names_what_day_one_lacks():
    others = point(point_id="Q", company_id="Y"), Limits(company_id="X", osl=5, pm=1, daily_typical_accrual=1)
    chain = replay(point(), prices(100), metering(1, "2024-02-25", days=8), guarantee(6), *others)
    positions = list(chain.positions.values())
    assert [each.ids for each in readiness.opening_statements(positions)] == [["X", "Y"]]
    assert [each.ids for each in readiness.limits(positions)] == [["Y"]]
    history = readiness.like_day_history(Estimates(chain.states["estimator"]), instant("2024-03-04"))
    assert [each.ids for each in history] == [["Q"]]

import pytest

from prudentials.events.inputs.facts import Deposit, Guarantee, Limits, OtherAmount, Payment, Reallocation, Statement
from prudentials.market_time import instant
from prudentials.money import to_dollars
from prudentials.rules.forecast.known import without_later_money
from prudentials.state.ledger.books import Books
from tests.aemo import reports as aemo
from tests.aemo.reports import DAY_OWED, SUNDAY, energy, fees, position, replayed, report

WEEK = [report(energy(day)) for day in range(7)]
IDLE = report(*(energy(day, 0) for day in range(7)))  # so that only money moves


def ret(*inputs, **named):
    return replayed(*inputs, **named).position("RET")


def week(found, start=SUNDAY):
    return next(period for period in found.periods if str(period.period_start) == start)


def other(description, amount, at="2026-12-21"):
    return OtherAmount(company_id="RET", description=description, amount=amount, at=at)


def test_a_position_supplies_the_company_its_limits_and_security(tmp_path):
    stated = position(0, 4_000_000, security_deposit_balance=400_000, typical_accrual=1_400_000)
    found = ret(tmp_path, report(stated, energy(0)))
    assert (found.osl, found.pm, found.mcl, found.trading_limit) == (5.5e6, 1.5e6, 7e6, 5.5e6)
    assert (found.a, found.sda, found.outstandings) == (-4_400_000, 400_000, 4_000_000 + DAY_OWED)
    assert (found.typical_accrual, found.opening_known) == (1_500_000, True)  # 14 days were covered, and now 15


def test_the_opening_is_paid_week_by_week_and_the_latest_position_sets_it(tmp_path):
    first = report(position(0, 1_400_000))
    assert ret(tmp_path, first, *WEEK, days=5).outstandings == 700_000 + 5 * DAY_OWED
    later = report(position(4, 900_000, prudential_margin=2e6))
    found = ret(tmp_path, later, first, *WEEK, days=5)
    assert (found.outstandings, found.trading_limit) == (900_000 + DAY_OWED, 5e6)


def test_with_no_energy_yet_each_position_stands_and_daily_files_can_begin_later(tmp_path):
    positions = report(position(0, 100)), report(position(17, 900))
    assert ret(tmp_path, *positions, days=18).outstandings == 900
    found = ret(tmp_path, *positions, report(energy(17)), days=18)
    assert (found.outstandings, found.complete, found.opening_known) == (900 + DAY_OWED, True, True)


def test_credit_support_that_is_not_stated_is_worked_out_or_said_to_be_missing(tmp_path):
    assert ret(tmp_path, report(position(0, 0, credit_support="", trading_limit=5e6))).credit_support == 6.5e6
    assert "no CREDIT_SUPPORT" in replayed(tmp_path, report(position(0, 0, credit_support=""))).problems[0].message


def test_the_opening_does_not_dip_before_a_statement_of_that_morning(tmp_path):
    statement = report(aemo.billing_run(1, "PRELIM", 3, week=51), aemo.billed_energy(1, -1000, week=51))
    assert ret(tmp_path, IDLE, statement, report(position(3, 1500)), days=3).outstandings == 1500


def test_a_week_of_the_opening_stays_until_the_morning_on_which_it_is_paid(tmp_path):
    stated = report(position(0, 1_400_000), position(4, 700_000))  # the week of 6 December is paid on the 24th
    owed = [ret(tmp_path, IDLE, stated, days=5, until=f"2026-12-24 {time}").outstandings for time in ("09:25", "09:30")]
    assert owed == [1_400_000, 700_000]


@pytest.mark.parametrize("until", ["2026-12-24 05:00", "2026-12-24 15:00"])
def test_a_missed_payment_that_aemo_still_counts_is_not_also_in_the_opening(tmp_path, until):
    week = {"company_id": "RET", "period_start": "2026-12-06"}
    own = Statement(**week, statement="final", amount=-1000, issued_at="2026-12-18")
    missed = Payment(**week, amount=0, paid_at="2026-12-24 14:00")  # recorded after AEMO's run
    stated = report(position(2, 1500), position(4, 1500))
    assert ret(tmp_path, IDLE, stated, own, missed, days=5, until=until).outstandings == 1500


def test_todays_estimated_fees_count_from_its_first_interval_and_a_credit_from_its_end(tmp_path):
    sunday = report(fees(0, 100))
    assert [ret(tmp_path, sunday, days=2, until=f"2026-12-21 {at}").outstandings for at in ("00:00", "00:05")] == [
        110,
        220,
    ]
    credit = report(aemo.settled("FCAS_PAYMENT", 0, duid="BAT1", raise1sec_payment=50))
    assert ret(tmp_path, credit, days=2, until="2026-12-21 23:55").outstandings == -55


def test_the_accepted_run_stands_or_else_the_last(tmp_path):
    runs = report(position(0, 200, run=2)), report(position(0, 100, run=1))
    accepted = report(aemo.table("PRUDENTIAL,RUNTRK", {"prudential_date": aemo.on(0), "runno": 1}))
    assert [ret(tmp_path, *runs, *more).outstandings for more in ([], [accepted])] == [200, 100]


def test_a_position_from_before_the_ledger_opened_leaves_the_opening_unknown(tmp_path):
    found = ret(tmp_path, report(position(-2, 1200)))
    assert (found.outstandings, [str(each) for each in found.unknown_periods]) == (1200, ["2026-12-13"])


def test_a_companys_own_rows_stand_for_aemos_position(tmp_path):
    own = [
        Limits(company_id="RET", osl=800, pm=200),
        Guarantee(company_id="RET", guarantee_id="G", amount=1000),
        Deposit(company_id="RET", deposit=30, at="2026-12-10"),
        Statement(company_id="RET", period_start="2026-12-06", statement="final", amount=-100, issued_at="2026-12-18"),
    ]
    found = ret(tmp_path, report(position(0, 450, security_deposit_balance=50)), *own)
    assert (found.trading_limit, found.sda, week(found, "2026-12-13").amount) == (800, 30, -400)


def test_the_ids_that_aemo_settles_are_the_companys(tmp_path):
    texts = report(position(0, 0, company_id="C7"), to="RET"), report(energy(0), energy(0, participant="SUN"))
    chain = replayed(tmp_path, *texts)
    assert {name: each.outstandings for name, each in chain.positions.items()} == {"C7": 2 * DAY_OWED}


def test_fees_and_ancillary_services_count_with_gst_whatever_their_sign(tmp_path):
    tables = (
        fees(0, 100),
        fees(0, 100),  # the same rows again
        aemo.settled(
            "FCAS_RECOVERY", 0, lowerreg_ace=-20, lowerreg_used_ace=-20, lowerreg_used=-10, lowerreg_recovery=""
        ),
        aemo.settled("FCAS_PAYMENT", 0, duid="BAT1", raise1sec_payment=50),
        aemo.settled("FPP", 0, raisereg_amount=5, raisereg_ace_amount=-9, raisereg_residual_amount=-9),
        aemo.settled("NMAS_RECOVERY", 0, service="RESTART", contractid="C", paymenttype="A", recovery_amount=6),
    )
    found = ret(tmp_path, report(*tables), report(fees(0, 100)))
    assert (found.outstandings, found.estimated_charges) == (99, 0)  # (100 + 30 − 50 + 4 + 6) × 1.1


def test_days_that_are_not_settled_take_the_median_and_are_shown_as_estimates(tmp_path):
    days = [report(fees(day, amount)) for day, amount in enumerate([100, 9000, 120])]
    found = ret(tmp_path, *days, days=5)
    assert (found.outstandings, found.estimated_charges) == (10_406, 264)  # (9,220 + 2 × 120) × 1.1
    found = ret(tmp_path, report(fees(1, 110, run=2), fees(3, 200)), *days, days=5)
    assert (found.outstandings, found.estimated_charges) == (709.5, 126.5)  # (530 + 115) × 1.1


def test_a_users_own_fees_do_not_count_beside_aemos(tmp_path):
    own = other("Market fees", -110), other("Settlements residue", -7)
    assert ret(tmp_path, report(fees(0, 100)), *own).outstandings == 117


@pytest.mark.parametrize("agreed", [None, "R1", "our own name"])
def test_a_settled_reallocation_counts_once(tmp_path, agreed):
    terms = {"credit_company_id": "RET", "debit_company_id": "G", "region": "NSW1", "type": "dollar", "quantity": 10}
    own = [Reallocation(reallocation_id=agreed, **terms)] if agreed else []
    text = report(aemo.settled("REALLOCATIONS", 0, reallocationid="R1", reallocationvalue=240))
    assert ret(tmp_path, text, *own).outstandings == -240


def test_a_billing_run_replaces_what_it_holds_and_leaves_the_rest(tmp_path):
    daily = report(*(fees(day, 10) for day in range(7)))
    preliminary = report(aemo.billing_run(1, "PRELIM", 11), aemo.billed_energy(1, -1000))
    assert week(ret(tmp_path, IDLE, daily, preliminary, days=12)).amount == -1177  # (1,000 + 70) × 1.1
    with_fees = report(aemo.billed("FEES", 1, marketfeeid="V", value=80))
    assert week(ret(tmp_path, IDLE, daily, preliminary, with_fees, days=12)).amount == -1188
    own = Statement(company_id="RET", period_start=SUNDAY, statement="preliminary", amount=-5, issued_at="2026-12-31")
    assert week(ret(tmp_path, IDLE, daily, preliminary, own, days=12)).amount == -5


def test_a_revision_is_booked_in_the_week_that_bills_it(tmp_path):
    revised = {"adjcontractyear": 2026, "adjweekno": 30, "adjbillrunno": 9}
    texts = (
        report(aemo.billing_run(2, "FINAL", 18), aemo.billed_energy(2, -1000)),
        report(aemo.billed("PRIORADJUSTMENTS", 2, **revised, prevamount=-5000, adjamount=-5300, interestamount=-4)),
        report(aemo.billed("APC_RECOVERY", 2, apeventid=1, claimid=1, regionid="NSW1", recovery_amount=10)),
        report(aemo.billing_run(9, "REVISE", 10, week=30), aemo.billed_energy(9, -99_999, week=30)),
        report(aemo.billing_run(3, "REVISE", 19), aemo.billed_energy(3, -99_999)),
    )
    assert ret(tmp_path, IDLE, *texts, days=18).outstandings == 0
    found = ret(tmp_path, IDLE, *texts, other("Revision", -304, "2026-12-27"), days=20)
    assert (found.outstandings, week(found).amount) == (1415, -1415)  # 1,100 + 304 + 11


@pytest.mark.parametrize("is_credited", [True, False])
def test_a_deposit_counts_once_and_goes_at_its_maturity(tmp_path, is_credited):
    inputs = [
        IDLE,
        report(aemo.provision("SD1", 500, 1)),
        Deposit(company_id="RET", deposit=500, at="2026-12-22 09:00"),
    ]
    final = aemo.billing_run(2, "FINAL", 18), aemo.billed_energy(2, -1000)
    inputs.append(report(*final, *[aemo.billed("SECDEPOSIT_APPLICATION", 2, application_amount=500)] * is_credited))
    billed, paid = (ret(tmp_path, *inputs, days=days) for days in (20, 23))
    assert (billed.outstandings, billed.sda) == (600, 0 if is_credited else 500)
    assert (paid.outstandings, paid.sda) == (0, 0)


@pytest.mark.parametrize(("returned", "on", "left"), [(500, "07", 900), (500, "12", 900), (200, "07", 700)])
def test_a_return_that_records_a_statements_credit_is_not_taken_off_again(tmp_path, returned, on, left):
    moved = {"2026-12-21": 500, "2026-12-29": 900, f"2027-01-{on}": -returned}
    own = [Deposit(company_id="RET", deposit=amount, at=at) for at, amount in moved.items()]
    credit = aemo.billed("SECDEPOSIT_APPLICATION", 2, application_amount=500)
    final = report(aemo.billing_run(2, "FINAL", 18), aemo.billed_energy(2, -1000), credit)
    inputs = IDLE, report(aemo.provision("SD1", 500, 1)), final, *own
    assert [ret(tmp_path, *inputs, days=days).sda for days in (20, 24)] == [left, left]


def test_a_forecast_lets_a_deposit_go_at_its_maturity(tmp_path):
    later = aemo.provision("SD2", 70, 5), aemo.billing_run(2, "FINAL", 18), aemo.billed_energy(2, -1000)
    credit = aemo.billed("SECDEPOSIT_APPLICATION", 2, application_amount=570)
    books = Books(replayed(tmp_path, report(aemo.provision("SD1", 500, 1), *later, credit), days=2).states["ledger"])
    company = without_later_money(books.companies["RET"], books.now.at)
    assert [to_dollars(company.deposited(instant(day))) for day in ("2027-01-11", "2027-01-12")] == [500, 0]

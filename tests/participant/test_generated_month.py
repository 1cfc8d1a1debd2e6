"""The invented participant's month, with faults put into its files. Every expected figure is the generator's own."""

import re
from datetime import date

import pytest

from prudentials.market_time import day_number, period_of
from prudentials.rules.reconciling.assessments import against_aemo
from prudentials.state.ledger.books import CreditFacts
from prudentials.state.reports.treasury import our_ledger
from prudentials.state.views import Views
from prudentials_services.demo.participant.reports import participant_files
from prudentials_services.demo.participant.settlement import ACTUAL, ESTIMATE, InventedRetailer
from tests.chain import Chain

aemo = InventedRetailer()


def on(day, month=11):
    return day_number(date(2026, month, day))


def cents(dollars):
    return pytest.approx(dollars, abs=0.03)  # statements and estimates are each rounded to the cent


@pytest.fixture(scope="module")
def ledger(tmp_path_factory):
    files, folder = participant_files(), tmp_path_factory.mktemp("month")
    fees_of_10th = "MADEUP_SETTLEMENTS_202611110110.CSV"
    files[fees_of_10th] = re.sub(r"(?m)^.,SETTLEMENTS,MARKETFEES,.*\n", "", files[fees_of_10th])
    del files["MADEUP_SECDEPOSIT_202611120900.CSV"]
    del files["MADEUP_SETTLEMENTS_202611150110.CSV"]  # Saturday the 14th
    del files["MADEUP_BILLING_202611170900.CSV"]  # the final statement that bills the revision
    files["payments.csv"] = "company_id,period_start,amount,paid_at\nMADEUP,2026-10-25,0,2026-11-12 09:30\n"
    for name, text in files.items():
        (folder / name).write_text(text, newline="")
    views = Views.over(Chain(("sequencer", "estimator", "ledger")).replay_paths([folder]).states)
    credit = CreditFacts().read(views.ledger)
    return our_ledger(views, credit, credit.company("MADEUP"))


@pytest.fixture(scope="module")
def found(ledger):
    return {each.theirs.day: each.difference for each in against_aemo(ledger)}


def causes(difference):
    return {cause: amount for cause, amount in difference.causes.items() if abs(amount) > 0.03}


def energy(day, run):
    return sum(each.sum() for each in aemo.settled(day, run).energy.values()) * 1.1


def fees(day, run):
    return aemo.settled(day, run).fees.sum() * 1.1


def test_the_causes_add_up_to_the_cent_and_none_is_unexplained(found):
    assert len(found) == 22
    for day, difference in found.items():
        theirs = aemo.assessment(day).outstandings
        assert difference.outstandings.aemo == cents(theirs)
        assert round(sum(difference.causes.values()), 2) == difference.trading_margin.difference
        assert round(sum(line.amount for line in difference.lines), 2) == difference.trading_margin.difference
        assert difference.causes["unexplained"] == 0


def test_a_comparison_that_rests_on_aemos_own_opening_says_so(found):
    first, second = found[on(19, 10)], found[on(20, 10)]
    assert "proves nothing" in first.notes[0]
    assert "not an independent check" in second.notes[0]
    assert (second.opening_from, found[on(6)].opening_from, found[on(6)].notes) == (date(2026, 10, 19), None, [])


def test_metering_that_came_after_an_assessment_is_a_difference_in_energy_and_in_the_fees_on_it(found):
    days = range(period_of(on(6)), on(6))  # on Friday the 6th AEMO had only estimates for that week
    charges = [aemo.settled(day, run) for run in (ACTUAL, ESTIMATE) for day in days]
    charged = [(each.fees.sum() + each.fcas.sum()) * 1.1 for each in charges]
    assert causes(found[on(6)]) == {
        "energy": cents(sum(energy(day, ACTUAL) - energy(day, ESTIMATE) for day in days)),
        "fees": cents(sum(charged[:5]) - sum(charged[5:])),
    }


def unknown_fees(day, ledger):
    (estimate,) = (row.amount for row in ledger.other_amounts_on(day) if row.is_estimate)
    return estimate - fees(day, ESTIMATE)


def test_fees_that_had_to_be_estimated_are_a_difference_in_fees(found, ledger):
    assert causes(found[on(11)]) == {"fees": cents(unknown_fees(on(10), ledger))}


def test_a_deposit_and_a_payment_that_only_aemo_has_are_told_apart(found, ledger):
    assert causes(found[on(12)]) == {
        "fees": cents(unknown_fees(on(10), ledger)),
        "deposits": -250_000,
        "payments": cents(aemo.week_amount(on(25, 10), on(12))),
    }
    assert found[on(12)].is_material
    assert "deposits" not in causes(found[on(13)])  # the ledger has since taken AEMO's balance


def test_a_missed_file_is_a_difference_in_energy_and_is_named(found, ledger):
    estimated = ledger.traded_on(on(14))
    ours = (estimated.energy + estimated.reallocations) / 1e6 + sum(r.amount for r in ledger.other_amounts_on(on(14)))
    (line,) = (line for line in found[on(16)].lines if "2026-11-14" in line.why)
    assert (line.cause, line.amount) == ("energy", cents(ours - aemo.settled(on(14), ESTIMATE).total))
    assert abs(line.amount) > 100
    assert causes(found[on(16)]).keys() == {"energy", "fees", "payments"}


def test_a_revision_that_is_not_loaded_is_a_difference_in_statements(found):
    before, after = causes(found[on(16)]), causes(found[on(17)])
    assert after == {cause: cents(amount) for cause, amount in before.items()} | {"statements": cents(38_530.65)}

"""A running system that is given AEMO's files as they come."""

import random

import pytest

from prudentials.errors import RefusedError
from prudentials.events.actions.money_actions import LodgeDeposit, LodgeGuarantee, ReturnGuarantee
from prudentials.events.inputs.facts import Participant, Statement
from prudentials.explain import balances
from prudentials.explain.company_books import CompanyBooks
from prudentials.rules.notices.reproduction import reproduce
from prudentials.state.ledger.books import Books
from tests.aemo import reports as aemo
from tests.aemo.reports import DAY_OWED, SUNDAY, energy, fees, position, read, report
from tests.chain import Chain
from tests.desk import market as desk
from tests.ledger.scenario import messages, metering, point, prices

WEDNESDAY = "2026-12-23 00:00"
FILES = [
    report(position(0, 1_400_000)),
    report(position(2, 1_500_000, security_deposit_balance=1000)),
    report(aemo.provision("SD1", 1000, 1)),
    *(report(energy(day), fees(day, 100)) for day in (0, 1)),
    report(energy(1, -2, run=2), fees(1, 300, run=2)),
    report(aemo.daytrack(2, 1, "ESTIMATE"), energy(2, -3), energy(1)),
]
# AEMO's figure on Tuesday, Tuesday's energy, and fees estimated at the median of $100 and $300.
OWED = 1_500_000 + 3 * DAY_OWED + 220


class Participants(desk.Market):
    def __init__(self, folder, *texts, now=WEDNESDAY):
        Chain.__init__(self, now=now)
        self.restarts, self._folder = False, folder
        self.load(prices(100, SUNDAY, 3))
        for text in texts:
            self.drop(text)

    def drop(self, text):
        self.load(sent := read(self._folder, text))
        return sent[0].load

    def do(self, kind, **fields):
        return super().do(kind, **{"company_id": "RET"} | fields)

    @property
    def ret(self):
        return self.position("RET")


@pytest.mark.parametrize("seed", range(3))
def test_the_position_is_the_same_in_any_order_with_repeats_and_restarts(tmp_path, seed):
    chance, market = random.Random(seed), Participants(tmp_path)
    own = Participant(company_id="RET", category="customer"), point(company_id="RET"), metering(50, SUNDAY, days=3)
    for each in chance.sample(inputs := [*FILES, *chance.sample(FILES, 2), *own], len(inputs)):
        market.drop(each) if isinstance(each, str) else market.load(messages(each))
        if chance.random() < 0.3:
            market.restart()
    assert (market.ret.outstandings, market.ret.sda, market.ret.complete) == (OWED, 1000, True)
    assert (market.refused, market.problems) == ([], [])


def test_a_voided_file_leaves_no_effect(tmp_path):
    market = Participants(tmp_path, *FILES)
    before = market.ret
    load = market.drop(report(energy(2, -4, run=2, at="NELSE"), fees(2, 7), position(2, 5, run=2)))
    assert market.ret.outstandings == 5 + 4 * DAY_OWED + 7.7
    assert (market.void(load).state, market.ret) == ("accepted", before)


def test_what_is_entered_counts_at_once_and_not_again_in_aemos_next_position(tmp_path):
    market = Participants(tmp_path, *FILES, now="2026-12-23 00:04")
    market.do(LodgeGuarantee, guarantee_id="G2", amount=1e6)
    market.do(LodgeDeposit, amount=500)
    assert (market.ret.credit_support, market.ret.sda) == (8e6, 1500)
    market.drop(report(position(3, 1_600_000, credit_support=8e6, security_deposit_balance=1500)))
    assert (market.ret.credit_support, market.ret.sda, market.ret.outstandings) == (8e6, 1500, 1_600_000)
    assert "AEMO's position" in market.do(ReturnGuarantee, guarantee_id="Held by AEMO", amount=1).message


def test_an_overdue_week_that_aemo_still_counts_is_not_also_in_the_opening(tmp_path):
    due = {"period_start": "2026-12-06", "statement": "final", "amount": -1000, "issued_at": "2026-12-18"}
    market = Participants(tmp_path, report(position(2, 1500)))
    market.load(messages(Statement(company_id="RET", **due)))
    market.wait_until("2026-12-25 00:00").load(prices(100, "2026-12-23", 2))
    market.drop(report(position(4, 1500)))
    assert (market.ret.outstandings, market.ret.unconfirmed) == (1500, 1000)


@pytest.mark.parametrize(("stated", "owed"), [(70_000, 70_000), (900, 0)])
def test_the_last_week_of_the_opening_stays_owed_until_aemo_shows_it_paid(tmp_path, stated, owed):
    idle = report(*(energy(day, 0) for day in range(17)))
    market = Participants(tmp_path, report(position(2, 140_000)))
    market.wait_until("2027-01-06 00:00").load(prices(100, "2026-12-23", 14))
    market.drop(idle)
    market.drop(report(position(15, 70_000), position(16, stated)))  # the week of 13 December is due on day 16
    assert (market.ret.outstandings, market.ret.unconfirmed) == (owed, owed)


def test_every_table_reads_the_same_from_an_export_with_a_plain_header(tmp_path):
    tables = [
        position(0, 5),
        aemo.table("PRUDENTIAL,RUNTRK", {"prudential_date": aemo.on(0), "runno": 1}),
        aemo.provision("SD1", 1000, 1),
        aemo.billing_run(1, "PRELIM", 3),
        aemo.billed_energy(1, -1000),
        aemo.billed("FEES", 1, marketfeeid="V", value=80),
        aemo.billed("REALLOC", 1, counterparty="G", value=80),
        aemo.billed("SECDEPOSIT_APPLICATION", 1, application_amount=500),
        aemo.billed("SECDEP_INTEREST_PAY", 1, security_deposit_id="SD1", interest_amount=5),
        aemo.billed("APC_RECOVERY", 2, apeventid=1, claimid=1, regionid="NSW1", recovery_amount=10),
        aemo.billed("RESERVETRADERRECOVERY", 2, publication_id=1, payment_id=1, regionid="NSW1", recovery_amount=10),
        aemo.billed(
            "PRIORADJUSTMENTS", 2, adjcontractyear=2026, adjweekno=30, adjbillrunno=9, prevamount=1, adjamount=3
        ),
        fees(0, 100),
        aemo.settled("FCAS_RECOVERY", 0, lowerreg_ace=-20),
        aemo.settled("FCAS_PAYMENT", 0, duid="BAT1", raise1sec_payment=50),
        aemo.settled("FPP", 0, raisereg_amount=5),
        aemo.settled("NMAS_RECOVERY", 0, service="RESTART", contractid="C", paymenttype="A", recovery_amount=6),
        aemo.settled("REALLOCATIONS", 0, reallocationid="R1", reallocationvalue=240),
        aemo.settled("ENERGY_GENSET_DETAIL", 0, duid="SUN1", connectionpointid="NSUN"),
    ]

    def facts(text):
        rows = (row for message in read(tmp_path, text) for row in getattr(message, "facts", ()))
        return [row.model_dump(exclude={"load", "source", "line"}) for row in rows]

    for lines in tables:
        plain = "".join(line.split(",", 4)[4] + "\n" for line in lines)
        assert facts(plain) == facts(report(lines, to="")) != [], lines[0]


def test_the_figures_are_explained_and_a_notice_is_reproduced(tmp_path):
    market = Participants(tmp_path, *FILES, report(position(2, 6e6, run=2)))
    books = Books(market.states["ledger"])
    company = CompanyBooks(books, books.companies["RET"])
    lines = [line for period in company.periods.values() for line in balances.period(company, period).lines]
    assert sum(line.amount for line in lines) == pytest.approx(6e6 + 3 * DAY_OWED + 220)
    assert {line.label for line in lines if line.kind == "other_amount" and "estimated" in line.marks} == {
        "Market fees for 2026-12-22"
    }
    assert "unexplained" not in {line.kind for line in lines}
    market.wait_until("2026-12-23 00:06").load(prices(100, "2026-12-23"))
    assert market.issue().state == "accepted"
    assert reproduce(market.export()).outstandings == market.ret.outstandings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (report(energy(0, tlf=0)), 'line 3: "TLF" is "0"'),
        (report(fees(0, 1, runno="x")), 'line 3: "RUNNO" is "x"'),
        (report(aemo.billed_energy(1, 5, week=60)), 'line 3: "WEEKNO" is "60"'),
        (report(aemo.settled("FCAS_RECOVERY", 0)), 'no "RAISE1SEC_RECOVERY" column'),
        (report(position(0, "lots")), 'line 3: "OUTSTANDINGS" is "lots"'),
        (report(aemo.provision("SD1", -5, 0)), 'line 3: "AMOUNT" is "-5"'),
    ],
    ids=lambda value: value[:20],
)
def test_a_damaged_report_is_refused(tmp_path, text, message):
    with pytest.raises(RefusedError, match=message):
        read(tmp_path, text)


def test_aemos_real_daytrack_has_one_estimate_run_a_day_and_it_is_the_first(shared):
    with aemo.read_paths([shared / "data/settlements/DAYTRACK_202409.zip"]) as batch:
        runs = [row for message in batch.facts() for row in message.facts]
    assert (len(runs), sum(row.is_estimate for row in runs)) == (142, 30)
    assert all(row.is_estimate == (row.run == 1) for row in runs)

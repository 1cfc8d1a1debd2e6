"""The MMS tables in which each row is one fact of a participant's: positions, deposits, and what each run was."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import Field

from prudentials.events.fields import Amount, Count, Name, PositiveAmount, Time
from prudentials.events.inputs.aemo_facts import AcceptedRun, BillingRun, CompanyPosition, DepositProvision
from prudentials.events.inputs.facts import Fact
from prudentials.formats.aemo.mms_facts import MmsRow, mms_table
from prudentials.formats.aemo.run_totals import week_start
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.tables.table import Table
from prudentials.formats.values.cells import key, shown
from prudentials.market_time import day_at, midnight

_Year = Annotated[int, Field(ge=1999, le=2098)]
_Week = Annotated[int, Field(ge=1, le=54)]
# The column is six characters wide, so INTERIM may be cut short.
_STATUSES: dict[str, Literal["preliminary", "final", "revision", "interim"]] = {
    "prelim": "preliminary",
    "final": "final",
    "revise": "revision",
    "interi": "interim",
}
_PROVIDED = ("TRANSACTION_DATE", "AMOUNT")
_NOT_PARTICIPANTS = ("", "public", "aemo", "nemmco")


class _PositionRow(MmsRow):
    prudential_date: Time
    company_id: Name
    runno: Count = 1
    mcl: PositiveAmount | None = None
    credit_support: PositiveAmount | None = None
    trading_limit: Amount | None = None
    prudential_margin: PositiveAmount | None = None
    security_deposit_balance: Amount | None = None
    outstandings: Amount | None = None
    typical_accrual: Amount | None = None


class _PrudentialRunRow(MmsRow):
    prudential_date: Time
    runno: Count


class _BillingRunRow(MmsRow):
    contractyear: _Year
    weekno: _Week
    billrunno: Count
    status: str = ""
    postdate: Time | None = None


class _ProvisionRow(MmsRow):
    security_deposit_id: Name
    participantid: Name
    transaction_date: Time | None = None
    amount: PositiveAmount | None = None
    maturity_contractyear: _Year | None = None
    maturity_weekno: _Week | None = None


class ParticipantTables:
    """This reads those tables in one report. `addressee` is the participant id in the report's heading row."""

    def __init__(self, notes: Notes) -> None:
        self._notes, self.addressee = notes, ""
        self._positions: dict[str, list[CompanyPosition]] = defaultdict(list)  # by addressee

    def tables(self) -> Iterator[Table]:
        yield mms_table("PRUDENTIAL,COMPANY_POSITION", _PositionRow, self._hold_position, "OUTSTANDINGS")
        yield mms_table("PRUDENTIAL,RUNTRK", _PrudentialRunRow, _accepted_run)
        yield mms_table("BILLING,RUNTRK", _BillingRunRow, self._billing_run, "STATUS")
        yield mms_table("BILLING_CONFIG,SECDEPOSIT_PROVISION", _ProvisionRow, self._provision, *_PROVIDED)

    def finish(self) -> Iterator[Fact]:
        """A report of one company's positions says that the id to which it is addressed is that company's."""
        for addressee, rows in self._positions.items():
            is_private = len({row.company_id.upper() for row in rows}) == 1 and key(addressee) not in _NOT_PARTICIPANTS
            named = {"participant_id": addressee} if is_private and addressee.isprintable() else {}
            yield from (row.model_copy(update=named) for row in rows)

    def _hold_position(self, row: _PositionRow) -> None:
        """The Data Model gives the deposit balance no sign, and it cannot be a debt. CS = TL + PM, if not stated."""
        support = row.credit_support
        if support is None and row.trading_limit is not None and row.prudential_margin is not None:
            support = max(0, row.trading_limit + row.prudential_margin)
        if support is None and row.prudential_margin:
            self._notes.add(
                row.source, [row.line], "the position has limits but no CREDIT_SUPPORT, so it supplies none"
            )
        self._positions[self.addressee].append(
            CompanyPosition(
                company_id=row.company_id,
                prudential_date=midnight(day_at(row.prudential_date)),
                run=row.runno,
                mcl=row.mcl,
                credit_support=support,
                prudential_margin=row.prudential_margin,
                trading_limit=row.trading_limit,
                deposit_balance=row.security_deposit_balance and abs(row.security_deposit_balance),
                outstandings=row.outstandings,
                typical_accrual=row.typical_accrual,
                **row.provenance,
            )
        )

    def _billing_run(self, row: _BillingRunRow) -> BillingRun | None:
        if not (status := _STATUSES.get(key(row.status)[:6])):
            what = f"the run's status is {shown(row.status)}, not PRELIM, FINAL, REVISE or INTERIM, so it is left out"
            self._notes.add(row.source, [row.line], what, harmless=not row.status)
            return None
        start = week_start(row.contractyear, row.weekno)
        return BillingRun(
            period_start=start, run=row.billrunno, status=status, posted_at=row.postdate, **row.provenance
        )

    def _provision(self, row: _ProvisionRow) -> DepositProvision | None:
        if row.transaction_date is None or row.amount is None:
            self._notes.add(row.source, [row.line], "the deposit has no date or no amount, so it is left out")
            return None
        year, week = row.maturity_contractyear, row.maturity_weekno
        return DepositProvision(
            company_id=row.participantid.upper(),
            deposit_id=row.security_deposit_id,
            amount=row.amount,
            lodged_at=row.transaction_date,
            matures=week_start(year, week) if year and week else None,
            **row.provenance,
        )


def _accepted_run(row: _PrudentialRunRow) -> AcceptedRun:
    return AcceptedRun(prudential_date=midnight(day_at(row.prudential_date)), run=row.runno, **row.provenance)

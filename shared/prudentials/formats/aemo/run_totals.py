"""AEMO's tables of amounts by interval or by item, added up for each participant and run."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from itertools import product
from math import fsum, isnan
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import ValidationError

from prudentials.arrays import Floats, Ints
from prudentials.events.fields import MAX_DOLLARS
from prudentials.events.inputs.aemo_facts import BilledAmount, BilledItem, SettledAmount, SettledItem
from prudentials.events.inputs.facts import Fact
from prudentials.formats.files.sheets import refusal
from prudentials.formats.tables.columns import Columns
from prudentials.formats.tables.models import why_not
from prudentials.formats.tables.table import Table
from prudentials.formats.values import cells
from prudentials.market_time import DAY, UTC_OFFSET, Instant, day_at, instant, midnight, period_of

_SERVICES = [
    f"{direction}{speed}" for direction, speed in product(("RAISE", "LOWER"), ("1SEC", "6SEC", "60SEC", "5MIN", "REG"))
]
_REGULATION = ("RAISEREG", "LOWERREG")
_WEEK = ("CONTRACTYEAR", "WEEKNO", "BILLRUNNO")
_REVISED_WEEK = ("ADJCONTRACTYEAR", "ADJWEEKNO")
_FIRST_YEAR, _LAST_YEAR = 1999, 2098


class _TotalsLayout(NamedTuple):
    """A layout says how one table adds up. A row with the same `identity` as an earlier one of its run replaces it."""

    item: SettledItem | BilledItem
    identity: tuple[str, ...]
    amounts: Sequence[str]  # where there are several, a report may lack some
    # The Data Model gives no signs. A total that can only be a charge, or only a credit, is taken as one.
    sign: Literal["charge", "credit", "as given"] = "as given"
    run: str = "VERSIONNO"
    optional: tuple[str, ...] = ()  # more of the identity, which older versions of the table lack


def _columns(*endings: str, services: Sequence[str] = _SERVICES) -> list[str]:
    return [f"{service}_{ending}" for service, ending in product(services, endings)]


# Each is empty outside its own years. The further columns of regulation are parts of these.
_FCAS_RECOVERIES = _columns("RECOVERY", "RECOVERY_GEN", "ACE", "ASOE") + _columns(
    "USED", "UNUSED", services=_REGULATION
)
_SETTLED = {
    "MARKETFEES": _TotalsLayout(
        "fees", ("PERIODID", "MARKETFEEID"), ["MARKETFEEVALUE"], "charge", "RUNNO", ("PARTICIPANTCATEGORYID",)
    ),
    "FCAS_RECOVERY": _TotalsLayout("fcas_recovery", ("PERIODID", "REGIONID"), _FCAS_RECOVERIES, "charge"),
    "FCAS_PAYMENT": _TotalsLayout("fcas_payment", ("PERIODID", "DUID"), _columns("PAYMENT"), "credit"),
    # A residual amount is the sum of the ACE and ASOE amounts beside it.
    "FPP": _TotalsLayout("fpp", ("PERIODID", "REGIONID"), _columns("AMOUNT", "RESIDUAL_AMOUNT", services=_REGULATION)),
    "NMAS_RECOVERY": _TotalsLayout(
        "nmas_recovery", ("PERIODID", "REGIONID", "SERVICE", "CONTRACTID", "PAYMENTTYPE"), ["RECOVERY_AMOUNT"], "charge"
    ),
    "REALLOCATIONS": _TotalsLayout("reallocations", ("PERIODID", "REALLOCATIONID"), ["REALLOCATIONVALUE"], run="RUNNO"),
}
_BILLED = {
    "ENERGY_TRANSACTION": _TotalsLayout("energy", ("CONNECTIONPOINTID", "REGIONID"), ["TOTAL_AMOUNT"]),
    "FEES": _TotalsLayout("fees", ("MARKETFEEID",), ["VALUE"], "charge", optional=("PARTICIPANTCATEGORYID",)),
    "REALLOC": _TotalsLayout("reallocations", ("COUNTERPARTY",), ["VALUE"]),
    "SECDEPOSIT_APPLICATION": _TotalsLayout("deposit", (), ["APPLICATION_AMOUNT"], "credit"),
    "SECDEP_INTEREST_PAY": _TotalsLayout("deposit_interest", ("SECURITY_DEPOSIT_ID",), ["INTEREST_AMOUNT"], "credit"),
    "RESERVETRADERRECOVERY": _TotalsLayout(
        "rert", ("PUBLICATION_ID", "PAYMENT_ID", "REGIONID"), ["RECOVERY_AMOUNT"], "charge"
    ),
    "APC_RECOVERY": _TotalsLayout("apc", ("APEVENTID", "CLAIMID", "REGIONID"), ["RECOVERY_AMOUNT"], "charge"),
}
_ENERGY = _TotalsLayout("energy", ("PERIODID", "CONNECTIONPOINTID", "METER_TYPE"), ["TOTAL_AMOUNT"])
_REVISIONS = _TotalsLayout("revision", ("ADJBILLRUNNO",), ["ADJAMOUNT", "PREVAMOUNT", "INTERESTAMOUNT"])


def week_start(contract_year: int, week: int) -> Instant:
    """Week 1 of a contract year is the billing period that holds 1 January.

    >>> week_start(2026, 33) == instant("2026-08-09")
    True
    """
    return midnight(period_of(day_at(instant(f"{contract_year}-01-01"))) + 7 * (week - 1))


def counts(columns: Columns, name: str, most: Ints | int, least: int = 1) -> Ints:
    values = columns.numbers(name)
    columns.refuse(name, ~((values >= least) & (values <= most) & (values % 1 == 0)), "is out of range. Correct it")
    return values.astype(np.int64)


def settlement_days(columns: Columns) -> Ints:
    starts = columns.times("SETTLEMENTDATE")
    columns.refuse("SETTLEMENTDATE", (starts + UTC_OFFSET) % DAY != 0, "is not a day. Remove the time")
    return starts


def dollars(columns: Columns, name: str) -> Floats:
    values = columns.numbers(name)
    columns.refuse(name, np.abs(values) > MAX_DOLLARS, f"is beyond ±{MAX_DOLLARS:,}. Check the unit")
    return values


def _weeks(columns: Columns, year: str, week: str) -> list[Instant]:
    pairs = zip(
        counts(columns, year, _LAST_YEAR, _FIRST_YEAR).tolist(), counts(columns, week, 54).tolist(), strict=True
    )
    return [week_start(*pair) for pair in pairs]


def _identities(columns: Columns, layout: _TotalsLayout) -> Iterable[tuple[Any, ...]]:
    parts = [
        counts(columns, name, 288).tolist() if name == "PERIODID" else columns.read(name, _in_capitals, "")
        for name in (*layout.identity, *layout.optional)
    ]
    return zip(*parts, strict=True) if parts else [()] * len(columns)


def _in_capitals(cell: str) -> str:
    return cells.tidy(cell).upper()


class _Total(NamedTuple):
    """This says which total a row belongs to."""

    kind: type[SettledAmount | BilledAmount]
    item: str
    sign: str
    time: Instant  # the day or week
    run: int
    participant_id: str
    about: str | Instant | None  # the reallocation, the kind of meter or the revised week


class RunTotals:
    """This adds up the tables of amounts in one report."""

    def __init__(self) -> None:
        self._amounts: dict[_Total, dict[tuple[Any, ...], float]] = defaultdict(dict)
        self._places: dict[_Total, tuple[str, int]] = {}
        self._changed: dict[_Total, Instant] = defaultdict(int)

    def tables(self) -> Iterator[Table]:
        for name, layout in _SETTLED.items():
            yield self._table(f"SETTLEMENTS,{name}", ("SETTLEMENTDATE", layout.run), layout, self._settled)
        for name, layout in _BILLED.items():
            yield self._table(f"BILLING,{name}", _WEEK, layout, self._billed)
        required = (*_WEEK, *_REVISED_WEEK, "ADJBILLRUNNO", "PARTICIPANTID", "ADJAMOUNT", "PREVAMOUNT")
        yield Table("BILLING,PRIORADJUSTMENTS", required, ("INTERESTAMOUNT", "LASTCHANGED"), self._revisions)

    @staticmethod
    def _table(name: str, when: Sequence[str], layout: _TotalsLayout, read: Any) -> Table:
        needed, wanted = (layout.amounts, ()) if len(layout.amounts) == 1 else ((), layout.amounts)
        required = (*when, "PARTICIPANTID", *layout.identity, *needed)
        return Table(name, required, (*wanted, *layout.optional, "LASTCHANGED"), partial(read, layout), one_of=wanted)

    def _settled(self, layout: _TotalsLayout, chunks: Iterable[Columns]) -> Iterator[Fact]:
        for columns in chunks:
            about = columns.read("REALLOCATIONID", cells.identifier) if layout.item == "reallocations" else ()
            self._add(columns, layout, _totals(columns, layout, SettledAmount, about), _sum(columns, layout))
        yield from ()

    def add_energy(self, columns: Columns, amounts: Floats, meter_types: Sequence[str]) -> None:
        self._add(columns, _ENERGY, _totals(columns, _ENERGY, SettledAmount, meter_types), amounts)

    def _billed(self, layout: _TotalsLayout, chunks: Iterable[Columns]) -> Iterator[Fact]:
        for columns in chunks:
            self._add(columns, layout, _totals(columns, layout, BilledAmount), _sum(columns, layout))
        yield from ()

    def _revisions(self, chunks: Iterable[Columns]) -> Iterator[Fact]:
        """What is payable is the revised statement's total, less the total before it, plus interest."""
        for columns in chunks:
            columns.learn_decimal_mark(_REVISIONS.amounts)
            revised, before, interest = (dollars(columns, name) for name in _REVISIONS.amounts)
            for name, values in (("ADJAMOUNT", revised), ("PREVAMOUNT", before)):
                columns.refuse(name, np.isnan(values), "is not an amount. Correct it")
            totals = _totals(columns, _REVISIONS, BilledAmount, _weeks(columns, *_REVISED_WEEK))
            self._add(columns, _REVISIONS, totals, revised - before + np.nan_to_num(interest))
        yield from ()

    def _add(self, columns: Columns, layout: _TotalsLayout, totals: Iterable[_Total], amounts: Floats) -> None:
        """A row with no amount is left out, so that a day with only such rows is not taken to have cost nothing."""
        changed, lines = columns.times("LASTCHANGED", 0).tolist(), columns.lines.tolist()
        rows = zip(totals, _identities(columns, layout), amounts.tolist(), changed, lines, strict=True)
        for total, identity, amount, time, line in rows:
            if not isnan(amount):
                self._amounts[total][identity] = amount
                self._places.setdefault(total, (columns.source, line))
                self._changed[total] = max(self._changed[total], time)

    def finish(self) -> Iterator[Fact]:
        for total, amounts in self._amounts.items():
            amount, (source, line) = round(fsum(amounts.values()), 8), self._places[total]
            signed = {"charge": -abs(amount), "credit": abs(amount)}.get(total.sign, amount)
            time, about = (
                ("settlement_date", "reference") if total.kind is SettledAmount else ("period_start", "revises")
            )
            said = {time: total.time, "run": total.run, "company_id": total.participant_id, about: total.about}
            origin = {"line": line, "revised_at": self._changed[total] or None}
            try:
                yield total.kind.model_validate({**said, **origin, "item": total.item, "amount": signed})
            except ValidationError as error:
                raise refusal(source, line, f"the total that starts here {why_not(error)}") from None


def _totals(
    columns: Columns,
    layout: _TotalsLayout,
    kind: type[SettledAmount | BilledAmount],
    about: Sequence[str | Instant | None] = (),
) -> list[_Total]:
    if kind is SettledAmount:
        times, runs = settlement_days(columns).tolist(), counts(columns, layout.run, 999)
    else:
        times, runs = _weeks(columns, *_WEEK[:2]), counts(columns, "BILLRUNNO", 9999)
    ids = columns.read("PARTICIPANTID", cells.series_id)
    rows = zip(times, runs.tolist(), ids, about or [None] * len(columns), strict=True)
    return [_Total(kind, layout.item, layout.sign, *row) for row in rows]


def _sum(columns: Columns, layout: _TotalsLayout) -> Floats:
    """Add up a row's amounts. It has none if every one of them is empty."""
    names = [name for name in layout.amounts if name in columns.cells]
    columns.learn_decimal_mark(names)
    values = np.stack([dollars(columns, name) for name in names])
    return np.where(np.isnan(values).all(axis=0), np.nan, np.nansum(values, axis=0))

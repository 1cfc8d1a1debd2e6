"""The MMS tables that stand in for plain ones: units, the billing calendar, reallocations and price limits."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Literal

from pydantic import ConfigDict, Field, ValidationError

from prudentials.events.fields import Name, Time
from prudentials.events.inputs.facts import BillingDates, Fact, Parameter, Point, Reallocation, ReallocationPeriod
from prudentials.formats.tables.columns import Columns
from prudentials.formats.tables.models import Row, columns_of, explained, read_models
from prudentials.formats.tables.remarks import Notes
from prudentials.formats.tables.table import Table
from prudentials.formats.values.cells import key, shown
from prudentials.market_time import DAY, FIVE_MINUTE_SETTLEMENT, Instant, day_at, midnight
from prudentials.regions import Region

_KINDS: dict[str, Any] = {"GENERATOR": "generator", "LOAD": "customer", "BIDIRECTIONAL": "bidirectional"}
_AGREEMENTS: dict[str, Any] = {"$": "dollar", "MWH": "energy", "QUANTITY": "energy"} | {
    name.upper(): name for name in ("dollar", "energy", "swap", "cap", "floor")
}
_DAY_TYPES: dict[str, Any] = {"FLAT": "all", "BUSINESS": "business", "NON_BUSINESS": "non_business"}
# The Data Model spells each state as a participle, and AEMO's API as a verb.
_AUTHORISED = ("authorised", "authorise", "authorized", "authorize")
_NOT_AUTHORISED = ("submitted", "submit", "cancelled", "cancel", "rejected", "reject", "expired", "expire")


class MmsRow(Row):
    model_config = ConfigDict(alias_generator=str.upper)

    lastchanged: Time | None = None

    @property
    def provenance(self) -> dict[str, Any]:
        return {"line": self.line, "revised_at": self.lastchanged}


class _Unit(MmsRow):
    duid: Name
    start_date: Time
    end_date: Time | None = None
    dispatchtype: Literal["GENERATOR", "LOAD", "BIDIRECTIONAL"]
    regionid: Region
    participantid: Name
    transmissionlossfactor: float | None = None
    distributionlossfactor: float | None = None
    secondary_tlf: float | None = None
    dispatchsubtype: str = ""


class _Thresholds(MmsRow):
    effectivedate: Time
    versionno: int = 0
    voll: float
    administered_price_threshold: float | None = None


class _BillingWeek(MmsRow):
    startdate: Time
    preliminarystatementdate: Time | None = None
    finalstatementdate: Time | None = None
    paymentdate: Time | None = None


class _Agreement(MmsRow):
    reallocationid: Name
    creditparticipantid: Name
    debitparticipantid: Name
    regionid: Region
    agreementtype: Name
    startdate: Time
    enddate: Time
    current_stepid: Name
    daytype: Literal["FLAT", "BUSINESS", "NON_BUSINESS"] = "FLAT"
    calendarid: str = ""
    intervallength: Literal[5, 30] | None = None


class _Period(MmsRow):
    reallocationid: Name
    periodid: int
    value: float = Field(ge=-1e8, le=1e8)
    nrp: float | None = None


def _start_of_day(time: Instant) -> Instant:
    return midnight(day_at(time))


def mms_table(name: str, model: type[MmsRow], convert: Callable[[Any], Fact | None], *also_required: str) -> Table:
    """Describe a table in which each row gives one fact, or none."""
    columns = columns_of(model)
    required = [column for column in columns if columns[column] or column in also_required]
    return Table(name, required, [*columns.keys() - required], partial(_read, model, convert))


def _read(model: type[MmsRow], convert: Callable[[Any], Fact | None], chunks: Iterable[Columns]) -> Iterator[Fact]:
    for columns in chunks:
        for at, row in enumerate(read_models(model, columns)):
            if isinstance(row, _Agreement) and row.agreementtype.upper() not in _AGREEMENTS:
                raise columns.fault("AGREEMENTTYPE", at, "is not $, MWh, SWAP, CAP or FLOOR. Correct it")
            if isinstance(row, _Agreement) and key(row.current_stepid) not in (*_AUTHORISED, *_NOT_AUTHORISED):
                why = "is not a known state. Use AUTHORISED, SUBMITTED, CANCELLED, REJECTED or EXPIRED"
                raise columns.fault("CURRENT_STEPID", at, why)
            try:
                if fact := convert(row):
                    yield fact
            except ValidationError as error:
                raise explained(error, columns, at) from None


class FactTables:
    """This reads the tables of facts in one report."""

    def __init__(self, notes: Notes) -> None:
        self._minutes: dict[str, Literal[5, 30] | None] = {}
        self._limits: dict[tuple[str, Instant], tuple[int, Parameter]] = {}
        self._notes = notes

    def tables(self) -> Iterator[Table]:
        yield mms_table("PARTICIPANT_REGISTRATION,DUDETAILSUMMARY", _Unit, self._point)
        yield mms_table("BILLING_CONFIG,BILLINGCALENDAR", _BillingWeek, self._billing_dates)
        yield mms_table("SETCFG,REALLOCATION", _Agreement, self._reallocation)
        yield mms_table("SETCFG,REALLOCATIONINTERVAL", _Period, self._period)
        yield mms_table("MARKET_CONFIG,MARKET_PRICE_THRESHOLDS", _Thresholds, self._hold_thresholds)

    def finish(self) -> Iterator[Parameter]:
        return (parameter for _, parameter in self._limits.values())

    def _note(self, row: Row, what: str, *, harmless: bool = False) -> None:
        self._notes.add(row.source, [row.line], what, harmless=harmless)

    def _point(self, unit: _Unit) -> Point | None:
        if key(unit.dispatchsubtype) == "wdr":
            self._note(unit, "the unit is demand response, which buys no energy, so it is left out", harmless=True)
            return None
        if not unit.transmissionlossfactor:
            self._note(unit, "the unit has no transmission loss factor, so 1 is used")
        is_load = unit.dispatchtype == "LOAD"  # its SCADA is what it consumes, like that of a node with one customer
        return Point(
            point_id=unit.duid,
            company_id=unit.participantid,
            region=unit.regionid,
            kind=_KINDS[unit.dispatchtype],
            tlf=unit.transmissionlossfactor or 1,
            export_tlf=unit.secondary_tlf or None,
            dlf=unit.distributionlossfactor or 1,
            tni=unit.duid if is_load else None,
            sole_at_tni=is_load,
            valid_from=unit.start_date,
            valid_to=unit.end_date,
            **unit.provenance,
        )

    def _hold_thresholds(self, row: _Thresholds) -> None:
        """Keep each date's last version. A threshold from before five-minute settlement is a sum of half-hours."""
        scale = 6 if row.effectivedate < midnight(FIVE_MINUTE_SETTLEMENT) else 1
        threshold = row.administered_price_threshold and row.administered_price_threshold * scale
        provenance = row.provenance | {"revised_at": row.lastchanged or row.effectivedate}
        for name, value in (("market_price_cap", row.voll), ("cumulative_price_threshold", threshold)):
            which = name, row.effectivedate
            if value and (which not in self._limits or self._limits[which][0] <= row.versionno):
                parameter = Parameter(parameter=name, value=value, valid_from=row.effectivedate, **provenance)
                self._limits[which] = row.versionno, parameter

    def _billing_dates(self, week: _BillingWeek) -> BillingDates | None:
        if not (week.preliminarystatementdate and week.finalstatementdate and week.paymentdate):
            self._note(week, "the week lacks a statement or payment date, so the default calendar applies to it")
            return None
        return BillingDates(
            period_start=_start_of_day(week.startdate),
            preliminary_date=week.preliminarystatementdate,
            final_date=week.finalstatementdate,
            payment_date=week.paymentdate,
            **week.provenance,
        )

    def _reallocation(self, agreement: _Agreement) -> Reallocation:
        """A reallocation that is not authorised covers no time, and so withdraws an earlier version that was."""
        start, end = _start_of_day(agreement.startdate), _start_of_day(agreement.enddate) + DAY
        if key(agreement.current_stepid) not in _AUTHORISED:
            self._note(
                agreement, f"the reallocation is {shown(agreement.current_stepid)}, so it does not count", harmless=True
            )
            end = start
        self._minutes[agreement.reallocationid] = agreement.intervallength
        return Reallocation(
            reallocation_id=agreement.reallocationid,
            credit_company_id=agreement.creditparticipantid,
            debit_company_id=agreement.debitparticipantid,
            region=agreement.regionid,
            type=_AGREEMENTS[agreement.agreementtype.upper()],
            days=_DAY_TYPES[agreement.daytype],
            holidays="market" if "NATIONAL" in agreement.calendarid.upper() else "region",
            valid_from=start,
            valid_to=end,
            **agreement.provenance,
        )

    def _period(self, period: _Period) -> ReallocationPeriod:
        return ReallocationPeriod(
            reallocation_id=period.reallocationid,
            period=period.periodid,
            value=period.value,
            strike=period.nrp,
            minutes=self._minutes.get(period.reallocationid),
            **period.provenance,
        )

"""The MMS tables that stand in for plain ones: units, the billing calendar and reallocations."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Literal

from pydantic import ConfigDict, Field, ValidationError

from prudentials.events.facts import BillingDates, Fact, Point, Reallocation, ReallocationPeriod
from prudentials.events.fields import Name, Time
from prudentials.formats.cells import shown
from prudentials.formats.columns import Columns
from prudentials.formats.models import Row, columns_of, explained, read_models
from prudentials.formats.notes import Notes
from prudentials.formats.tables import Table
from prudentials.market_time import DAY, Instant, day_at, midnight
from prudentials.regions import Region

_KINDS: dict[str, Any] = {"GENERATOR": "generator", "LOAD": "customer", "BIDIRECTIONAL": "bidirectional"}
_AGREEMENTS: dict[str, Any] = {"$": "dollar", "MWH": "energy", "QUANTITY": "energy"} | {
    name.upper(): name for name in ("dollar", "energy", "swap", "cap", "floor")
}
_DAY_TYPES: dict[str, Any] = {"FLAT": "all", "BUSINESS": "business", "NON_BUSINESS": "non_business"}


class _MmsRow(Row):
    model_config = ConfigDict(alias_generator=str.upper)

    lastchanged: Time | None = None

    @property
    def provenance(self) -> dict[str, Any]:
        return {"line": self.line, "revised_at": self.lastchanged}


class _Unit(_MmsRow):
    duid: Name
    start_date: Time
    end_date: Time | None = None
    dispatchtype: Literal["GENERATOR", "LOAD", "BIDIRECTIONAL"]
    regionid: Region
    participantid: Name
    transmissionlossfactor: float | None = None
    distributionlossfactor: float | None = None
    secondary_tlf: float | None = None


class _BillingWeek(_MmsRow):
    startdate: Time
    preliminarystatementdate: Time | None = None
    finalstatementdate: Time | None = None
    paymentdate: Time | None = None


class _Agreement(_MmsRow):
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


class _Period(_MmsRow):
    reallocationid: Name
    periodid: int
    value: float = Field(ge=-1e8, le=1e8)
    nrp: float | None = None


def _start_of_day(time: Instant) -> Instant:
    return midnight(day_at(time))


class FactTables:
    """Reads one report."""

    def __init__(self, notes: Notes) -> None:
        self._minutes: dict[str, Literal[5, 30] | None] = {}
        self._notes = notes

    def tables(self) -> Iterator[Table]:
        converters: dict[str, tuple[type[_MmsRow], Callable[[Any], Fact | None]]] = {
            "PARTICIPANT_REGISTRATION,DUDETAILSUMMARY": (_Unit, self._point),
            "BILLING_CONFIG,BILLINGCALENDAR": (_BillingWeek, self._billing_dates),
            "SETCFG,REALLOCATION": (_Agreement, self._reallocation),
            "SETCFG,REALLOCATIONINTERVAL": (_Period, self._period),
        }
        for name, (model, convert) in converters.items():
            columns = columns_of(model)
            required = [column for column in columns if columns[column]]
            yield Table(name, required, [*columns.keys() - required], partial(self._read, model, convert))

    def _note(self, row: Row, what: str) -> None:
        self._notes.add(row.source, [row.line], what)

    def _read(
        self, model: type[_MmsRow], convert: Callable[[Any], Fact | None], chunks: Iterable[Columns]
    ) -> Iterator[Fact]:
        for columns in chunks:
            for at, row in enumerate(read_models(model, columns)):
                if isinstance(row, _Agreement) and row.agreementtype.upper() not in _AGREEMENTS:
                    raise columns.fault("AGREEMENTTYPE", at, "is not $, MWh, SWAP, CAP or FLOOR. Correct it")
                try:
                    if fact := convert(row):
                        yield fact
                except ValidationError as error:
                    raise explained(error, columns, at) from None

    def _point(self, unit: _Unit) -> Point:
        if not unit.transmissionlossfactor:
            self._note(unit, "the unit has no transmission loss factor, so 1 is used")
        elif unit.secondary_tlf not in (None, unit.transmissionlossfactor):
            self._note(unit, "the unit has two transmission loss factors, and the first is used in both directions")
        is_load = unit.dispatchtype == "LOAD"  # its SCADA is what it consumes, like that of a node with one customer
        return Point(
            point_id=unit.duid,
            company_id=unit.participantid,
            region=unit.regionid,
            kind=_KINDS[unit.dispatchtype],
            tlf=unit.transmissionlossfactor or 1,
            dlf=unit.distributionlossfactor or 1,
            tni=unit.duid if is_load else None,
            sole_at_tni=is_load,
            valid_from=unit.start_date,
            valid_to=unit.end_date,
            **unit.provenance,
        )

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
        """One that is not authorised covers no time, and so withdraws an earlier version that was."""
        start, end = _start_of_day(agreement.startdate), _start_of_day(agreement.enddate) + DAY
        if agreement.current_stepid.upper() != "AUTHORISED":
            self._note(agreement, f"the reallocation is {shown(agreement.current_stepid)}, so it does not count")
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

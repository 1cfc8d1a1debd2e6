"""The invented participant's files, in the layouts of AEMO's Data Model."""

import csv
import io
import math
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import Any, NamedTuple

import numpy as np

from prudentials.events.inputs.readings import Demand, Prices, Readings, Scada
from prudentials.market_time import (
    DAY,
    HOUR,
    MINUTE,
    SLOT,
    Day,
    Instant,
    Span,
    date_of,
    day_at,
    day_ended,
    day_number,
    iso,
    last_interval_end,
    midnight,
    period_of,
)
from prudentials.rules.billing.calendar import is_business_day
from prudentials_services.demo.conditions import INTERVALS
from prudentials_services.demo.participant import settlement as aemo
from prudentials_services.demo.participant.settlement import (
    ACTUAL,
    COMPANY,
    ESTIMATE,
    FINAL,
    PRELIMINARY,
    REGION,
    InventedRetailer,
)
from prudentials_services.demo.timeline import GO_LIVE, OPENING

_PERIODS = range(1, INTERVALS + 1)
_LONGEST_CYCLE_DAYS = 35
Rows = Iterable[Mapping[str, Any]]


class AemoFile(NamedTuple):
    name: str
    text: str


def participant_files(until: Instant = GO_LIVE, *, feeds_ahead: int = 0) -> dict[str, str]:
    """Return each example file's text by its name: a month of prices and SCADA, and all that AEMO sent meanwhile.

    The month is moved so that it stops short of the demo's price spike. The feeds go on for `feeds_ahead` seconds.
    """
    fed_to = last_interval_end(until + feeds_ahead)
    retailer = InventedRetailer(weeks_later=math.ceil((fed_to - GO_LIVE) / (7 * DAY)))
    start = midnight(OPENING + retailer.later_by)
    standing = public_report(retailer, start, fed_to), _reallocation(retailer, start)
    return dict([*standing, *private_reports(retailer, start, until)])


def public_report(retailer: InventedRetailer, after: Instant, until: Instant) -> AemoFile:
    """Give the prices, demand and SCADA of the intervals that end in this time."""
    prices, demand, scada = [], [], []
    for day in range(day_at(after), day_at(until - 1) + 1):
        units = {point.duid: retailer.scada_mw(point, day) for point in aemo.POINTS if point.duid}
        for slot, (rrp, mw) in enumerate(zip(retailer.prices(day), retailer.demand_mw(day), strict=True)):
            if after < (end := midnight(day) + (slot + 1) * SLOT) <= until:
                when = {"SETTLEMENTDATE": _time(end)}
                prices.append(when | {"RUNNO": 1, "REGIONID": REGION, "INTERVENTION": 0, "RRP": rrp})
                demand.append(when | {"RUNNO": 1, "REGIONID": REGION, "INTERVENTION": 0, "TOTALDEMAND": mw})
                scada += [when | {"DUID": duid, "SCADAVALUE": output[slot]} for duid, output in units.items()]
    tables = {"DISPATCH,PRICE": prices, "DISPATCH,REGIONSUM": demand, "DISPATCH,UNIT_SCADA": scada}
    return _report("DISPATCHIS", until, tables, to="PUBLIC")


def live_feeds(retailer: InventedRetailer, end: Instant) -> list[Readings]:
    """Give the demand, SCADA and price of one interval, as the live feed publishes them."""
    day, minutes = day_ended(end), SLOT // MINUTE
    column = Span(end - SLOT, end).columns_in(Span.of_day(day))
    units = {point.duid: retailer.scada_mw(point, day)[column] for point in aemo.POINTS if point.duid}
    return [
        Demand(ids=[REGION], first_interval=end, minutes=minutes, mw=np.array([retailer.demand_mw(day)[column]])),
        Scada(ids=list(units), first_interval=end, minutes=minutes, mw=np.array(list(units.values()))),
        Prices(ids=[REGION], first_interval=end, minutes=minutes, rrp=np.array([retailer.prices(day)[column]])),
    ]


def private_reports(retailer: InventedRetailer, after: Instant, until: Instant) -> Iterator[AemoFile]:
    """Give what AEMO sends the participant in this time. Settlement runs of days before the first are left out."""

    def is_sent(time: Instant) -> bool:
        return after < time <= until

    for day in range(day_at(after) - _LONGEST_CYCLE_DAYS, day_at(until) + 1):
        if day >= OPENING + retailer.later_by and is_sent(aemo.settled_at(day, ESTIMATE)):
            yield _settlements(retailer, [day], ESTIMATE)
        if is_business_day(day) and is_sent(aemo.assessed_at(day)):
            yield _position(retailer, day)
        if day == period_of(day):
            if day >= OPENING + retailer.later_by and is_sent(aemo.settled_at(day, ACTUAL)):
                yield _settlements(retailer, list(range(day, day + 7)), ACTUAL)
            yield from (
                _billing(retailer, day, run) for run in (PRELIMINARY, FINAL) if is_sent(aemo.billed_at(day, run))
            )
    yield from (_deposit(each) for each in retailer.deposits if is_sent(midnight(each.lodged) + 9 * HOUR))


def _position(retailer: InventedRetailer, day: Day) -> AemoFile:
    found, limit = retailer.assessment(day), aemo.CREDIT_SUPPORT - aemo.PRUDENTIAL_MARGIN
    run = {"PRUDENTIAL_DATE": _time(midnight(day)), "RUNNO": 1}
    figures = {
        "COMPANY_ID": COMPANY,
        "MCL": aemo.MCL,
        "CREDIT_SUPPORT": aemo.CREDIT_SUPPORT,
        "TRADING_LIMIT": limit,
        "CURRENT_AMOUNT_BALANCE": found.balance,
        "SECURITY_DEPOSIT_BALANCE": found.deposits,
        "OUTSTANDINGS": round(found.outstandings, 2),
        "TRADING_MARGIN": round(limit - found.outstandings, 2),
        "TYPICAL_ACCRUAL": found.typical_accrual,
        "PRUDENTIAL_MARGIN": aemo.PRUDENTIAL_MARGIN,
    }
    tables = {"PRUDENTIAL,RUNTRK": [run], "PRUDENTIAL,COMPANY_POSITION": [run | figures]}
    return _report("PRUDENTIAL", aemo.assessed_at(day), tables)


def _settlements(retailer: InventedRetailer, days: list[Day], run: int) -> AemoFile:
    by_day = [_settlement_tables(retailer, day, run) for day in days]
    tables = {name: [row for each in by_day for row in each[name]] for name in by_day[0]}
    return _report("SETTLEMENTS", aemo.settled_at(days[0], run), tables)


def _settlement_tables(retailer: InventedRetailer, day: Day, run: int) -> dict[str, Rows]:
    amounts, on = retailer.settled(day, run), {"SETTLEMENTDATE": _time(midnight(day))}
    version, runno = ({**on, name: run, "PARTICIPANTID": COMPANY} for name in ("VERSIONNO", "RUNNO"))
    fee = runno | {"MARKETFEEID": "V_EST", "PARTICIPANTCATEGORYID": "Customer"}
    return {
        "SETTLEMENTS,DAYTRACK": [
            on | {"EXPOSTRUNSTATUS": "ESTIMATE" if run == ESTIMATE else "ACTUAL", "EXPOSTRUNNO": run}
        ],
        "SETTLEMENTS,ENERGY_TRANSACTION": [
            version | row for point in aemo.POINTS for row in _energy(retailer, point, day, run)
        ],
        "SETTLEMENTS,ENERGY_GENSET_DETAIL": [
            version | {"PERIODID": 1, "DUID": point.duid, "CONNECTIONPOINTID": point.id}
            for point in aemo.POINTS
            if point.duid
        ],
        "SETTLEMENTS,MARKETFEES": _by_period(fee, "MARKETFEEVALUE", amounts.fees),
        "SETTLEMENTS,FCAS_RECOVERY": _by_period(version | {"REGIONID": REGION}, "LOWER6SEC_ACE", -amounts.fcas),
        "SETTLEMENTS,REALLOCATIONS": _by_period(
            runno | {"REALLOCATIONID": aemo.REALLOCATION_ID}, "REALLOCATIONVALUE", amounts.reallocation
        )
        * (day in retailer.reallocation_days),
    }


def _by_period(common: Mapping[str, Any], column: str, values: Iterable[float]) -> list[Mapping[str, Any]]:
    return [{**common, "PERIODID": period, column: value} for period, value in zip(_PERIODS, values, strict=True)]


def _energy(retailer: InventedRetailer, point: aemo.ConnectionPoint, day: Day, run: int) -> Iterator[dict[str, Any]]:
    where = {"CONNECTIONPOINTID": point.id, "METER_TYPE": point.meter_type, "REGIONID": REGION, "TLF": point.tlf}
    columns = retailer.prices(day), retailer.net_mwh(point, day, run), retailer.settled(day, run).energy[point]
    for period, rrp, mwh, amount in zip(_PERIODS, *(column.tolist() for column in columns), strict=True):
        energy = {"CE_MWH": min(0, mwh), "UFEA_MWH": 0, "ASOE_MWH": max(0, mwh)}
        yield {"PERIODID": period, **where, "RRP": rrp, **energy, "TOTAL_AMOUNT": amount}


def _billing(retailer: InventedRetailer, week: Day, run: int) -> AemoFile:
    days, posted = [retailer.settled(day, ACTUAL) for day in range(week, week + 7)], aemo.billed_at(week, run)
    which = _week_columns(week, "CONTRACTYEAR", "WEEKNO") | {"BILLRUNNO": run}
    own = which | {"PARTICIPANTID": COMPANY}

    def total(amounts: Iterable[Any]) -> float:
        return round(float(sum(each.sum() for each in amounts)), 8)

    tables: dict[str, Rows] = {
        "BILLING,RUNTRK": [which | {"STATUS": "FINAL" if run == FINAL else "PRELIM", "POSTDATE": _time(posted)}],
        "BILLING,ENERGY_TRANSACTION": [
            own
            | {"CONNECTIONPOINTID": point.id, "REGIONID": REGION}
            | {"TOTAL_AMOUNT": total(day.energy[point] for day in days)}
            for point in aemo.POINTS
        ],
        "BILLING,FEES": [own | {"MARKETFEEID": "V_EST", "VALUE": total(day.fees for day in days)}],
        "BILLING,REALLOC": [own | {"COUNTERPARTY": aemo.COUNTERPARTY, "VALUE": total(d.reallocation for d in days)}],
    }
    if run == FINAL and (applied := retailer.deposit_applied(week)):
        tables["BILLING,SECDEPOSIT_APPLICATION"] = [own | {"APPLICATION_AMOUNT": applied}]
    if run == FINAL and week == (revision := retailer.revision).billed:
        revised = _week_columns(revision.revises, "ADJCONTRACTYEAR", "ADJWEEKNO") | {"ADJBILLRUNNO": 12}
        amounts = {"PREVAMOUNT": revision.before, "ADJAMOUNT": revision.after, "INTERESTAMOUNT": 0}
        tables["BILLING,PRIORADJUSTMENTS"] = [own | revised | amounts]
    return _report("BILLING", posted, tables)


def _deposit(deposit: aemo.LodgedDeposit) -> AemoFile:
    lodged = midnight(deposit.lodged)
    row = {"SECURITY_DEPOSIT_ID": deposit.id, "PARTICIPANTID": COMPANY, "TRANSACTION_DATE": _time(lodged)}
    terms = _week_columns(deposit.matures, "MATURITY_CONTRACTYEAR", "MATURITY_WEEKNO") | {"AMOUNT": deposit.amount}
    return _report("SECDEPOSIT", lodged + 9 * HOUR, {"BILLING_CONFIG,SECDEPOSIT_PROVISION": [row | terms]})


def _reallocation(retailer: InventedRetailer, sent: Instant) -> AemoFile:
    days, name = retailer.reallocation_days, {"REALLOCATIONID": aemo.REALLOCATION_ID}
    agreement = {
        "CREDITPARTICIPANTID": COMPANY,
        "DEBITPARTICIPANTID": aemo.COUNTERPARTY,
        "REGIONID": REGION,
        "AGREEMENTTYPE": "MWH",
        "STARTDATE": _time(midnight(days[0])),
        "ENDDATE": _time(midnight(days[-1])),
        "CURRENT_STEPID": "AUTHORISED",
        "DAYTYPE": "FLAT",
        "INTERVALLENGTH": 5,
    }
    quantities = _by_period(name, "VALUE", [aemo.REALLOCATION_MW * SLOT / HOUR] * INTERVALS)
    tables: dict[str, Rows] = {"SETCFG,REALLOCATION": [name | agreement], "SETCFG,REALLOCATIONINTERVAL": quantities}
    return _report("REALLOCATION", sent, tables)


def _week_columns(week: Day, year_column: str, number_column: str) -> dict[str, Any]:
    """Week 1 of a contract year is the one that holds 1 January."""
    year = date_of(week + 6).year
    return {year_column: year, number_column: (week - period_of(day_number(date(year, 1, 1)))) // 7 + 1}


def _time(time: Instant) -> str:
    return iso(time)[:19].replace("-", "/").replace("T", " ")


def _report(kind: str, sent: Instant, tables: Mapping[str, Rows], to: str = COMPANY) -> AemoFile:
    """Lay out tables as C, I and D rows. A private report's rows also say when they last changed."""
    stamp = _time(sent)
    changed = {} if to == "PUBLIC" else {"LASTCHANGED": stamp}
    lines: list[list[Any]] = [["C", "NEMP.WORLD", kind, "AEMO", to, *stamp.split(), 1, kind, 1]]
    for name, rows in tables.items():
        for number, row in enumerate(rows):
            if not number:
                lines.append(["I", *name.split(","), 1, *row, *changed])
            lines.append(["D", *name.split(","), 1, *row.values(), *changed.values()])
    text = io.StringIO()
    csv.writer(text).writerows([*lines, ["C", "END OF REPORT", len(lines) + 1]])
    return AemoFile(f"{to}_{kind}_{''.join(filter(str.isdigit, stamp))[:12]}.CSV", text.getvalue())

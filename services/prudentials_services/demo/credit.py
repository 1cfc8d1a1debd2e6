"""The invented market's tables: who trades, on what security, and what was owed when the ledger opened."""

from collections.abc import Iterator

from prudentials.events.inputs.facilities import FacilityRow
from prudentials.events.inputs.facts import (
    AnyFact,
    Contact,
    Deposit,
    Guarantee,
    Limits,
    OtherAmount,
    Participant,
    Payment,
    Reallocation,
    Statement,
)
from prudentials.market_time import HOUR, Day, midnight, period_of
from prudentials.money import Dollars, round_up, to_cent
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.limits.mcl import rounded_mcl
from prudentials.rules.parameters import Parameters
from prudentials_services.demo.cast import InventedCompany
from prudentials_services.demo.conditions import FIRST_HEATWAVE
from prudentials_services.demo.market import InventedMarket

_BANKS = ("Example Bank", "Sample Savings", "Notional Trust")
# How long a generator's guarantee lasts, so that the expiry ladder has something to show. A retailer's has no expiry.
_TERM_DAYS = {"solar": 110, "gas": 180, "wind": 365, "battery": 365, "coal": 730, "hydro": 730}


def facts(market: InventedMarket, opening: Day) -> list[AnyFact]:
    """Invent the facts for a ledger that opens on this Sunday. Security comes before the points that it covers."""
    accruals, calendar = market.usual_daily_accruals(), BillingCalendar()
    rows: list[AnyFact] = []
    for company in market.companies:
        daily = to_cent(accruals[company.company_id])
        rows.append(Participant(company_id=company.company_id, category=company.category, name=company.name))
        rows.append(Contact(company_id=company.company_id, email=f"treasury@{company.company_id.lower()}.example"))
        rows += _security(company, daily, opening)
        rows += _facilities(company, daily)
        rows += _opening_weeks(company, daily, opening, calendar)
        fee, at = -to_cent(abs(daily) * 0.02), midnight(opening + 7)
        rows.append(OtherAmount(company_id=company.company_id, description="Participant fees", amount=fee, at=at))
    return [*rows, _swap(market, opening), *market.units.points, *market.loads.points]


def _security(company: InventedCompany, daily: Dollars, opening: Day) -> Iterator[AnyFact]:
    if company.osl_days is None:
        return
    name = company.company_id
    osl, pm, deposit, answer = (
        round_up(abs(daily) * days, 1000)
        for days in (company.osl_days, company.pm_days, company.deposit_days, company.answers_call_days)
    )
    mcl = rounded_mcl(osl, pm, Parameters(), midnight(opening))
    yield Limits(company_id=name, osl=osl, pm=pm, mcl=mcl, daily_typical_accrual=daily)
    issuer = _BANKS[sum(name.encode()) % len(_BANKS)]
    expiry = midnight(opening + _TERM_DAYS[company.fuel]) if company.fuel and not company.load_mw else None
    yield Guarantee(company_id=name, guarantee_id=f"G-{name}-1", amount=mcl, issuer=issuer, valid_to=expiry)
    if deposit:
        yield Deposit(company_id=name, deposit=deposit, at=midnight(opening))
    if answer:
        morning = midnight(FIRST_HEATWAVE + 1) + 9 * HOUR
        yield Deposit(company_id=name, deposit=answer, at=morning, known_at=morning)


def _facilities(company: InventedCompany, daily: Dollars) -> Iterator[AnyFact]:
    """Its bank will guarantee two and a half times what it has lodged."""
    if company.osl_days is None:
        return
    name, limit = company.company_id, round_up(2.5 * abs(daily) * (company.osl_days + company.pm_days), 1_000_000)
    yield FacilityRow(company_id=name, instrument="guarantee", annual_percent=1.5, lead_days=5, facility_limit=limit)
    yield FacilityRow(company_id=name, instrument="cash", annual_percent=4, lead_days=2)
    yield FacilityRow(company_id=name, instrument="deposit", annual_percent=6.5, lead_days=0)
    if company.load_mw:
        yield FacilityRow(company_id=name, instrument="reallocation", premium=0.5, lead_days=2)


def _opening_weeks(
    company: InventedCompany, daily: Dollars, opening: Day, calendar: BillingCalendar
) -> Iterator[AnyFact]:
    """Invent a statement and a payment for each earlier week that was still unpaid."""
    period, name, amount = period_of(opening) - 7, company.company_id, to_cent(-7 * daily)
    while (dates := calendar.dates(period)).payment >= opening:
        start, issued = midnight(period), midnight(dates.preliminary) + 10 * HOUR
        yield Statement(company_id=name, period_start=start, statement="preliminary", amount=amount, issued_at=issued)
        yield Payment(company_id=name, period_start=start, amount=amount, paid_at=dates.payment_time)
        period -= 7


def _swap(market: InventedMarket, opening: Day) -> Reallocation:
    """The first retailer hedges a twentieth of its load with the first generator."""
    retailer, generator = market.loads.owners[0], market.units.owners[0]
    return Reallocation(
        reallocation_id="SWAP-1",
        credit_company_id=retailer.company_id,
        debit_company_id=generator.company_id,
        region=retailer.regions[0],
        type="swap",
        quantity=round(retailer.load_mw / 20, 2),
        strike=85,
        valid_from=midnight(opening),
        valid_to=midnight(opening + 91),
    )

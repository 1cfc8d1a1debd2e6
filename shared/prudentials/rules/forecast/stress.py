"""The whole market under harsh prices: who breaches, what is called, and who would bear a default."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from pydantic import Field

from prudentials.arrays import Floats
from prudentials.events.control import Problem
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.facts import Payment
from prudentials.market_time import DAY, SLOT, Instant, midnight, show_time
from prudentials.money import Cents, Dollars, cents_to_dollars, show, to_cent
from prudentials.regions import REGIONS
from prudentials.rules.forecast import prices
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.projection import Projection
from prudentials.rules.notices.defaults import share_shortfall
from prudentials.wording import some_of


class Shock(NamedTuple):
    description: str
    prices: Floats


class PastPrices(NamedTuple):
    start: Instant
    by_slot: Floats


class Breach(Model):
    company_id: str
    name: str | None
    breach_at: Time
    in_breach_now: bool
    call_amount: Dollars = Field(description="Of the notice at `breach_at`.")
    deposit_to_cure: Dollars = Field(description="To stay within the limit for the whole stress.")
    credit_support: Dollars = Field(description="At `breach_at`.")
    owed_at_suspension: Dollars = Field(description="Outstandings after a reaction period in which it pays nothing.")
    shortfall: Dollars = Field(description="What credit support leaves unpaid of that.")
    shares: dict[str, Dollars] = Field(description="Who would bear the shortfall, if only this company defaulted.")


class Stress(Model):
    as_at: Time
    until: Time
    prices: str
    breaches: list[Breach] = Field(description="The soonest first.")
    total_called: Dollars
    total_to_cure: Dollars
    total_shortfall: Dollars = Field(description="If every company that breaches defaulted.")
    shares: dict[str, Dollars] = Field(description="Who would bear that, by what each is owed at the last suspension.")
    unshared: Dollars = Field(description="The part beyond all that the companies in the ledger are owed.")
    unassessed: list[str] = Field(description="Companies that come to owe money, but have no limit to breach.")
    caveats: dict[str, list[str]] = Field(description="By company.")
    names: dict[str, str] = Field(description="Of the companies, by id.")
    problems: list[Problem] = Field([], description="With the inputs, as a replay lists them.")


def flat_price(outlook: Outlook, price: float) -> Shock:
    return Shock(f"Every price is {show(price)}/MWh.", prices.flat(price, outlook.horizon))


def price_cap(outlook: Outlook) -> Shock:
    horizon, parameters = outlook.horizon, outlook.now.parameters
    path, begins = prices.capped_until_administered(outlook.prices.recent, horizon, parameters)
    priced = ~np.isnan(outlook.prices.recent[:, -1])
    times = sorted(time for time, known in zip(begins, priced, strict=True) if known) or begins
    cap, administered = (parameters.at(name, horizon.start) for name in ("market_price_cap", "administered_price_cap"))
    when = " to ".join(dict.fromkeys(show_time(time) for time in (times[0], times[-1])))
    return Shock(
        f"The market price cap of {show(cap, cents=False)}/MWh, until each region passes the cumulative price "
        f"threshold ({when}), then the administered price of {show(administered, cents=False)}.",
        path,
    )


def past_prices(outlook: Outlook, past: PastPrices) -> Shock:
    """Past prices keep their time of day, so that peaks meet peak load. The middle case fills whatever they leave."""
    wait, length = (past.start - outlook.horizon.start) % DAY, past.by_slot.shape[1] * SLOT
    regions = [region for region, row in zip(REGIONS, past.by_slot, strict=True) if not np.isnan(row).all()]
    return Shock(
        f"The prices of {some_of(regions, 6)} from {show_time(past.start)} to {show_time(past.start + length)}, "
        f"beginning at {show_time(outlook.horizon.start + wait)}. Other times and regions take the middle case.",
        prices.laid_over(outlook.prices.middle, past.by_slot, wait // SLOT),
    )


def stress(outlook: Outlook, shock: Shock, days: float) -> Stress:
    """Breaches count for `days`. The outlook runs a reaction period longer, and so does the shock."""
    until, paths = Horizon.ahead(outlook.now, days).end, outlook.project(shock.prices)
    within = slice(outlook.horizon.column_at(until) + 1)
    breaching = {name: path for name, path in paths.items() if path.breach_at and path.breach_at <= until}
    defaulted = _defaulting(outlook, breaching).project(shock.prices)
    creditors = _Creditors(paths)
    breaches = [_breach(outlook, path, defaulted[name], within, creditors) for name, path in breaching.items()]
    total = to_cent(sum(each.shortfall for each in breaches))
    last = max((_suspension(path) for path in breaching.values()), default=0)
    shares = creditors.share(total, last, {each.company_id for each in breaches if each.shortfall})
    caveats = {
        name: [*outlook.position(name).caveats, *outlook.gaps(company, shock.prices)]
        for name, company in outlook.companies.items()
    }
    return Stress(
        as_at=outlook.now.at,
        until=until,
        prices=shock.description,
        breaches=sorted(breaches, key=lambda each: (each.breach_at, -each.call_amount)),
        total_called=to_cent(sum(each.call_amount for each in breaches)),
        total_to_cure=to_cent(sum(each.deposit_to_cure for each in breaches)),
        total_shortfall=total,
        shares=shares,
        unshared=to_cent(total - sum(shares.values())),
        unassessed=[
            name
            for name, path in paths.items()
            if np.isnan(path.trading_limits[within]).all() and path.outstandings_cents[within].max() > 0
        ],
        caveats={name: notes for name, notes in caveats.items() if notes},
        names={name: company.name for name, company in outlook.companies.items() if company.name},
    )


def _suspension(path: Projection) -> int:
    """Give the column of the assessment that ends the reaction period."""
    now, horizon = path.timeline.now, path.timeline.horizon
    reaction = now.parameters.whole("t_rp", now.at) * DAY
    return min(horizon.column_at((path.breach_at or 0) + reaction), horizon.count - 1)


def _defaulting(outlook: Outlook, breaching: Mapping[str, Projection]) -> Outlook:
    """From its breach, each company misses every payment, lodges no deposit, and is paid nothing."""
    companies = {}
    for name, path in breaching.items():
        at, company = path.breach_at or 0, path.company
        missed = [
            Payment(company_id=name, period_start=midnight(period), amount=0, paid_at=at)
            for period in outlook.now.calendar.periods_not_due(max(outlook.timeline.periods), at)
        ]
        companies[name] = replace(
            company,
            payments=[*(row for row in company.payments if row.paid_at <= at), *missed],
            deposits=[row for row in company.deposits if row.at <= at],
        )
    return replace(outlook, companies=companies)


class _Creditors:
    def __init__(self, paths: Mapping[str, Projection]) -> None:
        self._names = list(paths)
        self._owed_cents = np.array([-path.accrued_cents for path in paths.values()])

    def share(self, shortfall: Dollars, column: int, defaulters: set[str]) -> dict[str, Dollars]:
        """Share a shortfall among the creditors at an assessment, with the largest share first."""
        if not shortfall:
            return {}
        everyone = zip(self._names, self._owed_cents[:, column].tolist(), strict=True)
        owed = {name: cents_to_dollars(cents) for name, cents in everyone if cents > 0 and name not in defaulters}
        shares = sorted(share_shortfall(shortfall, owed).items(), key=lambda share: -share[1])
        return {name: share for name, share in shares if share}


def _breach(outlook: Outlook, path: Projection, defaulted: Projection, within: slice, creditors: _Creditors) -> Breach:
    assert path.breach_at is not None and path.breach_column is not None
    name, then, suspension = path.company.id, path.position(path.breach_column), _suspension(path)
    owed = cents_to_dollars(Cents(defaulted.outstandings_cents[suspension]))
    shortfall = max(0, to_cent(owed - then.credit_support))
    return Breach(
        company_id=name,
        name=then.name,
        breach_at=path.breach_at,
        in_breach_now=outlook.position(name).status == "breach",
        call_amount=path.call_amount(path.breach_column) or 0,
        deposit_to_cure=path.deposit_to_cure(within),
        credit_support=then.credit_support,
        owed_at_suspension=owed,
        shortfall=shortfall,
        shares=creditors.share(shortfall, suspension, {name}),
    )

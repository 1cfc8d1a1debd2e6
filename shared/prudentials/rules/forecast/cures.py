"""The least that would keep a company within its limit, and the most that it could take back."""

import math
from collections.abc import Mapping
from typing import Literal

import numpy as np
from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.positions.published import Position
from prudentials.market_time import next_interval_end
from prudentials.money import Dollars, show, to_cent, to_micro_array
from prudentials.regions import Region
from prudentials.rules.breach import in_breach
from prudentials.rules.forecast.company_paths import CompanyPaths, simulate
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.own_load import OwnLoad
from prudentials.rules.forecast.prices import Case
from prudentials.rules.forecast.projection import Projection
from prudentials.rules.forecast.scenario import Scenario
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.rules.register import returns

_TRIALS = 4
_FIGURES = 4


class Cure(Model):
    """Any one of a company's cures is enough."""

    kind: Literal["deposit", "guarantee", "reallocation"]
    amount: float = Field(description="Dollars, or for an energy reallocation MW in every interval.")
    by: Time = Field(description="When it must be in place.")
    until: Time = Field(description="When it may end, as far as the forecast sees.")
    region: Region | None = None

    @property
    def label(self) -> str:
        return f"Energy reallocation in {self.region}" if self.region else self.kind.capitalize()

    @property
    def shown(self) -> str:
        return f"{self.amount:,g} MW" if self.region else show(self.amount)


class Returnable(Model):
    """Deposits and guarantees may go back in any mix, up to the total and to each one's own figure."""

    total: Dollars
    deposit: Dollars = 0
    guarantee: Dollars = 0
    reason: str = Field("", description="Why it is nothing.")


def cures(outlook: Outlook, paths: CompanyPaths, case: Case, region: Region | None) -> list[Cure]:
    """A deposit lowers OS and a guarantee raises TL dollar for dollar, so the least is the largest excess."""
    path = paths.case(case)
    if path.breach_at is None:
        return []
    last = int(outlook.horizon.ends[np.flatnonzero(in_breach(path.outstandings_cents, path.trading_limits))[-1]])
    # Security counts only at assessments before its end; a reallocation covers the interval that ends with it.
    after = next_interval_end(last)
    found = [
        Cure(kind="deposit", amount=path.deposit_to_cure(), by=path.breach_at, until=after),
        Cure(kind="guarantee", amount=path.deposit_to_cure(), by=path.breach_at, until=after),
    ]
    load = OwnLoad(outlook)
    for each in [region] if region else load.regions[:1]:
        most = Scenario(reallocation=load.free_mw(each, outlook.now.end, last), region=each, ends=last)
        if mw := least_reallocation_mw(outlook, paths, case, most):
            found.append(Cure(kind="reallocation", amount=mw, by=outlook.now.end, until=last, region=each))
    return found


def least_reallocation_mw(outlook: Outlook, paths: CompanyPaths, case: Case, most: Scenario) -> float | None:
    """Find the least MW that cures, if the most that is allowed does.

    At one price, relief is in proportion to the quantity. For a percentile it is nearly so, and takes a few trials.
    """

    def tried(mw: float) -> Projection:
        return next(simulate(most.model_copy(update={"reallocation": mw}).applied(outlook), paths.market)).case(case)

    if not most.reallocation or (cured := tried(most.reallocation)).breach_at:
        return None
    mw, path = 0.0, paths.case(case)
    for _ in range(_TRIALS):
        over = in_breach(path.outstandings_cents, path.trading_limits)
        excess = (path.outstandings_micro - to_micro_array(path.trading_limits))[over]
        relief = (path.outstandings_micro - cured.outstandings_micro)[over]
        mw = min(most.reallocation, _rounded_up(mw + (most.reallocation - mw) * float((excess / relief).max())))
        if (path := tried(mw)).breach_at is None:
            return mw
    return most.reallocation


def _rounded_up(mw: float) -> float:
    """
    >>> _rounded_up(123.412), _rounded_up(0.0123401)
    (123.5, 0.01235)
    """
    places = _FIGURES - 1 - math.floor(math.log10(mw))
    return round(math.ceil(mw * 10.0**places) / 10.0**places, places)


def returnable(now: Position, paths: Mapping[Case, Projection], gaps: list[str]) -> Returnable:
    """A company may take back its least margin, now or in any case ahead, from deposit and support above its MCL."""
    if now.trading_limit is None:
        return Returnable(total=0, reason="The company has no trading limit to test a return against.")
    if gaps:
        return Returnable(total=0, reason="Some of the position or the forecast is unknown.")
    tightest = (path.position(int(path.excess_cents.argmax())) for path in paths.values())
    room = min(returns.returnable(each.trading_limit, each.outstandings) for each in (now, *tightest))
    if room <= 0:
        return Returnable(total=0, reason="It has no margin to spare, now or in at least one case ahead.")
    positions = [now, *(each.terms for each in paths["middle"].stretches)]
    deposit = min(room, max(0, min(each.sda for each in positions)))
    needed = [maximum_credit_limit(each.osl, each.pm, each.mcl) for each in positions]
    guarantee = min(room, *map(returns.spare_support, (each.credit_support for each in positions), needed))
    total = to_cent(min(room, deposit + guarantee))
    reason = "" if total else "It holds no deposit, and no credit support above its MCL."
    return Returnable(total=total, deposit=deposit, guarantee=guarantee, reason=reason)

"""A company's trading in some intervals of one day, valued again point by point with the services' own rules."""

from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Flags, Floats
from prudentials.events.inputs.facts import Reallocation
from prudentials.events.positions.energy import NANO
from prudentials.market_time import Span
from prudentials.rules.energy.amounts import adjusted_nano_mwh, energy_amounts
from prudentials.rules.energy.hierarchy import Source
from prudentials.rules.energy.points import Points
from prudentials.rules.energy.series import Codes
from prudentials.rules.energy.used_prices import Rrp
from prudentials.state.energy.estimates import Estimates
from prudentials.state.ledger.trading import Trading


@dataclass(frozen=True)
class EnergyGrid:
    """The grid has a row for each of `points`, and a column for each interval. Positive is consumed, and owed."""

    points: Points
    source: Codes
    mwh: Floats
    micro: Floats
    rrp: Floats  # 0 where there is none at all
    carried: Flags

    @classmethod
    def of(cls, estimates: Estimates, trading: Trading, points: Points, span: Span) -> "EnergyGrid":
        points = points.during(span)
        sources, nanos = [np.zeros((0, span.count), np.int8)], [np.zeros((0, span.count), np.int64)]
        for some, estimate in estimates.estimate(points, span):
            sources.append(estimate.source)
            nanos.append(-adjusted_nano_mwh(some, estimate))
        source, nano_mwh, prices = np.vstack(sources), np.vstack(nanos), trading.rrp(span)
        rrp, gst = np.nan_to_num(prices.used)[points.region], trading.facts.parameters.over("gst", span)[points.region]
        carried = prices.missing[points.region] & (source != Source.NOT_OWNED)
        return cls(points, source, nano_mwh / NANO, energy_amounts(nano_mwh, rrp, gst), rrp, carried)


@dataclass(frozen=True)
class Leg:
    """A leg is the company's side of one reallocation, in each interval. Between its own ids it has both sides."""

    row: int  # among all the reallocations
    terms: Reallocation
    is_debit: bool
    micro: Floats  # positive is owed
    covered: Flags
    carried: Flags


def legs_of(trading: Trading, ids: set[str], span: Span, prices: Rrp) -> list[Leg]:
    every = trading.reallocations
    amounts, covered = every.amounts(span, prices.used), every.covered(span)
    carried = every.needs_price(span) & prices.missing[every.region]
    return [
        Leg(row, terms, is_debit, amounts[row] if is_debit else -amounts[row], covered[row], carried[row])
        for row, terms in enumerate(every.rows)
        for party, is_debit in ((terms.credit_company_id, False), (terms.debit_company_id, True))
        if party in ids and covered[row].any()
    ]

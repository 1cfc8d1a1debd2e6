"""Daily reallocation amounts from the reallocations registered (Credit Limit Procedures 9.4.6, 9.4.7).

Only days to come count, which leaves out ex post reallocations (9.4.6(k)). Floors never count (9.4.6(i)).
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Literal, NamedTuple

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.inputs.facts import DailyEstimate, Offset
from prudentials.market_time import Day, Instant, day_at
from prudentials.rules.billing.calendar import business_days_after
from prudentials.rules.billing.reallocations import Reallocations
from prudentials.rules.limits.history import SLOTS
from prudentials.rules.limits.metered import risk_factor
from prudentials.rules.limits.portfolio import derived_estimate
from prudentials.rules.limits.regional import Profiles, cap_values
from prudentials.rules.parameters import Parameters

_COLUMNS = {"energy": "{}_mwh", "swap": "swap_{}_mwh", "cap": "cap_{}_mwh", "dollar": "dollar_{}"}


class ReallocationKind(NamedTuple):
    region: str
    type: str
    side: Literal["credit", "debit"]
    cap_value: float | None


# An average day: row 0 is the MWh or dollars in each five minutes, and row 1 is that times the strike.
Amounts = dict[ReallocationKind, Floats]


def cap_value_for(strike: float, values: Sequence[float]) -> float | None:
    """A strike takes the next largest predefined cap value (9.4.6(f)). A strike above them all has none.

    >>> [cap_value_for(strike, [100, 200, 300]) for strike in (50, 200, 290, 301)]
    [100, 200, 300, None]
    """
    return next((value for value in values if strike <= value), None)


def horizon(offset: Offset, parameters: Parameters, now: Instant) -> range:
    """Credit must be registered for 7 business days ahead, or for 14 under full offset."""
    today = day_at(now)
    return range(today + 1, business_days_after(today, parameters.whole(f"ex_ante_{offset}_days", now)) + 1)


class Registered:
    """These are one company's registered reallocations."""

    def __init__(
        self, reallocations: Reallocations, ids: Collection[str], parameters: Parameters, now: Instant
    ) -> None:
        self._all, self._parameters, self._now = reallocations, parameters, now
        self._cap_values = cap_values(parameters, now)
        # Between two of its own ids a reallocation cancels out.
        self._signs = {
            number: sign
            for number, row in enumerate(reallocations.rows)
            if (sign := (row.credit_company_id in ids) - (row.debit_company_id in ids)) and row.type != "floor"
        }
        self._days: dict[Day, Amounts] = {}
        self.beyond_cap_values: set[str] = set()

    def credit(self, offset: Offset) -> Amounts:
        """Credit is the mean over the horizon, but no more than on its last day: credit that runs out sooner is not
        firm.

        That day is a business day, so credit for other days alone is ignored too (9.4.6(j)).
        """
        days = horizon(offset, self._parameters, self._now)
        last, means = self.credit_at_horizon(offset), self._mean(days, "credit")
        return {kind: min(mean, last[kind], key=_size) for kind, mean in means.items() if kind in last}

    def credit_at_horizon(self, offset: Offset) -> Amounts:
        return self._mean(horizon(offset, self._parameters, self._now)[-1:], "credit")

    def debit(self, effective: Instant) -> Amounts:
        """Debit is the mean over four weeks from the effective date (9.4.6(h)(i)), or over the next days if that is
        more.

        Otherwise a debit that is renewed a week at a time would count for a quarter of itself.
        """
        first = day_at(effective)
        weeks = self._mean(range(first, first + self._parameters.whole("debit_days", self._now)), "debit")
        soon = self._mean(horizon("limited", self._parameters, self._now), "debit")
        return {kind: max((each[kind] for each in (weeks, soon) if kind in each), key=_size) for kind in weeks | soon}

    def soon_credit(self) -> Amounts:
        """Give the mean credit over the next 7 business days, firm or not."""
        return self._mean(horizon("limited", self._parameters, self._now), "credit")

    def _mean(self, days: range, side: str) -> Amounts:
        sums: Amounts = defaultdict(lambda: np.zeros((2, SLOTS)))
        for day in days:
            for kind, amounts in self._on(day).items():
                if kind.side == side:
                    sums[kind] += amounts
        return {kind: amounts / len(days) for kind, amounts in sums.items()}

    def _on(self, day: Day) -> Amounts:
        if day not in self._days:
            found: Amounts = defaultdict(lambda: np.zeros((2, SLOTS)))
            for kind, amounts in self._parts(day):
                found[kind] += amounts
            self._days[day] = dict(found)
        return self._days[day]

    def _parts(self, day: Day) -> Iterator[tuple[ReallocationKind, Floats]]:
        """A negative quantity makes the credit party the debit party."""
        quantities, strikes = self._all.terms(day, list(self._signs))
        for (number, sign), quantity, strike in zip(self._signs.items(), quantities, strikes, strict=True):
            for side, part in (("credit", np.maximum(sign * quantity, 0)), ("debit", np.maximum(-sign * quantity, 0))):
                if part.any() and (kind := self._kind(number, side, float(part @ strike / part.sum()))):
                    yield kind, np.stack([part, part * strike])

    def _kind(self, number: int, side: str, strike: float) -> ReallocationKind | None:
        """A cap struck above every cap value earns no credit, and as a debit takes the greatest."""
        row = self._all.rows[number]
        value = cap_value_for(round(strike, 6), self._cap_values) if row.type == "cap" else None
        if row.type == "cap" and value is None:
            self.beyond_cap_values.add(row.reallocation_id)
            if side == "credit":
                return None
            value = self._cap_values[-1]
        return ReallocationKind(row.region, row.type, "credit" if side == "credit" else "debit", value)


def _size(amounts: Floats) -> float:
    return float(amounts[0].sum())


def totals(amounts: Amounts) -> tuple[float, float]:
    """Give a day's reallocated MWh, and its reallocated dollars."""
    dollars = sum(_size(each) for kind, each in amounts.items() if kind.type == "dollar")
    return sum(_size(each) for kind, each in amounts.items() if kind.type != "dollar"), dollars


def reallocated_estimates(company_id: str, amounts: Amounts, profiles: Mapping[str, Profiles]) -> list[DailyEstimate]:
    """Give a row for each region, and a further one for each cap value. PRAFs are of the net position (clause 8)."""
    rows = []
    for region, cap in sorted({(kind.region, kind.cap_value) for kind in amounts}, key=str):
        here = {kind: each for kind, each in amounts.items() if (kind.region, kind.cap_value) == (region, cap)}
        columns: dict[str, float | None] = {"cap_value": cap}
        net = np.zeros(SLOTS)
        for kind, each in here.items():
            columns[_COLUMNS[kind.type].format(kind.side)] = round(_size(each), 6)
            if kind.type == "swap":
                columns[f"swap_{kind.side}_strike"] = round(float(each[1].sum()) / _size(each), 6)
            if kind.type != "dollar":
                net += each[0] if kind.side == "debit" else -each[0]
        columns["praf_cap" if cap else "praf_reallocation"] = risk_factor(profiles.get(region), net, cap_value=cap)
        rows.append(derived_estimate(company_id, region, "registered reallocations", **columns))
    return rows

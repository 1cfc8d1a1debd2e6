"""The slow parts of a forecast, a day at a time: energy ahead, and prices behind.

The forecaster keeps each day with a digest of what it was worked from, and works it again only when that changes.
"""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from prudentials.arrays import Floats
from prudentials.events.codec import digest
from prudentials.events.fields import Model
from prudentials.events.inputs.facts import folded
from prudentials.events.matrix import Decimals, Wholes
from prudentials.market_time import DAY, SLOT, Day, Instant, Span, day_at, midnight, spans_between
from prudentials.rules.energy.used_prices import USUAL_DAYS, UsedPrices
from prudentials.rules.forecast.energy import Flows, OwnedPoints, future_flows
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.forecast.known import ReadingsUntil
from prudentials.runtime.state import State, StateTable
from prudentials.state.energy.estimates import Estimates
from prudentials.state.energy.readings import StoredReadings

_BASIS = ""  # no owner has an empty id


class _Basis(Model):
    start: Instant
    days_read: list[Day]
    digest: str


class _OwnFlows(Model):
    holdings: list[OwnedPoints]
    nano_mwh: Wholes
    missing: list[tuple[str, str]]

    @property
    def flows(self) -> Flows:
        return Flows(self.holdings, self.nano_mwh, frozenset(self.missing))


class _PriceDay(Model):
    digest: str
    rrp: Decimals


def _digest_of(readings: StoredReadings, days: Iterable[Day], *more: object) -> str:
    return digest(repr([*more, *(sorted(readings.entries(day)) for day in days)]).encode())


class EnergyAhead:
    """The energy expected on the days ahead, of everyone or else of some `owners`, for whom a kept day is trusted."""

    def __init__(
        self, estimator: State, known_to: Instant, kept: State | None = None, owners: set[str] | None = None
    ) -> None:
        self._estimator, self._known_to, self._kept, self._owners = estimator, known_to, kept, owners
        self._readings = StoredReadings(estimator)

    @cached_property
    def _facts_digest(self) -> str:
        return digest("".join(self._estimator.table("facts").fields()).encode())

    @cached_property
    def _estimates(self) -> Estimates:
        return Estimates(self._estimator, self._owners)

    def over(self, horizon: Horizon) -> Flows:
        """Take the days weekday by weekday, so that those which share like-days unpack them once."""
        spans = sorted(horizon.spans, key=lambda span: span.day % 7)
        return Flows.total(((self._flows(span), horizon.columns(span)) for span in spans), horizon.count)

    def _flows(self, span: Span) -> Flows:
        if self._kept is None:
            return self._work_out(span)[0]
        table, owners = self._kept.table(f"flows:{span.day}"), self._owners
        stored = table.everything() if owners is None else _of_owners(table, owners)
        basis = _Basis.model_validate_json(stored.pop(_BASIS)) if _BASIS in stored else None
        if basis and basis.start <= span.start and (owners or basis.digest == self._digest(basis.days_read)):
            whole = Span(basis.start, midnight(span.day + 1))
            parts = ((_OwnFlows.model_validate_json(each).flows, slice(None)) for each in stored.values())
            return Flows.total(parts, whole.count).cut(span.columns_in(whole))
        if owners:
            return self._work_out(span)[0]
        return self._keep(Span(span.start, midnight(span.day + 1)), stored).cut(slice(span.count))

    def _keep(self, span: Span, stored: dict[str, bytes]) -> Flows:
        assert self._kept
        table, _ = self._kept.table(f"flows:{span.day}"), self._facts_digest  # read before the facts themselves
        flows, days_read = self._work_out(span)
        by_owner = flows.by_owner()
        for owner in stored.keys() - by_owner.keys():
            table.delete(owner)
        for owner, own in by_owner.items():
            packed = _OwnFlows(holdings=own.holdings, nano_mwh=own.nano_mwh, missing=sorted(own.missing))
            if (value := packed.model_dump_json().encode()) != stored.get(owner):
                table.put(owner, value)
        table.put_model(_BASIS, _Basis(start=span.start, days_read=days_read, digest=self._digest(days_read)))
        return flows

    def _digest(self, days: list[Day]) -> str:
        still_growing = any(day >= day_at(self._known_to) for day in days)
        return _digest_of(self._readings, days, self._facts_digest, self._known_to * still_growing)

    def _work_out(self, span: Span) -> tuple[Flows, list[Day]]:
        estimates, blocks = self._estimates, ReadingsUntil(self._readings, self._known_to)
        points = estimates.points if self._owners is None else estimates.points.owned_by(self._owners)
        # A day months ahead has no like-day that has happened, so it takes those of its weekday in the coming week.
        today = day_at(self._known_to)
        like_days = list(
            dict.fromkeys(estimates.like_days(span.day) + estimates.like_days(today + (span.day - today) % 7))
        )
        parameters = estimates.facts.parameters
        chunks = estimates.in_chunks(points.during(span), span)
        parts = [future_flows(part, span, like_days, blocks, parameters) for part in chunks]
        return Flows.total(((part, slice(None)) for part in parts), span.count), sorted(blocks.days_read - {span.day})


def _of_owners(table: StateTable, owners: set[str]) -> dict[str, bytes]:
    wanted = {_BASIS, *map(folded, owners)}
    names = [name for name in table.fields() if folded(name) in wanted]
    return {name: value for name, value in zip(names, table.get_many(names), strict=True) if value}


class PricesBehind:
    def __init__(self, ledger: State, kept: State | None = None, *, trust: bool = False) -> None:
        self._trust = trust
        self._table = (kept or State()).table("prices")
        self._readings = StoredReadings(ledger)
        self._prices = UsedPrices(self._readings)

    def recent(self, end: Instant, days: int) -> Floats:
        """Return the prices that the ledger used in each five minutes of the days before `end`."""
        today = day_at(end)
        earlier = [self._whole_day(day) for day in range(today - days, today)]
        so_far = [self._by_slot(span) for span in spans_between(midnight(today), end)]
        for day in self._table.fields():
            if int(day) < today - days:
                self._table.delete(day)
        return np.hstack([*earlier, *so_far])[:, -days * DAY // SLOT :]

    def _by_slot(self, span: Span) -> Floats:
        return np.repeat(self._prices.during(span).used, span.step // SLOT, axis=1)

    def _whole_day(self, day: Day) -> Floats:
        kept = self._table.get_model(str(day), _PriceDay)
        if kept and self._trust:
            return kept.rrp
        worked_from = _digest_of(self._readings, range(day - USUAL_DAYS, day + 1))
        if not kept or kept.digest != worked_from:
            kept = _PriceDay(digest=worked_from, rrp=self._by_slot(Span.of_day(day)))
            self._table.put_model(str(day), kept)
        return kept.rrp

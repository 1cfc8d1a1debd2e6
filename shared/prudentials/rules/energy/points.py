"""Connection points as arrays, with a row for each stretch of time in which a point keeps its owner and factors."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, fields, replace
from enum import IntEnum
from functools import cached_property
from operator import attrgetter
from typing import Any, TypeVar

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.events.inputs.entries import PointsReceived
from prudentials.events.inputs.facts import Fact, Point, folded
from prudentials.events.positions.energy import SharedAccounts
from prudentials.events.series_ids import SeriesIds
from prudentials.market_time import ALWAYS, NEVER, Instant, Span
from prudentials.regions import REGION_ROW, Region
from prudentials.rules.energy import series
from prudentials.rules.energy.rows_in_force import Turn, joined_to_units, scada_id_of, turns_of
from prudentials.rules.energy.series import Blocks
from prudentials.rules.energy.settled_points import with_settled_points
from prudentials.rules.energy.transfers import after_transfers
from prudentials.rules.register.versions import FactBook

T = TypeVar("T")

# Sorting is quicker than counting for fewer than one in this many of the names.
_FEW_OF_MANY = 20


class PointKind(IntEnum):
    CUSTOMER = 0
    GENERATOR = 1
    BIDIRECTIONAL = 2


@dataclass(frozen=True)
class Points:
    # All the points, which the arrays index. Point and SCADA ids are in capitals, as those of readings are.
    facts: list[Point]
    point_numbers: dict[str, int]
    scada_numbers: dict[str, int]
    point_ids: list[str]
    scada_ids: list[str]
    accounts: list[tuple[str, Region]]

    row: Ints
    point: Ints
    scada: Ints
    account: Ints
    region: Ints
    kind: Ints
    start: Ints
    end: Ints
    next_start: Ints  # of the same point's next row
    tlf: Floats
    export_tlf: Floats
    dlf: Floats
    alpha: Floats
    beta: Floats
    sole_at_tni: Flags
    scada_share: Floats
    part: Floats
    is_settled: Flags
    is_estimate_run: Flags

    @classmethod
    def of(cls, rows: Iterable[Point]) -> "Points":
        """Give the points of a points table alone."""
        return cls._of(rows := list(rows), joined_to_units(turns_of(rows)))

    @classmethod
    def in_book(cls, book: FactBook) -> "Points":
        """Give the points of the points table after any transfers, with those that AEMO's settlement runs name."""
        listed = after_transfers(turns_of(rows := book.rows(Point)), book.rows(PointsReceived))
        return cls._of(rows, joined_to_units(with_settled_points(listed, book)))

    @classmethod
    def _of(cls, listed: list[Point], turns: list[Turn]) -> "Points":
        """A listed point keeps its number even if others always count in its place, as its readings are no mistake."""
        facts = [turn.fact for turn in turns]
        point_ids = sorted({fact.point_id.upper() for fact in (*listed, *facts)})
        scada_ids = sorted(set(map(scada_id_of, (*listed, *facts))))
        accounts = sorted({(fact.company_id, fact.region) for fact in facts})
        points, scadas = ({name: number for number, name in enumerate(ids)} for ids in (point_ids, scada_ids))
        account_numbers = {account: number for number, account in enumerate(accounts)}

        def wholes(values: Iterable[int]) -> Ints:
            return np.fromiter(values, np.int64, len(facts))

        def decimals(name: str) -> Floats:
            return np.array([getattr(fact, name) for fact in facts], np.float64)

        return cls(
            facts,
            points,
            scadas,
            point_ids,
            scada_ids,
            accounts,
            row=wholes(range(len(facts))),
            point=wholes(points[fact.point_id.upper()] for fact in facts),
            scada=wholes(scadas[scada_id_of(fact)] for fact in facts),
            account=wholes(account_numbers[fact.company_id, fact.region] for fact in facts),
            region=wholes(REGION_ROW[fact.region] for fact in facts),
            kind=wholes(PointKind[fact.kind.upper()] for fact in facts),
            start=wholes(turn.start for turn in turns),
            end=wholes(turn.end for turn in turns),
            next_start=wholes(turn.next_start for turn in turns),
            tlf=decimals("tlf"),
            export_tlf=np.array([fact.export_tlf or fact.tlf for fact in facts], np.float64),
            dlf=decimals("dlf"),
            alpha=decimals("alpha"),
            beta=decimals("beta"),
            sole_at_tni=np.array([fact.sole_at_tni or bool(fact.scada_id) for fact in facts], np.bool_),
            scada_share=np.array([turn.scada_share for turn in turns], np.float64),
            part=np.array([turn.part for turn in turns], np.float64),
            is_settled=np.array([turn.is_settled for turn in turns], np.bool_),
            is_estimate_run=np.array([turn.is_estimate_run for turn in turns], np.bool_),
        )

    def differing(self, other: "Points") -> set[str]:
        """Find the ids of the points that are not valued alike in both."""
        return {terms[0] for terms in self._terms() ^ other._terms()}

    def _terms(self) -> set[tuple[Any, ...]]:
        times = self.start, self.end, self.next_start
        columns = *times, self.scada_share, self.part, self.is_settled, self.is_estimate_run
        rows = zip(self.row.tolist(), *(column.tolist() for column in columns), strict=True)
        return {(self.facts[row].point_id, _valued_by(self.facts[row]), *rest) for row, *rest in rows}

    def __len__(self) -> int:
        return len(self.row)

    def take(self, rows: Ints | Flags | slice) -> "Points":
        parts: list[Any] = [part[rows] if isinstance(part, np.ndarray) else part for part in _fields(self)]
        return Points(*parts)

    def during(self, span: Span) -> "Points":
        if self._throughout(span):
            return self
        live = (self.start < span.end) & (span.start < self.end)
        return self if live.all() else self.take(live)

    def named(self, point_ids: Iterable[str]) -> "Points":
        """Take the rows of some points, in a time that does not grow with the number of the others."""
        wanted = {self.point_numbers.get(name.upper(), -1) for name in point_ids}
        order, numbers = self._in_order_of_points
        first, after = (np.searchsorted(numbers, list(wanted), side) for side in ("left", "right"))
        counts = after - first
        # Each point's rows are one run of that order.
        places = np.arange(counts.sum()) + np.repeat(first - (counts.cumsum() - counts), counts)
        return self.take(np.sort(order[places]))

    @cached_property
    def _in_order_of_points(self) -> tuple[Ints, Ints]:
        order = np.argsort(self.point, kind="stable")
        return order, self.point[order]

    def read_by_scada(self, scada_ids: Iterable[str]) -> "Points":
        return self.take(_among(self.scada, self.scada_numbers, map(str.upper, scada_ids)))

    def in_regions(self, regions: Iterable[str]) -> "Points":
        return self.take(_among(self.region, REGION_ROW, regions))

    def owned_by(self, owners: Collection[str]) -> "Points":
        ids = set(map(folded, owners))
        return self.take(np.array([folded(owner) in ids for owner, _ in self.accounts], np.bool_)[self.account])

    def meters(self) -> tuple[list[str], Ints]:
        """Give the distinct point ids, and each row's place among them."""
        ids, places = _distinct(self.point, self.point_ids)
        return SeriesIds(ids), places

    def scada_series(self) -> tuple[list[str], Ints]:
        return self._scada_series

    def owning_accounts(self) -> tuple[list[tuple[str, Region]], Ints]:
        return self._owning_accounts

    def covered(self, span: Span) -> Flags:
        if self._throughout(span):
            return np.ones((len(self), span.count), np.bool_)
        return span.between(self.start, self.end)

    def _throughout(self, span: Span) -> bool:
        latest_start, earliest_end = self._all_registered
        return latest_start <= span.start < span.end <= earliest_end

    # Every tick asks for the rest, of the same points.

    @cached_property
    def is_customer(self) -> Flags:
        """Flag the customers' rows, as a column."""
        return np.asarray(self.kind == PointKind.CUSTOMER)[:, np.newaxis]

    @cached_property
    def is_generator(self) -> Flags:
        return np.asarray(self.kind == PointKind.GENERATOR)[:, np.newaxis]

    @cached_property
    def units(self) -> Ints:
        """List the rows of generators and bidirectional units."""
        return np.flatnonzero(~self.is_customer)

    @cached_property
    def with_tni(self) -> Ints:
        """List the rows of the customers that name a TNI."""
        return np.flatnonzero((self.kind == PointKind.CUSTOMER) & (self.scada != self.scada_numbers.get("", -1)))

    @cached_property
    def alone_at_tni(self) -> Ints:
        return self.with_tni[self.sole_at_tni[self.with_tni]]

    @cached_property
    def settled(self) -> Ints:
        """List the rows whose energy comes from AEMO's settlement runs."""
        return np.flatnonzero(self.is_settled)

    @cached_property
    def divided(self) -> Ints:
        """List the rows that have only a part of their point."""
        return np.flatnonzero(self.part < 1)

    @cached_property
    def with_regression(self) -> Ints:
        """List the rows that have both alpha and beta."""
        return np.flatnonzero(~np.isnan(self.alpha + self.beta))

    @cached_property
    def lapsed(self) -> "Points":
        """Give the stretches in which a point has no row, each with the owner and factors of the row before it."""
        return replace(self, start=self.end, end=self.next_start).take(self.end < self.next_start)

    @cached_property
    def _all_registered(self) -> tuple[Instant, Instant]:
        return int(self.start.max(initial=ALWAYS)), int(self.end.min(initial=NEVER))

    @cached_property
    def _scada_series(self) -> tuple[list[str], Ints]:
        ids, places = _distinct(self.scada, self.scada_ids)
        return SeriesIds(ids), places

    @cached_property
    def _owning_accounts(self) -> tuple[list[tuple[str, Region]], Ints]:
        accounts, places = _distinct(self.account, self.accounts)
        return SharedAccounts(accounts), places


_fields = attrgetter(*(field.name for field in fields(Points)))
_valued_by = attrgetter(*(Point.model_fields.keys() - Fact.model_fields.keys()))


def _among(numbers: Ints, number_of: dict[str, int], names: Iterable[str]) -> Flags:
    wanted = np.zeros(len(number_of), np.bool_)
    wanted[[number_of[name] for name in names if name in number_of]] = True
    return wanted[numbers]


def _distinct(numbers: Ints, names: list[T]) -> tuple[list[T], Ints]:
    if len(numbers) < len(names) // _FEW_OF_MANY:
        distinct, places = np.unique(numbers, return_inverse=True)
        return [names[number] for number in distinct.tolist()], places
    used = np.bincount(numbers, minlength=len(names)) > 0
    return [names[number] for number in np.flatnonzero(used).tolist()], (np.cumsum(used) - 1)[numbers]


def unowned_intervals(lapsed: Points, span: Span, blocks: Blocks) -> Ints:
    """Count, for each stretch in which a point has no row, the intervals whose metering or own SCADA is not 0.

    A TNI's SCADA goes on whoever is connected there, so it is not a customer's own.
    """
    (meters, meter), (units, unit) = lapsed.meters(), lapsed.scada_series()
    metered = series.metering(blocks, meters, span)
    has_metering = ((metered.consumed_mwh != 0) | (metered.sent_out_mwh != 0))[meter]
    mw = np.nan_to_num(series.scada(blocks, units, span))[unit]
    is_own = np.array(meters)[meter] == np.array(units)[unit]
    has_scada = is_own[:, np.newaxis] & np.where(lapsed.kind[:, np.newaxis] == PointKind.GENERATOR, mw > 0, mw != 0)
    counts: Ints = ((has_metering | has_scada) & lapsed.covered(span)).sum(axis=1)
    return counts

"""The default baseline (4.7.1 to 4.7.3), for many points at once. Energies are MWh at the meter."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.market_time import DAY, HOUR, Day, Instant, date_of
from prudentials.rules.billing.calendar import is_business_day
from prudentials.rules.polr.case import Case, Compliance
from prudentials.rules.polr.region_points import Demands, refuse_missing
from prudentials.wording import count_of, some_of


@dataclass(frozen=True)
class Selection:
    """A baseline is drawn from these days (4.7.1(b), (c) and (e)). Each list has the latest day first."""

    clause: Literal["(i)", "(ii)", "(iii)"]
    non_cti_days: list[Day]
    cti_days: list[Day]  # those from which the set is topped up
    top_up: int

    @property
    def days(self) -> list[Day]:
        return [*self.non_cti_days, *self.cti_days]


def qualifying_days(day: Day, region: str, window_days: int) -> list[Day]:
    """List the weekdays of the 45 days before that are not the region's public holidays, with the latest first."""
    return [earlier for earlier in range(day - 1, day - 1 - window_days, -1) if is_business_day(earlier, region)]


def select(qualifying: list[Day], cti_days: Collection[Day], usual: int, least: int) -> Selection:
    """Select the latest 10 non-CTI days, or all of them if there are 5, or else all of them and CTI days to make 5.

    >>> select([9, 8, 7, 6, 5, 4], cti_days={8, 7, 6}, usual=10, least=5)
    Selection(clause='(iii)', non_cti_days=[9, 5, 4], cti_days=[8, 7, 6], top_up=2)
    """
    free = [day for day in qualifying if day not in cti_days]
    if len(free) >= usual:
        return Selection("(i)", free[:usual], [], 0)
    if len(free) >= least:
        return Selection("(ii)", free, [], 0)
    return Selection("(iii)", free, [day for day in qualifying if day in cti_days], least - len(free))


def topped_up(highest_demand: Floats, count: int) -> Flags:
    """Each point takes the CTI days of highest demand in a compliance interval, and the closest days in a tie.

    >>> topped_up(np.array([[7.0, 9.0, 7.0]]), 2).tolist()  # the latest day is first
    [[True, True, False]]
    """
    # Equal readings must tie even when they were added up from different channels.
    order = np.argsort(-highest_demand.round(9), axis=1, kind="stable")
    return np.asarray(np.argsort(order, axis=1) < count)


def unadjusted_baseline(demands: Floats, selected: Flags) -> Floats:
    """b = (1 ÷ S) × Σ c over the S selected days (4.7.1(d)). `demands` is [point, day, interval].

    >>> unadjusted_baseline(np.array([[[1.0], [2.0], [9.0]]]), np.array([[True, True, False]])).tolist()
    [[1.5]]
    """
    return np.asarray(demands.mean(axis=1, where=selected[:, :, np.newaxis]))


def adjustment_window(first: Instant, step: int, hours: int, lead_hours: int) -> Ints:
    """The window is the 3 hours that end an hour before the day's first compliance interval, s, starts (4.7.2(b)).

    >>> [(adjustment_window(0, step, 3, 1)[[0, -1]] // step).tolist() for step in (300, 1800)]  # counted from s
    [[-48, -13], [-8, -3]]
    """
    last = first - step - lead_hours * HOUR
    return np.arange(last - hours * HOUR + step, last + 1, step, dtype=np.int64)


def adjustment_factor(demands: Floats, baselines: Floats) -> Floats:
    """a = Σ (c − b) ÷ 36 over the adjustment window, or ÷ 6 at 30 minutes (4.7.2(c)). It may be negative.

    >>> adjustment_factor(np.array([[1.0, 2.0]]), np.array([[2.0, 2.0]])).tolist()
    [-0.5]
    """
    return np.asarray((demands - baselines).mean(axis=1))


def adjusted_baseline(unadjusted: Floats, adjustment: Floats) -> Floats:
    """B = b + a (4.7.3).

    >>> adjusted_baseline(np.array([[2.0, 3.0]]), np.array([-0.5])).tolist()
    [[1.5, 2.5]]
    """
    return unadjusted + adjustment[:, np.newaxis]


@dataclass(frozen=True)
class BaselinePlan:
    """A plan names the readings that the baselines of one day need."""

    day: Day
    window: Ints
    intervals: Ints  # the day's compliance intervals
    selection: Selection
    ranked_on: list[Compliance]  # the compliance intervals of each day that may top the selection up

    @property
    def today(self) -> Ints:
        return np.concatenate([self.window, self.intervals])

    @property
    def earlier(self) -> Ints:
        """Give the same times on each day that may be selected, as [day, interval]."""
        return self.today - DAY * (self.day - np.array(self.selection.days, np.int64))[:, np.newaxis]

    @property
    def every_end(self) -> Ints:
        return np.concatenate([self.today, self.earlier.ravel(), *(day.ends for day in self.ranked_on)])


def plan_for(case: Case, day: Day, cti_days: Mapping[Day, Compliance], point_ids: Sequence[str]) -> BaselinePlan:
    """Plan a day's baselines. `cti_days` has the region's compliance intervals by day, from every gap period."""
    window_days, usual, least = (int(case.parameter(f"polr_{name}_days")) for name in ("window", "usual", "least"))
    qualifying = qualifying_days(day, case.gap.region, window_days)
    if len(qualifying) < least:
        raise case.refusal(
            f"too few qualifying days for the baseline of {some_of(point_ids)} on {date_of(day)}: it needs {least}, "
            f"and {date_of(day - window_days)} to {date_of(day - 1)} has {count_of(len(qualifying), 'qualifying day')} "
            f"({some_of((str(date_of(each)) for each in qualifying), least) or 'none'}). Lengthen polr_window_days"
        )
    selection, intervals = select(qualifying, cti_days, usual, least), cti_days[day].ends
    hours, lead = (int(case.parameter(f"polr_adjustment_{name}")) for name in ("hours", "lead_hours"))
    window = adjustment_window(int(intervals[0]), case.gap.step, hours, lead)
    return BaselinePlan(day, window, intervals, selection, [cti_days[each] for each in selection.cti_days])


@dataclass(frozen=True)
class Baselines:
    """These are one day's baselines. Each array has a row for each of `rows`, which are rows of `demands`."""

    plan: BaselinePlan
    demands: Demands
    rows: Ints
    highest_demand: Floats  # [point, CTI day], by which the top-up days were ranked
    selected: Flags  # [point, day]
    unadjusted: Floats  # [point, interval]: the window, then the compliance intervals
    adjustment: Floats

    @property
    def adjusted(self) -> Floats:
        return adjusted_baseline(self.unadjusted[:, len(self.plan.window) :], self.adjustment)


def baselines(case: Case, plan: BaselinePlan, demands: Demands, rows: Ints, ids: Sequence[str]) -> Baselines:
    on, width = date_of(plan.day), len(plan.window)
    highest = _highest_demand(case, plan, demands, rows, ids)
    always = np.ones((len(rows), len(plan.selection.non_cti_days)), np.bool_)
    selected = np.hstack([always, topped_up(highest, plan.selection.top_up)])
    earlier, window = demands.at(rows, plan.earlier), demands.at(rows, plan.window)
    missing = np.isnan(earlier) & selected[:, :, np.newaxis]
    cause = "too few qualifying days have metering" if missing.all(axis=2).any() else "metering is missing"
    need = f"{cause} for the baseline of {on}, which needs {count_of(int(selected[0].sum()), 'selected day')}"
    refuse_missing(case, ids, plan.earlier, missing, need)
    refuse_missing(case, ids, plan.window, np.isnan(window), f"metering is missing in the adjustment window of {on}")
    unadjusted = unadjusted_baseline(earlier, selected)
    return Baselines(
        plan, demands, rows, highest, selected, unadjusted, adjustment_factor(window, unadjusted[:, :width])
    )


def _highest_demand(case: Case, plan: BaselinePlan, demands: Demands, rows: Ints, ids: Sequence[str]) -> Floats:
    """4.7.1(e)(iii) does not say whose demand. The rest of 4.7.1 speaks of the point's, so that is the default."""
    highest = np.empty((len(rows), len(plan.ranked_on)))
    for column, day in enumerate(plan.ranked_on):
        if case.parameter("polr_rank_by_region"):
            highest[:, column] = day.actual_demand_mw.max()
            continue
        own = demands.at(rows, day.ends)
        need = f"metering is missing for ranking the days that top up the baseline of {date_of(plan.day)}"
        refuse_missing(case, ids, day.ends, np.isnan(own), need)
        highest[:, column] = own.max(axis=1)
    return highest

"""Metered energy at chosen intervals. A reading that is needed and missing is refused, never taken as zero."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from prudentials.arrays import Flags, Floats, Ints
from prudentials.events.inputs.readings import Quality
from prudentials.market_time import Span, last_interval_end, next_interval_end, show_time
from prudentials.rules.energy import series
from prudentials.rules.polr.case import Case
from prudentials.rules.polr.compliance import dates_of, days_of
from prudentials.wording import count_of, some_of

_MOST_NAMED = 5


@dataclass(frozen=True)
class Demands:
    """Demand is consumed less sent out, at the meter. It is NaN where there is no reading."""

    ends: Ints
    mwh: Floats

    def at(self, rows: Ints | int, ends: Ints) -> Floats:
        """Give the demands at these interval ends, as [row, *the shape of `ends`]."""
        return np.asarray(self.mwh[rows][..., np.searchsorted(self.ends, ends)])


class Meters:
    def __init__(self, case: Case, blocks: series.Blocks) -> None:
        self._case, self._blocks = case, blocks
        self._estimated: set[str] = set()
        self._tied: set[str] = set()

    def demands(self, ids: Sequence[str], ends: Ints) -> Demands:
        ends = np.unique(ends)
        mwh = np.empty((len(ids), len(ends)))
        for columns, net, _ in self.by_day(ids, ends):
            mwh[:, columns] = net
        return Demands(ends, mwh)

    def by_day(self, ids: Sequence[str], ends: Ints) -> Iterator[tuple[Flags, Floats, Floats]]:
        """Give, for each day among the ordered `ends`, which ends are in it, the net consumption, and the UFE."""
        step, days = self._case.gap.step, days_of(ends)
        for day in np.unique(days).tolist():
            today = ends[days == day]
            span = Span(last_interval_end(int(today[0]) - step), next_interval_end(int(today[-1]) - 1))
            columns = (today - 1 - span.start) // span.step
            metered = series.metering(self._blocks, ids, span)
            self._remember(ids, metered.quality[:, columns], span)
            net = np.where(metered.quality == Quality.NONE, np.nan, metered.consumed_mwh - metered.sent_out_mwh)
            part = step / span.step  # a baseline may reach back to the days of half-hours
            yield days == day, net[:, columns] * part, metered.ufe_mwh[:, columns] * part

    def _remember(self, ids: Sequence[str], quality: series.Codes, span: Span) -> None:
        estimated = np.asarray(((quality != Quality.ACTUAL) & (quality != Quality.NONE)).any(axis=1))
        self._estimated.update(compress(ids, estimated))
        self._tied.update(compress(ids, series.tied_series(self._blocks, "metering", ids, span)))

    def note_doubts(self) -> None:
        if self._estimated:
            self._case.note(
                f"some metering of {some_of(self._estimated)} is estimated. "
                "AEMO uses the metering of its 30-week revision (3.1.2(d))"
            )
        if self._tied:
            self._case.note(
                f"{some_of(self._tied)} has two readings for one interval, and neither is known later. One was used. "
                'Remove the wrong one, or give the right one a "known_at"'
            )


def refuse_missing(case: Case, ids: Sequence[str], ends: Ints, missing: Flags, need: str, remedy: str = "") -> None:
    """Refuse the files if a reading is missing. `missing` has a row for each id, and after that the shape of `ends`."""
    rows = np.flatnonzero(missing.reshape(len(ids), ends.size).any(axis=1)).tolist()
    if not rows:
        return
    gaps = [f"{ids[row]} lacks {_described(np.unique(ends[missing[row]]))}" for row in rows[:_MOST_NAMED]]
    if others := len(rows[_MOST_NAMED:]):
        gaps.append(f"there are gaps at {count_of(others, 'other point')} too")
    raise case.refusal(f"{need}: {'; '.join(gaps)}. Add that metering{remedy}")


def _described(ends: Ints) -> str:
    return f"{count_of(len(ends), 'reading')} on {dates_of(ends.tolist())} (the first ends {show_time(int(ends[0]))})"

"""Why our trading margin differs from AEMO's. Each amount is ours less AEMO's.

The difference is explained in three steps, from the surest to the least sure.

1. What AEMO states is compared directly: limits, deposits, and each day's energy and fees in its settlement runs.
2. A rest that matches a week's payment, or an amount that the user entered, is put down to that.
3. A rest that first appears together with a missing file is put down to that file, for as long as it is missing.

Whatever is left is called unexplained, and is never hidden in another cause.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Literal, NamedTuple, get_args

from prudentials.events.fields import Model
from prudentials.market_time import DAY, Day, date_of, day_at, day_ended, midnight
from prudentials.money import Dollars, Micro, round_together, to_micro, total_micro, unrounded_dollars
from prudentials.rules.aemo.rows import category_of
from prudentials.rules.billing.period import Period
from prudentials.rules.reconciling.ours import OurAssessment, OurLedger
from prudentials.rules.reconciling.settled import settled_by

DifferenceCause = Literal[
    "energy", "fees", "reallocations", "statements", "deposits", "payments", "limits", "opening", "unexplained"
]
CAUSES: tuple[DifferenceCause, ...] = get_args(DifferenceCause)
# Choices: how nearly a rest must match an amount, how many amounts are tried, and how long a payment stays among them.
_MATCH, _MOST_TRIED, _PAID_DAYS = 0.1, 8, 14
_ROUNDING = to_micro(1)
# The cause and the name of each category of a settlement run.
_DAILY: dict[str, tuple[DifferenceCause, str]] = {
    "energy": ("energy", "energy"),
    "fees": ("fees", "market fees"),
    "ancillary": ("fees", "ancillary services"),
    "reallocations": ("reallocations", "reallocations"),
}


class DifferenceLine(Model):
    cause: DifferenceCause
    amount: Dollars
    why: str


class Reason(NamedTuple):
    cause: DifferenceCause
    why: str


Parts = dict[Reason, Micro]
UNEXPLAINED = Reason("unexplained", "No file that has been loaded accounts for this.")
OPENING = Reason("opening", "What was owed before the ledger opened is taken from AEMO's earlier assessment.")
_ROUNDED = Reason("energy", "Rounding.")


def lines_of(parts: Mapping[Reason, Micro]) -> list[DifferenceLine]:
    """Round the parts to the cent, so that they still add up. Stray cents join the largest energy or fees."""
    parts = dict(parts)
    if owed := [
        reason for reason in parts if reason.cause in ("energy", "fees") and reason != _ROUNDED and parts[reason]
    ]:
        parts[max(owed, key=lambda reason: abs(parts[reason]))] += parts.pop(_ROUNDED, Micro(0))
    ordered = sorted(parts, key=lambda reason: (CAUSES.index(reason.cause), reason.why))
    amounts = round_together({f"{number:04}": unrounded_dollars(parts[each]) for number, each in enumerate(ordered)})
    return [
        DifferenceLine(cause=reason.cause, amount=amount, why=reason.why)
        for reason, amount in zip(ordered, amounts.values(), strict=True)
        if amount
    ]


class CauseEvidence:
    """This is what AEMO's files show, and fail to show, about the weeks that are unpaid at one assessment."""

    def __init__(self, ledger: OurLedger, ours: OurAssessment) -> None:
        self._ledger, self._ours, self._moment = ledger, ours, ours.moment
        self.compared: Parts = {}
        self.missing: list[Reason] = []
        for period in ours.unpaid:
            for day in range(period.start, period.start + 7):
                if self._moment.opened <= midnight(day) <= self._moment.end - DAY:
                    self._compare_day(period, day)
            self._compare_bills(period)
        if not ours.position.opening_known or ours.position.opening_from:
            self.missing.append(OPENING)

    def _compare_day(self, period: Period, day: Day) -> None:
        theirs = settled_by(self._ledger.company.aemo, day, self._moment.at, self._moment.parameters)
        for category, ours in self._our_day(period, day).items():
            cause, what = _DAILY[category]
            if category in theirs:
                why = f"Week of {date_of(period.start)}: our {what} against AEMO's settlement runs as they then stood."
                self.compared[Reason(cause, why)] = (
                    self.compared.get(Reason(cause, why), Micro(0)) + ours - theirs[category]
                )
            elif ours or category in ("energy", "fees"):
                self.missing.append(Reason(cause, f"AEMO's run for the {what} of {date_of(day)} is not loaded."))

    def _our_day(self, period: Period, day: Day) -> dict[str, Micro]:
        """Give our amounts for a day by category, as far as no statement has replaced them."""
        traded = self._ledger.traded_on(day)
        unbilled = {"energy": traded.energy, "fees": Micro(0), "reallocations": traded.reallocations}
        amounts = {} if period.statements else unbilled
        for row in period.other_amounts:
            if row.is_aemos and day_ended(row.at) == day and (category := category_of(row) or "") in _DAILY:
                amounts[category] = amounts.get(category, Micro(0)) + to_micro(row.amount)
        return amounts

    def _compare_bills(self, period: Period) -> None:
        week, dates, today = date_of(period.start), self._moment.calendar.dates(period.start), day_at(self._moment.at)
        for kind, day, lacking in (
            ("preliminary", dates.preliminary, ("estimate",)),
            ("final", dates.final, ("estimate", "preliminary")),
        ):
            if day <= today and period.basis in lacking and not period.opening:
                why = f"The {kind} statement for the week of {week}, with any revision that it bills, is not loaded."
                self.missing.append(Reason("statements", why))
        for row in period.statements:
            if not row.is_aemos:
                self.missing.append(Reason("statements", f"AEMO may not have the amount that is in {row.place}."))

    def tried(self) -> Parts:
        """List the amounts that only one side may be counting, each with the difference that it would make."""
        found: Parts = {}
        for period in reversed(self._ours.periods):
            week = date_of(period.start)
            if period.is_paid and period.due > self._moment.at - _PAID_DAYS * DAY:
                found[Reason("payments", f"We have the week of {week} as paid, and AEMO does not.")] = -period.amount
            elif not period.is_paid and period.due <= self._moment.at:
                found[Reason("payments", f"AEMO has the week of {week} as paid, and we do not.")] = period.unpaid
            elif not period.is_paid and period.paid:
                found[Reason("payments", f"AEMO does not have the payment for the week of {week}.")] = -period.paid
            if not period.is_paid:
                entered = total_micro(row.amount for row in period.other_amounts if not row.is_aemos)
                found[Reason("fees", f"AEMO does not count the other amounts entered for the week of {week}.")] = (
                    entered
                )
        return dict([each for each in found.items() if each[1]][:_MOST_TRIED])


@dataclass
class Inferred:
    """These are the parts of a difference that could not be compared directly. They carry over to the next day."""

    matched: Parts = field(default_factory=dict)
    missing: Parts = field(default_factory=dict)  # has every file then missing, even one that made no difference
    unexplained: Micro = field(default_factory=Micro)
    fresh: Sequence[Reason] = ()  # the files that were not yet missing at the assessment before

    @property
    def parts(self) -> Parts:
        is_rounding = abs(self.unexplained) < _ROUNDING
        return self.matched | self.missing | {_ROUNDED if is_rounding else UNEXPLAINED: self.unexplained}

    def absorbed(self, rest: Micro) -> "Inferred":
        """Start afresh once the opening balance has brought the ledger to AEMO's figure."""
        return Inferred(missing=dict.fromkeys(self.missing, Micro(0)) | {OPENING: rest})

    def carried_to(self, evidence: CauseEvidence) -> "Inferred":
        """Keep the parts whose reason still holds at a later assessment."""
        tried = evidence.tried()
        missing = {reason: self.missing[reason] for reason in evidence.missing if reason in self.missing}
        matched = {reason: tried[reason] for reason in self.matched if reason in tried}
        return Inferred(matched, missing, self.unexplained, self.fresh)

    def explaining(self, rest: Micro, evidence: CauseEvidence) -> "Inferred":
        """Explain what the direct comparison leaves over at the next assessment."""
        before = self.carried_to(evidence)
        new = rest - _total(before.missing.values()) - before.unexplained
        matched = _matching(new, evidence.tried(), before.matched)
        new -= _total(matched.values())
        missing = dict.fromkeys(evidence.missing, Micro(0)) | before.missing
        fresh = [reason for reason in missing if reason not in before.missing]
        suspects = _suspects(fresh, before)
        if not suspects or abs(new) < _ROUNDING or abs(new + before.unexplained) < _ROUNDING:
            return Inferred(matched, missing, before.unexplained + new, fresh)
        each = Micro(int(new) // len(suspects))
        missing |= {reason: missing[reason] + each for reason in suspects}
        return Inferred(matched, missing, before.unexplained + new - Micro(int(each) * len(suspects)), fresh)


def _total(amounts: Iterable[Micro]) -> Micro:
    return sum(amounts, Micro(0))


def _matching(rest: Micro, tried: Parts, before: Parts) -> Parts:
    """Find the amounts that together come to about the rest. Failing that, keep the earlier ones if they still help."""
    same_sign = [(reason, amount) for reason, amount in tried.items() if (amount > 0) == (rest > 0)]

    def error(parts: Parts) -> Micro:
        return abs(rest - _total(parts.values()))

    close = [each for each in _subsets(same_sign) if error(each) <= _MATCH * min(map(abs, each.values()))]
    return min([{}, before, *close], key=error)


def _subsets(items: Sequence[tuple[Reason, Micro]]) -> Iterator[Parts]:
    return (dict(chosen) for size in range(1, len(items) + 1) for chosen in combinations(items, size))


def _suspects(fresh: list[Reason], before: Inferred) -> list[Reason]:
    """Choose the missing files to blame for a new difference. A statement may come on the day after its date."""
    late = [each for each, amount in before.missing.items() if each in before.fresh and not amount]
    if statements := [each for each in (*late, *fresh) if each.cause == "statements"]:
        return statements[-1:]
    order: tuple[DifferenceCause, ...] = ("energy", "fees", "reallocations")
    by_cause = ([each for each in fresh if each.cause == cause] for cause in order)
    return next(filter(None, by_cause), [OPENING] if OPENING in (*before.missing, *fresh) else [])

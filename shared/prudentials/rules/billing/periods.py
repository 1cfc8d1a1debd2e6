"""A company's billing periods, from its trading, other amounts, statements and payments."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from prudentials.events.inputs.facts import OtherAmount, Statement, folded
from prudentials.market_time import Day, Instant, day_at, day_ended, midnight, period_of
from prudentials.money import Micro, total_micro
from prudentials.rules.aemo.rows import AemoAmount, AemoStatement, booked_ahead_at, opening_amount, period_of_amount
from prudentials.rules.billing.payments import with_payments
from prudentials.rules.billing.period import NOTHING, Doubt, Moment, Period, Traded
from prudentials.rules.billing.statements import Billing, distinct, doubt_about, traders_among
from prudentials.rules.register.companies import Company
from prudentials.rules.register.versions import FactBook

__all__ = ["NOTHING", "Moment", "Period", "Totals", "Traded", "period_of_amount", "periods_of", "unknown_periods"]

Totals = Mapping[Day, Mapping[str, Traded]]


def periods_of(company: Company, traded: Totals, moment: Moment) -> list[Period]:
    """List each period since the ledger opened, and each earlier one with a statement. The last is the current one.

    `traded` is by period and participant id.
    """
    amounts = _Amounts(company, traded, moment)
    return with_payments(amounts.periods(), company, moment, amounts.confirmed_amount)


def unknown_periods(periods: Iterable[Period], moment: Moment) -> list[Day]:
    """List the periods that began before the ledger opened, have no statement and are not yet due."""
    stated = {period.start for period in periods if period.statements or period.has_whole_opening}
    last = period_of(day_ended(moment.opened))
    return [start for start in moment.calendar.periods_not_due(last, moment.at) if start not in stated]


def _is_opening(row: OtherAmount) -> bool:
    return isinstance(row, AemoAmount) and row.category == "opening"


class _Amounts:
    """This works out what each of a company's periods amounts to, before any payment."""

    def __init__(self, company: Company, traded: Totals, moment: Moment) -> None:
        self._company, self._traded, self._moment = company, traded, moment
        self._openings = {row.period: row for row in company.aemo.opening_at(moment.end, moment.at)}
        # An opening applies from 00:00, and allows for the statements that were issued before AEMO's run that day.
        issued_by = max([moment.at, *(row.revised_at or 0 for row in self._openings.values())])
        issued = [row for row in company.statements if row.issued_at <= issued_by and row.period <= moment.current]
        earlier = (totals for start, totals in traded.items() if start < moment.current)
        self._billing = Billing(company, issued, traders_among(company, earlier if len(company.ids) > 1 else ()))
        self._statements: dict[Day, list[Statement]] = defaultdict(list)
        self._others: dict[Day, list[OtherAmount]] = defaultdict(list)
        for statement in issued:
            self._statements[statement.period].append(statement)
        for other in company.other_amounts:
            if other.at <= moment.at or booked_ahead_at(other) <= moment.end:
                self._others[min(period_of_amount(other), moment.current)].append(other)
        for opening in self._openings.values():
            self._others[opening.period].append(opening_amount(opening))
        self._periods: dict[Day, Period] = {}
        self._applied = Micro(0)  # of the deposits, by the periods so far
        for start in sorted(
            {*range(period_of(day_at(moment.opened)), moment.current, 7), *self._statements, *self._openings}
        ):
            self._add(start)
        if moment.current not in self._periods:
            self._add(moment.current)

    def periods(self) -> list[Period]:
        return list(self._periods.values())

    def _add(self, start: Day) -> None:
        issued, doubts = list(self._statements.get(start, ())), []
        while issued and (doubt := self._first_doubt(start, self._billing.in_use(issued))):
            doubts.append(doubt)
            issued = [row for row in issued if row.key != doubt.row.key]
        period = self._period(start, issued, self._others[start], self._traded.get(start, {}))
        self._periods[start] = period._replace(doubts=tuple(doubts))
        self._applied += period.deposit_applied + max((doubt.deposit for doubt in doubts), default=Micro(0))

    def _first_doubt(self, start: Day, covering: dict[str, Statement]) -> Doubt | None:
        if not self._moment.opened <= midnight(start) < midnight(self._moment.current):
            return None
        totals = self._traded.get(start, {})
        for row in distinct(covering):
            ids = {name for name, each in covering.items() if each == row}
            ours = Traded.total(totals.get(name, NOTHING) for name in ids).as_known_at(row.known_by)
            others = total_micro(o.amount for o in self._others[start] if o.company_id in ids and row.includes(o))
            held = self._company.deposited(row.issued_at) - self._applied
            if not ours.gaps and (doubt := doubt_about(row, ours.energy + ours.reallocations + others, held)):
                return doubt
        return None

    def _period(
        self, start: Day, issued: Sequence[Statement], others: Sequence[OtherAmount], traded: Mapping[str, Traded]
    ) -> Period:
        covering = self._billing.in_use(issued) if issued else {}
        in_use, unbilled = distinct(covering), NOTHING
        for name in sorted(self._company.ids):
            part = traded.get(name, NOTHING)
            if in_use and name not in covering and name == self._company.id and self._is_billed_by_ids(part, in_use):
                # The fees that were booked to the company itself are on its participants' statements.
                covering[name] = max(in_use, key=lambda row: row.issued_at)
            if statement := covering.get(name):
                lacks_them = isinstance(statement, AemoStatement) and "reallocations" not in statement.categories
                part = Traded(reallocations=part.reallocations if lacks_them else part.known_after(statement.known_by))
            unbilled = unbilled.plus(part)
        counted = [
            each
            for row in others
            for each in (self._after(covering[row.company_id], row) if row.company_id in covering else [row])
            if row.company_id in covering or row.at > self._moment.opened or _is_opening(row)
        ]
        due = self._moment.calendar.dates(start).payment_time
        opening = self._openings.get(start)
        return Period(start, due, in_use, frozenset(covering), unbilled, tuple(counted), opening=opening)

    def _is_billed_by_ids(self, own: Traded, in_use: Sequence[Statement]) -> bool:
        """Say whether the statements of a company's ids hold what is in its own name. AEMO bills only those ids."""
        is_no_id = folded(self._company.id) not in self._company.participant_ids
        return not (own.energy or own.reallocations) or (is_no_id and all(row.is_aemos for row in in_use))

    def _after(self, statement: Statement, row: OtherAmount) -> list[OtherAmount]:
        """An other amount adds all of itself to a statement, or only the change if it revises a row on it."""
        if isinstance(row, AemoAmount):
            return [] if row.is_on(statement) else [row]
        if statement.includes(row):
            return []
        every = (each for each in self._company.entries if isinstance(each, OtherAmount))
        billed = FactBook.of(e for e in every if period_of_amount(e) == statement.period and statement.includes(e))
        standing = {each.key for each in self._company.other_amounts}
        replaced = (each for each in billed.rows(OtherAmount) if each.key not in standing)
        earlier = billed.standing(row) or next(
            (each for each in replaced if (each.at, each.description) == (row.at, row.description)), None
        )
        return [row.model_copy(update={"amount": row.amount - earlier.amount}) if earlier else row]

    def confirmed_amount(self, start: Day, time: Instant) -> Micro:
        """Work out what a confirmation at `time` paid: the period as then known, but with any slip since put right.

        Our own figure for energy is the latest, since what is confirmed is a payment and not an estimate. A later
        statement may leave more to pay, but never a credit that nobody has recorded receiving.
        """
        traded = {name: self._traded.get(start, {}).get(name, NOTHING) for name in self._company.ids}
        rows = (*self._statements.get(start, ()), *self._others[start])
        if all(row.known <= time for row in rows) and not any(each.known_after(time) for each in traded.values()):
            return self._periods[start].amount
        held = {doubt.row.key for doubt in self._periods[start].doubts}
        known = FactBook.of(each for each in self._company.entries if each.place_in_history <= time)
        latest = [row for row in self._statements.get(start, ()) if row.key not in held]
        then = [row for row in latest if (known.copies(row) or row.is_aemos) and row.issued_at <= time]
        superseded = {row.key for row in self._company.superseded}
        others = [
            row for row in known.rows(OtherAmount) if period_of_amount(row) == start and row.key not in superseded
        ]
        others += (row for row in self._others[start] if row.is_aemos)
        traded = {name: each.as_known_at(time) for name, each in traded.items()}
        return max(self._period(start, issued, others, traded).amount for issued in (then, latest))

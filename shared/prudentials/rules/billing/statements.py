"""Which of a period's statements are in use, which participant ids each covers, and which cannot be believed."""

from collections.abc import Iterable, Mapping, Sequence, Set

from prudentials.events.inputs.facts import Statement, folded
from prudentials.market_time import Day, Instant, date_of
from prudentials.money import Micro, show, to_dollars, to_micro
from prudentials.rules.billing.period import Doubt, Traded
from prudentials.rules.register.companies import Company

# Choices: how near two amounts must be to have "about the same size", and to differ by "just the deposit held".
_SAME_SIZE, _JUST_THE_DEPOSIT = 0.25, 0.05
_KINDS = ("final", "preliminary")


def _precedence(row: Statement) -> tuple[bool, bool, Instant, Instant]:
    """A statement from the normal systems replaces one estimated in an outage, whenever each was issued."""
    return row.statement == "final", row.estimated_from is None, row.issued_at, row.known


class Billing:
    """A company is billed either as one or by its participant ids."""

    def __init__(self, company: Company, issued: Sequence[Statement], traders: Set[str]) -> None:
        """`traders` are the ids that have traded in their own name."""
        self._company, own = company, folded(company.id)
        billed = {folded(row.company_id) for row in issued}
        # A statement to one of these replaces only what that id traded.
        self._alone = set(map(folded, traders))
        if own not in company.participant_ids and not (self._alone & billed) - {own}:
            self._alone.discard(own)
        self._aliases_add_up = _billed_apart(row for row in issued if folded(row.company_id) not in self._alone)

    def in_use(self, issued: Iterable[Statement]) -> dict[str, Statement]:
        """Give each id's statement for one period: the latest final statement, or else the latest preliminary one.

        A statement to an id that did not trade in its own name is the company's, and covers the ids that have none.
        """
        ordered, own = sorted(issued, key=_precedence), folded(self._company.id)
        latest = {folded(row.company_id): row for row in ordered}
        to_company = [row for row in ordered if folded(row.company_id) not in self._alone]
        if to_company and to_company[-1].statement == "preliminary" and self._is_first_billed_finally(ordered):
            # The company's preliminary statement covered an id that now has a final one, and cannot be split.
            latest, to_company = {name: row for name, row in latest.items() if name in self._alone}, []
        if to_company and not self._aliases_add_up:
            latest = {name: row for name, row in latest.items() if name in self._alone or row == to_company[-1]}
        if to_company and all(row.statement == "final" for row in to_company):
            # The company had no preliminary statement, so its final one replaces those of its ids.
            latest = {name: row for name, row in latest.items() if row.statement == "final"}
        rest = None if own in self._alone or own not in latest else latest[own]
        rest = rest or (to_company[-1] if to_company else None)
        covering = {name: latest.get(folded(name), rest) for name in sorted(self._company.ids)}
        return {name: row for name, row in covering.items() if row}

    def _is_first_billed_finally(self, issued: Sequence[Statement]) -> bool:
        """Say whether an id that trades has a final statement and no preliminary one."""
        final, preliminary = ({folded(row.company_id) for row in issued if row.statement == kind} for kind in _KINDS)
        return bool(final & self._alone - preliminary)


def distinct(covering: Mapping[str, Statement]) -> tuple[Statement, ...]:
    return tuple({row.key: row for row in covering.values()}.values())


def traders_among(company: Company, periods: Iterable[Mapping[str, Traded]]) -> set[str]:
    """Find the company's ids that have traded in their own name in any of these periods."""
    parts = ((name, totals[name]) for totals in periods for name in company.ids if name in totals)
    return {name for name, part in parts if part.energy or part.reallocations}


def _billed_apart(issued: Iterable[Statement]) -> bool:
    """Say whether two ids have each had a statement of one kind for one period, so that theirs add up (a choice)."""
    first_to: dict[tuple[Day, str], str] = {}
    names = ((row, folded(row.company_id)) for row in issued)
    return any(first_to.setdefault((row.period, row.statement), name) != name for row, name in names)


def doubt_about(row: Statement, ours: Micro, deposit_held: Micro) -> Doubt | None:
    """Compare a statement with our own complete figure for what it covers.

    >>> row = Statement(company_id="A", period_start="2025-03-02", statement="final", amount=95, issued_at="2025-04-01")
    >>> [each and each.kind for each in (doubt_about(row, to_micro(ours), 0) for ours in (-100, 100, -10))]
    ['statement_sign', None, None]
    """
    if row.checked or row.estimated_from:
        return None
    stated = to_micro(row.amount) - to_micro(row.deposit_applied or 0)
    what = f"the {row.statement} statement of {row.company_id} for the week of {date_of(row.period)} is held"
    figures = f"It is for {show(row.amount)}, and our own figure is {show(to_dollars(ours))}"
    if (stated < 0 < ours or ours < 0 < stated) and abs(stated + ours) <= _SAME_SIZE * abs(ours):
        remedy = 'An amount is negative when the company owes. Correct it, or put yes in a "checked" column'
        return Doubt("statement_sign", row, f"{what}, because its sign looks wrong. {figures}. {remedy}.")
    is_short = deposit_held > 0 and abs(stated - ours - deposit_held) <= _JUST_THE_DEPOSIT * deposit_held
    if is_short and row.deposit_applied is None:
        cause = f"it seems to credit the deposit of {show(to_dollars(deposit_held))}, which would then count twice"
        remedy = 'Give its "deposit_applied", which is 0 if it credits none'
        return Doubt("statement_deposit", row, f"{what}, because {cause}. {figures}. {remedy}.", deposit_held)
    return None

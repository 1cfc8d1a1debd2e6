"""The statements that the two stages issue, marked as estimates."""

from collections.abc import Iterable, Iterator, Mapping

from prudentials.events.inputs.facts import Statement
from prudentials.market_time import Day, Instant, midnight
from prudentials.money import Dollars


def final_from(preliminary: Statement, issued_at: Instant) -> Statement:
    """A final statement is the preliminary one already published (5.1).

    >>> week = {"company_id": "X", "period_start": "2024-03-03", "issued_at": "2024-03-15"}
    >>> final = final_from(Statement(**week, statement="preliminary", amount=-500), midnight(19_816))
    >>> final.statement, final.amount, final.marker
    ('final', -500.0, 'Estimated in an outage from the preliminary statement of 2024-03-15')
    """
    return Statement(
        company_id=preliminary.company_id,
        period_start=preliminary.period_start,
        statement="final",
        amount=preliminary.amount,
        issued_at=max(issued_at, preliminary.issued_at),
        deposit_applied=preliminary.deposit_applied,
        estimated_from=preliminary.estimated_from or "preliminary",
        based_on=preliminary.based_on or preliminary.issued_at,
    )


def preliminaries_from(totals: Mapping[str, Dollars], week: Day, base: Day, issued_at: Instant) -> Iterator[Statement]:
    """Issue estimated preliminary statements from the scaled week (5.2.1(a))."""
    for name, amount in totals.items():
        yield Statement(
            company_id=name,
            period_start=midnight(week),
            statement="preliminary",
            amount=amount,
            issued_at=max(issued_at, midnight(week + 7)),
            estimated_from="base_week",
            based_on=midnight(base),
        )


def awaiting_finals(statements: Iterable[Statement], company_of: Mapping[str, str]) -> list[Statement]:
    """Give the latest preliminary statement of each participant and week that no final statement covers."""
    ordered = sorted(statements, key=lambda row: row.issued_at)
    final = {(row.period, row.company_id) for row in ordered if row.statement == "final"}
    latest = {(row.period, row.company_id): row for row in ordered if row.statement == "preliminary"}
    return [
        row
        for (week, name), row in sorted(latest.items())
        if (week, name) not in final and (week, company_of.get(name)) not in final
    ]

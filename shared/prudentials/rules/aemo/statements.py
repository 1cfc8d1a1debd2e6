"""Statements from AEMO's billing runs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from prudentials.events.inputs.aemo_facts import BilledAmount, BillingRun, SettledAmount
from prudentials.events.inputs.facts import Statement, folded
from prudentials.market_time import Instant
from prudentials.money import Dollars, to_cent
from prudentials.rules.aemo.reports import AemoReports
from prudentials.rules.aemo.rows import AemoStatement, from_report
from prudentials.rules.energy.amounts import with_gst
from prudentials.rules.parameters import Parameters

_ON_THE_STATEMENT = ("energy", "fees", "reallocations", "deposit", "deposit_interest")
_WITHOUT_GST = ("reallocations", "deposit", "deposit_interest", "revision")


def amount_with_gst(row: BilledAmount | SettledAmount, parameters: Parameters) -> Dollars:
    """Add GST to an item that bears it. A revision is the change in a statement's total, which already has it."""
    time: Instant = row.period_start if isinstance(row, BilledAmount) else row.settlement_date
    is_free = row.item in _WITHOUT_GST or (row.item == "fees" and not parameters.at("gst_on_fees", time))
    return row.amount if is_free else with_gst(row.amount, parameters.at("gst", time))


def with_aemo_statements(own: Sequence[Statement], reports: AemoReports, parameters: Parameters) -> list[Statement]:
    """A user's statement has the true total, so it stands for AEMO's billing run of the same or an earlier kind."""
    theirs = list(_statements(reports, parameters))
    kept = [row for row in theirs if not any(_stands_for(each, row, reports) for each in own)]
    return [*(_with_deposit(row, reports) for row in own), *kept]


def _statements(reports: AemoReports, parameters: Parameters) -> Iterator[AemoStatement]:
    """A run makes a statement once its energy is known, and which statement it was for."""
    by_run = defaultdict(list)
    for row in reports.billed:
        if row.item in _ON_THE_STATEMENT:
            by_run[row.period, folded(row.company_id), row.run].append(row)
    statements = {}
    for (period, _, number), rows in by_run.items():
        if (run := reports.billing_runs.get((period, number))) and any(row.item == "energy" for row in rows):
            statement = _statement(run, reports.posted_at(run), rows, parameters)
            statements[statement.key] = statement
    yield from statements.values()


def _statement(run: BillingRun, posted_at: Instant, rows: list[BilledAmount], parameters: Parameters) -> AemoStatement:
    items = {row.item: row for row in rows}
    return AemoStatement.model_construct(
        company_id=items["energy"].company_id,
        period_start=run.period_start,
        statement="final" if run.status == "final" else "preliminary",
        amount=to_cent(sum(amount_with_gst(row, parameters) for row in rows)),
        issued_at=posted_at,
        deposit_applied=items["deposit"].amount if "deposit" in items else None,
        checked=True,
        categories=frozenset(name for name in ("fees", "reallocations") if name in items),
        **from_report(items["energy"], posted_at),
    )


def _covers(own: Statement, participant_id: str, reports: AemoReports) -> bool:
    """A statement to an id that AEMO does not bill is the company's, and is for all of its ids."""
    name = folded(own.company_id)
    return name == folded(participant_id) or name not in reports.participant_ids


def _stands_for(own: Statement, theirs: Statement, reports: AemoReports) -> bool:
    is_as_late = own.statement == "final" or theirs.statement == "preliminary"
    is_real = own.period == theirs.period and not own.estimated_from
    return is_real and is_as_late and _covers(own, theirs.company_id, reports)


def _with_deposit(own: Statement, reports: AemoReports) -> Statement:
    """Give a user's final statement the deposit that AEMO credited on it, if it does not say."""
    if own.statement != "final" or own.deposit_applied is not None or own.estimated_from:
        return own
    rows = (row for row in reports.billed if row.item == "deposit" and row.period == own.period)
    applied = {row.company_id: row.amount for row in rows if _covers(own, row.company_id, reports)}
    return own.model_copy(update={"deposit_applied": sum(applied.values())}) if applied else own

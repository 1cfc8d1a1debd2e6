"""What a call notice's figures would have been, had today's inputs been known."""

from dataclasses import replace

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Fact
from prudentials.events.notices.call_life import Figures
from prudentials.market_time import Instant, day_ended
from prudentials.rules.notices.calls import figures_of
from prudentials.rules.notices.reproduction import Reworking
from prudentials.runtime.state import State
from prudentials.state.ledger.books import Books
from prudentials.state.ledger.trading import Trading
from prudentials.state.reports.notice_evidence import gather_inputs


def as_known_now(ledger: State, company_id: str, frozen: Figures, received_at: Instant | None = None) -> Figures:
    """`received_at` is that of the action that froze them, if one did."""
    books, trading = Books(ledger), Trading(ledger)
    if not (company := books.companies.get(company_id)):
        raise RefusedError(f"{company_id} is no longer in the ledger, so it has no figures to compare.")
    if day_ended(frozen.trading_to) < books.trim.first_day:
        raise RefusedError("The intervals of that time are no longer held. The notice's export has them as they were.")
    moment = replace(books.now, end=frozen.trading_to, at=frozen.at)
    inputs = gather_inputs(trading, books.totals, company, moment, books.trim.first_day)
    facts = [fact for fact in inputs.facts if not _came_just_after(fact, frozen.at, received_at or frozen.at)]
    position = Reworking(inputs.model_copy(update={"facts": facts})).position
    if position.trading_limit is None:
        raise RefusedError(f"As now known, {company_id} had no limits or credit support then, and was unassessed.")
    figures = figures_of(position, frozen.trading_to, frozen.at)
    return figures if position.status == "breach" else figures.model_copy(update={"call_amount": 0.0})


def _came_just_after(fact: Fact, at: Instant, received_at: Instant) -> bool:
    """A response entered in the very second of the notice is no revision of it."""
    starts = (getattr(fact, name, None) for name in ("at", "paid_at", "valid_from"))
    return at in starts and (fact.received_at or 0) > received_at

"""Tells the calls service what security a company has given since a notice was issued to it."""

from collections import Counter
from collections.abc import Iterator, Mapping

from prudentials.arrays import Floats
from prudentials.events.call_actions import IssueNotice
from prudentials.events.call_life import Response
from prudentials.events.control import Tick, Void
from prudentials.events.desk_news import Responses
from prudentials.events.fields import Model
from prudentials.market_time import DAY, NEVER, Instant, Span, midnight, spans_between
from prudentials.money import Dollars, Micro, to_cent, to_dollars
from prudentials.records.trading import Trading
from prudentials.rules import calls, security
from prudentials.rules.companies import Company
from prudentials.runtime.state import State
from prudentials_services.ledger.bookings import Standing

# A credit reallocation counts for what it credits up to this long after issue, which is past any deadline.
_REALLOCATION_SECONDS = 14 * DAY
# For this long a void can still reopen a notice that was met.
_WATCH_SECONDS = 183 * DAY


class Watch(Model):
    """What a company held when a notice was issued. The ledger does not learn when the notice closes."""

    notice_id: str
    company_id: str
    issued_at: Instant
    amount: Dollars
    unpaid_from: Instant
    unbilled_from: Instant
    guarantees: dict[str, Micro]
    deposits: dict[str, Micro]
    reallocations: list[str]
    responses: tuple[Response, ...] = ()
    covered_at: Instant | None = None  # once the responses add up, reallocations are valued no further

    @property
    def total(self) -> Dollars:
        return to_cent(sum(response.amount for response in self.responses))


class Watches:
    def __init__(self, state: State, trading: Trading) -> None:
        self._table, self._trading = state.table("watches"), trading
        self._watches = {name: Watch.model_validate_json(value) for name, value in self._table.everything().items()}
        self._next: dict[str, Instant] = {}  # when each must be looked at again, if no input changes
        self._whole_days: dict[Span, Floats] = {}

    def begin(self, action: IssueNotice, standing: Standing) -> None:
        company, at = standing.company, standing.moment.at
        figures = calls.figures_of(standing.position, standing.moment.end, at)
        unpaid = (period.start for period in standing.periods if not period.settled)
        watch = Watch(
            notice_id=action.notice_id,
            company_id=company.id,
            issued_at=at,
            amount=figures.call_amount,
            unpaid_from=midnight(min(unpaid, default=standing.moment.current)),
            unbilled_from=figures.unbilled_from,
            guarantees=security.guarantees_held(company, at),
            deposits=security.deposits_held(company, at),
            reallocations=sorted(set(map(self._id_of, self._credits(company)))),
        )
        self._put(action.id, watch)

    def inputs_changed(self) -> None:
        self._next.clear()
        self._whole_days.clear()

    def changes(self, tick: Tick, companies: Mapping[str, Company], void: Void | None) -> Iterator[Responses]:
        for action_id in sorted(name for name in self._watches if self._next.get(name, 0) <= tick.at):
            watch = self._watches[action_id]
            if tick.at > watch.issued_at + _WATCH_SECONDS:
                del self._watches[action_id]
                self._table.delete(action_id)
                continue
            company = companies.get(watch.company_id)
            if company and (now := self._look(action_id, watch, company, tick)).responses != watch.responses:
                about = {"tick": tick, "notice_id": watch.notice_id, "action_id": action_id, "void": void}
                yield Responses.model_validate(about | {"responses": now.responses, "earlier_total": watch.total})

    def _look(self, action_id: str, watch: Watch, company: Company, tick: Tick) -> Watch:
        new = [row for row in self._credits(company) if self._id_of(row) not in watch.reallocations]
        valued_to = min(watch.covered_at or tick.end, watch.issued_at + _REALLOCATION_SECONDS, tick.end)
        found = {
            "guarantee": _guarantees_since(watch, company, tick.at),
            "deposit": security.received_since(watch.deposits, security.deposits_held(company, tick.at)),
            "reallocation": self._credited(watch, new, tick.opened, valued_to),
        }
        first: dict[tuple[str, str], Instant] = {
            (response.kind, response.reference): response.at for response in watch.responses
        }
        responses = tuple(
            Response.model_validate(
                {"kind": kind, "reference": name, "amount": amount, "at": first.get((kind, name), tick.at)}
            )
            for kind, amounts in found.items()
            for name, micro in amounts.items()
            if (amount := to_dollars(micro))
        )
        now = watch.model_copy(update={"responses": responses})
        now = now.model_copy(update={"covered_at": valued_to if now.total >= watch.amount else None})
        accruing = new and not now.covered_at and tick.end < watch.issued_at + _REALLOCATION_SECONDS
        later = (time for time in company.moments() if time > tick.at)
        self._next[action_id] = 0 if accruing else min(next(later, NEVER), watch.issued_at + _WATCH_SECONDS + 1)
        if now != watch:
            self._put(action_id, now)
        return now

    def _credits(self, company: Company) -> list[int]:
        rows = self._trading.reallocations.rows
        return [number for number, row in enumerate(rows) if row.credit_company_id in company.ids]

    def _id_of(self, row: int) -> str:
        return self._trading.reallocations.rows[row].reallocation_id

    def _credited(self, watch: Watch, rows: list[int], opened: Instant, to: Instant) -> dict[str, Micro]:
        """What each has credited so far, in the periods in which that lowers outstandings."""
        every = self._trading.reallocations
        credited: Counter[str] = Counter()
        for row in rows:
            counts_from = watch.unpaid_from if every.rows[row].known_at else watch.unbilled_from
            for span in spans_between(max(opened, counts_from), to):
                if every.start[row] < span.end and span.start < every.end[row]:
                    credited[self._id_of(row)] += int(self._amounts(span)[row])
        return dict(sorted(credited.items()))

    def _amounts(self, span: Span) -> Floats:
        if (sums := self._whole_days.get(span)) is None:
            sums = self._trading.reallocations.amounts(span, self._trading.rrp(span).used).sum(axis=1)
            if span.end == midnight(span.day + 1):
                self._whole_days[span] = sums
        return sums

    def _put(self, action_id: str, watch: Watch) -> None:
        self._watches[action_id] = watch
        self._table.put_model(action_id, watch)


def _guarantees_since(watch: Watch, company: Company, at: Instant) -> dict[str, Micro]:
    held = security.guarantees_held(company, at)
    expired = {row.guarantee_id for row in company.guarantees} - held.keys()
    return security.received_since(watch.guarantees, held, expired)

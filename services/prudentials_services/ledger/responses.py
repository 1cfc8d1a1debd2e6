"""Tells the calls service what security a company has given since a notice was issued to it."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from pydantic import Field

from prudentials.arrays import Floats
from prudentials.events.actions.call_actions import IssueNotice
from prudentials.events.control import Tick, Void
from prudentials.events.fields import Model
from prudentials.events.inputs.facts import folded
from prudentials.events.notices.notice import Response
from prudentials.events.positions.news import Responses
from prudentials.events.positions.published import Position
from prudentials.market_time import DAY, NEVER, Day, Instant, Span, midnight, period_of, spans_between
from prudentials.money import Dollars, Micro, to_cent, to_dollars
from prudentials.rules.billing.period import Moment, Period
from prudentials.rules.notices import calls
from prudentials.rules.notices.calls import call_deadline
from prudentials.rules.notices.responses import deposits_held, guarantees_held, guarantees_since, received_since
from prudentials.rules.register.companies import Company
from prudentials.runtime.state import State
from prudentials.state.ledger.trading import Trading

# A credit reallocation counts for what it credits up to this long after issue, which is past any deadline.
_REALLOCATION_SECONDS = 14 * DAY
# For this long a void can still reopen a notice that was met.
_WATCH_SECONDS = 183 * DAY


class HeldAtIssue(Model):
    """What a company held when a notice was issued. The ledger does not learn when the notice closes."""

    notice_id: str
    company_id: str
    issued_at: Instant
    amount: Dollars
    unpaid_from: Instant
    unbilled_from: Instant
    paid_periods: list[Day] = Field([], description="Those since `unpaid_from` that had been paid.")
    deadline: Instant = 0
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
        self._watches = {
            name: HeldAtIssue.model_validate_json(value) for name, value in self._table.everything().items()
        }
        self._next: dict[str, Instant] = {}  # when each must be looked at again, if no input changes
        self._whole_days: dict[Span, Floats] = {}

    def begin(
        self, action: IssueNotice, company: Company, position: Position, periods: list[Period], moment: Moment
    ) -> None:
        at = moment.at
        figures = calls.figures_of(position, moment.end, at)
        unpaid = [period.start for period in periods if not period.is_paid]
        watch = HeldAtIssue(
            notice_id=action.notice_id,
            company_id=company.id,
            issued_at=at,
            amount=figures.call_amount,
            unpaid_from=midnight(min(unpaid, default=moment.current)),
            paid_periods=[
                period.start for period in periods if period.is_paid and period.start > min(unpaid, default=0)
            ],
            deadline=call_deadline(at, moment.parameters),
            unbilled_from=figures.unbilled_from,
            guarantees=guarantees_held(company, at),
            deposits=deposits_held(company, at),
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
                yield Responses.model_validate(about | {"responses": now.responses, "earlier": watch.responses})

    def _look(self, action_id: str, watch: HeldAtIssue, company: Company, tick: Tick) -> HeldAtIssue:
        new = [
            row for row in self._credits(company) if folded(self._id_of(row)) not in map(folded, watch.reallocations)
        ]
        valued_to = min(watch.covered_at or tick.end, watch.issued_at + _REALLOCATION_SECONDS, tick.end)
        found = {
            "guarantee": guarantees_since(watch.guarantees, company, tick.at, watch.deadline),
            "deposit": received_since(watch.deposits, deposits_held(company, tick.at)),
            "reallocation": self._credited(watch, company, new, tick.opened, valued_to),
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

    def _credited(
        self, watch: HeldAtIssue, company: Company, rows: list[int], opened: Instant, to: Instant
    ) -> dict[str, Micro]:
        """Total what each reallocation has credited so far, in the periods in which that lowers outstandings."""
        every = self._trading.reallocations
        credited: dict[str, Micro] = defaultdict(Micro)
        for row in rows:
            known = every.rows[row].late_since
            billed = {
                each.period
                for each in company.statements
                if each.issued_at <= watch.issued_at and each.known_by >= known
            }
            for span in spans_between(max(opened, watch.unpaid_from), to):
                is_open = period_of(span.day) not in (*billed, *watch.paid_periods)
                if is_open and every.start[row] < span.end and span.start < every.end[row]:
                    credited[self._id_of(row)] += Micro(self._amounts(span)[row])
        return dict(sorted(credited.items()))

    def _amounts(self, span: Span) -> Floats:
        if (sums := self._whole_days.get(span)) is None:
            sums = self._trading.reallocations.amounts(span, self._trading.rrp(span).used).sum(axis=1)
            if span.end == midnight(span.day + 1):
                self._whole_days[span] = sums
        return sums

    def _put(self, action_id: str, watch: HeldAtIssue) -> None:
        self._watches[action_id] = watch
        self._table.put_model(action_id, watch)

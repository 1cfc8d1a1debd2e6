"""What every route is given: the system's state and settings, and who is asking."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Literal, Protocol, TypeVar

from fastapi import Depends, HTTPException, Request, Response
from redis import Redis

from prudentials.errors import UnavailableError
from prudentials.events.actions.action import Action
from prudentials.events.inputs.facts import folded
from prudentials.events.message import Message
from prudentials.events.notices.notice import CallNotice
from prudentials.events.positions.published import Position
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.topics import Publisher
from prudentials.state.ledger.books import Credit, CreditFacts
from prudentials.state.ledger.facts import CachedFacts
from prudentials.state.ledger.positions import LatestPositions
from prudentials.state.views import Views
from prudentials.users.accounts import Caller
from prudentials_services.api.http.slow_pages import workers_for
from prudentials_services.app.running.workers import RunsWork, Workers

A = TypeVar("A", bound=Action)


class Pace(Protocol):
    """The demo's clock, which a visitor may set."""

    now: int
    speed: Literal["paused", "slow", "fast"]


@dataclass
class Context:
    """Two contexts are equal if they have one caller and one system, so a slow page's next request finds its work."""

    redis: Redis
    settings: Settings
    publisher: Publisher | None = None
    workers: RunsWork = field(default_factory=Workers, compare=False)
    demo: Pace | None = None
    credit_facts: CreditFacts = field(default_factory=CreditFacts)
    estimator_facts: CachedFacts = field(default_factory=CachedFacts)
    response: Response = field(default_factory=Response, compare=False)  # of this request, for its status
    only_reads: bool = False  # whether this request changes nothing
    caller: Caller | None = None  # of this request, once its credentials have been checked

    @property
    def namespace(self) -> str:
        return self.settings.namespace

    @property
    def demo_time(self) -> int | None:
        return self.demo.now if self.demo else None

    def publish(self, message: Message) -> None:
        if self.publisher is None:
            raise UnavailableError("This server only reads. Start it with `prudentials run` or `serve api`.")
        self.publisher.publish(message)

    def signed(self, action: A) -> A:
        """Return the action with the names of all others who could be using this request's credentials."""
        assert self.caller
        return action.model_copy(update={"also_by": self.caller.also_by})

    @property
    def views(self) -> Views:
        return Views(self.redis, self.namespace)

    @property
    def credit(self) -> Credit:
        """The companies, with their security, limits and parameters, as the ledger has them now."""
        return self._first_credit if self.only_reads else self.credit_facts.read(self.views.ledger)

    @cached_property
    def _first_credit(self) -> Credit:
        return self.credit_facts.read(self.views.ledger)

    @cached_property
    def snapshot(self) -> LatestPositions:
        """Every company's position is read once for each request."""
        return self.views.positions.snapshot()

    @cached_property
    def company_count(self) -> int:
        return len(self.views.positions.read()[1])

    @cached_property
    def open_notices(self) -> dict[str, CallNotice]:
        """Each company's open call notice is read once for each request."""
        return self.views.call_notices.open

    def position(self, company_id: str) -> Position:
        """Return a company's position, whatever the letter case of its id, or answer 404."""
        _, table = self.views.positions.read()
        spelt = (name for name in table.company_terms.rows if folded(name) == folded(company_id))
        if position := table.get(company_id) or table.get(next(spelt, "")):
            return position
        raise HTTPException(404, f"There is no company {company_id}. The overview lists them.")


async def context_of(request: Request, response: Response) -> Context:
    context: Context = request.app.state.context
    workers, only_reads = workers_for(request, context.workers), request.method == "GET"
    own = replace(context, response=response, workers=workers, only_reads=only_reads)  # which has read nothing yet
    request.state.context = own
    return own


Ctx = Annotated[Context, Depends(context_of)]

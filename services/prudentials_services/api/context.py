"""What every route is given: Redis to read, a publisher to act through, and the tools that span services."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Annotated, Any, Literal, Protocol, TypeVar

from fastapi import Depends, HTTPException, Request
from redis import Redis

from prudentials.errors import UnavailableError
from prudentials.events.actions import Action
from prudentials.events.facts import folded
from prudentials.events.notices import CallNotice
from prudentials.events.positions import Position
from prudentials.records.credit_facts import CreditFacts
from prudentials.records.notices import call_register
from prudentials.records.positions import PositionRecord, Snapshot
from prudentials.records.users import Caller
from prudentials.runtime.publisher import Publisher
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State

if TYPE_CHECKING:
    from prudentials_services.api.feature import Feature

Tools = Mapping[str, Callable[..., Any]]
A = TypeVar("A", bound=Action)


class Pace(Protocol):
    """The demo's clock, which a visitor may set."""

    now: int
    speed: Literal["paused", "slow", "fast"]


@dataclass
class Context:
    redis: Redis
    settings: Settings
    publisher: Publisher | None = None
    tools: Tools = field(default_factory=dict)
    features: "tuple[Feature, ...]" = ()
    demo: Pace | None = None
    credit: CreditFacts = field(default_factory=CreditFacts)
    caller: Caller | None = None  # of this request, once its credentials have been checked

    @property
    def namespace(self) -> str:
        return self.settings.namespace

    @property
    def demo_time(self) -> int | None:
        return self.demo.now if self.demo else None

    def signed(self, action: A) -> A:
        """Return the action with the names of all others who could be using this request's credentials."""
        assert self.caller
        return action.model_copy(update={"also_by": self.caller.also_by})

    def state(self, service: str) -> State:
        """A service's state, to read."""
        return State(self.redis, self.namespace, service)

    @cached_property
    def snapshot(self) -> Snapshot:
        """Every position, read once for each request."""
        return PositionRecord(self.state("ledger")).snapshot()

    @cached_property
    def open_notices(self) -> dict[str, CallNotice]:
        """By company, read once for each request."""
        return call_register(self.state("calls")).open

    def position(self, company_id: str) -> Position:
        """In any letter case."""
        _, table = PositionRecord(self.state("ledger")).read()
        spelt = (name for name in table.roster.rows if folded(name) == folded(company_id))
        if position := table.get(company_id) or table.get(next(spelt, "")):
            return position
        raise HTTPException(404, f"There is no company {company_id}. The overview lists them.")

    def tool(self, name: str) -> Callable[..., Any]:
        if name not in self.tools:
            raise UnavailableError(f"This server cannot {name}. Start it with `prudentials run` or `serve api`.")
        return self.tools[name]


async def context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    request.state.context = own = replace(context)  # which has read nothing yet
    return own


Ctx = Annotated[Context, Depends(context_of)]

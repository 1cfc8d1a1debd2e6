"""What every route is given, and how a module adds its links, panels and tasks to the console."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib import import_module
from typing import Annotated, Any, Literal, Protocol, TypeVar

from fastapi import APIRouter, Depends, HTTPException, Request
from pydantic import Field
from redis import Redis

from prudentials.events.actions.action import Action
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.facts import folded
from prudentials.events.notices.alarms import SEVERITIES
from prudentials.events.notices.notice import CallNotice
from prudentials.events.positions.published import Position
from prudentials.market_time import NEVER
from prudentials.money import Dollars
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.transport.topics import Publisher
from prudentials.state.ledger.books import CreditFacts
from prudentials.state.ledger.positions import LatestPositions, StoredPositions
from prudentials.state.notices.notices import stored_call_notices
from prudentials.users.accounts import STAFF, Caller, Role, User
from prudentials_services.app.workers import Workers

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
    workers: Workers = field(default_factory=Workers)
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
    def snapshot(self) -> LatestPositions:
        """Every position, read once for each request."""
        return StoredPositions(self.state("ledger")).snapshot()

    @cached_property
    def open_notices(self) -> dict[str, CallNotice]:
        """By company, read once for each request."""
        return stored_call_notices(self.state("calls")).open

    def position(self, company_id: str) -> Position:
        """In any letter case."""
        _, table = StoredPositions(self.state("ledger")).read()
        spelt = (name for name in table.company_terms.rows if folded(name) == folded(company_id))
        if position := table.get(company_id) or table.get(next(spelt, "")):
            return position
        raise HTTPException(404, f"There is no company {company_id}. The overview lists them.")


async def context_of(request: Request) -> Context:
    context: Context = request.app.state.context
    request.state.context = own = replace(context)  # which has read nothing yet
    return own


Ctx = Annotated[Context, Depends(context_of)]


# Modules of api/routes/, each with a `feature`.
FEATURES = (
    "monitoring",
    "overview",
    "queue",
    "company",
    "security",
    "entries",
    "payments",
    "notices",
    "notice_documents",
    "approvals",
    "defaults",
    "feeds",
    "letters",
    "loads",
    "holds",
    "audit",
    "sessions",
    "users",
    "reference",
    "alerts",
    "explain",
    "forecast",
    "stress",
    "limits",
    "reviews",
)


class Task(Model):
    """Something that needs an officer's decision."""

    id: str
    kind: str = Field(description='What sort of thing it is, such as "Call notice".')
    severity: Literal["critical", "warning", "info"]
    title: str
    detail: str = ""
    company_id: str | None = None
    amount: Dollars | None = None
    since: Time | None = None
    due: Time | None = None
    link: str = Field(description="The console page on which to decide it.")
    verb: str = Field("Open", description="What the link says.")


@dataclass(frozen=True)
class Link:
    label: str
    path: str
    group: Literal["Monitor", "Analyse", "Data", "Record"] = "Monitor"
    order: int = 50
    roles: frozenset[Role] = STAFF


@dataclass(frozen=True)
class Panel:
    """Part of a company's page. Its template gets `position`, `user` and the values. None leaves it out."""

    template: str
    values: Callable[[Context, User, Position], dict[str, Any] | None] = lambda *_: {}
    place: Literal["buttons", "top", "main", "side"] = "main"
    order: int = 50


@dataclass(frozen=True)
class Feature:
    router: APIRouter
    links: Sequence[Link] = ()
    panels: Sequence[Panel] = ()
    tasks: Callable[[Context], Iterable[Task]] = lambda _: ()


def load_features() -> tuple[Feature, ...]:
    return tuple(import_module(f"{__package__}.routes.{name}").feature for name in FEATURES)


def tasks_of(context: Context) -> list[Task]:
    """The gravest first, then by what is due soonest, then the largest."""
    tasks = [task for feature in context.features for task in feature.tasks(context)]
    return sorted(tasks, key=lambda task: (SEVERITIES.index(task.severity), task.due or NEVER, -(task.amount or 0)))

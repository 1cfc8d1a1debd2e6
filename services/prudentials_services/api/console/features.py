"""How a module of routes adds its links, panels and tasks to the console."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from fastapi import APIRouter, Request
from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.notices.alarms import SEVERITIES
from prudentials.events.positions.published import Position
from prudentials.market_time import NEVER
from prudentials.money import Dollars
from prudentials.users.accounts import STAFF, Role, User
from prudentials_services.api.context import Context


class Task(Model):
    """One thing that needs an officer's decision."""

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
    """A page in the navigation or, if it is `under` another link's path, a tab beside that page."""

    label: str
    path: str
    group: Literal["Monitor", "Analyse", "Data", "System"] = "Monitor"
    order: int = 50
    roles: frozenset[Role] = STAFF
    under: str | None = None
    when: Callable[[Context], bool] = lambda _: True
    own_label: str | None = None  # where a participant runs the monitor for itself


def is_own_copy(context: Context) -> bool:
    """A monitor of one company is run by that participant, who gets its own words and none of the operator's work."""
    return context.company_count == 1


def is_operators(context: Context) -> bool:
    return not is_own_copy(context)


@dataclass(frozen=True)
class Panel:
    """A part of a company's page.

    Its template gets `position`, `user` and what `values` returns. If that is None, the panel is left out.
    """

    template: str
    values: Callable[[Context, User, Position], dict[str, Any] | None] = lambda *_: {}
    place: Literal["buttons", "top", "main", "side"] = "main"
    order: int = 50


@dataclass(frozen=True)
class Feature:
    """What one module of routes adds to the console. `FEATURES` in `api/app.py` lists every feature."""

    router: APIRouter
    links: Sequence[Link] = ()
    panels: Sequence[Panel] = ()
    tasks: Callable[[Context], Iterable[Task]] = lambda _: ()


def features_of(request: Request) -> Sequence[Feature]:
    features: Sequence[Feature] = request.app.state.features
    return features


def tasks_of(request: Request, context: Context) -> list[Task]:
    """Return every feature's tasks: the gravest first, then the soonest due, then the largest."""
    tasks = [task for feature in features_of(request) for task in feature.tasks(context)]
    return sorted(tasks, key=lambda task: (SEVERITIES.index(task.severity), task.due or NEVER, -(task.amount or 0)))

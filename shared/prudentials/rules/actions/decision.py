"""What an action is decided against, and what a decision holds."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol, TypeVar

from prudentials.errors import RefusedError
from prudentials.events.actions.action import Action
from prudentials.events.inputs.facts import Fact, Reallocation
from prudentials.events.notices.defaults import Default
from prudentials.events.notices.notice import CallNotice, Review
from prudentials.events.positions.published import Position
from prudentials.market_time import Instant, date_of, day_at, show_time
from prudentials.money import Cents
from prudentials.rules.billing.period import Moment, Period
from prudentials.rules.energy.estimation import Estimation
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.companies import Company, company_named
from prudentials.rules.register.versions import FactBook

F = TypeVar("F", bound=Fact)


class CurrentState(Protocol):
    """This is the state of the services at an action's place in the journal."""

    @property
    def book(self) -> FactBook: ...

    @property
    def companies(self) -> dict[str, Company]: ...

    @property
    def parameters(self) -> Parameters: ...

    @property
    def moment(self) -> Moment:
        """Give the moment of the action, or raise `RefusedError` if the ledger has not opened."""

    def position(self, company_id: str) -> Position | None: ...

    def periods(self, company: Company) -> list[Period]: ...

    def running_reallocations(self, company: Company) -> list[Reallocation]: ...

    def estimation(self, company: Company) -> Estimation:
        """Give the points that the company has ever had, with their energy."""

    def meters_in_points(self) -> dict[str, int]:
        """Count the meters of each point that is made of them."""

    def notice(self, notice_id: str) -> CallNotice | None: ...

    def open_default(self, company_id: str) -> Default | None: ...

    def review(self, review_id: str) -> Review | None: ...

    def accrued_cents(self, company_id: str) -> list[Cents]: ...


@dataclass(frozen=True)
class Decision:
    """A decision says what accepting an action does. A refusal is a `RefusedError`."""

    entries: Sequence[Fact] = ()
    message: str = ""
    withdrawn: Sequence[Fact] = ()
    corrected: Sequence[Fact] = ()  # the entries that its own replace
    summary: str | None = None  # in place of the action's own
    guarded: bool | None = None  # in place of the action's own
    company_id: str | None = None


def as_booked(entries: Iterable[F], action: Action) -> list[F]:
    """Give entries their origin, unless they have their own."""
    origin = {"load": action.own_load, "source": action.origin, "received_at": action.received_at}
    origin |= {"action_id": action.id}
    return [entry if entry.load else entry.model_copy(update=origin) for entry in entries]


class ActionSubject:
    """The subject is the company that an action is about, as it stands just before the action."""

    def __init__(self, records: CurrentState, action: Action) -> None:
        self.records, self.moment, self._action = records, records.moment, action
        name = action.company_id or ""
        company = company_named(records.companies, name)
        if not company or not (position := records.position(company.id)):
            raise RefusedError(f"There is no company {name}. Check the id, or load its row first.")
        if company.id.casefold() != name.casefold():
            raise RefusedError(f"There is no company {name}. It is a participant id of {company.id}: name that.")
        self.company, self.position, self.id, self.now = company, position, company.id, self.moment.at

    @cached_property
    def periods(self) -> list[Period]:
        return self.records.periods(self.company)

    def period(self, start: Instant) -> Period:
        if period := next((period for period in self.periods if period.start == day_at(start)), None):
            return period
        raise RefusedError(
            f"{self.id} has no billing period that starts on {date_of(day_at(start))}. "
            "Check the date or, for a week from before the ledger opened, load its statement first."
        )

    def after(self, *entries: Fact) -> Company:
        """Give the company as it would stand with these entries too."""
        return self.company.from_entries(
            [*self.company.entries, *as_booked(entries, self._action)], self.moment.parameters
        )

    def refuse_the_future(self, time: Instant | None) -> None:
        if time and time > max(self.now, self._action.received_at or 0):
            raise RefusedError(f"{show_time(time)}, market time, is in the future. Record money once it has moved.")

    def default(self) -> Default:
        if not (default := self.records.open_default(self.id)):
            raise RefusedError(f"{self.id} is not in default. Record the missed deadline or payment first.")
        return default

"""A question put to a system, and its answer from the state now and the state as it was known earlier."""

from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext

from prudentials.errors import RefusedError
from prudentials.events.control import Tick
from prudentials.events.fields import Model, Name, Time
from prudentials.explain.changes import changes
from prudentials.explain.explainer import Explainer, checked
from prudentials.explain.lines import Changes, Explanation, Place
from prudentials.market_time import Instant, next_interval_end, show_time
from prudentials.state.views import Views

Past = Callable[[Instant], AbstractContextManager[Views]]
Answer = Explanation | Changes

_TRIES = 3


class Question(Model):
    company_id: Name
    place: Place = Place()
    as_known: Time | None = None
    # Several assessments can share that time. This picks the one after an action, by its id, or else the first.
    assessment: str | None = None
    since: Time | None = None

    def check(self) -> None:
        checked(self.place)
        if self.since and self.place != Place():
            raise RefusedError("Changes are given for the whole position. Leave out the period, day or interval.")
        if self.since and self.as_known and self.since > self.as_known:
            raise RefusedError(f"{show_time(self.since)} is after {show_time(self.as_known)}. Give an earlier time.")


def answer(question: Question, present: Views, past: Past) -> Answer:
    question.check()
    tick = present.tick

    def known_at(time: Instant | None) -> AbstractContextManager[Views]:
        is_now = time is None or tick is None or (time >= tick.at and question.assessment is None)
        return nullcontext(present) if time is None or is_now else past(time)

    # Recomputing the past is slow, so whatever can be refused is refused first.
    for time in filter(None, (question.since, question.as_known)):
        check_time(time, tick)
    with known_at(question.as_known) as views:
        if question.since is None:
            return _steadily(question, views, None)
        Explainer(views.ledger).standing(question.company_id)
        with known_at(question.since) as earlier:
            return _steadily(question, views, Explainer(earlier.ledger))


def check_time(time: Instant, tick: Tick | None) -> None:
    """The latest position stands until the next interval ends."""
    if tick and not tick.opened <= time < next_interval_end(tick.at):
        known = f"{show_time(tick.opened)}, when the ledger opened, to {show_time(tick.at)}"
        raise RefusedError(f"There is no position for {show_time(time)}. Choose a time from {known}.")


def _steadily(question: Question, views: Views, then: Explainer | None) -> Answer:
    """A live system may move on between two reads. Then everything is read again."""
    for _ in range(_TRIES):
        now = Explainer(views.ledger, views.estimator)
        found = changes(then, now, question.company_id) if then else now.explain(question.company_id, question.place)
        if now.is_current():
            break
    return found

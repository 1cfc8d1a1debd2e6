"""Officers' decisions on limits and reviews: what is recorded, and what people are told."""

from collections.abc import Iterator

from prudentials.events.actions.kinds import Referral
from prudentials.events.actions.limit_actions import (
    AcceptReview,
    DeclineReview,
    DetermineLimits,
    ElectOffset,
    LimitAction,
)
from prudentials.events.notices.alarms import Bulletin
from prudentials.events.notices.notice import Notice
from prudentials.runtime.state import State
from prudentials.state.ledger.audit import Outcomes
from prudentials.state.notices.reviews import Approved, StoredDeterminations
from prudentials_services.reviews.life import ReviewLife


class Decisions:
    def __init__(self, state: State, life: ReviewLife) -> None:
        self._life = life
        self.outcomes, self.determinations = Outcomes(state), StoredDeterminations(state)

    def apply(self, referral: Referral) -> Iterator[Notice]:
        action = referral.action
        if isinstance(action, AcceptReview | DeclineReview):
            yield self._life.decide(action, referral)
        elif isinstance(action, DetermineLimits) and referral.limits:
            who = action.model_dump(include={"id", "by", "approved_by", "reason"})
            when = {"notified_at": referral.tick.at, "effective_from": referral.limits.valid_from}
            self.determinations.add(Approved(**who, **when, load=action.own_load, determination=action.determination))
        if isinstance(action, LimitAction):
            cause = "offset_elected" if isinstance(action, ElectOffset) else "limits_determined"
            yield _bulletin(cause, action, referral.message, referral)
        self.outcomes.accept(action, referral.message)


def _bulletin(cause: str, action: LimitAction, message: str, referral: Referral) -> Notice:
    bulletin = Bulletin(
        id=f"{cause.replace('_', '-')}-{action.own_load}",
        cause=cause,
        severity="info",
        company_id=action.company_id,
        at=referral.tick.at,
        message=message,
    )
    return Notice(subject=bulletin, history=referral.tick.history)

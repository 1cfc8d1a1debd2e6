"""Officers' decisions on limits and reviews: what is recorded, and what people are told."""

from collections.abc import Iterator

from prudentials.events.action_kinds import Referral
from prudentials.events.alarms import Bulletin
from prudentials.events.facts import Limits
from prudentials.events.limit_actions import AcceptReview, DeclineReview, DetermineLimits, ElectOffset, LimitAction
from prudentials.events.limit_checks import LimitsBooked
from prudentials.events.notices import Notice
from prudentials.market_time import show_time
from prudentials.money import show
from prudentials.records.audit import Outcomes
from prudentials.records.determinations import Approved, DeterminationRecord
from prudentials.rules.limits.concerns import required_support
from prudentials.rules.limits.decisions import effective_time
from prudentials.rules.parameters import Parameters
from prudentials.runtime.state import State
from prudentials_services.reviews.life import ReviewLife


class Decisions:
    def __init__(self, state: State, life: ReviewLife) -> None:
        self._life, self._work = life, state.table("work")
        self.outcomes, self.determinations = Outcomes(state), DeterminationRecord(state)

    def booked(self, message: LimitsBooked) -> None:
        self._work.put_model("booked", message)

    def take(self, referral: Referral) -> list[Notice]:
        action, notices = referral.action, []
        if isinstance(action, DeclineReview):
            with self.outcomes.deciding(action) as say:
                notices.append(self._life.decline(action, referral))
                say("The review is declined, and the limits are unchanged.")
        elif isinstance(action, ElectOffset):
            time = effective_time(
                action.effective_from, referral.tick.at, Parameters(referral.parameters), election=True
            )
            message = f"{action.company_id} has elected {action.offset} offset, for limits from {show_time(time)}."
            self.outcomes.accept(action, message)
            notices.append(_bulletin("offset_elected", action, message, referral))
        elif isinstance(action, LimitAction):
            with self.outcomes.deciding(action):
                notices += self._limits_set(action, referral)
        return notices

    def _limits_set(self, action: LimitAction, referral: Referral) -> Iterator[Notice]:
        booked = self._work.get_model("booked", LimitsBooked)
        assert booked and booked.action_id == action.id and booked.limits.valid_from
        self._work.delete("booked")
        if isinstance(action, AcceptReview):
            yield self._life.accept(action, referral, booked.limits)
        elif isinstance(action, DetermineLimits):
            who = action.model_dump(include={"id", "by", "approved_by", "reason"})
            when = {"notified_at": referral.tick.at, "effective_from": booked.limits.valid_from}
            self.determinations.add(Approved(**who, **when, load=action.own_load, determination=action.determination))
        message = _announcement(booked.limits, referral.position.credit_support if referral.position else 0)
        self.outcomes.accept(action, message)
        yield _bulletin("limits_determined", action, message, referral)


def _announcement(limits: Limits, credit_support: float) -> str:
    mcl = required_support(limits.osl, limits.pm, limits.mcl)
    osl, pm, whole_mcl = (show(figure, cents=False) for figure in (limits.osl, limits.pm, mcl))
    more = f" It must lodge {show(mcl - credit_support)} more credit support." if mcl > credit_support else ""
    return (
        f"From {show_time(limits.valid_from or 0)}, market time, {limits.company_id} has "
        f"{'a substituted' if limits.substituted else 'an'} OSL of {osl}, a PM of {pm} and an MCL of {whole_mcl}.{more}"
    )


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

"""The life of a review, and officers' decisions on reviews and limits: what is recorded, and what people are told."""

from collections.abc import Iterator

from prudentials.events.actions import limit_actions
from prudentials.events.actions.kinds import Referral
from prudentials.events.control import Tick, Void
from prudentials.events.notices.alarms import Bulletin
from prudentials.events.notices.notice import Notice, Review, ReviewDecision
from prudentials.events.positions.published import Position, Positions, Reassessed
from prudentials.market_time import ALWAYS, Instant
from prudentials.money import Dollars, to_cent
from prudentials.rules.breach import worsens_materially
from prudentials.rules.notices import reviews
from prudentials.rules.parameters import Parameters
from prudentials.runtime.state import State
from prudentials.state.ledger.audit import Outcomes
from prudentials.state.notices.notices import record_withdrawal, stored_reviews
from prudentials.state.notices.reviews import Accruals, Approved, StoredDeterminations


class ReviewLife:
    def __init__(self, state: State, accruals: Accruals) -> None:
        self._state, self.stored, self._accruals = state, stored_reviews(state), accruals
        self._decided = state.table("last-decided")  # by company, the id of the review whose decision stands

    def assess(
        self,
        position: Position,
        ordinary: tuple[Dollars, Dollars],
        parameters: Parameters,
        tick: Tick,
        days_ago: int = 0,
    ) -> Iterator[Notice]:
        """Trigger or lapse a company's review at 24:00. `ordinary` is the OSL and PM that no review substituted."""
        average = self._average(position.company_id, parameters, tick.end, days_ago)
        if average is None:
            return
        if not reviews.exceeds_support(average, position.credit_support):
            yield from self.lapse(position.company_id, tick)
        elif position.company_id not in self.stored.open and self._may_trigger(position, average, parameters, tick):
            osl = reviews.proposed_osl(average, parameters, tick.end)
            review = Review(
                id=self.stored.new_id("review", tick.end, position.company_id),
                company_id=position.company_id,
                triggered_at=tick.end,
                average_accrued_liabilities=average,
                credit_support=position.credit_support,
                proposed_osl=osl,
                proposed_mcl=reviews.proposed_mcl(osl, *ordinary, parameters, tick.end),
                caveats=position.caveats,
            )
            yield self.stored.write(position.company_id, review, tick)

    def reassess(
        self, news: Reassessed, position: Position, ordinary: tuple[Dollars, Dollars], days_ago: int
    ) -> Iterator[Notice]:
        """Make a past 24:00 assessment again, now that its accrual is right. What an officer decided stands."""
        company_id, past, parameters = position.company_id, news.run.tick, Parameters(news.run.parameters)
        average = self._average(company_id, parameters, past.end, days_ago)
        has_later_life = False
        for review in stored_reviews(self._state).of_company(company_id):
            if review.withdrawn or (review.closed_at or past.end) < past.end:
                continue
            is_unfounded = average is None or not reviews.exceeds_support(average, review.credit_support)
            if review.triggered_at == past.end and is_unfounded and not review.decision:
                yield self.withdraw(review, news.why, news.tick)
            else:
                has_later_life |= review.triggered_at >= past.end or not review.is_open
        if not has_later_life:
            yield from self.assess(position, ordinary, parameters, past, days_ago)

    def after_void(self, void: Void, run: Positions) -> Iterator[Notice]:
        """Withdraw each open review that rested on voided limits or credit support, or on days that have gone."""
        was = {position.company_id: position for position in run.before_void or () if position}
        for company_id, review in sorted(self.stored.open.items()):
            before, after = was.get(company_id), run.positions.get(company_id)
            came_after = review.triggered_at >= (void.loaded_at or ALWAYS)
            is_unmade = before and after and came_after and reviews.only_triggered_by(review, before, after)
            if is_unmade or review.triggered_at <= run.tick.opened:
                yield self.withdraw(review, f"It rested on a load that {void.by} voided: {void.reason}", run.tick)

    def withdraw(self, review: Review, why: str, tick: Tick) -> Notice:
        withdrawn = review.model_copy(update={"state": "lapsed", "closed_at": tick.at, "withdrawn": why})
        return record_withdrawal(self.stored, review.company_id, withdrawn, tick)

    def _average(self, company_id: str, parameters: Parameters, time: Instant, days_ago: int = 0) -> Dollars | None:
        accruals = self._accruals.of(company_id)
        days = parameters.whole("review_days", time)
        return reviews.average_accrued_liabilities(accruals[: len(accruals) - days_ago], days)

    def _last_decided(self, company_id: str) -> Review | None:
        return self.stored.get(review_id.decode()) if (review_id := self._decided.get(company_id)) else None

    def standing_decisions(self) -> set[str]:
        """Return the id of each company's latest decided review."""
        return {review_id.decode() for review_id in self._decided.everything().values()}

    def _may_trigger(self, position: Position, average: Dollars, parameters: Parameters, tick: Tick) -> bool:
        if position.status == "unassessed":
            return False
        last, support = self._last_decided(position.company_id), position.credit_support
        if not last or not last.decision or tick.end >= last.decision.until:
            return True
        return worsens_materially(last.decision.excess, average - support, support, parameters, tick.end)

    def lapse(self, company_id: str, tick: Tick) -> Iterator[Notice]:
        if review := self.stored.open.get(company_id):
            yield self.stored.write(
                company_id, review.model_copy(update={"state": "lapsed", "closed_at": tick.at}), tick
            )

    def decide(self, action: limit_actions.AcceptReview | limit_actions.DeclineReview, referral: Referral) -> Notice:
        tick, company_id, limits = referral.tick, action.company_id, referral.limits
        review = self.stored.open[company_id]
        average = self._average(company_id, Parameters(referral.parameters), tick.at)
        support = referral.position.credit_support if referral.position else review.credit_support
        decision = ReviewDecision(
            by=action.by,
            reason=action.reason,
            until=action.until,
            excess=to_cent((review.average_accrued_liabilities if average is None else average) - support),
            load=action.own_load,
            effective_from=limits.valid_from if limits else None,
            osl=limits.osl if limits else None,
            mcl=limits.mcl if limits else None,
        )
        state = "accepted" if limits else "declined"
        decided = review.model_copy(update={"state": state, "closed_at": tick.at, "decision": decision})
        self._decided.put(company_id, review.id.encode())
        return self.stored.write(company_id, decided, tick)

    def undo(self, void: Void, tick: Tick) -> Iterator[Notice]:
        """Reopen a review whose decision is voided, unless there has been a newer review."""
        every = stored_reviews(self._state).every()
        for review in (each for each in every if each.decision and each.decision.load == void.load):
            company_id = review.company_id
            own = [each for each in every if each.company_id == company_id]
            if decided := [each.id for each in own if each.decision and each.id != review.id]:
                self._decided.put(company_id, decided[-1].encode())
            else:
                self._decided.delete(company_id)
            if review.id != own[-1].id:
                self.stored.amend(company_id, review.model_copy(update={"state": "lapsed", "decision": None}))
                continue
            reopened = review.model_copy(update={"state": "open", "closed_at": None, "decision": None})
            yield self.stored.write(company_id, reopened, tick)
            told = Bulletin(
                id=f"{review.id}:reopened:{void.load}",
                cause="review_reopened",
                severity="warning",
                company_id=company_id,
                subject_id=review.id,
                at=tick.at,
                message=f"The review of {company_id} is open again, because {void.by} voided the decision on it.",
            )
            yield Notice(subject=told, history=tick.history)


class Decisions:
    def __init__(self, state: State, life: ReviewLife) -> None:
        self._life = life
        self.outcomes, self.determinations = Outcomes(state), StoredDeterminations(state)

    def apply(self, referral: Referral) -> Iterator[Notice]:
        action = referral.action
        if isinstance(action, limit_actions.AcceptReview | limit_actions.DeclineReview):
            yield self._life.decide(action, referral)
        elif isinstance(action, limit_actions.DetermineLimits) and referral.limits:
            who = action.model_dump(include={"id", "by", "approved_by", "reason"})
            when = {"notified_at": referral.tick.at, "effective_from": referral.limits.valid_from}
            self.determinations.add(Approved(**who, **when, load=action.own_load, determination=action.determination))
        if isinstance(action, limit_actions.LimitAction | limit_actions.ApproveSeason):
            cause = "offset_elected" if isinstance(action, limit_actions.ElectOffset) else "limits_determined"
            yield _bulletin(cause, action, referral.message, referral)
        self.outcomes.accept(action, referral.message)


def _bulletin(
    cause: str, action: limit_actions.LimitAction | limit_actions.ApproveSeason, message: str, referral: Referral
) -> Notice:
    bulletin = Bulletin(
        id=f"{cause.replace('_', '-')}-{action.own_load}",
        cause=cause,
        severity="info",
        company_id=action.company_id,
        at=referral.tick.at,
        message=message,
    )
    return Notice(subject=bulletin, history=referral.tick.history)

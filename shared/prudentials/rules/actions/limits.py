"""Decisions on limits and reviews (Credit Limit Procedures 4.3.5, 9.5.2, 11.2)."""

from prudentials.errors import RefusedError
from prudentials.events.actions import limit_actions as acts
from prudentials.events.inputs.entries import ReviewDeclined, SubstitutedOsl
from prudentials.events.inputs.facts import Election, Limits
from prudentials.events.notices.notice import Review
from prudentials.market_time import Instant, day_at, show_time
from prudentials.money import Dollars, show
from prudentials.rules.actions.decision import ActionSubject, CurrentState, Decision
from prudentials.rules.limits.decisions import effective_time, refuse_past_hold, season_start
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.rules.limits.seasons import season_of
from prudentials.rules.notices import reviews
from prudentials.wording import count_of, some_of


def determine(action: acts.DetermineLimits, subject: ActionSubject) -> Decision:
    if action.determination.company_id != subject.id:
        raise RefusedError(f"The determination is for {action.determination.company_id}. Preview it again.")
    return _setting(action.determination.limits_from(_start(action, subject)), subject)


def approve_season(action: acts.ApproveSeason, records: CurrentState) -> Decision:
    now, parameters, names = records.moment.at, records.parameters, [each.company_id for each in action.limits]
    start = effective_time(season_start(action.effective_from, now, parameters), now, parameters)
    if (season := season_of(day_at(action.effective_from))) != season_of(day_at(start)):
        raise RefusedError(f"It is too late for limits to start in {season.name}. Start a review for the next season.")
    if unknown := set(names) - records.companies.keys():
        raise RefusedError(f"There is no company {some_of(unknown)}. Determine the review again.")
    if len(set(names)) < len(names):
        raise RefusedError("A company has two sets of limits. Give each company once.")
    message = f"From {show_time(start)}, market time, there are new limits for {count_of(len(names), 'company')}."
    return Decision([each.limits_from(start) for each in action.limits], message)


def elect(action: acts.ElectOffset, subject: ActionSubject) -> Decision:
    time = effective_time(action.effective_from, subject.now, subject.moment.parameters, election=True)
    message = f"{subject.id} has elected {action.offset} offset, for limits from {show_time(time)}."
    return Decision([Election(company_id=subject.id, elected_offset=action.offset, valid_from=time)], message)


def accept_review(action: acts.AcceptReview, subject: ActionSubject) -> Decision:
    review = _open_review(action, subject, "accept")
    if action.osl not in (None, review.proposed_osl):
        raise RefusedError(f"{review.id} proposes an OSL of {show(review.proposed_osl)}. Give that, or none.")
    return _substitution(action, subject, review.proposed_osl, review.id)


def decline_review(action: acts.DeclineReview, subject: ActionSubject) -> Decision:
    review = _open_review(action, subject, "decline")
    entry = ReviewDeclined(company_id=subject.id, review_id=review.id, at=subject.now)
    return Decision([entry], "The review is declined, and the limits are unchanged.")


def further_review(action: acts.FurtherReview, subject: ActionSubject) -> Decision:
    now, parameters, records = subject.now, subject.moment.parameters, subject.records.accrued_cents(subject.id)
    rows = [subject.company.limits_at(time) for time in (now, _start(action, subject))]
    substituted = rows[0].osl if rows[0] and all(row and row.substituted for row in rows) else None
    accrued, falling_days = subject.position.accrued_liabilities, parameters.whole("falling_days", now)
    average = reviews.average_accrued_liabilities(records, parameters.whole("review_days", now))
    barred = reviews.why_no_further_review(records, accrued, substituted, falling_days)
    if barred or average is None:
        why = barred or "too few days are on record"
        raise RefusedError(f"{subject.id} cannot have a further review: {why} (clause 9.5.2(c)).")
    if action.osl not in (None, osl := reviews.proposed_osl(average, parameters, now)):
        raise RefusedError(f"The average of its accrued liabilities rounds up to {show(osl)}. Give that, or none.")
    return _substitution(action, subject, osl, None)


def _start(action: acts.LimitAction, subject: ActionSubject) -> Instant:
    return effective_time(action.effective_from, subject.now, subject.moment.parameters)


def _open_review(action: acts.AcceptReview | acts.DeclineReview, subject: ActionSubject, verb: str) -> Review:
    review = subject.records.review(action.review_id)
    if not review or review.company_id != subject.id:
        raise RefusedError(f"{subject.id} has no review {action.review_id}. Check the id.")
    if not review.is_open:
        raise RefusedError(f"{review.id} is already {review.state}. There is nothing to {verb}.")
    refuse_past_hold(action.until, subject.now)
    return review


def _substitution(action: acts.LimitAction, subject: ActionSubject, osl: Dollars, review_id: str | None) -> Decision:
    about = {"company_id": subject.id, "reference": action.own_reference, "from": _start(action, subject)}
    return _setting(SubstitutedOsl.model_validate(about | {"osl": osl, "review_id": review_id}), subject)


def _setting(entry: Limits | SubstitutedOsl, subject: ActionSubject) -> Decision:
    limits = subject.after(entry).limits_at(entry.valid_from or 0)
    assert limits
    mcl, support = maximum_credit_limit(limits.osl, limits.pm, limits.mcl), subject.position.credit_support
    osl, pm, whole_mcl = (show(figure, cents=False) for figure in (limits.osl, limits.pm, mcl))
    more = f" It must lodge {show(mcl - support)} more credit support." if mcl > support else ""
    has = f"{'a substituted' if limits.substituted else 'an'} OSL of {osl}, a PM of {pm} and an MCL of {whole_mcl}"
    return Decision([entry], f"From {show_time(entry.valid_from or 0)}, market time, {subject.id} has {has}.{more}")

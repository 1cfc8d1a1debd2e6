"""The seasonal review: determining every company, adjusting or holding some, and approving the rest together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from redis import Redis

from prudentials.errors import RefusedError
from prudentials.events.actions.limit_actions import ApproveSeason
from prudentials.events.inputs.facts import Season
from prudentials.events.notices.determinations import Determination
from prudentials.market_time import DAY, Instant, day_at, midnight, show_time
from prudentials.money import Dollars
from prudentials.rules.limits.decisions import effective_time, first_time_in, season_start
from prudentials.rules.limits.season_review import SeasonLine, why_hold
from prudentials.rules.limits.seasons import season_of
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.store import keep_change
from prudentials.state.ledger.books import Credit
from prudentials.state.officers.seasons import SERVICE, SeasonReview, StoredSeasonReviews, Submission
from prudentials.state.views import Views
from prudentials.wording import some_of
from prudentials_services.app.credit.limits import determine_each
from prudentials_services.app.running.workers import RunsWork

ReviewState = Literal["draft", "pending", "awaiting_approval", "approved", "withdrawn", "discarded"]
OPEN_STATES = ("draft", "pending", "awaiting_approval")
_CHANGED = "The review has been changed since you opened it. Look at it again first."


class ReviewStanding(NamedTuple):
    state: ReviewState
    start: Instant  # when its limits take effect, or would if it were approved now
    message: str = ""  # why its last submission was refused or declined


class _Worked(NamedTuple):
    line: SeasonLine
    working: Determination | None = None


@dataclass(frozen=True)
class SeasonReviews:
    redis: Redis
    settings: Settings
    workers: RunsWork
    credit: Credit
    now: Instant

    @property
    def _views(self) -> Views:
        return Views(self.redis, self.settings.namespace)

    def standing(self, review: SeasonReview) -> ReviewStanding:
        """Work out where a review stands from the limits that it has booked, and else from the audit trail."""
        if booked := self.credit.limits_by_load.get(review.load or ""):
            return ReviewStanding("approved", booked.valid_from or review.effective_from)
        start = season_start(review.effective_from, self.now, self.credit.parameters)
        if review.discarded_by or not review.submission:
            return ReviewStanding("discarded" if review.discarded_by else "draft", start)
        outcome = self._views.audit.outcome(review.submission.action_id)
        if outcome is None:
            is_trimmed = review.determined_at < self.now - self.settings.closed_days * DAY
            return ReviewStanding("withdrawn" if is_trimmed else "pending", start)
        if outcome.state == "accepted":
            return ReviewStanding("withdrawn", review.effective_from)
        if outcome.state == "awaiting_approval":
            return ReviewStanding(outcome.state, start)
        return ReviewStanding("draft", start, outcome.message)

    def start(self, season: Season, effective_from: Instant | None, by: str) -> SeasonReview:
        """Determine every company. If this season's review is already open, return that one."""
        earliest = effective_time(effective_from, self.now, self.credit.parameters)
        start = effective_from or first_time_in(season, earliest)
        if (days := season_of(day_at(start))).season != season:
            raise RefusedError(
                f"{show_time(start)} is in {days.name}, and not in {season}. Give another time, or none."
            )
        earlier = self._views.season_reviews.every()
        if unfinished := next((each for each in earlier if self.standing(each).state in OPEN_STATES), None):
            if unfinished.name == days.name and effective_from in (None, unfinished.effective_from):
                return unfinished
            raise RefusedError(f"The review for {unfinished.name} is still open. Approve or discard it first.")
        same_season = sum(each.name == days.name for each in earlier)
        review = SeasonReview(
            id=days.name.replace(" ", "-").replace("–", "-") + (f"-no{same_season + 1}" if same_season else ""),
            season=season,
            effective_from=start,
            started_by=by,
            started_at=self.now,
            determined_at=self.now,
            revision=0,
            company_ids=list(self.credit.companies),
        )
        worked = self._determined(review, [SeasonLine(company_id=name) for name in review.company_ids])
        if not any(each.line.limits for each in worked):
            why = worked[0].line.warnings[0] if worked else "There is no company."
            raise RefusedError(f"No company's limits could be determined. {why}")
        return self._save(review, worked)

    def determine_again(self, review: SeasonReview) -> tuple[SeasonReview, list[str]]:
        """Bring a draft up to date with what is known now. Return it with the companies whose figures have changed."""
        self._check_is_draft(review)
        before = {line.company_id: line for line in self._views.season_reviews.lines(review)}
        lines = [before.get(name) or SeasonLine(company_id=name) for name in self.credit.companies]
        worked = self._determined(review, lines)
        after = {each.line.company_id: each.line for each in worked}
        changed = [name for name in before | after if _settings(before.get(name)) != _settings(after.get(name))]
        return self._save(review, worked, determined_at=self.now, company_ids=list(after)), changed

    def adjust(self, review: SeasonReview, line: SeasonLine, least_osl: Dollars | None, note: str, by: str) -> None:
        """Determine one company again with a least OSL (9.4.10), or with none. It stays held if it was."""
        self._check_is_draft(review)
        adjusted = line.model_copy(update={"least_osl": least_osl, "note": note, "by": by})
        [worked] = self._determined(review, [adjusted])
        if not worked.line.limits:
            raise RefusedError(worked.line.warnings[0])
        self._save(review, [worked])

    def hold(self, review: SeasonReview, line: SeasonLine, held: bool, note: str, by: str) -> None:
        self._check_is_draft(review)
        self._save(review, [_Worked(line.model_copy(update={"held": held, "note": note, "by": by}))])

    def discard(self, review: SeasonReview, by: str) -> None:
        self._check_is_draft(review)
        self._save(review, [], discarded_by=by)

    def submit(self, review: SeasonReview, revision: int, reason: str, by: str) -> ApproveSeason:
        """Return the action that approves a draft, unless its figures are no longer those that the officer saw.

        A review that has been submitted gives the same action again, so that a repeat acts once.
        """
        if self.standing(review).state in ("draft", "discarded", "withdrawn"):
            if revision != review.revision:
                raise RefusedError(_CHANGED)
            review, changed = self.determine_again(review)
            if changed:
                raise RefusedError(
                    f"Nothing was approved, because what is known now gives other figures for {some_of(changed)}. "
                    "The review has been brought up to date. Look at them, and approve it again."
                )
            if not any(line.is_included for line in self._views.season_reviews.lines(review)):
                raise RefusedError(
                    "Every company is held, so there is nothing to approve. Include some, or discard it."
                )
            action_id = f"season-{review.id}-{review.revision}"
            review = self._save(review, [], submission=Submission(action_id=action_id, by=by, reason=reason))
        assert review.submission
        lines = self._views.season_reviews.lines(review)
        return ApproveSeason(
            id=review.submission.action_id,
            by=review.submission.by,
            reason=review.submission.reason,
            review_id=review.id,
            effective_from=review.effective_from,
            limits=[line.limits for line in lines if line.limits and not line.held],
        )

    def check_none_needs_holding(self, review_id: str) -> None:
        """Refuse a waiting review if a company in it has since been given limits that its approval would end."""
        if not (review := self._views.season_reviews.get(review_id)):
            return
        start = self.standing(review).start
        for line in self._views.season_reviews.lines(review):
            company = self.credit.company(line.company_id)
            if line.limits and not (line.held or line.by) and (why := why_hold(company, line.limits, start)):
                raise RefusedError(
                    f"The limits of {line.company_id} have changed while the review waited. {why} "
                    "Decline the review, and have it determined again."
                )

    def _check_is_draft(self, review: SeasonReview) -> None:
        if (state := self.standing(review).state) != "draft":
            remedy = "Withdraw it on the Approvals page first" if state in OPEN_STATES else "Start another"
            raise RefusedError(f"The review is {state.replace('_', ' ')}, so it cannot be changed. {remedy}.")

    def _determined(self, review: SeasonReview, lines: Sequence[SeasonLine]) -> list[_Worked]:
        start = season_start(review.effective_from, self.now, self.credit.parameters)
        if start >= midnight(season_of(day_at(review.effective_from)).end):
            raise RefusedError(f"It is too late for limits to start in {review.name}. Discard this review.")
        least = {line.company_id: line.least_osl for line in lines}
        found: Mapping[str, Determination | str] = self.workers.run(
            determine_each, self.settings, review.season, start, least
        )
        return [
            _Worked(line.determined(each, self.credit.company(name), start), None if isinstance(each, str) else each)
            for line, (name, each) in zip(lines, found.items(), strict=True)
        ]

    def _save(self, review: SeasonReview, worked: Sequence[_Worked], **changes: object) -> SeasonReview:
        """Store the next revision, unless another officer has stored one since `review` was read."""
        saved = review.model_copy(update=changes | {"revision": review.revision + 1})

        def change(state: State) -> None:
            stored = StoredSeasonReviews(state)
            if (latest.revision if (latest := stored.get(review.id)) else 0) != review.revision:
                raise RefusedError(_CHANGED)
            if not latest:
                stored.trim(self.now)
            stored.put(saved)
            for each in worked:
                stored.put_line(saved, *each)

        keep_change(self.redis, self.settings.namespace, SERVICE, change)
        return saved


def _settings(line: SeasonLine | None) -> tuple[Dollars, ...] | None:
    """Give the figures that approving a line would set, if it would set any."""
    return (line.limits.osl, line.limits.pm, line.limits.mcl) if line and line.limits and not line.held else None

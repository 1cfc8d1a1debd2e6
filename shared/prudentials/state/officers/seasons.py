"""Seasonal reviews, from draft to approval. Only the approval goes through the journal."""

from collections.abc import Iterable

from pydantic import Field

from prudentials.compression import compress, decompress
from prudentials.events.actions.action import load_of
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.facts import Season
from prudentials.events.notices.determinations import Determination
from prudentials.market_time import DAY, day_at
from prudentials.rules.limits.season_review import SeasonLine
from prudentials.rules.limits.seasons import season_of
from prudentials.runtime.state import State

SERVICE = "officers"
# Limits are reviewed at least yearly, so this outlasts any that are still in force.
_KEPT_SECONDS = 2 * 366 * DAY


class Submission(Model):
    """A request to approve a review. The audit trail has its outcome."""

    action_id: str
    by: str
    reason: str


class SeasonReview(Model):
    id: str
    season: Season
    effective_from: Time = Field(description="The limits start then, or as soon after as notice allows.")
    started_by: str
    started_at: Time
    determined_at: Time
    revision: int = Field(1, description="Rises with each change, so that an officer approves what they saw.")
    submission: Submission | None = None
    discarded_by: str | None = None
    company_ids: list[str]

    @property
    def name(self) -> str:
        return season_of(day_at(self.effective_from)).name

    @property
    def load(self) -> str | None:
        """Name the load that holds the limits, if the submission was accepted."""
        return load_of(self.submission.action_id) if self.submission else None


class StoredSeasonReviews:
    def __init__(self, officers: State) -> None:
        self._reviews, self._lines = officers.table("season_reviews"), officers.table("season_lines")
        self._working = officers.table("season_working")

    def get(self, review_id: str) -> SeasonReview | None:
        return self._reviews.get_model(review_id, SeasonReview)

    def every(self) -> list[SeasonReview]:
        """List the reviews, newest first."""
        return sorted(self._reviews.models(SeasonReview), key=lambda review: (review.started_at, review.id))[::-1]

    def lines(self, review: SeasonReview, company_ids: Iterable[str] | None = None) -> list[SeasonLine]:
        stored = self._lines.get_many(f"{review.id}/{name}" for name in company_ids or review.company_ids)
        return [SeasonLine.model_validate_json(row) for row in stored if row]

    def working(self, review: SeasonReview, company_id: str) -> Determination | None:
        stored = self._working.get(f"{review.id}/{company_id}")
        return Determination.model_validate_json(decompress(stored)) if stored else None

    def put(self, review: SeasonReview) -> None:
        self._reviews.put_model(review.id, review)

    def put_line(self, review: SeasonReview, line: SeasonLine, working: Determination | None = None) -> None:
        self._lines.put_model(key := f"{review.id}/{line.company_id}", line)
        if working:
            self._working.put(key, compress(working.to_json()))

    def trim(self, now: int) -> None:
        """Move discarded and old reviews to the record. A discarded one keeps its id from being used again."""
        for review in self.every():
            is_old = review.effective_from < now - _KEPT_SECONDS
            if is_old:
                self._reviews.retire(review.id)
            for table in (self._lines, self._working) if is_old or review.discarded_by else ():
                for name in review.company_ids:
                    table.retire(f"{review.id}/{name}")

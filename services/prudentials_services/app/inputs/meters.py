"""How many meters were expected and received: in the whole market, or in one company's points."""

from dataclasses import dataclass
from datetime import date
from functools import cache

from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.fields import Model
from prudentials.events.meters.messages import PointCount
from prudentials.explain.meters import within
from prudentials.market_time import Day, Span, date_of
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_redis
from prudentials.state.energy.estimates import Estimates
from prudentials.state.meters.questions import MeterDay, MeterQuestions
from prudentials.state.views import Views

DAYS_SHOWN = 14


class ProviderDay(Model):
    day: date
    provider: str = Field(description="Empty if neither the meters table nor the NEM12 header names one.")
    expected: int = Field(description="The meters that belonged to a point at any time of the day.")
    received: int = Field(description="Those with a reading for all of that time.")


@dataclass(frozen=True)
class OwnedCount:
    count: PointCount
    owner: str | None


@dataclass(frozen=True)
class MeterReport:
    days: list[ProviderDay]  # newest first
    day: Day | None
    points: list[OwnedCount]  # of that day, those with the most absent meters first


class _Scope:
    """The points that someone may see on each day: everyone's, or those of one company's ids."""

    def __init__(self, views: Views, owners: set[str] | None) -> None:
        self._owners, self._points = owners, cache(lambda: Estimates(views.estimator, owners).points)

    def owners_on(self, day: Day) -> dict[str, str]:
        points = self._points().during(Span.of_day(day))
        points = points if self._owners is None else points.owned_by(self._owners)
        return {fact.point_id.upper(): fact.company_id for fact in map(points.facts.__getitem__, points.row.tolist())}

    def whole_point_ids(self, day: Day) -> set[str] | None:
        """Leave out the points that a transfer has divided, whose meters may be another company's."""
        if (own := self.point_ids(day)) is None:
            return None
        points = self._points().during(Span.of_day(day))
        return own.difference(points.take(points.divided).meters()[0])

    def point_ids(self, day: Day) -> set[str] | None:
        return None if self._owners is None else set(self.owners_on(day))


def meter_report(settings: Settings, owners: set[str] | None, day: Day | None, most_points: int) -> MeterReport:
    """Count the meters of the latest days, and list the points of one day, by default the latest."""
    with open_redis(settings.redis_url or "") as redis:
        views = Views(redis, settings.namespace)
        counts, scope = views.meter_counts, _Scope(views, owners)
        days = [each for each in counts.days() if day is None or each <= day][::-1][:DAYS_SHOWN]
        rows = [
            ProviderDay(day=date_of(each), **count.model_dump())
            for each in days
            for count in counts.by_provider(each, scope.point_ids(each))
        ]
        if not (days and most_points):
            return MeterReport(rows, day, [])
        day = days[0] if day is None else day
        points = sorted(counts.points(day, scope.point_ids(day)), key=lambda n: (n.received - n.expected, -n.mwh))
        owner_of = scope.owners_on(day)
        return MeterReport(rows, day, [OwnedCount(each, owner_of.get(each.point_id)) for each in points[:most_points]])


def one_meter(settings: Settings, owners: set[str] | None, meter_id: str, day: Day) -> MeterDay:
    """Give a meter's points and versions. Another company's meter is refused as an unknown one is."""
    with open_redis(settings.redis_url or "") as redis:
        whole = MeterQuestions(redis, settings.namespace).versions(meter_id, day)
        point_ids = _Scope(Views(redis, settings.namespace), owners).whole_point_ids(day)
    found = whole if point_ids is None else within(whole, point_ids)
    if not found or not (found.places or found.versions):
        raise RefusedError(f"No meter {meter_id} is known on {date_of(day)}. Give its NMI, without the check digit.")
    return found

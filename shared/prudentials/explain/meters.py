"""Goes on from a point's day down to its largest meters, and to one meter's versions."""

from pydantic import Field

from prudentials.errors import RefusedError, UnavailableError
from prudentials.events.fields import Model
from prudentials.events.meters.messages import PointCount
from prudentials.market_time import Day, date_of
from prudentials.state.meters.counts import StoredMeterCounts
from prudentials.state.meters.questions import MeterDay, MeterEnergy, MeterQuestions

MOST_METERS = 20
_DIVIDED = (
    "A transfer has divided this point, so these counts are of all its owners' meters. Single meters are shown once "
    "the meters table puts them in their owner's own point."
)
BASES = {
    "actual": "actual",
    "mdp_estimate": "provider's estimate",
    "earlier_weekday": "absent: an earlier weekday",
    "point_mean": "absent: the point's mean",
}


class PointMeters(Model):
    """The meters of one point on one day. Energy is consumed plus sent out, after each meter's own loss factor."""

    count: PointCount
    largest: list[MeterEnergy] = Field([], description=f"At most {MOST_METERS}, with the largest first.")
    meter: MeterDay | None = Field(None, description="The meter that was asked for, as far as it was in this point.")
    note: str | None = Field(None, description="Why the single meters cannot be shown.")

    @property
    def rest_mwh(self) -> float:
        """Give the energy of the other meters, and of the absent ones that take the point's mean."""
        return self.count.mwh - sum(each.consumed_mwh + each.sent_out_mwh for each in self.largest)


def meters_of(
    point_id: str, day: Day, meter_id: str | None, counts: StoredMeterCounts, questions: MeterQuestions | None
) -> PointMeters | None:
    """Return None for a point that is not made of meters. With no `questions`, its meters are not one owner's."""
    found = counts.points(day, [point_id])
    if meter_id and not found:
        raise _not_in(point_id, day, meter_id)
    if not found:
        return None
    if questions is None:
        return PointMeters(count=found[0], note=_DIVIDED)
    if meter_id:
        meter = within(questions.versions(meter_id, day), {point_id.upper()})
        if not meter:
            raise _not_in(point_id, day, meter_id)
        return PointMeters(count=found[0], meter=meter)
    try:
        return PointMeters(count=found[0], largest=questions.largest(point_id, day, MOST_METERS))
    except UnavailableError as error:  # the point's own figures can still be explained
        return PointMeters(count=found[0], note=str(error))


def within(meter: MeterDay, point_ids: set[str]) -> MeterDay | None:
    """Keep a meter's places in these points. Nothing is said of a meter that was in none of them."""
    places = [place for place in meter.places if place.point_id.upper() in point_ids]
    return meter.model_copy(update={"places": places}) if places else None


def _not_in(point_id: str, day: Day, meter_id: str) -> RefusedError:
    return RefusedError(f"{point_id} has no meter {meter_id!r} on {date_of(day)}. Leave it out to see the largest.")

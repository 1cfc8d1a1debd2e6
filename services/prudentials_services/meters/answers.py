"""One partition's answers about single meters: a point's largest, and one meter's versions."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from prudentials.events.meters.blocks import columns_of, id_array, records
from prudentials.market_time import DAY, MINUTE, SLOT, Day, midnight
from prudentials.rules.meters.readings import UNITS_IN_MWH
from prudentials.rules.meters.slots import as_flags
from prudentials.rules.meters.subtotals import Measure
from prudentials.state.meters.questions import Answer, MeterDay, MeterEnergy, MeterPlace, MeterQuestion, MeterVersion
from prudentials_services.meters.partition import Partition, Versions
from prudentials_services.meters.summing import in_parts

_WORST_FIRST = {
    "point_mean": Measure.UNKNOWN,
    "earlier_weekday": Measure.FROM_EARLIER,
    "mdp_estimate": Measure.SUBSTITUTED,
    "actual": Measure.REPORTED,
}


def answer(partition: Partition, question: MeterQuestion) -> Answer:
    if question.about == "point":
        return Answer(largest=list(_largest(partition, question)))
    return Answer(meter=_meter_day(partition, question.name, question.day))


def _largest(partition: Partition, question: MeterQuestion) -> Iterator[MeterEnergy]:
    """Add up the point's meters as the round did, but each in a group of its own."""
    point, rows = question.name.encode(), partition.standing[0]
    meters = np.append(rows["meter"][rows["point"] == point], partition.own(id_array([question.name])))
    if not len(meters):
        return
    today, _ = partition.versions(question.day, meters).standing()
    members = partition.members(question.day, today)
    members = members[members["point"] == point]
    alone = records(**columns_of(members) | {"point": members["meter"]})
    for groups, _, found in in_parts(partition, question.day, alone, today):
        day = found.sums.sum(axis=2)
        consumed = (day[Measure.CONSUMED] + day[Measure.EARLIER_CONSUMED]) * groups["dlf"] / UNITS_IN_MWH
        sent_out = (day[Measure.SENT_OUT] + day[Measure.EARLIER_SENT_OUT]) * groups["dlf"] / UNITS_IN_MWH
        for row in np.argsort(-consumed - sent_out, kind="stable")[: question.most]:
            basis = next(name for name, measure in _WORST_FIRST.items() if day[measure, row])
            energy = {"consumed_mwh": consumed[row], "sent_out_mwh": sent_out[row], "basis": basis}
            yield MeterEnergy.model_validate({"meter_id": groups["point"][row], "dlf": groups["dlf"][row], **energy})


def _meter_day(partition: Partition, meter_id: str, day: Day) -> MeterDay:
    versions = partition.versions(day, id_array([meter_id]))
    today, _ = versions.standing()
    members = partition.members(day, today)
    places = [_place(partition, day, member) for member in members[members["meter"] == meter_id.encode()]]
    rows = versions.rows[np.lexsort([versions.rows[name] for name in ("line", "known", "updated", "suffix")])]
    counting = set(today.rows[["delivery", "block", "row"]].tolist())
    return MeterDay(
        places=sorted(places, key=lambda place: place.start),
        versions=[_version(versions, row, (row["delivery"], row["block"], row["row"]) in counting) for row in rows],
    )


def _place(partition: Partition, day: Day, member: Any) -> MeterPlace:
    (slots,) = as_flags(member["slots"][np.newaxis])[0].nonzero()
    return MeterPlace(
        point_id=member["point"].decode(),
        dlf=member["dlf"],
        start=midnight(day) + int(slots[0]) * SLOT,
        end=midnight(day) + int(slots[-1] + 1) * SLOT,
        source=partition.facts.deliveries[member["delivery"]].source if member["delivery"] >= 0 else "",
        line=int(member["line"]),
    )


def _version(versions: Versions, row: Any, stands: bool) -> MeterVersion:
    origin, units = versions.origins[row["delivery"]], versions.units[row["block"]](np.array([row["row"]]))
    return MeterVersion(
        suffix=row["suffix"].decode(),
        load=origin.load or "",
        source=origin.source,
        line=int(row["line"]),
        updated_at=int(row["updated"]) or None,
        received_at=origin.received_at,
        minutes=getattr(origin, "minutes", DAY // MINUTE // units.shape[1]),
        quality="null" if row["null"].any() else "mdp_estimate" if row["substituted"].any() else "actual",
        mwh=row["total"] / UNITS_IN_MWH,
        state="counts" if stands else "replaced" if row["counts"] else "voided",
    )

"""The metering that has come, without the totals that only stand in for a day on which no meter has reported."""

from prudentials.events.inputs.readings import METER_TOTALS
from prudentials.market_time import Day
from prudentials.rules.energy.series import subject_of
from prudentials.state.energy.readings import BlockSummary, StoredReadings
from prudentials.state.meters.rounds import StoredRounds
from prudentials.state.views import Views


class DeliveredMetering:
    def __init__(self, views: Views) -> None:
        self._readings, self._silent = StoredReadings(views.estimator), StoredRounds(views.sequencer).silent_days()

    def on(self, day: Day) -> list[BlockSummary]:
        metering = (each for each in self._readings.entries(day).values() if subject_of(each.stream) == "metering")
        return [each for each in metering if each.stream != METER_TOTALS or day not in self._silent]

"""What each service keeps, by subject. Only this module knows which service's state holds which subject."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import get_args

from prudentials.events.actions.action import Applier
from prudentials.events.control import Problem, Tick
from prudentials.events.notices.alarms import Alarm
from prudentials.events.notices.notice import CallNotice, Review
from prudentials.events.topics import CHAIN, NOTICES
from prudentials.runtime.state import Hashes, State
from prudentials.state.forecast.forecasts import StoredForecasts
from prudentials.state.ledger.audit import AuditTrail
from prudentials.state.ledger.books import Books
from prudentials.state.ledger.history import StoredHistory
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.loads.holds import StoredHolds
from prudentials.state.loads.loads import StoredCatchUp, StoredLoads
from prudentials.state.loads.mappings import StoredMappings
from prudentials.state.loads.problems import problem_table
from prudentials.state.meters.counts import StoredMeterCounts
from prudentials.state.meters.rounds import StoredRounds
from prudentials.state.notices.alerts import StoredAlerts
from prudentials.state.notices.deliveries import SERVICE as DELIVERIES
from prudentials.state.notices.deliveries import AlertReport, reports_in
from prudentials.state.notices.exports import StoredExports
from prudentials.state.notices.mail import StoredMail
from prudentials.state.notices.notices import (
    StoredDefaults,
    StoredSubjects,
    oldest_first,
    stored_alarms,
    stored_call_notices,
    stored_reviews,
)
from prudentials.state.notices.reviews import Accruals, StoredDeterminations
from prudentials.state.officers.handover import StoredHandover
from prudentials.state.officers.seasons import SERVICE as OFFICERS
from prudentials.state.officers.seasons import StoredSeasonReviews


@dataclass(frozen=True)
class Views:
    """The state of one system, for anyone to read. Each property reads afresh, so keep its result to read once."""

    redis: Hashes | None
    namespace: str
    in_memory: Mapping[str, State] = field(default_factory=dict)  # by service; these are read instead of Redis

    @classmethod
    def over(cls, states: Mapping[str, State]) -> "Views":
        """View some services' states, given by name. Any other service appears empty."""
        return cls(None, "", states)

    @classmethod
    def around(cls, state: State) -> "Views":
        """View the system that one service's state belongs to."""
        return cls.over({service: state.of(service) for service in CHAIN})

    def _state(self, service: str) -> State:
        return self.in_memory.get(service) or State(self.redis, self.namespace, service)

    # A whole state is for a reader that takes several of its tables, such as `Trading` or `Estimates`.

    @property
    def sequencer(self) -> State:
        return self._state("sequencer")

    @property
    def estimator(self) -> State:
        return self._state("estimator")

    @property
    def ledger(self) -> State:
        return self._state("ledger")

    @property
    def calls(self) -> State:
        return self._state("calls")

    @property
    def forecaster(self) -> State:
        return self._state("forecast")

    @property
    def deliveries(self) -> State:
        return self._state(DELIVERIES)

    @property
    def officers(self) -> State:
        return self._state(OFFICERS)

    @property
    def season_reviews(self) -> StoredSeasonReviews:
        return StoredSeasonReviews(self.officers)

    @property
    def handover(self) -> StoredHandover:
        return StoredHandover(self.officers)

    @property
    def loads(self) -> StoredLoads:
        return StoredLoads(self.sequencer)

    @property
    def holds(self) -> StoredHolds:
        return StoredHolds(self.sequencer)

    @property
    def mappings(self) -> StoredMappings:
        return StoredMappings(self.sequencer)

    @property
    def catch_up(self) -> StoredCatchUp:
        return StoredCatchUp(self.sequencer)

    @property
    def meter_rounds(self) -> StoredRounds:
        return StoredRounds(self.sequencer)

    @property
    def meter_counts(self) -> StoredMeterCounts:
        return StoredMeterCounts(self.sequencer)

    @property
    def problems(self) -> list[Problem]:
        states = self.sequencer, self.estimator, self.ledger
        return [problem for state in states for problem in problem_table(state).models(Problem)]

    @property
    def positions(self) -> StoredPositions:
        return StoredPositions(self.ledger)

    @property
    def tick(self) -> Tick | None:
        """The tick of the latest positions, or None until the ledger opens."""
        return self.positions.tick()

    @property
    def history(self) -> StoredHistory:
        return StoredHistory(self.ledger)

    @property
    def books(self) -> Books:
        return Books(self.ledger)

    @property
    def audit(self) -> AuditTrail:
        return AuditTrail(self.ledger, [self._state(service) for service in get_args(Applier)])

    @property
    def call_notices(self) -> StoredSubjects[CallNotice]:
        return stored_call_notices(self.calls)

    @property
    def exports(self) -> StoredExports:
        return StoredExports(self.calls)

    @property
    def defaults(self) -> StoredDefaults:
        return StoredDefaults(self.calls)

    @property
    def reviews(self) -> StoredSubjects[Review]:
        return stored_reviews(self._state("reviews"))

    @property
    def review_alarms(self) -> StoredSubjects[Alarm]:
        return stored_alarms(self._state("reviews"))

    @property
    def accruals(self) -> Accruals:
        return Accruals(self._state("reviews"))

    @property
    def determinations(self) -> StoredDeterminations:
        return StoredDeterminations(self._state("reviews"))

    @property
    def alarms(self) -> list[StoredSubjects[Alarm]]:
        """The alarms of each service that raises any."""
        return [stored_alarms(self._state(service)) for service, wiring in CHAIN.items() if wiring.writes == NOTICES]

    @property
    def open_alarms(self) -> list[Alarm]:
        return oldest_first(alarm for stored in self.alarms for alarm in stored.open.values())

    @property
    def open_counts(self) -> dict[str, int]:
        """The numbers of call notices, reviews and alarms that are open."""
        return {
            "call_notice": self.call_notices.count_open(),
            "review": self.reviews.count_open(),
            "alarm": sum(stored.count_open() for stored in self.alarms),
        }

    @property
    def alerts(self) -> StoredAlerts:
        return StoredAlerts(self._state("alerts"))

    @property
    def mail(self) -> StoredMail:
        return StoredMail(self.deliveries)

    def alert_reports(self, alert_ids: Sequence[str]) -> list[AlertReport]:
        return reports_in(self.alerts, self.deliveries, alert_ids)

    @property
    def forecasts(self) -> StoredForecasts:
        return StoredForecasts(self.forecaster)

"""The ledger, the calls service and the reviews service as an action finds them, read only as far as it needs."""

from functools import cached_property

from prudentials.errors import RefusedError
from prudentials.events.control import Tick
from prudentials.events.inputs.facts import Reallocation
from prudentials.events.notices.defaults import Default
from prudentials.events.notices.notice import CallNotice, Review
from prudentials.events.positions.published import Position
from prudentials.events.positions.table import PositionTable
from prudentials.money import Cents
from prudentials.rules.billing.period import Moment, Period
from prudentials.rules.billing.periods import periods_of
from prudentials.rules.billing.reallocations import Reallocations
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.companies import Company
from prudentials.rules.register.versions import FactBook
from prudentials.runtime.state import State
from prudentials.state.energy.estimates import Estimates
from prudentials.state.ledger.audit import ActionLog
from prudentials.state.ledger.books import Credit, CreditFacts
from prudentials.state.ledger.facts import VoidedEntries
from prudentials.state.ledger.totals import Totals
from prudentials.state.meters.counts import StoredMeterCounts
from prudentials.state.views import Views


class StateForActions:
    """The state that an action is decided against. It is right only while those services have applied the journal."""

    def __init__(self, sequencer: State, cache: CreditFacts) -> None:
        self._views, self._cache = Views.around(sequencer), cache
        self._ledger, self._meter_counts = self._views.ledger, StoredMeterCounts(sequencer)
        self.actions, self.voided = ActionLog(self._ledger), VoidedEntries(self._ledger)

    @cached_property
    def _credit(self) -> Credit:
        return self._cache.read(self._ledger)

    @cached_property
    def _positions(self) -> tuple[Tick | None, PositionTable]:
        return self._views.positions.read()

    @cached_property
    def _totals(self) -> Totals:
        return Totals(self._ledger)

    @property
    def book(self) -> FactBook:
        return self._credit.book

    @property
    def companies(self) -> dict[str, Company]:
        return self._credit.companies

    @property
    def parameters(self) -> Parameters:
        return self._credit.parameters

    @cached_property
    def moment(self) -> Moment:
        if not (tick := self._positions[0]):
            raise RefusedError("The ledger has not opened, because no price has been loaded. Load prices first.")
        return Moment.of(tick, self._credit.calendar, self.parameters)

    def position(self, company_id: str) -> Position | None:
        return self._positions[1].get(company_id)

    def periods(self, company: Company) -> list[Period]:
        return periods_of(company, self._totals.periods_before(self.moment.current + 7), self.moment)

    def running_reallocations(self, company: Company) -> list[Reallocation]:
        return Reallocations.in_book(self.book).running(company.ids, self.moment.at)

    def estimation(self, company: Company) -> Estimates:
        return Estimates(self._views.estimator, company.ids)

    def meters_in_points(self) -> dict[str, int]:
        return self._meter_counts.latest_sizes()

    def notice(self, notice_id: str) -> CallNotice | None:
        return self._views.call_notices.get(notice_id)

    def open_default(self, company_id: str) -> Default | None:
        return self._views.defaults.open.get(company_id)

    def review(self, review_id: str) -> Review | None:
        return self._views.reviews.get(review_id)

    def accrued_cents(self, company_id: str) -> list[Cents]:
        return self._views.accruals.of(company_id)

"""What the reviews service keeps beside its reviews: daily accruals, and the determinations that were approved."""

from prudentials.events.fields import Model, Time
from prudentials.events.notices.determinations import Determination
from prudentials.market_time import DAY, Instant
from prudentials.money import Cents, Dollars, dollars_to_cents
from prudentials.parameter_list import PARAMETERS
from prudentials.runtime.state import State

# Limits are reviewed at least yearly, so this outlasts any that are still in force.
_KEPT_SECONDS = 2 * 366 * DAY
# Enough for the longest average that an override can ask for.
_ACCRUALS_KEPT = int(PARAMETERS["review_days"].high)


class Accruals:
    """Each company's accrued liabilities at each 24:00, as they were known then."""

    def __init__(self, reviews: State) -> None:
        self._table = reviews.table("accrued-cents")
        self._cents: dict[str, list[Cents]] = {}

    def of(self, company_id: str) -> list[Cents]:
        """List a company's accruals in cents, oldest first."""
        if company_id not in self._cents:
            self._cents[company_id] = self._table.get_json(company_id, [])
        return self._cents[company_id]

    def append(self, company_id: str, accrued: Dollars) -> None:
        self._put(company_id, [*self.of(company_id), dollars_to_cents(accrued)][-_ACCRUALS_KEPT:])

    def correct(self, company_id: str, days_ago: int, accrued: Dollars) -> bool:
        """Replace the accrual of some days before the latest. Return False if the company has none that old."""
        if days_ago >= len(cents := self.of(company_id)):
            return False
        cents[-1 - days_ago] = dollars_to_cents(accrued)
        self._put(company_id, cents)
        return True

    def keep_latest(self, days: int) -> None:
        """Drop the accruals from before the ledger opened, once a void has moved the opening on."""
        for company_id in self._table.fields():
            if (extra := len(self.of(company_id)) - days) > 0:
                self._put(company_id, self.of(company_id)[extra:])

    def forget(self, company_id: str) -> None:
        self._cents.pop(company_id, None)
        self._table.delete(company_id)

    def _put(self, company_id: str, cents: list[Cents]) -> None:
        self._cents[company_id] = cents
        self._table.put_json(company_id, cents)


class Approved(Model):
    id: str
    load: str
    by: str
    approved_by: str | None
    reason: str
    notified_at: Time
    effective_from: Time
    determination: Determination


class StoredDeterminations:
    """The approved determinations. Each is kept under the load of its limits, which is what a void names."""

    def __init__(self, reviews: State) -> None:
        self._table = reviews.table("determinations")

    def add(self, approved: Approved) -> None:
        self._table.put_model(approved.load, approved)

    def get(self, load: str | None) -> Approved | None:
        return self._table.get_model(load, Approved) if load else None

    def trim(self, before: Instant) -> None:
        for approved in self._table.models(Approved):
            if approved.effective_from < before - _KEPT_SECONDS:
                self._table.retire(approved.load)

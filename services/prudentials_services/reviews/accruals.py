"""Each company's accrued liabilities at each 24:00, as they were known then."""

import orjson

from prudentials.money import Dollars
from prudentials.parameter_list import PARAMETERS
from prudentials.runtime.state import State

# Enough for the longest average that an override can ask for.
_RECORDS_KEPT = int(PARAMETERS["review_days"].high)


class Accruals:
    def __init__(self, state: State) -> None:
        self._table = state.table("accrued-cents")
        self._cents: dict[str, list[int]] = {
            name: orjson.loads(each) for name, each in self._table.everything().items()
        }

    def of(self, company_id: str) -> list[int]:
        """In cents, oldest first."""
        return self._cents.get(company_id, [])

    def record(self, company_id: str, accrued: Dollars) -> None:
        self._cents[company_id] = [*self.of(company_id), round(accrued * 100)][-_RECORDS_KEPT:]
        self._table.put_json(company_id, self._cents[company_id])

    def forget(self, company_id: str) -> None:
        self._cents.pop(company_id, None)
        self._table.delete(company_id)

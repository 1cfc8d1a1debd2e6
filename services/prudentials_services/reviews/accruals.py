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

    def correct(self, company_id: str, days_ago: int, accrued: Dollars) -> bool:
        """Replace the record made some days before the latest. It is False if the company has none that old."""
        if days_ago >= len(records := self.of(company_id)):
            return False
        records[-1 - days_ago] = round(accrued * 100)
        self._table.put_json(company_id, records)
        return True

    def keep_latest(self, days: int) -> None:
        """Drop the records from before the ledger opened, once a void has moved the opening on."""
        for company_id, records in self._cents.items():
            if len(records) > days:
                del records[: len(records) - days]
                self._table.put_json(company_id, records)

    def forget(self, company_id: str) -> None:
        self._cents.pop(company_id, None)
        self._table.delete(company_id)

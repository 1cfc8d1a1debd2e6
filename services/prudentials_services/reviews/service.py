"""Records accrued liabilities at each 24:00, and opens and closes reviews on their average."""

from collections.abc import Iterator

import orjson

from prudentials.events.control import Tick
from prudentials.events.message import Message
from prudentials.events.notices import Notice, Review
from prudentials.events.positions import Position, Positions
from prudentials.money import Dollars
from prudentials.parameter_list import PARAMETERS
from prudentials.records.notices import review_register
from prudentials.rules import reviews
from prudentials.rules.parameters import Parameters
from prudentials.runtime.service import Service
from prudentials.runtime.state import State

# Enough for the longest average that an override can ask for.
_RECORDS_KEPT = int(PARAMETERS["review_days"].high)


class Reviews(Service):
    def __init__(self, state: State) -> None:
        self._register = review_register(state)
        self._accrued = state.table("accrued-cents")
        self._records: dict[str, list[int]] = {
            company: orjson.loads(records) for company, records in self._accrued.everything().items()
        }

    def handle(self, message: Message) -> list[Notice]:
        if not isinstance(message, Positions) or not message.tick.assess:
            return []
        return [*self._register.announce(message.tick), *(self._end_day(message) if message.tick.ends_day else ())]

    def _end_day(self, run: Positions) -> Iterator[Notice]:
        parameters = Parameters(run.parameters)
        days = parameters.whole("review_days", run.tick.end)
        for position in run.positions:
            average = reviews.average_accrued_liabilities(self._record(position), days)
            if average is None:
                continue
            exceeds = reviews.exceeds_support(average, position.credit_support)
            review = self._register.open.get(position.company_id)
            if review and not exceeds:
                lapsed = review.model_copy(update={"state": "lapsed", "closed_at": run.tick.end})
                yield self._register.write(position.company_id, lapsed, run.tick)
            elif exceeds and not review and position.status != "unassessed":
                yield self._trigger(position, average, parameters, run.tick)

    def _record(self, position: Position) -> list[int]:
        records = self._records.setdefault(position.company_id, [])
        records.append(round(position.accrued_liabilities * 100))
        del records[:-_RECORDS_KEPT]
        self._accrued.put_json(position.company_id, records)
        return records

    def _trigger(self, position: Position, average: Dollars, parameters: Parameters, tick: Tick) -> Notice:
        osl = reviews.proposed_osl(average, parameters, tick.end)
        review = Review(
            id=self._register.new_id("review", tick.end, position.company_id),
            company_id=position.company_id,
            triggered_at=tick.end,
            average_accrued_liabilities=average,
            credit_support=position.credit_support,
            proposed_osl=osl,
            proposed_mcl=reviews.proposed_mcl(osl, position.osl or 0, position.pm, parameters, tick.end),
            caveats=position.caveats,
        )
        return self._register.write(position.company_id, review, tick)

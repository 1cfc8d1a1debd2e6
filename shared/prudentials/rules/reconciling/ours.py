"""Our own figures for one company, cut off as AEMO cuts off an assessment."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from prudentials.events.inputs.aemo_facts import CompanyPosition
from prudentials.events.inputs.entries import Confirmation
from prudentials.events.inputs.facts import OtherAmount, Payment
from prudentials.events.positions.position import Position
from prudentials.market_time import NEVER, Day, Instant, day_ended, period_of
from prudentials.rules.aemo.rows import category_of
from prudentials.rules.billing.period import NOTHING, Moment, Period, Traded
from prudentials.rules.billing.periods import periods_of
from prudentials.rules.position import Account
from prudentials.rules.register.companies import Company


class DailyTotals(Protocol):
    days: dict[Day, Mapping[str, Traded]]

    def periods_before(self, period: Day) -> dict[Day, Mapping[str, Traded]]: ...

    def period_to(self, day: Day) -> Mapping[str, Traded]: ...


class OurAssessment(NamedTuple):
    moment: Moment
    position: Position
    periods: list[Period]

    @property
    def unpaid(self) -> list[Period]:
        return [period for period in self.periods if not period.is_paid]


@dataclass(frozen=True)
class OurLedger:
    company: Company
    totals: DailyTotals
    now: Moment
    first_day_of_totals: Day  # earlier weeks have only one total each

    def periods(self) -> list[Period]:
        return periods_of(self.company, self.totals.periods_before(self.now.current + 7), self.now)

    def traded_on(self, day: Day) -> Traded:
        return Traded.total(self.totals.days.get(day, {}).get(name, NOTHING) for name in sorted(self.company.ids))

    def other_amounts_on(self, day: Day) -> list[OtherAmount]:
        rows = (row for row in self.company.other_amounts if day_ended(row.at) == day)
        return [row for row in rows if category_of(row) != "opening"]

    def before(self, theirs: CompanyPosition, confirmed: Iterable[Payment]) -> "OurLedger":
        """Leave out what the ledger takes from an assessment and later ones, but for the payments that they confirm."""
        company = self.company.before_position(theirs, self.now.parameters)
        in_full = [
            Confirmation.model_construct(
                company_id=row.company_id, period_start=row.period_start, reference="AEMO", known_at=NEVER
            )
            for row in confirmed
            if (row.revised_at or 0) <= self.company.aemo.ran_at(theirs)
        ]
        return replace(self, company=replace(company, confirmations=[*company.confirmations, *in_full]))

    def assessed(self, end: Instant, at: Instant) -> OurAssessment:
        """Assess trading up to `end`, and money as at `at`. A payment that is still ahead is expected to be made."""
        moment, day = replace(self.now, end=end, at=at, expected_after=self.now.at), day_ended(end)
        earlier, to_date = self.totals.periods_before(period_of(day)), self.totals.period_to(day)
        account = Account(self.company, earlier, moment)
        position = account.position(Traded.total(to_date[name] for name in account.trading_ids), moment)
        return OurAssessment(moment, position, periods_of(self.company, {**earlier, period_of(day): to_date}, moment))

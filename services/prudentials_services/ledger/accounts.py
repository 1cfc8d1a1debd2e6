"""Every company's account, and its position at a tick. Columns make a tick's positions a few array operations."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Mapping, Sequence
from itertools import pairwise
from operator import itemgetter

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.events.control import LeftOut, Tick
from prudentials.events.inputs.facts import Parameter
from prudentials.events.positions.published import Positions
from prudentials.events.positions.table import CompanyTerms, PositionTable
from prudentials.events.series_ids import SeriesIds
from prudentials.market_time import (
    ALWAYS,
    NEVER,
    Day,
    Instant,
    day_at,
    day_ended,
    midnight,
    next_interval_end,
    period_of,
)
from prudentials.money import micro_to_cents_array
from prudentials.rules.billing.periods import NOTHING, Moment, Period, periods_of
from prudentials.rules.position import Account, moving_figures, openings_of, outstandings
from prudentials.rules.register.companies import Company, gather_companies
from prudentials.state.ledger.facts import StoredFacts
from prudentials.state.ledger.totals import DayColumns, DayTotals, Totals

_Gaps = tuple[str, ...]
_GapsById = list[tuple[int, _Gaps]]  # by place in `ids`


class AccountColumns:
    def __init__(self, accounts: list[Account], before: "AccountColumns | None") -> None:
        self.accounts = accounts
        self._opening = openings_of(accounts)
        # Each id whose trading moves an account, and that account's row.
        self.ids = SeriesIds(name for account in accounts for name in account.trading_ids)
        self._rows = np.repeat(np.arange(len(accounts)), [len(account.trading_ids) for account in accounts])
        self._lines: dict[tuple[Account, _Gaps], str] = before._lines if before else {}
        self._company_terms: tuple[_GapsById, CompanyTerms] | None = None
        self._earlier: tuple[DayTotals, tuple[Floats, _GapsById]] | None = None

    def by_company(self, by_id: Floats) -> Floats:
        sums = np.zeros((len(self.accounts), by_id.shape[1]))
        np.add.at(sums, self._rows, by_id)
        return sums

    def positions(
        self, earlier: DayTotals, today: DayTotals, ahead: Floats, end: Instant
    ) -> tuple[PositionTable, Ints]:
        """Return the positions as at `end`, and the outstandings at each assessment up to then.

        `today` may run past `end`. `ahead` is the part of it that each company trades after each assessment.
        """
        if self._earlier is None or self._earlier[0] != earlier:
            self._earlier = earlier, self._add_up(earlier)
        (sums, gaps), (more, more_gaps) = self._earlier[1], self._add_up(today)
        trading, intervals, estimated = sums + more
        opening = self._opening
        closing = outstandings(opening.a, opening.period_amount + trading - opening.paid, opening.sda)
        figures = moving_figures(opening, trading - ahead[:, -1], intervals, estimated, end)
        company_terms = self._company_terms_with(gaps + more_gaps)
        return PositionTable(company_terms, figures), micro_to_cents_array(closing[:, np.newaxis] + ahead)

    def _add_up(self, totals: DayTotals) -> tuple[Floats, _GapsById]:
        """Total each company's amount, point-intervals and estimated point-intervals, and list its ids' gaps."""
        columns = DayColumns.of(totals)
        energy, reallocations, *counts = columns.figures_of(self.ids)
        sums = [np.bincount(self._rows, each, len(self.accounts)) for each in (energy + reallocations, *counts)]
        lacking = columns.gaps
        gaps = [(place, lacking[name]) for place, name in enumerate(self.ids) if name in lacking] if lacking else []
        return np.array(sums, np.float64), gaps

    def _company_terms_with(self, gaps_by_id: _GapsById) -> CompanyTerms:
        if self._company_terms is None or self._company_terms[0] != gaps_by_id:
            gaps: list[_Gaps] = [()] * len(self.accounts)
            for place, more in sorted(gaps_by_id, key=itemgetter(0)):
                gaps[self._rows[place]] += more
            keys = zip(self.accounts, gaps, strict=True)
            self._lines = {key: self._lines.get(key) or key[0].terms(key[1]).model_dump_json() for key in keys}
            self._company_terms = gaps_by_id, CompanyTerms(tuple(self._lines.values()))
        return self._company_terms[1]


def _next_after(times: list[Instant], time: Instant) -> Instant:
    place = bisect_right(times, time)
    return times[place] if place < len(times) else NEVER


class Accounts:
    def __init__(self, facts: StoredFacts, totals: Totals) -> None:
        self._facts, self._totals = facts, totals
        self._companies: dict[str, Company] | None = None
        self._company_of: dict[str, str] = {}
        self._owners = SeriesIds()
        self._moments: list[Instant] = []
        self._held: dict[str, tuple[Account, Instant]] = {}  # and until when
        self._held_for: tuple[Instant, Day, Instant, Instant, tuple[LeftOut, ...]] | None = None
        self._columns: AccountColumns | None = None
        self._columns_until: Instant = ALWAYS  # from then on, some account must be worked out again
        self._overrides: tuple[tuple[int, int], list[Parameter]] | None = None
        self._market: tuple[tuple[Day, Day], list[Instant]] | None = None

    @property
    def companies(self) -> dict[str, Company]:
        if self._companies is None:
            self._owners = SeriesIds(owners := self._totals.owners())
            self._companies = gather_companies(self._facts.book, owners)
            self._columns_until = ALWAYS
            self._company_of = {name: company.id for company in self._companies.values() for name in company.ids}
            self._moments = sorted({time for company in self._companies.values() for time in company.moments()})
            self._held = {
                name: held for name, held in self._held.items() if held[0].company == self._companies.get(name)
            }
        return self._companies

    @property
    def owners(self) -> Sequence[str]:
        """List the ids that had had a point when `companies` was last gathered."""
        return self._owners

    @property
    def latest(self) -> Sequence[Account]:
        """Return the accounts from which the latest positions were worked out."""
        return self._columns.accounts if self._columns else ()

    def periods(self, company: Company, tick: Tick) -> list[Period]:
        moment = Moment.of(tick, self._facts.calendar, self._facts.parameters)
        return periods_of(company, self._totals.periods_before(moment.current + 7), moment)

    def of_only(self, companies: Mapping[str, Company]) -> "Accounts":
        """Give separate accounts for some of the companies, which may be asked about the past."""
        some = Accounts(self._facts, self._totals)
        some._companies = dict(companies)
        some._moments = sorted({time for company in companies.values() for time in company.moments()})
        return some

    def facts_changed(self, *, rules: bool) -> None:
        self._companies = None
        if rules:
            self._held.clear()
            self._overrides = self._market = None

    def traded(self, day: Day) -> None:
        """Note that a day has more intervals, which may bring a new owner."""
        if DayColumns.of(self._totals.days[day]).has_owner_beyond(self._owners):
            self._companies = None

    def restated(self, day: Day, names: Collection[str], current: Day) -> None:
        totals = self._totals.days.get(day, {})
        if any(bool(totals.get(name, NOTHING).intervals) != (name in self._owners.as_set) for name in names):
            self._companies = None
        for name in names if day < current else ():
            self._held.pop(self._company_of.get(name, name), None)
            self._columns_until = ALWAYS

    def _market_moments(self, tick: Tick) -> list[Instant]:
        """List the times, from the tick's day on, at which a payment may be assumed or a parameter changes."""
        calendar, days = self._facts.calendar, (day_at(tick.start), day_at(tick.at))
        if self._market is None or self._market[0] != days:
            unpaid = calendar.periods_not_due(period_of(days[1]), midnight(days[0]))
            due = (calendar.dates(period).payment_time for period in unpaid)
            self._market = days, sorted({*due, *self._facts.parameters.changes()})
        return self._market[1]

    def positions(self, tick: Tick, amounts: Mapping[str, Floats]) -> list[Positions]:
        """Work out a tick's positions.

        `amounts` has each id's trading in each interval, which the totals already include.
        """
        companies, span, market = self.companies, tick.span, self._market_moments(tick)
        within = self._moments[bisect_right(self._moments, span.start) : bisect_left(self._moments, span.end + 1)]
        # A moment first counts at the assessment on or after it, which begins a new run.
        cuts = {next_interval_end(time - 1) - span.step for time in (*within, *market) if span.start < time <= span.end}
        ends = sorted({span.start, span.end, *cuts})
        parts = pairwise(ends) if len(ends) > 2 else ()
        runs = [tick.model_copy(update={"start": start, "end": end, "at": end}) for start, end in parts] or [tick]
        day = day_ended(tick.end)
        to_date = self._totals.period_before(day), self._totals.days.get(day, {})
        published = []
        for run in runs:
            moment = Moment.of(run, self._facts.calendar, self._facts.parameters)
            columns = self._columns_at(companies, moment, market)
            positions, cents = columns.positions(*to_date, _ahead(columns, run, tick, amounts), run.end)
            overrides = self._overrides_in(run, market)
            published.append(Positions(tick=run, positions=positions, outstandings_cents=cents, parameters=overrides))
        return published

    def _overrides_in(self, run: Tick, market: list[Instant]) -> list[Parameter]:
        """List the parameter overrides in force during a run. They change only at one of the market's moments."""
        between = _next_after(market, run.start), _next_after(market, run.at)
        if self._overrides is None or self._overrides[0] != between:
            self._overrides = between, self._facts.parameters.in_force(run.start, run.at)
        return self._overrides[1]

    def _columns_at(self, companies: dict[str, Company], moment: Moment, market: list[Instant]) -> AccountColumns:
        held_for = moment.opened, moment.current, _next_after(market, moment.at), moment.confirm_after, moment.left_out
        if held_for != self._held_for:
            self._held, self._held_for = {}, held_for
        if self._columns and self._held and moment.at < self._columns_until:
            return self._columns
        stale = [company for name, company in companies.items() if self._held.get(name, (None, 0))[1] <= moment.at]
        earlier = self._totals.periods_before(moment.current) if stale else {}
        for company in stale:
            self._held[company.id] = Account(company, earlier, moment), _next_after(company.moments(), moment.at)
        accounts = [self._held[name][0] for name in companies]
        if self._columns is None or self._columns.accounts != accounts:
            self._columns = AccountColumns(accounts, self._columns)
        self._columns_until = min((until for _, until in self._held.values()), default=NEVER)
        return self._columns


def _ahead(columns: AccountColumns, run: Tick, tick: Tick, amounts: Mapping[str, Floats]) -> Floats:
    """Return what each company is still to trade, up to the tick's end, after each of the run's assessments."""
    if tick.span.count <= 1:
        return np.zeros((len(columns.accounts), 1))
    ahead = np.zeros((len(columns.ids), tick.span.count))
    for row, name in enumerate(columns.ids):
        if name in amounts:
            ahead[row, :-1] = amounts[name][:0:-1].cumsum()[::-1]
    return columns.by_company(ahead[:, run.span.columns_in(tick.span)])

"""Determinations from all that is known. A figure given in the daily estimates beats one that could be derived."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import (
    BillingDates,
    DailyEstimate,
    Deregistration,
    Election,
    Offset,
    Parameter,
    Point,
    Reallocation,
    ReallocationPeriod,
    RegionalParameters,
    RegionalProfile,
    Season,
)
from prudentials.events.notices.determinations import Determination
from prudentials.market_time import Day, Instant, day_at
from prudentials.money import Dollars
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.billing.periods import Traded
from prudentials.rules.billing.reallocations import Reallocations
from prudentials.rules.energy import series
from prudentials.rules.energy.points import Points
from prudentials.rules.limits import billed, ex_ante, metered, regions
from prudentials.rules.limits.determination import OFFSETS, determine, offset_in_force
from prudentials.rules.limits.metered import Owned
from prudentials.rules.limits.portfolio import REALLOCATION_COLUMNS, Rates, derived_estimate, in_season, portfolio_of
from prudentials.rules.limits.seasons import previous_like_season
from prudentials.rules.limits.shipped import shipped_doubts, shipped_parameters
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.companies import Company, gather_companies
from prudentials.rules.register.versions import FactBook, grouped
from prudentials.wording import some_of

_METERED = ("load_mwh", "generation_mwh", "praf_load", "praf_generation")


@dataclass(frozen=True)
class LimitEvidence:
    """This is everything known at `now` from which limits are determined."""

    now: Instant
    book: FactBook
    readings: series.Blocks
    metered_days: Sequence[Day]  # those that have any metering, in order
    history: Sequence[regions.Estimated] = ()
    traded: Mapping[Day, Mapping[str, Traded]] = field(default_factory=dict)  # by billing period and id


class Determiner:
    def __init__(self, evidence: LimitEvidence, season: Season, effective: Instant, only: Collection[str] = ()) -> None:
        """With `only`, no other company's metering is read."""
        self._evidence, rows = evidence, evidence.book.rows
        self._like = previous_like_season(season, day_at(evidence.now))
        history = [each for each in evidence.history if each.season == season]
        given = regions.published(rows(RegionalParameters), season, effective)
        self._points = Points.in_book(evidence.book)
        trading: list[DailyEstimate | Point | Reallocation] = [
            *rows(DailyEstimate),
            *self._points.facts,
            *rows(Reallocation),
        ]
        shipped = shipped_parameters(season, effective, {row.region for row in trading})
        regional = shipped | {each.region: each.row for each in history} | given
        self.rates = Rates(season, effective, Parameters(rows(Parameter)), regional)
        self._profiles = {each.region: each.figures.profiles for each in history}
        self._profiles |= regions.published_profiles(rows(RegionalProfile), season)
        everyone = gather_companies(evidence.book).items()
        self.companies = {name: one for name, one in everyone if one.participant and (not only or name in only)}
        self._company_of = {name: company.id for company in self.companies.values() for name in company.ids}
        self._estimates = grouped(rows(DailyEstimate), lambda row: self._company_of.get(row.company_id, ""))
        self._elections = grouped(rows(Election), lambda row: self._company_of.get(row.company_id, ""))
        self._reallocations = Reallocations(rows(Reallocation), rows(ReallocationPeriod), rows(Deregistration))

    def refuse_unlisted(self) -> None:
        """A misspelt id would otherwise leave its company with no limits."""
        if unlisted := sorted(self._estimates.get("", []), key=lambda row: (row.source, row.line or 0)):
            raise RefusedError(
                f"{unlisted[0].place}: {unlisted[0].company_id} is not among the participants. Correct its id, or add "
                "a row with its company_id and category to the participants."
            )

    def determination(self, company_id: str, least_osl: Dollars | None = None) -> Determination:
        company, rates = self.companies[company_id], self.rates
        assert company.participant
        offset = offset_in_force(company.participant, self._elections.get(company_id, []), rates.parameters, rates.time)
        given = in_season(self._estimates.get(company_id, []), rates.season)
        from_meters, doubts = self._from_metering(company_id, given)
        rows = [*given, *from_meters]
        rows += self._from_bills(company, rows)
        registered = ex_ante.Registered(self._reallocations, company.ids, rates.parameters, self._evidence.now)
        portfolios = {
            each: portfolio_of([*rows, *self._from_reallocations(company_id, registered, each, given)], rates)
            for each in OFFSETS
        }
        notes = [
            *doubts,
            *_unknown_load(company.participant.category, rows),
            *self._reallocation_doubts(registered, offset, given),
            *shipped_doubts(rates.regions[held.region] for held in portfolios[offset].holdings),
        ]
        return determine(company.participant, portfolios, offset, rates, notes, least_osl)

    @cached_property
    def _owned(self) -> Owned:
        return Owned(self._points, self._company_of, self.rates.time)

    @cached_property
    def _usages(self) -> tuple[metered.Usage, metered.Usage]:
        """Give the usage in the previous like season, and in the latest metered days, which are T_OSL at least."""
        readings, days = (
            self._evidence.readings,
            [d for d in self._evidence.metered_days if d < day_at(self._evidence.now)],
        )
        latest = int(max(self.rates["recent_days"], self.rates["t_osl"]))
        like, recent = [day for day in days if day in self._like.days], days[-latest:]
        return (
            metered.usage(self._owned, readings, like, self._like.name),
            metered.usage(self._owned, readings, recent, metered.name_of(recent)),
        )

    def _from_metering(self, company_id: str, given: list[DailyEstimate]) -> tuple[list[DailyEstimate], list[str]]:
        found, doubts = [], list[str]()
        for region, points in self._owned.rows.get(company_id, {}).items():
            stated = {column for column in _METERED if _gives(given, region, column)}
            like, recent = self._usages
            used = metered.representative(like, recent, points, self.rates["metered_days"])
            profiles = self._profiles.get(region)
            if row := metered.metered_estimate(company_id, region, self._owned, used, profiles, self.rates):
                found.append(row.model_copy(update=dict.fromkeys(stated)))
            if "load_mwh" not in stated:
                doubts += metered.doubts(region, points, self._owned, used, recent, self.rates)
            if row and not profiles and not stated:
                doubts.append(f"{region} has no regional profiles, so its PRAFs are the defaults (9.4.8(d)).")
        return found, doubts

    def _from_bills(self, company: Company, rows: list[DailyEstimate]) -> list[DailyEstimate]:
        """Neither figure belongs to a region, so its row borrows one."""
        assert company.participant
        now, found = self._evidence.now, {}
        if all(row.ancillary is None for row in rows):
            found["ancillary"] = billed.daily_ancillary(company, self._like, now)
        if company.participant.category == "mnsp" and all(row.highest_liability is None for row in rows):
            calendar = BillingCalendar(self.rates.parameters, self._evidence.book.rows(BillingDates))
            weeks = billed.weekly_amounts(company, self._evidence.traded, now)
            found["highest_liability"] = billed.highest_unpaid_liability(weeks, calendar, now)
        if all(value is None for value in found.values()):
            return []
        return [derived_estimate(company.id, "NSW1", "its billed amounts", **found)]

    def _from_reallocations(
        self, company_id: str, registered: ex_ante.Registered, offset: Offset, given: list[DailyEstimate]
    ) -> Iterator[DailyEstimate]:
        amounts = registered.credit(offset) | registered.debit(self.rates.time)
        for row in ex_ante.reallocated_estimates(company_id, amounts, self._profiles):
            if not _gives(given, row.region, *REALLOCATION_COLUMNS):
                stated = _gives(given, row.region, "praf_reallocation")
                yield row.model_copy(update={"praf_reallocation": None}) if stated else row

    def _reallocation_doubts(
        self, registered: ex_ante.Registered, offset: Offset, given: list[DailyEstimate]
    ) -> Iterator[str]:
        firm, days = registered.credit(offset), self.rates[f"ex_ante_{offset}_days"]
        lapsing = {kind.region for kind in registered.soon_credit() if kind not in firm}
        if lapsing := {region for region in lapsing if not _gives(given, region, *REALLOCATION_COLUMNS)}:
            yield f"Credit reallocations in {some_of(lapsing)} are left out: they end within {days:g} business days."
        owing = {kind.region for kind in registered.debit(self.rates.time)}
        if hidden := {region for region in owing if _gives(given, region, *REALLOCATION_COLUMNS)}:
            yield f"In {some_of(hidden)}, the daily estimates replace registered debit reallocations. Compare them."
        if registered.beyond_cap_values:
            yield (
                f"{some_of(registered.beyond_cap_values)} is struck above every cap value. As a credit it is left out, "
                "and as a debit it takes the greatest."
            )


def _unknown_load(category: str, rows: Sequence[DailyEstimate]) -> Iterator[str]:
    """An empty cell is not a load of zero, for a kind of company that buys energy."""
    blank = {row.region for row in rows if row.line and not _gives(rows, row.region, "load_mwh")}
    if blank and category in ("customer", "integrated"):
        yield f'"load_mwh" is empty for {some_of(blank)}, and no metering gives it. If there is no load, write 0.'


def _gives(rows: Sequence[DailyEstimate], region: str, *columns: str) -> bool:
    return any(getattr(row, column) is not None for row in rows if row.region == region for column in columns)

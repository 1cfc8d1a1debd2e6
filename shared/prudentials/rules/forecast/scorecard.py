"""Past forecasts against what happened, so that people can see how far to trust the next."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Protocol

import numpy as np
from pydantic import Field

from prudentials.arrays import Floats, Ints
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.forecasts import RUN_NAMES
from prudentials.events.notices.advice import NotedForecast
from prudentials.market_time import DAY, HOUR, Instant
from prudentials.money import Cents, Dollars, cents_to_dollars, to_cent
from prudentials.regions import REGIONS, Region
from prudentials.rules.forecast.company_paths import PERCENTILES, CompanyPaths
from prudentials.rules.forecast.model.daily import DailyModel, PastDays
from prudentials.rules.forecast.model.draws import even_shares, normal_scores
from prudentials.rules.forecast.price_outlook import PriceOutlook

LEADS = (1, 3, 7)
SCORED_DAYS = 56
_ODDS_EDGES = (0, 0.05, 0.2, 0.4, 0.6, 0.8, 1)
_LATEST_OUTCOMES = 21
_LEAST_DAYS_BEHIND, _PATHS = 14, 400


class PublishedPositions(Protocol):
    """These are a company's positions as they were published, oldest first."""

    @property
    def times(self) -> Ints: ...
    @property
    def outstandings(self) -> Floats: ...
    @property
    def trading_limit(self) -> Floats: ...
    @property
    def credit_support(self) -> Floats: ...
    @property
    def sda(self) -> Floats: ...


class ScoredForecast(Model):
    made_at: Time
    days: int
    least: Dollars
    middle: Dollars
    greatest: Dollars
    outstandings: Dollars = Field(description="What they came to, without any deposit made since.")
    probability: float | None = Field(description="Of a breach. Null with no limit, or in a breach already.")
    breached: bool = Field(description="Or would have, without the security that was added since.")


class BandScore(Model):
    """An honest band has 10% of outcomes below it, 80% inside and 10% above."""

    days: int
    forecasts: int
    below: float
    inside: float
    above: float

    @classmethod
    def of(cls, days: int, least: Floats, greatest: Floats, outcomes: Floats) -> "BandScore":
        """
        >>> BandScore.of(1, np.zeros(4), np.full(4, 10.0), np.array([0.0, 5, 10, 11]))
        BandScore(days=1, forecasts=4, below=0.0, inside=0.75, above=0.25)
        """
        below, above = float(np.mean(outcomes < least)), float(np.mean(outcomes > greatest))
        return cls(days=days, forecasts=len(outcomes), below=below, inside=round(1 - below - above, 9), above=above)


class OddsScore(Model):
    """These are the forecasts that gave a breach a probability from `least` to `most`."""

    least: float
    most: float
    forecasts: int
    given: float = Field(description="Their mean probability.")
    breached: float = Field(description="The share that breached.")


class Scorecard(Model):
    bands: list[BandScore]
    odds: list[OddsScore]
    latest: list[ScoredForecast] = Field(description="One company's, the newest first.")


class RegionScore(BandScore):
    region: Region


class RunScore(Model):
    """This is how one kind of AEMO's forecasts has done in one region."""

    run: str
    region: Region
    runs: int
    trust: float = Field(description="Multiplies its weight: over 1 when it has beaten the usual prices.")
    spikes: int = Field(description="The runs that foretold one.")
    spike_share: float | None = Field(description="The mean share of those spikes that came.")


class PriceScores(Model):
    regions: list[RegionScore] = Field(description="The band of mean prices, worked again from each recent day.")
    runs: list[RunScore]


def notes_of(paths: CompanyPaths, is_assessed_within_limit: bool) -> Iterator[NotedForecast]:
    """Note what is forecast for a company at each lead, so that it can be scored when that time has come."""
    horizon = paths.market.horizon
    for days in LEADS:
        if (column := horizon.column_at(time := horizon.start + days * DAY)) < horizon.count:
            owed = sorted(cents_to_dollars(Cents(case.outstandings_cents[column])) for case in paths.cases.values())
            terms = [each.terms for each in paths.central.stretches if each.columns.start <= column]
            yield NotedForecast(
                company_id=paths.company.id,
                days=days,
                band=(owed[0], owed[1], owed[2]),
                probability=paths.breach_probability(time) if is_assessed_within_limit else None,
                sda=max(each.sda for each in terms),
                credit_support=max(each.credit_support for each in terms),
            )


def scored(made_at: Instant, note: NotedForecast, published: PublishedPositions) -> ScoredForecast | None:
    """Security that was added since is left out, or a forecast that was heeded would count as wrong.

    There is no score if no position was published near the forecast's end.
    """
    end = made_at + note.days * DAY
    during = slice(*np.searchsorted(published.times, [made_at, end], "right"))
    if not len(times := published.times[during]) or times[-1] <= end - HOUR:
        return None
    owed = published.outstandings[during] + np.maximum(published.sda[during] - note.sda, 0)
    limit = published.trading_limit[during] - np.maximum(published.credit_support[during] - note.credit_support, 0)
    return ScoredForecast(
        made_at=made_at,
        days=note.days,
        least=note.band[0],
        middle=note.band[1],
        greatest=note.band[2],
        outstandings=to_cent(float(owed[-1])),
        probability=note.probability,
        breached=bool(((owed - limit).round(2) > 0).any()),
    )


def scorecard(forecasts: Sequence[ScoredForecast], *, with_latest: bool) -> Scorecard:
    """A company that neither trades nor varies is always right, so it is left out of the band's score."""
    moving = [each for each in forecasts if not each.least == each.greatest == each.outstandings]
    figures = {days: [(e.least, e.greatest, e.outstandings) for e in moving if e.days == days] for days in LEADS}
    latest = sorted(forecasts, key=lambda each: (-each.made_at, each.days))[:_LATEST_OUTCOMES] if with_latest else []
    return Scorecard(
        bands=[BandScore.of(days, *np.array(rows).T) for days, rows in figures.items() if rows],
        odds=list(_odds_scores(forecasts)),
        latest=latest,
    )


def _odds_scores(forecasts: Sequence[ScoredForecast]) -> Iterator[OddsScore]:
    pairs = [(each.probability, each.breached) for each in forecasts if each.probability is not None]
    given, breached = np.array(pairs, np.float64).reshape(-1, 2).T
    places = np.digitize(given, _ODDS_EDGES[1:-1])
    for place, (least, most) in enumerate(pairwise(_ODDS_EDGES)):
        if count := np.count_nonzero(rows := places == place):
            means = {"given": given[rows].mean(), "breached": breached[rows].mean()}
            yield OddsScore(least=least, most=most, forecasts=count, **means)


def price_scores(prices: PriceOutlook) -> PriceScores:
    return PriceScores(regions=list(_region_scores(prices)), runs=list(_run_scores(prices)))


def _region_scores(prices: PriceOutlook) -> Iterator[RegionScore]:
    """Forecast the mean price again from each past day, with only the days before it. This needs no noted forecast."""
    past, scores = prices.past, normal_scores(even_shares(np.random.default_rng(0), LEADS[-1], _PATHS))
    found: dict[tuple[int, int], list[Floats]] = {(row, days): [] for row in range(len(REGIONS)) for days in LEADS}
    for day in range(_LEAST_DAYS_BEHIND, past.mean.shape[1]):
        model, rest = (
            DailyModel(PastDays(*(each[:, :day] for each in past)), prices.constants.daily),
            past.rest[:, day:],
        )
        means = model.means(rest[:, : LEADS[-1]], scores[: rest.shape[1]], np.arange(len(REGIONS)))
        for days in (each for each in LEADS if each <= rest.shape[1]):
            least, _, greatest = np.percentile(means[:, :days].mean(axis=1), PERCENTILES, axis=1)
            figures = np.array([least, greatest, past.mean[:, day : day + days].mean(axis=1)]).round(2)
            for row in np.flatnonzero(prices.whole_days[:, day - _LEAST_DAYS_BEHIND : day + days].all(axis=1)).tolist():
                found[row, days].append(figures[:, row])
    for (row, days), rows in found.items():
        if rows:
            yield RegionScore(region=REGIONS[row], **dict(BandScore.of(days, *np.array(rows).T)))


def _run_scores(prices: PriceOutlook) -> Iterator[RunScore]:
    for kind, record in prices.verified.items():
        for row in np.flatnonzero(record.runs + record.spikes).tolist():
            yield RunScore(
                run=RUN_NAMES[kind],
                region=REGIONS[row],
                runs=record.runs[row],
                trust=record.trust[row],
                spikes=record.spikes[row],
                spike_share=record.came[row] / record.spikes[row] if record.spikes[row] else None,
            )

"""A forecast as it is told. Money is in dollars, to the cent."""

import numpy as np
from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.market_time import DAY, HOUR, NEVER, Instant, day_at, midnight
from prudentials.money import Dollars, cents_to_dollars
from prudentials.rules.breach import breaches
from prudentials.rules.forecast.company_paths import CompanyPaths, simulate
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.prices import Case
from prudentials.rules.forecast.projection import Projection, assessments_from


class Result(Model):
    breach_at: Time | None = Field(description="The first assessment ahead with outstandings over the trading limit.")
    peak_outstandings: Dollars
    deposit_to_cure: Dollars = Field(description="The largest excess over the trading limit ahead, or 0.")
    call_amount: Dollars | None = Field(description="What a notice raised at `breach_at` would call for.")

    @classmethod
    def of(cls, path: Projection) -> "Result":
        return Result(
            breach_at=path.breach_at,
            peak_outstandings=path.peak_outstandings,
            deposit_to_cure=path.deposit_to_cure(),
            call_amount=path.call_amount(path.breach_column),
        )


class Forecast(Result):
    """One company. The figures at the top are the middle case's."""

    company_id: str
    name: str | None
    as_at: Time
    until: Time
    outstandings: Dollars = Field(description="Now.")
    trading_limit: Dollars | None = Field(description="Now.")
    earliest_breach_at: Time | None = Field(description="In any case. For a generator, low prices are the danger.")
    next_assessment_at: Time = Field(description="AEMO's first assessment after today.")
    probability_by_assessment: float | None = Field(description="Of a breach by then. Null beyond `until`.")
    probability_3_days: float | None = Field(description="Of a breach within three days. Null beyond `until`.")
    probability_7_days: float | None = Field(description="Of a breach within seven days. Null beyond `until`.")
    probability: float = Field(description="Of a breach by `until`.")
    confidence: float
    deposit_for_confidence: Dollars = Field(description="To stay within the limit until `until`, with that confidence.")
    cases: dict[Case, Result] = Field(description="The 10th, 50th and 90th percentiles, named for their prices.")
    caveats: list[str] = Field(description="Why the figures may be too low.")

    @property
    def in_breach(self) -> bool:
        return breaches(self.outstandings, self.trading_limit)

    @property
    def is_assessed(self) -> bool:
        return self.trading_limit is not None or self.probability > 0

    @property
    def urgency(self) -> tuple[Instant, float]:
        """Give a key that sorts the soonest breach first, and then the likeliest."""
        return self.breach_at or NEVER, -self.probability


class Band(Model):
    """Outstandings ahead, for a chart: each hour, and on both sides of every step and at every case's first breach."""

    times: list[Time]
    least: list[Dollars] = Field(description="The 10th percentile.")
    middle: list[Dollars] = Field(description="The 50th.")
    greatest: list[Dollars] = Field(description="The 90th.")
    trading_limit: list[Dollars | None]

    @classmethod
    def of(cls, paths: CompanyPaths) -> "Band":
        middle, cases = paths.case("middle"), paths.cases.values()
        ends, cents = middle.timeline.horizon.ends, np.array([path.outstandings_cents for path in cases])
        shown = ends % HOUR == 0
        runs = [each.columns for each in middle.stretches]
        shown[[edge for run in runs for edge in (run.start, run.stop - 1)]] = True
        shown[[path.breach_column or 0 for path in cases]] = True
        return cls(
            times=ends[shown].tolist(),
            least=cents_to_dollars(cents.min(axis=0)[shown]).tolist(),
            middle=cents_to_dollars(middle.outstandings_cents[shown]).tolist(),
            greatest=cents_to_dollars(cents.max(axis=0)[shown]).tolist(),
            trading_limit=[None if np.isnan(limit) else limit for limit in middle.trading_limits[shown].tolist()],
        )


def show_chance(probability: float | None) -> str:
    """Write a probability for people to read. No simulation can show that a thing is certain.

    >>> [show_chance(each) for each in (0, 0.304, 1, None)]
    ['<1%', '30%', '>99%', '–']
    """
    if probability is None:
        return "–"
    return "<1%" if probability < 0.01 else ">99%" if probability > 0.99 else f"{probability:.0%}"


def show_confidence(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def forecast_of(outlook: Outlook, paths: CompanyPaths, confidence: float | None = None) -> Forecast:
    """Sum up a company's paths. With no `confidence`, it is the parameter's."""
    company, moment, cases = paths.company, outlook.now, {case: Result.of(path) for case, path in paths.cases.items()}
    now, confidence = outlook.position(company.id), confidence or moment.parameters.at("forecast_confidence", moment.at)
    assessment = next(assessments_from(midnight(day_at(moment.at) + 1), moment.parameters))

    def probability_by(time: Instant) -> float | None:
        return paths.breach_probability(time) if time <= outlook.horizon.end else None

    return Forecast(
        **dict(cases["middle"]),
        company_id=company.id,
        name=company.name,
        as_at=moment.at,
        until=outlook.horizon.end,
        outstandings=now.outstandings,
        trading_limit=now.trading_limit,
        earliest_breach_at=min((each.breach_at for each in cases.values() if each.breach_at), default=None),
        next_assessment_at=assessment,
        probability_by_assessment=probability_by(assessment),
        probability_3_days=probability_by(moment.end + 3 * DAY),
        probability_7_days=probability_by(moment.end + 7 * DAY),
        probability=paths.breach_probability(),
        confidence=confidence,
        deposit_for_confidence=paths.deposit_for(confidence),
        cases=cases,
        caveats=[*now.caveats, *outlook.gaps(company, paths.market.middle)],
    )


def forecast_all(outlook: Outlook, price: float | None = None, confidence: float | None = None) -> list[Forecast]:
    market = outlook.market_paths() if price is None else outlook.market_paths().at_price(price)
    return [forecast_of(outlook, paths, confidence) for paths in simulate(outlook, market)]

"""The public functions. Each runs a use case in another process, and makes frames of the answer."""

import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path

import polars as pl

from nem_prudentials import results
from nem_prudentials.frames import PandasFrame, frame_of, market_time, readings_frame, write_csv
from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.inputs.facts import Fact
from prudentials.events.inputs.readings import Channel, Demand, Metering, Prices, Readings, Scada
from prudentials.events.notices.determinations import Determination, Term
from prudentials.events.notices.notice import CallNotice, Review
from prudentials.events.positions.published import Position
from prudentials.explain.lines import By, Explanation, Figure, Line, WorkingStep
from prudentials.formats.loading import read_paths
from prudentials.formats.tables.models import columns_of
from prudentials.rules.forecast.cures import Cure, Returnable
from prudentials.rules.forecast.report import Band, Forecast, Result
from prudentials.rules.forecast.stress import Breach, Stress
from prudentials.rules.limits.portfolio import unconfirmed_parameters
from prudentials.rules.plan.report import Order, Plan, Single, Stage
from prudentials_services.app import replay as replaying
from prudentials_services.app.arguments import time_option
from prudentials_services.app.credit import limits
from prudentials_services.app.positions import explain as explaining
from prudentials_services.app.positions import forecast as forecasting
from prudentials_services.app.positions import plan as planning
from prudentials_services.app.running.workers import run_in_new_process

Data = str | os.PathLike[str] | pl.DataFrame | pl.LazyFrame | PandasFrame
When = str | date | None  # a datetime is a date too. With no time zone it is market time.


def replay(*paths: Data, as_at: When = None) -> results.ReplayFrames:
    """Run the services over the inputs, up to `as_at` or else to the last interval with a price."""
    with _files(paths, as_at) as files:
        found = run_in_new_process(replaying.replay, files)
    return results.ReplayFrames(
        as_at=market_time(found.as_at),
        positions=frame_of(Position, found.positions),
        call_notices=frame_of(CallNotice, found.call_notices),
        reviews=frame_of(Review, found.reviews),
        problems=frame_of(Problem, found.problems),
    )


def explain(
    *paths: Data,
    company: str,
    as_at: When = None,
    period: When = None,
    day: When = None,
    interval: When = None,
    point: str | None = None,
    reallocation: str | None = None,
    by: By | None = None,
    since: When = None,
) -> results.ExplanationFrames:
    """Open a company's outstandings, or one billing period, day or interval of them, or their change `since` a time."""
    question = explaining.question_from(
        company, _text(period), _text(day), _text(interval), point, reallocation, by, _text(since), _text(as_at)
    )
    with _files(paths) as files:
        found = run_in_new_process(explaining.explain, files, question)
    figure = found.figure if isinstance(found, Explanation) else found.outstandings
    return results.ExplanationFrames(
        as_at=market_time(found.as_at),
        label=figure.label,
        amount=figure.amount,
        lines=_lines(figure),
        working=frame_of(WorkingStep, figure.working),
        trading_limit=_lines(found.trading_limit),
        notes=figure.notes,
    )


def forecast(
    *paths: Data,
    as_at: When = None,
    days: float = 7,
    price: float | None = None,
    company: str | None = None,
    confidence: float | None = None,
) -> results.ForecastFrames:
    """Run the ledger forward, to find who would breach, when, and the deposit that would prevent it."""
    flat_price, share = forecasting.price_option(_text(price)), forecasting.confidence_option(_text(confidence))
    with _files(paths, as_at) as files:
        found = run_in_new_process(forecasting.forecast, files, days, flat_price, company, share)
    return results.ForecastFrames(
        as_at=market_time(found.as_at),
        until=market_time(found.until),
        prices=found.prices,
        forecasts=frame_of(Forecast, found.forecasts, without=["cases"]),
        cases=_cases(found.forecasts),
        problems=frame_of(Problem, found.problems),
    )


def what_if(
    *paths: Data,
    company: str,
    as_at: When = None,
    days: float = 7,
    case: str = "middle",
    confidence: float | None = None,
    price: float | None = None,
    deposit: float | None = None,
    guarantee: float | None = None,
    reallocation: float | None = None,
    reallocation_type: str | None = None,
    strike: float | None = None,
    region: str | None = None,
    load_percent: float | None = None,
    lose: str | Sequence[str] = (),
    starts: When = None,
    ends: When = None,
) -> results.WhatIfFrames:
    """Try changes on one company's forecast, and find the least cures. `starts` and `ends` are --from and --to."""
    scenario = forecasting.scenario_from(
        locals() | {"lose": _listed(lose), "starts": _text(starts), "ends": _text(ends)}
    )
    with _files(paths, as_at) as files:
        found = run_in_new_process(forecasting.what_if, files, company, scenario)
    return results.WhatIfFrames(
        prices=found.prices,
        before=frame_of(Forecast, [found.before], without=["cases"]),
        after=frame_of(Forecast, [found.after], without=["cases"]),
        cases=_cases([found.after]),
        cures=frame_of(Cure, found.cures),
        returnable=frame_of(Returnable, [found.returnable]),
        band=frame_of(Band, [found.band]).explode(pl.selectors.all()).rename({"times": "time"}),
        problems=frame_of(Problem, found.problems),
    )


def stress(
    *paths: Data,
    as_at: When = None,
    days: float | None = None,
    price: float | None = None,
    cap: bool = False,
    prices: Data | list[Data] | None = None,
    prices_from: When = None,
) -> results.StressFrames:
    """Stress the market with one of a flat `price`, the market price `cap`, or past `prices`."""
    flat_price, past = forecasting.price_option(_text(price)), [] if prices is None else prices
    with _saved(past if isinstance(past, list) else [past]) as saved:
        past_prices = run_in_new_process(forecasting.past_prices_option, flat_price, cap, saved, _text(prices_from))
    with _files(paths, as_at) as files:
        found = run_in_new_process(forecasting.stress, files, days, flat_price, past_prices)
    whole = frame_of(Stress, [found])
    caveats = [(company, caveat) for company, each in found.caveats.items() for caveat in each]
    return results.StressFrames(
        as_at=market_time(found.as_at),
        until=market_time(found.until),
        prices=found.prices,
        breaches=frame_of(Breach, found.breaches),
        totals=whole.select("total_called", "total_to_cure", "total_shortfall", "unshared"),
        shares=pl.DataFrame(list(found.shares.items()), {"company_id": pl.String, "amount": pl.Float64}, orient="row"),
        caveats=pl.DataFrame(caveats, {"company_id": pl.String, "caveat": pl.String}, orient="row"),
        unassessed=found.unassessed,
        problems=frame_of(Problem, found.problems),
    )


def plan(*paths: Data, company: str, as_at: When = None, confidence: float | None = None) -> results.PlanFrames:
    """Find the cheapest dated mix of security and reallocations. One input must be the company's facilities."""
    asked = planning.request_from(_text(confidence))
    with _files(paths, as_at) as files:
        found = run_in_new_process(planning.plan, files, company, asked)
    return results.PlanFrames(
        summary=frame_of(Plan, [found], without=["orders", "stages", "singles", "problems"]),
        orders=frame_of(Order, found.orders),
        stages=frame_of(Stage, found.stages),
        singles=frame_of(Single, found.singles),
        problems=frame_of(Problem, found.problems),
    )


def mcl(
    *paths: Data,
    season: str,
    as_at: When = None,
    company: str | Sequence[str] = (),
    percentile: float | None = None,
    calibrate: bool = False,
    proxy: str | Sequence[str] = (),
) -> results.LimitFrames:
    """Determine each company's OSL, PM, MCL and typical accrual, with every term of the working."""
    with _inputs(paths) as saved:
        given = saved, season, _text(as_at), _listed(company), percentile, calibrate, _listed(proxy)
        found = run_in_new_process(limits.mcl, *given)
    companies = pl.Series("company_id", [one.company_id for one in found.determinations for _ in one.terms], pl.String)
    return results.LimitFrames(
        limits=frame_of(Determination, found.determinations, without=["terms"]),
        terms=frame_of(Term, [term for one in found.determinations for term in one.terms]).insert_column(0, companies),
        problems=frame_of(Problem, found.problems),
        unconfirmed_parameters=unconfirmed_parameters(found.rates.parameters, found.rates.time),
    )


def read(*paths: Data) -> results.InputFrames:
    """Read the inputs as a replay would, without running anything. A value that two files give appears twice."""
    with _inputs(paths) as saved:
        return run_in_new_process(_read, saved)


def _read(paths: list[Path]) -> results.InputFrames:
    facts: dict[str, list[Fact]] = {}
    with read_paths(paths, may_be_empty=True) as batch:
        blocks = [message for message in batch.messages() if isinstance(message, Readings)]
        for message in batch.facts():
            facts.setdefault(message.facts[0].table, []).extend(message.facts)
    return results.InputFrames(
        prices=readings_frame(Prices, blocks, "region"),
        demand=readings_frame(Demand, blocks, "region"),
        scada=readings_frame(Scada, blocks, "scada_id"),
        metering=readings_frame(Metering, blocks, "point_id", "quality"),
        channels=readings_frame(Channel, blocks, "meter_id", "suffix").cast({"qualities": pl.Int64}),
        tables={name: frame_of(type(rows[0]), rows).select(*columns_of(type(rows[0]))) for name, rows in facts.items()},
        problems=frame_of(Problem, batch.problems),
    )


def _lines(figure: Figure | None) -> pl.DataFrame:
    """List only the innermost lines, so that their amounts add up to the figure."""
    lines = figure.lines if figure else []
    groups = [line.label if line.parts else None for line in lines for _ in line.parts or [line]]
    innermost = frame_of(Line, [part for line in lines for part in line.parts or [line]], without=["parts"])
    return innermost.insert_column(0, pl.Series("group", groups, pl.String))


def _cases(forecasts: Sequence[Forecast]) -> pl.DataFrame:
    names = [(one.company_id, case) for one in forecasts for case in one.cases]
    figures = frame_of(Result, [result for one in forecasts for result in one.cases.values()])
    return pl.DataFrame(names, {"company_id": pl.String, "case": pl.String}, orient="row").hstack(figures)


def _text(value: When | float) -> str | None:
    """Write a value as it would be typed on the command line."""
    return None if value is None else value.isoformat() if isinstance(value, date) else str(value)


def _listed(names: str | Sequence[str]) -> list[str]:
    return [names] if isinstance(names, str) else list(names)


@contextmanager
def _files(paths: Sequence[Data], as_at: When = None) -> Iterator[replaying.Files]:
    with _inputs(paths) as saved:
        yield replaying.Files(saved, time_option("--as-at", _text(as_at)))


@contextmanager
def _inputs(paths: Sequence[Data]) -> Iterator[list[Path]]:
    if not paths:
        raise RefusedError("There are no inputs. Give at least one file, folder, zip or data frame.")
    with _saved(paths) as saved:
        yield saved


@contextmanager
def _saved(inputs: Iterable[Data]) -> Iterator[list[Path]]:
    """Give a path for each input. A frame is written to a temporary file, which is named for its place among them."""
    with tempfile.TemporaryDirectory(prefix="prudentials-") as folder:
        paths = []
        for number, given in enumerate(inputs, 1):
            if isinstance(given, pl.DataFrame | pl.LazyFrame | PandasFrame):
                paths.append(Path(folder, f"frame {number}"))
                write_csv(given, paths[-1])
            elif isinstance(given, str | os.PathLike) and os.fspath(given):
                paths.append(Path(given).expanduser())
            else:
                raise RefusedError(f"Input {number} is {given!r:.60}. Give a path or a data frame as each argument.")
        yield paths

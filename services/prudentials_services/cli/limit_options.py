"""What `mcl`, `regional` and `backtest` share: their options, and reading their files."""

import time
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.inputs.facts import Parameter, RegionalParameters, Season
from prudentials.formats.values import cells
from prudentials.formats.writing import Cell, write_table
from prudentials.market_time import Instant, day_at, midnight
from prudentials.rules.limits import regions
from prudentials.rules.limits.seasons import SEASONS
from prudentials.rules.parameters import Parameters
from prudentials.state.reports.limit_evidence import FileEvidence, read_files
from prudentials_services.cli.progress_bar import progress_bar
from prudentials_services.cli.terminal import time_option

AsAt = Annotated[str | None, typer.Option("--as-at", metavar="DATE", help="Use what is known by then. Default: today.")]
Percentile = Annotated[
    float | None,
    typer.Option(
        "--percentile", metavar="P", help="For volatility, from 50 to 100. Default: volatility_percentile, 98."
    ),
]
Calibrate = Annotated[bool, typer.Option("--calibrate", help="Choose the percentile that meets the 2% standard.")]
Proxies = Annotated[
    list[str] | None,
    typer.Option("--proxy", metavar="REGION=OTHER", help="Use OTHER's history where REGION has too little."),
]


@dataclass(frozen=True)
class LimitInputs:
    time: Instant
    files: FileEvidence
    parameters: Parameters

    def from_history(
        self, proxies: list[str] | None, calibrate: bool, seasons: Sequence[Season] = SEASONS
    ) -> tuple[list[regions.Estimated], list[Problem]]:
        found, problems = list[regions.Estimated](), []
        for region, history in self.files.histories.items():
            own, poe = regions.from_history(history, self.parameters, self.time, calibrate=calibrate)
            found += own
            if calibrate and own and (doubt := self._calibration_doubt(region, poe)):
                problems.append(Problem(kind="not_calibrated", message=doubt))
        pairs = dict(_proxy(text, {each.region for each in found}) for text in proxies or ())
        found = [e for e in regions.with_proxies(found, pairs, self.files.histories, self.time) if e.season in seasons]
        given = self.files.facts.book.rows(RegionalParameters)
        for each in found:
            if each.region not in regions.published(given, each.season, self.time) and (
                old := each.staleness(self.time)
            ):
                problems.append(Problem(kind="stale_history", message=old))
        return found, problems

    def _calibration_doubt(self, region: str, poe: float | None) -> str | None:
        if poe is None:
            return f"{region} has too little history to calibrate on, so it keeps the default percentile."
        if poe > self.parameters.at("prudential_standard", self.time):
            return f"No percentile meets the standard in {region}: even the 100th gives a POE of {poe:.1%}."
        return None


def read_inputs(paths: Sequence[Path], as_at: str | None, percentile: float | None, calibrate: bool) -> LimitInputs:
    when = time_option("--as-at", as_at) or midnight(day_at(int(time.time())))
    if percentile is not None and calibrate:
        raise RefusedError("--percentile and --calibrate each choose the percentile. Give only one.")
    if percentile is not None and not 50 <= percentile <= 100:
        raise RefusedError(f"--percentile cannot be {percentile:g}. Give a number from 50 to 100, such as 98.")
    with progress_bar() as bar:
        files = read_files(paths, when if as_at else int(time.time()), bar.reading)
    overrides = files.facts.book.rows(Parameter)
    if percentile is not None:
        overrides = [row for row in overrides if row.parameter != "volatility_percentile"]
        overrides.append(Parameter(parameter="volatility_percentile", value=percentile))
    return LimitInputs(when, files, Parameters(overrides))


def _proxy(text: str, with_history: set[str]) -> tuple[str, str]:
    try:
        region, other = map(cells.region, text.split("="))
    except ValueError:
        raise RefusedError(f"--proxy {cells.shown(text)} does not name two regions. Write it as TAS1=VIC1.") from None
    if other not in with_history:
        raise RefusedError(f"--proxy names {other}, which has no whole season of history. Give its price files too.")
    return region, other


def write_new(path: Path, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> None:
    refuse_taken(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_table(path, columns, rows)
    except OSError as error:
        raise RefusedError(f"Cannot write {path}: {error.strerror}. Give a path you can write to.") from None


def refuse_taken(*paths: Path) -> None:
    for path in paths:
        if path.exists():
            raise RefusedError(f"{path} already exists, so nothing was written. Remove it, or give another name.")

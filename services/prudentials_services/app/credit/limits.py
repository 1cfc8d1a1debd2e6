"""Determining credit limits, from files or from a running system."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, cast

from prudentials.errors import RefusedError
from prudentials.events.control import Problem
from prudentials.events.inputs.facts import Parameter, RegionalParameters, Season
from prudentials.events.notices.determinations import Determination
from prudentials.formats.values import cells
from prudentials.market_time import Instant, day_at, midnight
from prudentials.money import Dollars
from prudentials.rules.limits import regions
from prudentials.rules.limits.from_evidence import Determiner, LimitEvidence
from prudentials.rules.limits.portfolio import Rates
from prudentials.rules.limits.seasons import SEASONS
from prudentials.rules.parameters import Parameters
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_redis
from prudentials.state.reports.limit_evidence import FileEvidence, read_files, running_determination, running_evidence
from prudentials.state.views import Views
from prudentials.wording import some_of
from prudentials_services.app.arguments import time_option
from prudentials_services.app.progress import SILENT, ProgressReporter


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


def read_inputs(
    paths: Sequence[Path],
    as_at: str | None,
    percentile: float | None,
    calibrate: bool,
    progress: ProgressReporter = SILENT,
) -> LimitInputs:
    when = time_option("--as-at", as_at) or midnight(day_at(int(time.time())))
    if percentile is not None and calibrate:
        raise RefusedError("--percentile and --calibrate each choose the percentile. Give only one.")
    if percentile is not None and not 50 <= percentile <= 100:
        raise RefusedError(f"--percentile cannot be {percentile:g}. Give a number from 50 to 100, such as 98.")
    files = read_files(paths, when if as_at else int(time.time()), progress.reading)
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


def _season(text: str) -> Season:
    try:
        return cast(Season, cells.choice(text, SEASONS))
    except ValueError:
        raise RefusedError(f"--season {cells.shown(text)} is not a season. Use summer, winter or shoulder.") from None


class MarketLimits(NamedTuple):
    determinations: list[Determination]
    rates: Rates
    problems: list[Problem]


def mcl(
    paths: Sequence[Path],
    season_name: str,
    as_at: str | None,
    companies: Sequence[str],
    percentile: float | None,
    calibrate: bool,
    proxies: list[str] | None,
    progress: ProgressReporter = SILENT,
) -> MarketLimits:
    """Determine the limits of the companies named, or of every company if none is."""
    season, inputs = _season(season_name), read_inputs(paths, as_at, percentile, calibrate, progress)
    files, (history, doubts) = inputs.files, inputs.from_history(proxies, calibrate, [season])
    evidence = LimitEvidence(inputs.time, files.facts.book, files.readings, files.metered_days, history)
    determiner = Determiner(evidence, season, inputs.time, companies)
    _check(determiner, companies)
    found = list(map(determiner.determination, determiner.companies))
    return MarketLimits(found, determiner.rates, [*files.problems, *doubts])


def _check(determiner: Determiner, asked: Sequence[str]) -> None:
    if unknown := set(asked) - determiner.companies.keys():
        raise RefusedError(
            f"--company {cells.printable(some_of(unknown))} is not among the participants. Check the id."
        )
    if not determiner.companies:
        raise RefusedError(
            "There is no participants table, with company_id and category. For a set of inputs to start from, run "
            '"prudentials example limits DIR".'
        )
    if not asked:
        determiner.refuse_unlisted()


def determine(
    settings: Settings, company_id: str, season: Season, effective: Instant, least_osl: Dollars | None
) -> Determination:
    """Determine one company's limits from what a running system knows."""
    with open_redis(settings.redis_url or "") as redis:
        return running_determination(Views(redis, settings.namespace), company_id, season, effective, least_osl)


def determine_each(
    settings: Settings, season: Season, effective: Instant, least_osls: Mapping[str, Dollars | None]
) -> dict[str, Determination | str]:
    """Determine each of some companies from what a running system knows, or say why it cannot be."""
    found: dict[str, Determination | str] = {}
    with open_redis(settings.redis_url or "") as redis:
        views = Views(redis, settings.namespace)
        determiner = Determiner(running_evidence(views), season, effective, least_osls.keys())
        for company_id, least_osl in least_osls.items():
            try:
                found[company_id] = (
                    determiner.determination(company_id, least_osl)
                    if company_id in determiner.companies
                    else "It has no category, so its limits cannot be worked out. Give its details."
                )
            except RefusedError as refusal:
                found[company_id] = str(refusal)
    return found

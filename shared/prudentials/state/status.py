"""The state of a running system at a glance, and the reasons why its silence cannot be trusted."""

from collections.abc import Iterator
from typing import cast

from pydantic import Field
from redis import Redis

from prudentials.events.control import Problem, Tick
from prudentials.events.fields import Model, Time
from prudentials.events.positions.table import STATUSES
from prudentials.market_time import DAY, SLOT, Instant, last_interval_end, show_time
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.runtime.dead_letters.quarantine_wording import remedy
from prudentials.runtime.process.health import CONSOLE, Health, is_expected, read_beat, read_health
from prudentials.runtime.process.redis_server import redis_faults
from prudentials.runtime.progress import Chain
from prudentials.runtime.recording import REBUILDING, RecordMark, is_rebuilding
from prudentials.runtime.settings import Settings
from prudentials.state.forecast.forecasts import ForecastRun
from prudentials.state.loads.feeds import Feed, Parked, read_feeds, read_parked
from prudentials.state.loads.nemweb import PollerStatus, read_poller
from prudentials.state.notices.deliveries import SenderStatus, read_sender
from prudentials.state.views import Views
from prudentials.wording import count_of, show_age

_METERING_DAYS = 5  # as in the alert rule MeteringStale
_NO_CONSOLE = "The console and the API are not answering. Check the api service."
_NO_FORECAST = "There is no forecast since Redis was rebuilt. If this lasts, check the forecast service."


class SystemStatus(Model):
    ok: bool
    faults: list[str] = Field(description="What needs an operator. Empty when `ok`.")
    checked_at: Time
    as_at: Time | None = Field(description="The end of the latest interval assessed.")
    companies: dict[str, int] = Field(description="By status.")
    incomplete: int
    open: dict[str, int] = Field(description="Call notices, reviews and alarms.")
    services: list[Health]
    dead_letters: dict[str, int] = Field(description="By service, since the system began.")
    feeds: list[Feed]
    parked: list[Parked]
    problems: int
    sender: SenderStatus | None = Field(serialization_alias="courier")
    nemweb: PollerStatus | None
    forecast_as_at: Time | None
    archived_commits: int | None = Field(description="Null if no record is kept.")
    redis_bytes: int


def read_status(redis: Redis, settings: Settings, now: Instant) -> SystemStatus:
    where = redis, settings.namespace
    views = Views(*where)
    tick, positions = views.positions.read()
    chain, mark, problems = Chain.read(*where), RecordMark.read(*where), views.problems
    services = [_with_backlog(health, chain) for health in read_health(*where)]
    sender, nemweb = read_sender(*where), read_poller(*where)
    forecast = views.forecasts.run()
    feeds, console = read_feeds(views), console_health(*where)
    if is_rebuilding(redis, settings):
        faults = [REBUILDING]
    elif not chain.services:
        faults = [f"No service has ever run in the namespace {settings.namespace}. Start them, or check --namespace."]
    else:
        faults = [
            *(f"{health.service}: {health.error}" for health in services if not health.ok),
            *(_catching_up(problems) or _clock_faults(tick, forecast, now, settings.grace_seconds)),
            *([_NO_FORECAST] if tick and not forecast and is_expected(*where, "forecast") else ()),
            *(_metering_faults(feeds, tick) if positions.columns.estimated_per_million.any() else ()),
            *_load_faults(problems, tick),
            *(f"{each.summary} {remedy(each)}" for each in read_dead_letters(*where) if each.is_quarantine),
            *_delivery_faults(sender),
            *([] if console.ok else [_NO_CONSOLE]),
            *_poller_faults(nemweb),
        ]
    faults = [*redis_faults(redis), *faults]
    return SystemStatus(
        ok=not faults,
        faults=faults,
        checked_at=now,
        as_at=tick.end if tick else None,
        companies={status: len(positions.rows_with(status)) for status in STATUSES},
        incomplete=positions.company_terms.incomplete,
        open=views.open_counts,
        services=[*services, delivery_health(sender), console],
        dead_letters={name: progress.dead_letters for name, progress in chain.services.items()},
        feeds=feeds,
        parked=read_parked(views),
        problems=len(problems),
        sender=sender,
        nemweb=nemweb,
        forecast_as_at=forecast.as_at if forecast else None,
        archived_commits=mark.archived if mark else None,
        redis_bytes=cast("dict[str, int]", redis.info("memory"))["used_memory"],
    )


def _with_backlog(health: Health, chain: Chain) -> Health:
    """Add the backlog to the health of a service that is down, which cannot report its own."""
    if health.running or health.service not in chain.services:
        return health
    return health.model_copy(update={"lag": chain.waiting_for(health.service)})


def _catching_up(problems: list[Problem]) -> list[str]:
    return [problem.message for problem in problems if problem.kind == "catching_up"]


def _clock_faults(tick: Tick | None, forecast: ForecastRun | None, now: Instant, grace: int) -> Iterator[str]:
    if tick is None:
        yield "The ledger has not opened, so nothing is assessed. Load prices."
        return
    if tick.history:
        yield f"It is not live: the clock is at {show_time(tick.end)}, and nobody is alerted. Load later prices."
    elif tick.end < last_interval_end(now - grace - SLOT):
        yield f"No interval has been assessed for {show_age(now - tick.end)}. Look for a service that is behind."
    if tick.missing_feeds:
        yield f"Late: {', '.join(tick.missing_feeds)}. Positions rest on older data until it arrives."
    if forecast and forecast.is_stale(tick.end):
        yield f"The forecast has not been made since {show_time(forecast.as_at)}. Check the forecast service."


def _metering_faults(feeds: list[Feed], tick: Tick | None) -> Iterator[str]:
    latest = max((feed.latest or 0 for feed in feeds if feed.state == "in_arrears"), default=0)
    if tick and not tick.history and tick.end - latest > _METERING_DAYS * DAY:
        yield f"There is no metering for the last {_METERING_DAYS} days, so positions rest on estimates. Load it."


def _load_faults(problems: list[Problem], tick: Tick | None) -> Iterator[str]:
    if failed := [problem.message for problem in problems if problem.kind in ("refused_file", "unfinished_load")]:
        yield f"{count_of(len(failed), 'load')} failed, which `prudentials doctor` lists. {failed[0]}"
    if tick and tick.held:
        yield f"Data is held for an officer, which `prudentials loads` lists. {next(iter(tick.held.values()))}"


def _delivery_faults(sender: SenderStatus | None) -> Iterator[str]:
    if sender is None:
        yield "Nothing is sending alerts. Check the alerts service."
        return
    if sender.error:
        yield f"Sending alerts keeps failing. {sender.error}"
    yield from sender.problems
    yield from (
        f"The channel {channel.name} is failing. {channel.error}" for channel in sender.channels if channel.error
    )


def _poller_faults(poller: PollerStatus | None) -> Iterator[str]:
    if poller and poller.waiting:
        yield f"NEMWEB: {poller.waiting}"
    yield from (f"NEMWEB, {each.report}: {each.error}" for each in (poller.reports if poller else ()) if each.error)


DELIVERY = "delivery"


def delivery_health(sender: SenderStatus | None) -> Health:
    """Report whether alerts are being delivered. The error names no channel, since anyone may read /healthz."""
    if sender is None:
        error = "Nothing is sending alerts. Check the alerts service."
    elif sender.error:
        error = "Sending alerts keeps failing. Read the log of the alerts service."
    elif any(channel.error for channel in sender.channels):
        error = "A channel is failing, and its alerts are waiting. `prudentials status` says which."
    else:
        return Health(service=DELIVERY, ok=True)
    return Health(service=DELIVERY, ok=False, running=sender is not None, error=error)


def console_health(redis: Redis, namespace: str) -> Health:
    return read_beat(redis, namespace, CONSOLE)

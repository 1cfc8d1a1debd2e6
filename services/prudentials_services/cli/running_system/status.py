"""`prudentials status`: whether a running system's silence can be trusted."""

import time
from collections.abc import Iterator

import typer
from rich.console import Console
from rich.text import Text

from prudentials.market_time import show_time
from prudentials.runtime.transport.connections import open_redis
from prudentials.state.status import SystemStatus, read_status
from prudentials.wording import count_of, show_age
from prudentials_services.cli import tables
from prudentials_services.cli.system_options import SystemOptions
from prudentials_services.cli.terminal import AsJson, console, print_json


def status_command(where: SystemOptions, as_json: AsJson = False) -> None:
    """Show the services, feeds, alert channels and exposure of a running system.

    The exit status is 1 if the monitor itself needs attention. A company's breach is not such a fault.
    """
    settings = where.settings()
    with open_redis(settings.redis_url or "") as client:  # and not Kafka, which may be what has failed
        status = read_status(client, settings, int(time.time()))
    if as_json:
        print_json(status)
    else:
        _print(console(), status)
    raise typer.Exit(0 if status.ok else 1)


def _print(out: Console, status: SystemStatus) -> None:
    for line in _summary(status):
        out.print(line, soft_wrap=True)
    services: tables.Rows = (
        [each.service, _state(each.ok, "ok", "failing" if each.running else "down"), f"{each.lag:,}", f"{dead:,}"]
        for each in status.services
        for dead in [status.dead_letters.get(each.service, 0)]
    )
    tables.print_table(out, "Services", ["Service", "State", ">Waiting", ">Dead letters"], services)
    feeds: tables.Rows = (
        [each.feed, _state(each.state != "late", each.state.replace("_", " "), "late"), _when(each.latest, status)]
        for each in status.feeds
    )
    tables.print_table(out, "Feeds", ["Feed", "State", "Latest interval"], feeds)
    if status.nemweb and status.nemweb.reports:
        reports: tables.Rows = (
            [each.report, _state(not each.error, "ok", "failing"), f"{each.missing:,}"]
            for each in status.nemweb.reports
        )
        tables.print_table(out, "NEMWEB", ["Report", "State", ">Intervals missing"], reports)
    channels: tables.Rows = (
        [each.name, _state(not each.error, "ok", "failing"), f"{each.waiting:,}", _when(each.delivered_at, status)]
        for each in (status.sender.channels if status.sender else ())
    )
    tables.print_table(out, "Alert channels", ["Channel", "State", ">Waiting", "Last sent since start"], channels)
    out.print()
    if status.ok:
        out.print("The monitor is working.", style="bold green")
        return
    out.print(f"{count_of(len(status.faults), 'fault')}:", style="bold red")
    for fault in status.faults:
        out.print(f"- {fault}", soft_wrap=True)


def _summary(status: SystemStatus) -> Iterator[str]:
    counts = ", ".join(f"{count:,} {name}" for name, count in status.companies.items() if count)
    still_open = ", ".join(count_of(count, kind.replace("_", " ")) for kind, count in status.open.items())
    parked = sum(each.messages or 0 for each in status.parked)
    archived = None if status.archived_commits is None else f"{count_of(status.archived_commits, 'commit')} archived"
    rows = {
        "As at": _when(status.as_at, status),
        "Companies": (counts or "none") + (f"; {status.incomplete:,} incomplete" if status.incomplete else ""),
        "Open": still_open,
        "Inputs": f"{count_of(status.problems, 'problem')}, {count_of(parked, 'message')} parked",
        "Forecast": _when(status.forecast_as_at, status),
        "NEMWEB": "off" if status.nemweb is None else "waiting" if status.nemweb.waiting else "on",
        "Record": archived or "none is kept",
        "Redis": f"{status.redis_bytes / 1e6:,.0f} MB",
    }
    return (f"{label:<11}{text}" for label, text in rows.items())


def _state(is_well: bool, well: str, unwell: str) -> Text:
    return Text(well, "green") if is_well else Text(unwell, "bold red")


def _when(at: int | None, status: SystemStatus) -> str:
    if at is None:
        return "none"
    return show_time(at) + (f", {show_age(status.checked_at - at)} ago" if at <= status.checked_at else "")

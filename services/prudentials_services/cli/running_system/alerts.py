"""`prudentials alerts`: try the set-up, and see or acknowledge what a running system has sent."""

from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from prudentials.errors import RefusedError
from prudentials.events.notices.alerts import MOST_ACKNOWLEDGED, Acknowledge
from prudentials.market_time import show_time
from prudentials.state.notices.deliveries import AlertReport
from prudentials.wording import count_of
from prudentials_services.alerts.wording import one_line
from prudentials_services.app.arguments import DEFAULT_DATA, settings_from
from prudentials_services.app.running.data_folder import DataFolder
from prudentials_services.cli import options, tables
from prudentials_services.cli.options import action_from, login_name
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.system_options import SystemOptions
from prudentials_services.cli.terminal import AsJson, console, print_json

alerts_command = typer.Typer(no_args_is_help=True, help="Set up, try, list and acknowledge alerts.")


@alerts_command.command()
def example() -> None:
    """Print an alerts.toml to start from."""
    print(files("prudentials_services.alerts").joinpath("example.toml").read_text(encoding="utf-8"), end="")


@alerts_command.command()
def test(
    file: Annotated[
        Path | None,
        typer.Argument(help="Default: PRUDENTIALS_ALERTS, else alerts.toml in the data folder.", show_default=False),
    ] = None,
    channel: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this one. May be repeated.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check the file, and send nothing.")] = False,
    as_json: AsJson = False,
    data: options.Data = None,
) -> None:
    """Send a test message to every channel, and show the routes. Exits with 1 if a channel fails."""
    from prudentials_services.app.running.alert_trial import try_channels  # Apprise is slow to import

    path = file or settings_from().alerts or DataFolder(data or DEFAULT_DATA).alerts
    trials, routes, problems = try_channels(path, channel or [], dry_run)
    if as_json:
        print_json({"channels": trials, "routes": routes, "problems": problems})
    else:
        rows = ([one["name"], one["kind"], one["result"], one["error"] or ""] for one in trials)
        tables.print_table(out := console(), "Channels", ["Channel", "Kind", "Test", "Why"], rows)
        out.print("\n".join([*routes, *(f"Warning: {problem}" for problem in problems)]))
    if any(one["error"] for one in trials):
        raise typer.Exit(1)


@alerts_command.command("list")
def list_(
    where: SystemOptions,
    awaiting: Annotated[bool, typer.Option("--awaiting", help="Only those that nobody has answered.")] = False,
    limit: Annotated[int, typer.Option(metavar="N", min=1, help="The latest N.")] = 30,
    output: Output = ON_SCREEN,
) -> None:
    """List a running system's alerts, newest first, with where each was delivered."""
    with where.attached() as running:
        reports = running.views.alert_reports(running.views.alerts.newest_first(awaiting=awaiting)[:limit])
    if output.replaces_tables:
        output.give({"alerts": reports}, "alerts", AlertReport)
        return
    out = console()
    for report in reports:
        out.print(f"{show_time(report.at)}  {report.severity}  {one_line(report.id)}", style="bold")
        out.print(f"{one_line(report.message)}\n{_fate(report)}\n")
    if not reports:
        out.print("No alert awaits an answer." if awaiting else "There have been no alerts.")


def _fate(report: AlertReport) -> str:
    sent = [
        f"{one.channel}: {one.state}" + (f" ({one.error})" if one.error and one.state != "delivered" else "")
        for one in report.deliveries
    ]
    answer = ["awaits acknowledgement"] if report.awaiting else []
    answer += [f"acknowledged by {report.acknowledgement.by}"] if report.acknowledgement else []
    return "; ".join([*(sent or ["sent to no channel"]), *answer])


@alerts_command.command()
def acknowledge(
    where: SystemOptions,
    ids: Annotated[list[str] | None, typer.Argument(metavar="ID", help="From `alerts list`.")] = None,
    everything: Annotated[bool, typer.Option("--all", help="Every alert that awaits an answer.")] = False,
    reason: Annotated[str, typer.Option(help="A note for the audit trail.")] = "Seen",
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Who saw them. Default: your login name.")] = None,
) -> None:
    """Say that you have seen some alerts, which stops their escalation."""
    if bool(ids) == everything:
        raise RefusedError("Give either the ids of alerts, or --all.")
    with where.attached() as running:
        running.check()
        chosen = ids or running.views.alerts.newest_first(awaiting=True)
        running.views.alerts.check_held(chosen)
        for start in range(0, len(chosen), MOST_ACKNOWLEDGED):
            some = chosen[start : start + MOST_ACKNOWLEDGED]
            running.publisher.publish(
                action := action_from(Acknowledge, alert_ids=some, by=by or login_name(), reason=reason)
            )
            running.wait_drained()
            outcome = running.views.audit.outcome(action.id)
            console().print(outcome.message if outcome else f"{count_of(len(some), 'alert')} will be acknowledged.")
    if not chosen:
        console().print("No alert awaits an answer.")

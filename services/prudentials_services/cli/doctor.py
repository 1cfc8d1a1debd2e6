"""`prudentials doctor`: what is still missing before positions can be relied on."""

from collections.abc import Iterator
from itertools import groupby

import typer

from prudentials.runtime.process.health import read_health
from prudentials.state import checkup
from prudentials.state.checkup import Finding
from prudentials.state.energy.estimates import Estimates
from prudentials.state.ledger.facts import StoredFacts
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.loads.problems import dead_letter_problems, read_problems
from prudentials.wording import count_of
from prudentials_services.cli import options
from prudentials_services.cli.replay import AsAt
from prudentials_services.cli.subject import MaybePaths, ViewedSystem, looked_at
from prudentials_services.cli.terminal import AsJson, console, print_json

_SHOWN_OF_A_CHECK = 6


def command(
    paths: MaybePaths = None,
    as_at: AsAt = None,
    as_json: AsJson = False,
    data: options.Data = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
) -> None:
    """List what is still missing: opening statements, limits, like-day history, unregistered points and more.

    The exit status is 1 if anything is.
    """
    with looked_at(paths, as_at, data, redis, kafka, namespace) as subject:
        findings = sorted(_findings(subject), key=lambda finding: (finding.severity, finding.check))
    missing = sum(finding.severity == "missing" for finding in findings)
    if as_json:
        print_json({"ready": not missing, "findings": findings})
    else:
        _print(findings, missing)
    raise typer.Exit(1 if missing else 0)


def _findings(subject: ViewedSystem) -> Iterator[Finding]:
    where = subject.running.redis, subject.running.settings.namespace
    for health in read_health(*where):
        if not health.ok:
            yield Finding(check="services", severity="missing", message=f"{health.service}: {health.error}")
    snapshot = StoredPositions(subject.state("ledger")).snapshot()
    if tick := snapshot.tick:
        review_days = StoredFacts(subject.state("ledger")).parameters.whole("review_days", tick.end)
        yield from checkup.opening_statements(snapshot.positions)
        yield from checkup.limits(snapshot.positions)
        yield from checkup.incomplete(snapshot.positions, tick)
        yield from checkup.like_day_history(Estimates(subject.state("estimator")), tick.end)
        yield from checkup.review_record(tick.opened, tick.end, review_days)
    else:
        message = "The ledger has not opened. Load prices from the start of the oldest unpaid week."
        yield Finding(check="prices", severity="missing", message=message)
    yield from checkup.problems([*read_problems(*where), *dead_letter_problems(*where)])


def _print(findings: list[Finding], missing: int) -> None:
    out = console()
    for (severity, check), group in groupby(findings, lambda finding: (finding.severity, finding.check)):
        messages = [finding.message for finding in group]
        out.print(
            f"{severity.title()}: {check.replace('_', ' ')}", style="bold red" if severity == "missing" else "bold"
        )
        for message in messages[:_SHOWN_OF_A_CHECK]:
            out.print(f"  {message}", soft_wrap=True)
        if more := len(messages[_SHOWN_OF_A_CHECK:]):
            out.print(f"  and {more:,} more, which --json lists.")
    out.print(f"{count_of(missing, 'thing')} to put right." if missing else "Nothing is missing.", style="bold")

"""`prudentials doctor`: what is still missing before positions can be relied on."""

from itertools import groupby

import typer

from prudentials.state.checkup import Finding
from prudentials.wording import count_of
from prudentials_services.app.checks import doctor
from prudentials_services.cli import options
from prudentials_services.cli.terminal import AsJson, console, print_json

_SHOWN_OF_A_CHECK = 6


def command(
    paths: options.MaybePaths = None,
    as_at: options.AsAt = None,
    as_json: AsJson = False,
    data: options.Data = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
) -> None:
    """List what is still missing: opening statements, limits, like-day history, unregistered points and more.

    The exit status is 1 if anything is.
    """
    with options.source_from(paths, as_at, data, redis, kafka, namespace) as source:
        findings = doctor(source)
    missing = sum(finding.severity == "missing" for finding in findings)
    if as_json:
        print_json({"ready": not missing, "findings": findings})
    else:
        _print(findings, missing)
    raise typer.Exit(1 if missing else 0)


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

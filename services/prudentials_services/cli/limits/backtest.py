"""`prudentials backtest`: how often the procedures' limits would have been exceeded."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from prudentials.errors import RefusedError
from prudentials.market_time import iso
from prudentials.money import show
from prudentials.rules.limits.backtest import SeasonResult, Tally, backtest, tallies
from prudentials_services.cli.limits import options
from prudentials_services.cli.output import ON_SCREEN, Output, refuse_taken
from prudentials_services.cli.tables import Rows, print_problems, print_table
from prudentials_services.cli.terminal import Paths, console

_HEADINGS = [">As written", ">+ reviews", ">+ deposits", ">+ payments"]
_HOW_TO_READ = """
Each figure is the share of days on which outstandings exceeded the OSL, and then exceeded the MCL at the end of the \
reaction period (clause 3.1(c)). Each season's limits come only from the seasons before it.
  As written   The season's limits stand, and nothing is ever lodged. Every day of a long, dear spell counts.
  + reviews    Reviews under clause 9.5 raise the limits.
  + deposits   Each day's excess is met by a deposit, until the day on which the company fails.
  + payments   Weekly payments go on through the reaction period.
The prudential standard is {standard:g}%. {caveat}"""
_NO_VERDICT = "AEMO's own method is not known, so none of these figures shows that the standard is met or missed."


def backtest_command(
    paths: Paths,
    as_at: options.AsAt = None,
    percentile: options.Percentile = None,
    calibrate: options.Calibrate = False,
    chart: Annotated[Path | None, typer.Option("--chart", metavar="FILE", help="Also write the chart as SVG.")] = None,
    output: Output = ON_SCREEN,
) -> None:
    """Test the limits against price history: the probability of exceedance, under four readings of the clause."""
    inputs = options.inputs_from(paths, as_at, percentile, calibrate)
    histories, standard = inputs.files.histories.values(), inputs.parameters.at("prudential_standard", inputs.time)
    seasons = [
        one for history in histories for one in backtest(history, inputs.parameters, inputs.time, calibrate=calibrate)
    ]
    if not seasons:
        raise RefusedError(
            "No season can be tested, because each needs a whole like season before it. Give at least 18 months of "
            "AEMO's PRICE_AND_DEMAND files."
        )
    results = list(tallies(seasons))
    if chart:
        _write_chart(chart, seasons)
    if output.replaces_tables:
        found = {"results": results, "seasons": seasons, "problems": inputs.files.problems}
        output.give({"as_at": iso(inputs.time), "standard": standard, "caveat": _NO_VERDICT} | found, "results")
        return
    out = console()
    for region in dict.fromkeys(each.region for each in seasons):
        _print_seasons(out, region, [each for each in seasons if each.region == region])
    _print_results(out, results)
    out.print(_HOW_TO_READ.format(standard=standard * 100, caveat=_NO_VERDICT))
    print_problems(out, inputs.files.problems)


def _shares(tally: Tally) -> list[str]:
    return [f"{share:.1%}" for share in tally.poe_by_reading.values()]


def _print_seasons(out: Console, region: str, seasons: Sequence[SeasonResult]) -> None:
    rows: Rows = (
        [s.name, show(s.estimated_price), show(s.actual_price), f"{s.percentile:g}", str(s.days), *_shares(s)]
        for s in seasons
    )
    print_table(out, region, ["Season", ">Estimated price", ">Actual price", ">Percentile", ">Days", *_HEADINGS], rows)


def _print_results(out: Console, results: Sequence[Tally]) -> None:
    rows: Rows = ([r.region, r.season or "all", f"{r.days:,}", f"{r.osl_breaches:,}", *_shares(r)] for r in results)
    print_table(out, "Probability of exceedance", ["Region", "Season", ">Days", ">Over OSL", *_HEADINGS], rows)


def _write_chart(path: Path, seasons: Sequence[SeasonResult]) -> None:
    import pygal  # slow to import, and seldom wanted

    names = list(dict.fromkeys(each.name for each in sorted(seasons, key=lambda each: each.first_day)))
    style = pygal.style.Style(font_family="sans-serif", background="white", plot_background="white", opacity=1)
    title = "Probability of exceedance by season, with the clause read as written: no reviews, deposits or payments"
    chart = pygal.Bar(title=title, style=style, js=[], width=1400, height=520, x_label_rotation=60, range=(0, 100))
    chart.x_labels = names
    chart.value_formatter = "{:g}%".format
    for region in dict.fromkeys(each.region for each in seasons):
        shares = {each.name: round(each.poe * 100, 1) for each in seasons if each.region == region}
        chart.add(region, [shares.get(name) for name in names])
    refuse_taken(path)
    try:
        path.write_bytes(chart.render())
    except OSError as error:
        raise RefusedError(f"Cannot write {path}: {error.strerror}. Give a path you can write to.") from None

"""`prudentials backtest`: how often the procedures' limits would have been exceeded."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console

from prudentials.errors import RefusedError
from prudentials.market_time import iso
from prudentials.rules.limits.backtest import SeasonResult, Tally, backtest, tallies
from prudentials_services.cli.limits import options
from prudentials_services.cli.tables import Rows, print_problems, print_table
from prudentials_services.cli.terminal import AsJson, Paths, console, print_json

_BAR_CELLS = 20
_EIGHTHS = " ▏▎▍▌▋▊▉"


def backtest_command(
    paths: Paths,
    as_at: options.AsAt = None,
    percentile: options.Percentile = None,
    calibrate: options.Calibrate = False,
    chart: Annotated[Path | None, typer.Option("--chart", metavar="FILE", help="Also write the chart as SVG.")] = None,
    as_json: AsJson = False,
) -> None:
    """Test the limits against price history: the probability of exceedance, by region and season."""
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
    results = list(tallies(seasons, standard))
    if chart:
        _write_chart(chart, seasons, standard)
    if as_json:
        found = {"results": results, "seasons": seasons, "problems": inputs.files.problems}
        print_json({"as_at": iso(inputs.time), "standard": standard} | found)
        return
    out = console()
    for region in dict.fromkeys(each.region for each in seasons):
        _print_seasons(out, region, [each for each in seasons if each.region == region])
    _print_results(out, results, standard)
    print_problems(out, inputs.files.problems)


def _bar(share: float) -> str:
    whole, part = divmod(round(share * _BAR_CELLS * 8), 8)
    return ("█" * whole + _EIGHTHS[part]).strip()


def _print_seasons(out: Console, region: str, seasons: Sequence[SeasonResult]) -> None:
    rows: Rows = (
        [each.name, f"{each.percentile:g}", str(each.days), str(each.exceedances), f"{each.poe:.1%}", _bar(each.poe)]
        for each in seasons
    )
    print_table(out, region, ["Season", ">Percentile", ">Days", ">Over MCL", ">POE", "0 to 100%"], rows)


def _print_results(out: Console, results: Sequence[Tally], standard: float) -> None:
    rows: Rows = (
        [
            each.region,
            each.season or "all",
            *(f"{count:,}" for count in (each.days, each.osl_breaches, each.exceedances)),
            f"{each.poe:.1%}",
            "met" if each.meets_standard else "missed",
            "–" if each.poe_given_breach is None else f"{each.poe_given_breach:.0%}",
        ]
        for each in results
    )
    headings = ["Region", "Season", ">Days", ">Over OSL", ">Then over MCL", ">POE", "Standard", ">Of breaches"]
    print_table(out, f"Probability of exceedance, against a standard of {standard * 100:g}%", headings, rows)
    out.print(
        "POE is the share of days on which outstandings exceeded the OSL and, left unpaid, exceeded the MCL at the end "
        "of the reaction period (clause 3.1(c)). Each season's limits come only from the seasons before it."
    )


def _write_chart(path: Path, seasons: Sequence[SeasonResult], standard: float) -> None:
    import pygal  # slow to import, and seldom wanted

    names = list(dict.fromkeys(each.name for each in sorted(seasons, key=lambda each: each.first_day)))
    style = pygal.style.Style(font_family="sans-serif", background="white", plot_background="white", opacity=1)
    title = f"Probability of exceedance by season, against a standard of {standard * 100:g}%"
    chart = pygal.Bar(title=title, style=style, js=[], width=1400, height=520, x_label_rotation=60, range=(0, 100))
    chart.x_labels, chart.y_labels_major = names, [standard * 100]
    chart.y_labels = [{"value": standard * 100, "label": f"standard, {standard * 100:g}%"}, 20, 40, 60, 80, 100]
    chart.value_formatter = "{:g}%".format
    for region in dict.fromkeys(each.region for each in seasons):
        shares = {each.name: round(each.poe * 100, 1) for each in seasons if each.region == region}
        chart.add(region, [shares.get(name) for name in names])
    options.refuse_taken(path)
    try:
        path.write_bytes(chart.render())
    except OSError as error:
        raise RefusedError(f"Cannot write {path}: {error.strerror}. Give a path you can write to.") from None

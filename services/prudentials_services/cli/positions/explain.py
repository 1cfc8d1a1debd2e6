"""`prudentials explain`: the reason for every dollar of a company's position."""

import re
import shlex
from typing import Annotated, NamedTuple

import typer
from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from prudentials.explain.lines import MARKS, By, Changes, Explanation, Figure, Line
from prudentials.explain.meters import BASES, PointMeters
from prudentials.explain.questions import Answer
from prudentials.formats.values.cells import printable
from prudentials.market_time import show_time
from prudentials.money import show
from prudentials_services.app.positions.explain import explain, lines_sheet, question_from
from prudentials_services.cli import tables
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.system_options import PastOptions
from prudentials_services.cli.terminal import console

_MOST_POINTS = 20
_LEAST_MWH_SHOWN = 5e-7
_GAP, _LEAST_ROOM = 3, 45
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def _option(name: str, metavar: str, about: str) -> object:
    return typer.Option(name, metavar=metavar, help=about, show_default=False)


def explain_command(
    where: PastOptions,
    company: Annotated[str, _option("--company", "ID", "The company, or one of its participant ids.")],
    period: Annotated[str | None, _option("--period", "DATE", "Open the billing period that holds this day.")] = None,
    day: Annotated[str | None, _option("--day", "DATE", "Open a day.")] = None,
    interval: Annotated[str | None, _option("--interval", "TIME", "Open the interval that ends then.")] = None,
    point: Annotated[str | None, _option("--point", "ID", "Only this point of the day or interval.")] = None,
    meter: Annotated[str | None, _option("--meter", "NMI", "The versions of one of that point's meters.")] = None,
    reallocation: Annotated[str | None, _option("--reallocation", "ID", "Only this reallocation, likewise.")] = None,
    by: Annotated[By | None, typer.Option("--by", help="How to divide a day. Default: point.")] = None,
    since: Annotated[str | None, _option("--since", "TIME", "What has changed since then, by cause.")] = None,
    every_line: Annotated[bool, typer.Option("--all", help="List every point, and not only the largest.")] = False,
    output: Output = ON_SCREEN,
) -> None:
    """Open a company's outstandings down to the interval, or say what has changed since an earlier time."""
    question = question_from(company, period, day, interval, point, reallocation, by, since, where.as_at, meter)
    with where.source() as source:
        found = explain(source, question)
    if output.replaces_tables:
        output.give_sheets(found, [lines_sheet(found)])
    else:
        print_answer(console(), found, every_line)


class _Row(NamedTuple):
    cells: list[str]  # a label, then numbers
    style: str = ""
    said: Text | None = None
    depth: int = 0


def _plain(text: str, style: str = "") -> Text:
    """Replace control characters, since descriptions and file names come from users and could steer the terminal."""
    return Text(_CONTROLS.sub(" ", text), style)


def print_answer(out: Console, found: Answer, every_line: bool) -> None:
    position = found.after if isinstance(found, Changes) else found.position
    name = f" ({position.name})" if position.name else ""
    out.print(_plain(f"{found.company_id}{name} as known at {show_time(found.as_at)}, market time", "bold"))
    if isinstance(found, Changes):
        _print_changes(out, found)
    else:
        _print_explanation(out, found, every_line)


def _print_changes(out: Console, found: Changes) -> None:
    rows = [_Row(["", show_time(found.since), show_time(found.as_at)], "dim")]
    for label in ("Outstandings", "Trading limit", "Trading margin"):
        field = label.lower().replace(" ", "_")
        rows.append(_Row([label, *(show(getattr(each, field, None)) for each in (found.before, found.after))]))
    rows.append(_Row(["Status", found.before.status if found.before else "not known", found.after.status]))
    out.print()
    _print_rows(out, rows)
    _print_figure(out, found.outstandings)
    if found.trading_limit.lines:
        _print_figure(out, found.trading_limit)


def _print_explanation(out: Console, found: Explanation, every_line: bool) -> None:
    figure, position = found.figure, found.position
    margin = "" if position.trading_margin is None else f", with a trading margin of {show(position.trading_margin)}"
    out.print(f"Status: {position.status}{margin}.\nPositive amounts are owed by the company.")
    shown = figure.largest(_MOST_POINTS) if not every_line and any(e.kind == "point" for e in figure.lines) else figure
    _print_figure(out, shown)
    if found.trading_limit:
        _print_figure(out, found.trading_limit)
    if found.meters:
        _print_meters(out, found.meters)
    hints = ["Add --all for every line."] if shown != figure else []
    if opening := [line for _, line in figure.walk() if line.opens]:
        place = max(opening, key=lambda line: abs(line.amount)).opens
        query = place.query() if place else {}
        asked = " ".join(f"--{name} {shlex.quote(value.removesuffix(':00+10:00'))}" for name, value in query.items())
        hints.append(f"Open the largest with: {asked}")
    for hint in hints:
        out.print(_plain(hint, "dim"), soft_wrap=True)


def _print_meters(out: Console, meters: PointMeters) -> None:
    count = meters.count
    out.print(f"\n{count.received:,} of the point's {count.expected:,} meters have reported for the day.")
    if count.estimated_mwh:
        out.print(f"{count.estimated_share:.1%} of its energy is estimated for absent meters.")
    if meters.note:
        out.print(_plain(meters.note))
    if meters.largest:
        rows = (
            [printable(each.meter_id), BASES[each.basis], _kwh(each.consumed_mwh), _kwh(each.sent_out_mwh)]
            for each in meters.largest
        )
        headings = ["Meter", "Readings", ">Consumed, kWh", ">Sent out, kWh"]
        tables.print_table(out, "Its largest meters, which --meter opens", headings, rows)
    if meters.largest and meters.rest_mwh >= _LEAST_MWH_SHOWN:
        out.print(f"The other meters, and the point's mean for absent ones, come to {_kwh(meters.rest_mwh)} kWh.")
    if meters.meter:
        versions = (
            [each.suffix, printable(f"{each.source} line {each.line}"), each.quality, _kwh(each.mwh), each.state]
            for each in meters.meter.versions
        )
        tables.print_table(out, "The meter's versions", ["Channel", "From", "Quality", ">kWh", "State"], versions)


def _kwh(mwh: float) -> str:
    return _decimal(1000 * mwh, 3)


def _print_figure(out: Console, figure: Figure) -> None:
    energy = any(line.price is not None for line in figure.lines)
    rows = [_Row(["", "MWh", "$/MWh", "Amount"], "dim")] if energy else []
    for depth, line in figure.walk():
        numbers = [_decimal(line.mwh, 3), _decimal(line.price, 2)] * energy
        cells = ["  " * depth + line.label, *numbers, show(line.amount)]
        rows.append(_Row(cells, "bold" if line.parts else "", _said(line, figure), depth))
    rows.append(_Row(["Total", *["", ""] * energy, show(figure.amount)], "bold"))
    out.print()
    out.print(_plain(figure.label + (f" ({figure.clause})" if figure.clause else ""), "bold underline"))
    _print_rows(out, rows)
    if figure.working:
        out.print()
        _print_rows(out, [_Row([step.label], "bold", _plain(step.value)) for step in figure.working])
    for note in figure.notes:
        out.print(_plain(f"* {note}"), soft_wrap=True)


def _print_rows(out: Console, rows: list[_Row]) -> None:
    """Print rows whose numbers are never cut or wrapped. A remark goes beside its row if it fits, or else under it."""
    first, *widths = (max(map(cell_len, column)) for column in zip(*(row.cells for row in rows), strict=True))
    numbers = sum(widths) + _GAP * len(widths)
    first = min(first, max(_LEAST_ROOM // 2, out.width - numbers))
    room = out.width - first - numbers - _GAP
    for row in rows:
        label, *rest = _plain(row.cells[0]).wrap(out, first)
        label.truncate(first, pad=True)
        figures = "".join(cell.rjust(width + _GAP) for cell, width in zip(row.cells[1:], widths, strict=True))
        lines = [Text(label.plain + figures, row.style), *rest]
        margin = out.width - room if room >= _LEAST_ROOM else 2 * row.depth + 4
        said = list(row.said.wrap(out, out.width - margin)) if row.said else []
        if said and room >= _LEAST_ROOM:
            lines[0] = Text.assemble(lines[0], " " * _GAP, said.pop(0))
        for line in (*lines, *(Text.assemble(" " * margin, each) for each in said)):
            line.rstrip()
            out.print(line, soft_wrap=True)


def _said(line: Line, figure: Figure) -> Text:
    marks = [Text(f"[{MARKS[mark]}]", "yellow") for mark in line.marks]
    cited = [each for each in (line.origin, line.clause) if each and each != figure.clause]
    words = [*filter(None, [line.detail]), *([f"({'; '.join(cited)})"] if cited else [])]
    return Text(" ").join([*marks, *(_plain(each, "dim") for each in words)])


def _decimal(value: float | None, places: int) -> str:
    return "" if value is None else f"{value:,.{places}f}"

"""An explanation as text for a terminal."""

import re
import shlex

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from prudentials.explain.lines import MARKS, Changes, Explanation, Figure, Line
from prudentials.explain.questions import Answer
from prudentials.market_time import show_time
from prudentials.money import show

_MOST_POINTS = 20
# Any narrower, and what is said of a line goes under its label instead of beside it.
_WIDE = 110
_CONTROLS = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def _plain(text: str, style: str = "") -> Text:
    """Descriptions and file names come from users, and must not steer the terminal."""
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
    table = _table("", f">{show_time(found.since)}", f">{show_time(found.as_at)}")
    for label in ("Outstandings", "Trading limit", "Trading margin"):
        field = label.lower().replace(" ", "_")
        table.add_row(label, *(show(getattr(each, field, None)) for each in (found.before, found.after)))
    table.add_row("Status", found.before.status if found.before else "not known", found.after.status)
    out.print(table)
    _print_figure(out, found.outstandings)
    if found.trading_limit.lines:
        _print_figure(out, found.trading_limit)


def _print_explanation(out: Console, found: Explanation, every_line: bool) -> None:
    figure, position = found.figure, found.position
    margin = "" if position.trading_margin is None else f", with a trading margin of {show(position.trading_margin)}"
    out.print(f"Status: {position.status}{margin}. Positive amounts are owed by the company.")
    shown = figure.largest(_MOST_POINTS) if not every_line and any(e.kind == "point" for e in figure.lines) else figure
    _print_figure(out, shown)
    if found.trading_limit:
        _print_figure(out, found.trading_limit)
    hints = ["Add --all for every line."] if shown != figure else []
    if opening := [line for _, line in figure.walk() if line.opens]:
        place = max(opening, key=lambda line: abs(line.amount)).opens
        query = place.query() if place else {}
        asked = " ".join(f"--{name} {shlex.quote(value.removesuffix(':00+10:00'))}" for name, value in query.items())
        hints.append(f"Open the largest with: {asked}")
    for hint in hints:
        out.print(_plain(hint, "dim"), soft_wrap=True)


def _table(*headings: str) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        right = heading.startswith(">")
        table.add_column(
            heading.removeprefix(">"), justify="right" if right else "left", no_wrap=right, overflow="fold"
        )
    return table


def _print_figure(out: Console, figure: Figure) -> None:
    wide, energy = out.width >= _WIDE, any(line.price is not None for line in figure.lines)
    table = _table("", *[">MWh", ">$/MWh"] * energy, ">Amount", *[""] * wide)
    table.show_header = energy
    table.columns[0].min_width = min(44, max((2 * depth + len(line.label) for depth, line in figure.walk()), default=0))
    for depth, line in figure.walk():
        style = "bold" if line.parts else ""
        label, said = _plain("  " * depth + line.label, style), _said(line, figure)
        if said and not wide:
            label = Text.assemble(label, "\n", *_indented(out, said, depth, energy))
        numbers = [_decimal(line.mwh, 3), _decimal(line.price, 2)] * energy
        table.add_row(label, *numbers, Text(show(line.amount), style), *[said] * wide)
    table.add_row(Text("Total", "bold"), *["", ""] * energy, Text(show(figure.amount), "bold"))
    out.print()
    out.print(_plain(figure.label + (f" ({figure.clause})" if figure.clause else ""), "bold underline"))
    out.print(table)
    if figure.working:
        steps = Table.grid(padding=(0, 2))
        for step in figure.working:
            steps.add_row(_plain(step.label, "bold"), _plain(step.value))
        out.print()
        out.print(steps)
    for note in figure.notes:
        out.print(_plain(f"* {note}"), soft_wrap=True)


def _indented(out: Console, said: Text, depth: int, energy: bool) -> list[Text]:
    margin = "  " * (depth + 1)
    rows = said.wrap(out, max(20, out.width - len(margin) - (48 if energy else 22)))
    return [Text("\n").join(Text.assemble(margin, row) for row in rows)]


def _said(line: Line, figure: Figure) -> Text:
    marks = [Text(f"[{MARKS[mark]}]", "yellow") for mark in line.marks]
    cited = [each for each in (line.origin, line.clause) if each and each != figure.clause]
    words = [*filter(None, [line.detail]), *([f"({'; '.join(cited)})"] if cited else [])]
    return Text(" ").join([*marks, *(_plain(each, "dim") for each in words)])


def _decimal(value: float | None, places: int) -> str:
    return "" if value is None else f"{value:,.{places}f}"

"""An explanation is data: a figure, and the lines that add up to it to the cent."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field

from prudentials.events.fields import Model, Name, Time
from prudentials.events.positions.published import Position
from prudentials.explain.meters import PointMeters
from prudentials.money import HALF_A_CENT, Dollars, Micro, to_dollars, to_micro, total_micro
from prudentials.wording import count_of

Mark = Literal["estimated", "missing", "price_carried", "assumed", "estimated_statement", "polr_debt", "polr_rebate"]
By = Literal["point", "interval", "source"]

MARKS: dict[Mark, str] = {
    "estimated": "estimated",
    "missing": "data missing",
    "price_carried": "price assumed",
    "assumed": "assumed",
    "estimated_statement": "estimated statement",
    "polr_debt": "PoLR debt",
    "polr_rebate": "RERT rebate",
}
# Valuing points one by one, rather than in their sum, moves each interval by up to half a micro-dollar.
_UNNOTICED = to_micro(HALF_A_CENT)


class Place(Model):
    """Which figure to open. With nothing given, it is the company's outstandings."""

    period: date | None = Field(None, description="Any day of a billing period.")
    day: date | None = None
    interval: Time | None = Field(None, description="The end of a trading interval.")
    point: Name | None = Field(None, description="With `day` or `interval`.")
    meter: Name | None = Field(None, description="With `point`, for a point that is made of meters.")
    reallocation: Name | None = Field(None, description="With `day` or `interval`.")
    by: By | None = Field(None, description="How to divide a day or an interval.")

    def query(self) -> dict[str, str]:
        return self.model_dump(mode="json", exclude_none=True)


class Line(Model):
    kind: str = Field(description="What it is, such as `period`, `point`, `statement`, `payment` or `rounding`.")
    label: str
    amount: Dollars = Field(description="What it adds to the figure. Under outstandings, positive is owed.")
    detail: str | None = None
    clause: str | None = None
    marks: list[Mark] = Field([], description="What a reader must know of it.")
    mwh: float | None = Field(None, description="Consumed less sent out, after losses and UFE.")
    price: float | None = Field(None, description="$/MWh before GST. Over several intervals, weighted by energy.")
    source: str | None = Field(None, description="The level of the estimate hierarchy, or `mixed`.")
    origin: str | None = Field(None, description="The file and line that it came from.")
    opens: Place | None = Field(None, description="Where its own parts are.")
    parts: list["Line"] = Field([], description="If there are any, they add up to `amount`.")


class UnroundedLine(NamedTuple):
    """This holds a line with its amount before rounding."""

    micro: Micro
    line: Line


def part(kind: str, label: str, micro: Micro, **more: Any) -> UnroundedLine:
    return UnroundedLine(micro, Line(kind=kind, label=label, amount=to_dollars(micro), **more))


def total(parts: Iterable[UnroundedLine]) -> Micro:
    return sum((each.micro for each in parts), Micro(0))


def group(kind: str, label: str, parts: Sequence[UnroundedLine], **more: Any) -> UnroundedLine:
    return part(kind, label, total(parts), parts=adding_to(total(parts), parts), **more)


def adding_to(figure: Micro, parts: Sequence[UnroundedLine]) -> list[Line]:
    """Give the lines, and one for what rounding them leaves over. A real difference is never called rounding.

    >>> thirds = [part("point", name, 3_333_333) for name in "ABC"]
    >>> [(line.kind, line.amount) for line in adding_to(9_999_999, thirds)][-2:]
    [('point', 3.33), ('rounding', 0.01)]
    >>> [(line.kind, line.amount) for line in adding_to(12_000_000, thirds)][-2:]
    [('unexplained', 2.0), ('rounding', 0.01)]
    """
    lines = [each.line for each in parts if each.line.kind != "rounding"]
    if abs(difference := figure - total(parts)) > _UNNOTICED:
        why = "The readings held now are not the ones that were valued. If data is still loading, ask again."
        lines.append(Line(kind="unexplained", label="Not explained", amount=to_dollars(difference), detail=why))
    return _rounded_to(figure, lines)


def _rounded_to(figure: Micro, lines: list[Line]) -> list[Line]:
    left = to_dollars(to_micro(to_dollars(figure)) - _sum(lines))
    return [*lines, Line(kind="rounding", label="Rounding to cents", amount=left)] if left else lines


def _sum(lines: Iterable[Line]) -> Micro:
    return total_micro(line.amount for line in lines)


class WorkingStep(Model):
    """One input to a sum, or one stage of it."""

    label: str
    value: str


class Crumb(Model):
    label: str
    opens: Place


class Figure(Model):
    label: str
    amount: Dollars
    clause: str | None = None
    lines: list[Line] = Field(description="They add up to `amount`, to the cent.")
    working: list[WorkingStep] = Field([], description="For one point or reallocation: its terms, readings and sum.")
    notes: list[str] = Field([], description="What must be said wherever the figure is shown.")

    @classmethod
    def of(cls, label: str, micro: Micro, parts: Sequence[UnroundedLine], **more: Any) -> Self:
        return cls(label=label, amount=to_dollars(micro), lines=adding_to(micro, parts), **more)

    def shown_as(self, dollars: Dollars) -> Self:
        """Show the difference of two rounded figures, which can be a cent from their rounded difference."""
        lines = _rounded_to(to_micro(dollars), [line for line in self.lines if line.kind != "rounding"])
        return self.model_copy(update={"amount": to_dollars(to_micro(dollars)), "lines": lines})

    def walk(self) -> Iterator[tuple[int, Line]]:
        """Give each line at depth 0, followed by its parts at depth 1."""
        for line in self.lines:
            yield 0, line
            yield from ((1, each) for each in line.parts)

    def largest(self, most: int) -> Self:
        """Fold all but the largest lines into one, so that the figure still adds up."""
        rows = [row for row, line in enumerate(self.lines) if line.kind not in ("rounding", "unexplained")]
        folded = set(sorted(rows, key=lambda row: -abs(self.lines[row].amount))[most:])
        if len(folded) < 2:
            return self
        amount = to_dollars(_sum(self.lines[row] for row in folded))
        rest = Line(kind="others", label=count_of(len(folded), "smaller line"), amount=amount)
        kept = [line for row, line in enumerate(self.lines) if row not in folded]
        kept.insert(len(rows) - len(folded), rest)
        return self.model_copy(update={"lines": kept})

    def rows(self) -> list[dict[str, Any]]:
        """Give only the innermost lines as a table's rows, so that their amounts add up to the figure."""
        return [
            {"figure": self.label, "group": line.label if line.parts else None}
            | each.model_dump(mode="json", exclude={"opens", "parts"})
            | {"marks": " ".join(each.marks)}
            for line in self.lines
            for each in line.parts or [line]
        ]


class Explanation(Model):
    company_id: str
    as_at: Time
    position: Position
    place: Place
    trail: list[Crumb] = Field(description="The figures above this one, from outstandings down.")
    figure: Figure
    trading_limit: Figure | None = Field(None, description="Beside outstandings, unless the company is unassessed.")
    meters: PointMeters | None = Field(None, description="For a point that is made of meters.")


class Changes(Model):
    company_id: str
    since: Time
    as_at: Time
    before: Position | None = Field(description="As it was known then. Null if the company was not yet known.")
    after: Position
    outstandings: Figure = Field(description="The change, by cause.")
    trading_limit: Figure = Field(description="The change. While a company is unassessed its limit counts as 0.")

"""Values typed into options or a form, read as the cells of a table are."""

import re
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from prudentials.errors import RefusedError
from prudentials.events.fields import Model
from prudentials.formats.tables.models import cell_parser, why_not
from prudentials.formats.values.cells import shown

M = TypeVar("M", bound=Model)


def read_typed(model: type[M], given: Mapping[str, Any], label: Callable[[str], str]) -> M:
    """Text is parsed, and left out if it is blank. `label` says what the person knows a field as."""

    def refusal(name: str, why: str) -> RefusedError:
        return RefusedError(f"{label(name)} is {shown(str(given[name]))}, which {why}.")

    fields = {}
    for name, value in given.items():
        try:
            if isinstance(value, str):
                value = _parsed(model, name, value.strip())
        except ValueError as error:
            raise refusal(name, str(error)) from None
        if value is not None:
            fields[name] = value
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        where = error.errors()[0]["loc"]
        raise (refusal(str(where[0]), why_not(error)) if where else RefusedError(f"{why_not(error)}.")) from None


def _parsed(model: type[Model], name: str, text: str) -> Any:
    if name == "confidence" and text.endswith("%"):
        return round(cell_parser(model, name)(text.rstrip("% ")) / 100, 9)
    return cell_parser(model, name)(text) if text else None


MAX_LINES = 10_000


def line_numbers(text: str, where: str = "--lines") -> list[int]:
    """
    >>> line_numbers("7-9, 4")
    [4, 7, 8, 9]
    """
    numbers: set[int] = set()
    for part in text.split(","):
        match = re.fullmatch(r"\s*([0-9]{1,12})\s*(?:-\s*([0-9]{1,12})\s*)?", part)
        if not match or not 0 < int(match[1]) <= int(match[2] or match[1]):
            raise RefusedError(f"{where} {text!r} is not a list of line numbers. Write it as 4,7-9.")
        numbers.update(range(int(match[1]), int(match[2] or match[1]) + 1)[: MAX_LINES + 1])
        if len(numbers) > MAX_LINES:
            raise RefusedError(
                f"{where} names over {MAX_LINES:,} lines. Void the whole load, and load a corrected file."
            )
    return sorted(numbers)

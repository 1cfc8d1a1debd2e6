"""Values typed into options or a form, read as the cells of a table are."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from pydantic import ValidationError

from prudentials.errors import RefusedError
from prudentials.events.fields import Model
from prudentials.formats.cells import shown
from prudentials.formats.models import cell_parser, why_not

M = TypeVar("M", bound=Model)


def read_typed(model: type[M], given: Mapping[str, Any], label: Callable[[str], str]) -> M:
    """Text is parsed, and left out if it is blank. `label` says what the person knows a field as."""

    def refusal(name: str, why: str) -> RefusedError:
        return RefusedError(f"{label(name)} is {shown(str(given[name]))}, which {why}.")

    fields = {}
    for name, value in given.items():
        try:
            if isinstance(value, str):
                text = value.strip()
                value = cell_parser(model, name)(text) if text else None
        except ValueError as error:
            raise refusal(name, str(error)) from None
        if value is not None:
            fields[name] = value
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        where = error.errors()[0]["loc"]
        raise (refusal(str(where[0]), why_not(error)) if where else RefusedError(f"{why_not(error)}.")) from None

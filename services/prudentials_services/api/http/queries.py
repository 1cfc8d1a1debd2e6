"""Refuses a query parameter that a route or a page does not take, since ignoring it would answer another question."""

from collections.abc import Iterable, Iterator
from inspect import isclass

from fastapi import HTTPException, Request
from fastapi.dependencies.models import Dependant
from pydantic import BaseModel

_PAST = {"as_at", "as_known"}


class FormFields:
    """As a dependency, it names the parameters of a page that reads its own query, to show a fault beside its form."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = tuple(names)

    async def __call__(self) -> None:
        pass


def parameters_of(dependant: Dependant) -> Iterator[str]:
    if isinstance(dependant.call, FormFields):
        yield from dependant.call.names
    for parameter in dependant.query_params:
        kind = parameter.field_info.annotation
        if isclass(kind) and issubclass(kind, BaseModel):
            yield from (field.alias or name for name, field in kind.model_fields.items())
        else:
            yield parameter.alias
    for inner in dependant.dependencies:
        yield from parameters_of(inner)


def refuse_unknown_parameters(request: Request) -> None:
    if not request.query_params:
        return
    known = set(parameters_of(request.scope["route"].dependant))
    if unknown := [name for name in request.query_params if name not in known]:
        raise HTTPException(422, f'"{unknown[0][:100]}" is not a parameter of this route. {_remedy(unknown[0], known)}')


def _remedy(unknown: str, known: set[str]) -> str:
    if unknown in _PAST and not known & _PAST:
        return "It shows only the present. For an earlier time, use Reports or a company's explanation."
    return f"It takes {', '.join(sorted(known)) or 'none'}. Check its spelling."

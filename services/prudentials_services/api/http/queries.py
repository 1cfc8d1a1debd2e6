"""Refuses a query parameter that a route of the API does not take, since ignoring it would answer another question."""

from collections.abc import Iterator
from inspect import isclass

from fastapi import HTTPException, Request
from fastapi.dependencies.models import Dependant
from pydantic import BaseModel


def parameters_of(dependant: Dependant) -> Iterator[str]:
    for parameter in dependant.query_params:
        kind = parameter.field_info.annotation
        if isclass(kind) and issubclass(kind, BaseModel):
            yield from (field.alias or name for name, field in kind.model_fields.items())
        else:
            yield parameter.alias
    for inner in dependant.dependencies:
        yield from parameters_of(inner)


def refuse_unknown_parameters(request: Request) -> None:
    if not (request.query_params and request.url.path.startswith("/api/")):
        return
    known = sorted(set(parameters_of(request.scope["route"].dependant)))
    if unknown := [name for name in request.query_params if name not in known]:
        takes = f"It takes {', '.join(known)}." if known else "It takes none."
        raise HTTPException(422, f'"{unknown[0][:100]}" is not a parameter of this route. {takes} Check its spelling.')

"""Publishes an officer's action, and waits for the services to accept or refuse it."""

import inspect
import time
import uuid
from collections.abc import Callable
from typing import Annotated, Any, Literal

from fastapi import APIRouter, HTTPException, Path
from pydantic import BaseModel, Field, create_model
from starlette.routing import compile_path

from prudentials.errors import RefusedError
from prudentials.events.actions.action import STAMPS, Action, Reason
from prudentials.events.fields import Model, Name
from prudentials.events.inputs.facts import folded
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Officer
from prudentials_services.app.inputs.load import LoadEffect, preview_action

PATIENCE_SECONDS = 20.0
_POLL_SECONDS = 0.02

ActionId = Annotated[
    Name, Field(default_factory=lambda: uuid.uuid4().hex, description="Choose one, so that a repeat acts once.")
]


class ActionRequest(Model):
    id: ActionId
    reason: Reason


class Done(Model):
    """The answer to a change that needs no decision by the services."""

    message: str


class ActionAnswer(Model):
    id: str = Field(description="The action's, by which the audit trail knows it.")
    state: Literal["accepted", "awaiting_approval", "pending"] = Field(description="Pending is stored, but undecided.")
    message: str


def act(context: Context, action: Action) -> ActionAnswer:
    """Publish an action and return its outcome, with its HTTP status. Raise `RefusedError` if it is refused."""
    audit = context.views.audit
    if not audit.get(action.id):
        context.publish(context.signed(action))
    context.response.status_code = 202
    deadline = time.monotonic() + PATIENCE_SECONDS
    while not ((entry := audit.get(action.id)) and entry.outcome):
        if time.monotonic() > deadline:
            message = "It is stored, and will be decided when the services catch up. Do not enter it again."
            return ActionAnswer(id=action.id, state="pending", message=message)
        time.sleep(_POLL_SECONDS)
    if not _is_repeat(action, entry.action):
        raise HTTPException(409, f"The id {action.id} was used for a different action. Choose a new one.")
    if entry.outcome.state == "accepted" or entry.outcome.state == "awaiting_approval":
        context.response.status_code = 200 if entry.outcome.state == "accepted" else 202
        return ActionAnswer(id=action.id, state=entry.outcome.state, message=entry.outcome.message)
    raise RefusedError(entry.outcome.message)


def _is_repeat(action: Action, stored: Action) -> bool:
    given = [name for name in action.model_fields_set - STAMPS - {"company_id"} if getattr(action, name) is not None]
    same_company = not action.company_id or folded(action.company_id) == folded(stored.company_id or "")
    return (
        action.type == stored.type
        and same_company
        and all(getattr(action, name) == getattr(stored, name) for name in given)
    )


def add_action(router: APIRouter, path: str, kind: type[Action], leave_out: tuple[str, ...] = ()) -> None:
    """Add the POST for an action. The path's parameters and the body are its fields, and `by` is whoever asks."""
    body_model = request_model(f"{kind.__name__}Request", kind, path, leave_out, id=ActionId)

    def submit(user: Officer, context: Ctx, body: BaseModel, **named: str) -> ActionAnswer:
        given = {name: getattr(body, name) for name in body.model_fields_set | {"id"}}
        return act(context, kind.model_validate({**given, **named, "by": user.name}))

    router.post(
        path,
        name=kind.model_fields["type"].default,
        description=inspect.getdoc(kind),
        response_model=ActionAnswer,
        responses={202: {"model": ActionAnswer, "description": "Awaiting approval, or not yet decided."}},
    )(_with_parameters(submit, path, body=body_model))


def add_preview(router: APIRouter, path: str, kind: type[Action]) -> None:
    """Add a POST that previews an action. It takes the action's fields, except `id` and `reason`."""
    body_model = request_model(f"{kind.__name__}Preview", kind, path, ("id", "reason"))

    def preview(user: Officer, context: Ctx, body: BaseModel, **named: str) -> LoadEffect:
        given = {name: getattr(body, name) for name in body.model_fields_set}
        action = kind.model_validate({**given, **named, "by": user.name, "id": uuid.uuid4().hex, "reason": "Preview"})
        return context.workers.run(preview_action, context.settings, action, context.demo_time)

    router.post(
        f"{path}/preview",
        name=f"preview_{kind.model_fields['type'].default}",
        description="Shows what the action would do to positions, or why it would be refused. Nothing changes.",
        response_model=LoadEffect,
    )(_with_parameters(preview, path, body=body_model))


def request_model(name: str, kind: type[Action], path: str, leave_out: tuple[str, ...], **more: Any) -> type[Model]:
    hidden = {"v", "type", "by", *STAMPS, *compile_path(path)[2], *leave_out}
    fields: dict[str, Any] = {key: (f.annotation, f) for key, f in kind.model_fields.items() if key not in hidden}
    return create_model(name, __base__=Model, **fields | more)


def _with_parameters(route: Callable[..., Any], path: str, **more: Any) -> Callable[..., Any]:
    """Tell FastAPI what a route needs, which includes each of its path's parameters."""
    needs = {"user": Officer, "context": Ctx, **more} | dict.fromkeys(compile_path(path)[2], Annotated[str, Path()])
    parameters = [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, annotation=it) for name, it in needs.items()]
    route.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return route

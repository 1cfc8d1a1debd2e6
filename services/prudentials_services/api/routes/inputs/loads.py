"""Loads: listing them, uploading files with a preview, and voiding a mistake."""

import uuid
from datetime import date
from pathlib import Path

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import Field
from starlette.datastructures import FormData

from prudentials.events.actions.action import Action
from prudentials.events.actions.load_actions import Upload
from prudentials.events.control import Void
from prudentials.events.fields import Count, Model, Text
from prudentials.formats.values.typed import line_numbers
from prudentials.market_time import date_of, day_number
from prudentials.state.loads.load_rows import (
    MOST_READING_ROWS,
    NOTHING_WITHDRAWN,
    ListedLoad,
    LoadRow,
    LoadRows,
    with_states,
)
from prudentials.users.accounts import User
from prudentials_services.api.console.features import Feature, Link
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Officer, Viewer
from prudentials_services.api.http.actions import ActionAnswer, ActionRequest, act
from prudentials_services.api.http.guard import MAX_UPLOAD_BYTES
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.api.http.slow_pages import in_a_thread
from prudentials_services.api.http.uploads import Form, multipart, saved
from prudentials_services.app.inputs.load import LoadEffect, preview_action
from prudentials_services.app.inputs.load import load as load_files

router = APIRouter(tags=["Loads"])

_FIELDS = {
    "reason": {"type": "string", "description": "Needed, except in a preview."},
    "again": {"type": "boolean", "description": "Take each file as new, even if it was loaded or voided."},
    "id": {"type": "string", "description": "Choose one, so that a repeat acts once."},
}


class VoidScope(Model):
    source: Text | None = Field(None, description="Limits it to one file of a zip, or one sheet of a workbook.")
    lines: list[Count] | Text = Field([], description='Numbers, or text such as "4,7-9". Default: every line.')


class VoidRequest(VoidScope, ActionRequest):
    pass


def _listed(context: Context, everything: bool, search: str) -> list[ListedLoad]:
    chosen = [
        load
        for load in context.views.audit.without_idle(context.views.loads.every())[::-1]
        if (everything or load.contents is not None or load.voids)
        and search.casefold() in f"{load.id} {load.source} {load.contents or ''}".casefold()
    ]
    return with_states(chosen, context.views)


@router.get("/api/v1/loads", response_model=Page[ListedLoad])
def loads(
    _: Viewer, context: Ctx, listing: Listing, everything: bool = False, search: str = ""
) -> Page[ListedLoad] | Response:
    """Lists files and officers' entries, newest first. `everything` adds other producers' messages."""
    return listing.answer(_listed(context, everything, search), ListedLoad, "loads")


@router.get("/api/v1/loads/{load_id}")
def load(_: Viewer, context: Ctx, load_id: str) -> ListedLoad:
    """Returns one load, with its voids."""
    if found := context.views.loads.get(load_id):
        return with_states([found], context.views)[0]
    raise HTTPException(404, f"There is no load {load_id}.")


def _rows_of(context: Context, load_id: str) -> LoadRows:
    context.estimator_facts.refresh(context.views.estimator)
    return LoadRows(load_id, context.views, context.credit.book, context.estimator_facts.book)


def _chosen_rows(context: Context, load_id: str, day: date | None, search: str) -> tuple[list[LoadRow], list[date]]:
    """Give the rows of the load's tables and of one day's readings, and the days that have readings."""
    rows, wanted = _rows_of(context, load_id), search.strip()
    facts = [row for row in rows.facts() if wanted.casefold() in " ".join(row.cells.values()).casefold()]
    days = rows.days()
    shown = [day_number(day)] if day else days[:1]
    return [*facts, *(row for each in shown for row in rows.readings(each, wanted))], list(map(date_of, days))


@router.get("/api/v1/loads/{load_id}/rows", response_model=Page[LoadRow])
def load_rows(
    user: Viewer, context: Ctx, listing: Listing, load_id: str, day: date | None = None, search: str = ""
) -> Page[LoadRow] | Response:
    """Lists the rows of a load's tables, then up to 2,000 readings of one day, by default the load's first."""
    load(user, context, load_id)
    return listing.answer(_chosen_rows(context, load_id, day, search)[0], LoadRow, "rows")


def _wants_again(form: FormData) -> bool:
    return str(form.get("again", "")).lower() in ("true", "on", "yes", "1")


@router.post("/api/v1/loads/preview", openapi_extra=multipart(_FIELDS))
def preview_upload(_: Officer, context: Ctx, form: Form) -> LoadEffect:
    """Shows what these files would do to positions. Nothing changes."""
    with saved(form) as paths:
        return context.workers.run(
            load_files, context.settings, paths, None, is_preview=True, again=_wants_again(form), now=context.demo_time
        )


@router.post("/api/v1/loads", openapi_extra=multipart(_FIELDS))
def upload(user: Officer, context: Ctx, form: Form) -> LoadEffect:
    """Loads files, all of them or none, and waits for their effect. The status is 202 if any is held or waits."""
    fields = {"id": form.get("id") or uuid.uuid4().hex, "reason": form.get("reason", "")}
    action = context.signed(Upload.model_validate({**fields, "by": user.name, "loads": {}}))
    is_repeat = context.views.audit.get(action.id) is not None
    with saved(form) as paths:
        if is_repeat:
            return _repeated(context, paths)
        # Readings cannot wait for approval, or a breach would go unseen meanwhile.
        may_send_readings = user.role == "admin" or not context.settings.second_officer
        effect = context.workers.run(
            load_files,
            context.settings,
            paths,
            action,
            again=_wants_again(form),
            now=context.demo_time,
            may_send_readings=may_send_readings,
        )
    context.response.status_code = (
        202 if any(file.state in ("held", "awaiting approval") for file in effect.loads) else 200
    )
    return effect


def _repeated(context: Context, paths: list[Path]) -> LoadEffect:
    effect = context.workers.run(load_files, context.settings, paths, None, is_preview=True, now=context.demo_time)
    if any(file.state == "new" for file in effect.loads):
        raise HTTPException(409, "That id was used for a different action. Choose a new one.")
    return effect.model_copy(update={"preview": False})


def _void(user: User, context: Context, load_id: str, scope: VoidScope, **fields: str) -> Void:
    load(user, context, load_id)
    lines = line_numbers(scope.lines, "Lines") if isinstance(scope.lines, str) else scope.lines
    return Void.model_validate({"load": load_id, "source": scope.source, "lines": lines, "by": user.name, **fields})


@router.post("/api/v1/loads/{load_id}/void/preview")
def preview_void(user: Officer, context: Ctx, load_id: str, body: VoidScope) -> LoadEffect:
    """Shows what voiding the load would do to positions. Nothing changes."""
    void = _void(user, context, load_id, body, id=uuid.uuid4().hex, reason="Preview")
    return context.workers.run(preview_action, context.settings, void, context.demo_time)


@router.post("/api/v1/loads/{load_id}/void")
def void(user: Officer, context: Ctx, load_id: str, body: VoidRequest) -> ActionAnswer:
    """Withdraws a load, or some of its rows. A call notice that the load had closed is reopened."""
    action = _void(user, context, load_id, body, id=body.id, reason=body.reason)
    is_repeat = context.views.audit.get(action.id) is not None
    is_idle = not is_repeat and not _rows_of(context, load_id).rests_on(action)
    decision = act(context, action)
    if is_idle and not decision.message:
        return decision.model_copy(update={"message": f"Voided. {NOTHING_WITHDRAWN}"})
    return decision


@router.get("/loads", include_in_schema=False)
def loads_page(
    _: Viewer, request: Request, context: Ctx, listing: Listing, everything: bool = False, search: str = ""
) -> Response:
    page = listing.page(_listed(context, everything, search), 50)
    chosen = {"everything": everything, "search": search}
    return render(request, "data/loads.html", page=page, most_mb=MAX_UPLOAD_BYTES // 2**20, **chosen)


@router.get("/loads/{load_id}", include_in_schema=False)
def load_page(
    _: Viewer, request: Request, context: Ctx, listing: Listing, load_id: str, day: date | None = None, search: str = ""
) -> Response:
    found = load(_, context, load_id)
    chosen, days = in_a_thread(request).run(_chosen_rows, context, load_id, day, search)
    return render(
        request,
        "data/load.html",
        load=found,
        sources=context.views.loads.sources(load_id),
        action=_action_that_brought(context, found),
        page=listing.page(chosen),
        is_cut=len(chosen) >= MOST_READING_ROWS and bool(days),
        days=days,
        day=day,
        search=search,
    )


def _action_that_brought(context: Context, found: ListedLoad) -> Action | None:
    """Find the action behind a load: the officer's entry, or the first upload that named the load."""
    audit = context.views.audit
    if entry := audit.get(found.action_id or ""):
        return entry.action
    actions = (entry.action for entry in reversed(audit.entries()))
    return next((action for action in actions if isinstance(action, Upload) and found.id in action.loads), None)


feature = Feature(router, links=[Link("Loads", "/loads", "Data", 20)])

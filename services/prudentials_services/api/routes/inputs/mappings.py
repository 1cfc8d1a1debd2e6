"""Mappings of users' own spreadsheets: trying one on a file, saving it, and seeing what it has read."""

from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import Field

from prudentials.events.actions.mapping_actions import RemoveMapping, SaveMapping
from prudentials.events.inputs.mappings import SavedMapping
from prudentials.formats.mappings.drafts import FIXED, NO_INPUT, ColumnDraft, CompanyNames, MappingDraft
from prudentials.formats.mappings.reading import MAPPABLE
from prudentials.formats.tables.models import choices_of
from prudentials.state.loads.load_rows import with_states
from prudentials_services.api.console.features import Feature, Link
from prudentials_services.api.console.pages import fragment, render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Officer, Viewer
from prudentials_services.api.http.actions import add_action
from prudentials_services.api.http.listing import Listing
from prudentials_services.api.http.uploads import Form, multipart, saved
from prudentials_services.app.inputs.mappings import MappingTrial, try_mapping

router = APIRouter(tags=["Mappings"])

_DRAFT = {"draft": {"type": "string", "description": "The `draft` of an earlier answer, changed, as JSON."}}


class MappingHistory(SavedMapping):
    earlier: list[SavedMapping] = Field(description="Its earlier versions, oldest first.")


@router.get("/api/v1/mappings", response_model=list[SavedMapping])
def mappings(_: Viewer, context: Ctx, listing: Listing) -> list[SavedMapping] | Response:
    """Lists the mappings that are in force."""
    return listing.bare(context.views.mappings.in_force(), SavedMapping, "mappings")


@router.get("/api/v1/mappings/{mapping_id}")
def mapping(_: Viewer, context: Ctx, mapping_id: str) -> MappingHistory:
    """Returns one mapping, with its earlier versions."""
    if not (history := context.views.mappings.history(mapping_id)):
        raise HTTPException(404, f"There is no mapping {mapping_id}.")
    return MappingHistory(**dict(history[-1]), earlier=history[:-1])


def _company_names(context: Context) -> CompanyNames:
    return {each.id: [*sorted(each.ids), each.name or each.id] for each in context.credit.companies.values()}


@router.post("/api/v1/mappings/preview", openapi_extra=multipart(_DRAFT))
def preview_mapping(_: Officer, context: Ctx, form: Form) -> MappingTrial:
    """Suggests a mapping for a sheet of these files, and shows the rows that it gives. Nothing changes."""
    draft = MappingDraft.model_validate_json(str(form.get("draft") or "{}"))
    with saved(form) as paths:
        in_force = context.views.mappings.in_force()
        return context.workers.run(try_mapping, paths, draft, in_force, _company_names(context))


@router.post("/api/v1/mappings/form", include_in_schema=False)
def mapping_form(user: Officer, context: Ctx, form: Form) -> dict[str, Any]:
    trial = preview_mapping(user, context, form)
    names = {"tables": MAPPABLE, "companies": _company_names(context), "choices_of": choices_of}
    html = fragment("mappings/form.html", trial=trial, FIXED=FIXED, NO_INPUT=NO_INPUT, unused=ColumnDraft(), **names)
    return {"html": html, **trial.model_dump(mode="json", include={"mapping", "replaces", "is_saved", "sheets"})}


add_action(router, "/api/v1/mappings", SaveMapping, leave_out=("company_id",))
add_action(router, "/api/v1/mappings/{mapping_id}/remove", RemoveMapping, leave_out=("company_id",))


@router.get("/mappings", include_in_schema=False)
def mappings_page(_: Viewer, request: Request, context: Ctx) -> Response:
    every = sorted(context.views.mappings.latest(), key=lambda each: (each.removed, len(each.id), each.id))
    return render(request, "mappings/list.html", mappings=every)


@router.get("/mappings/{mapping_id}", include_in_schema=False)
def mapping_page(user: Viewer, request: Request, context: Ctx, mapping_id: str) -> Response:
    found, views = mapping(user, context, mapping_id), context.views
    versions = [(each, views.audit.get(each.action_id)) for each in (found, *reversed(found.earlier))]
    labels = {each.label: each.version for each, _ in versions}
    read = [load for load in views.loads.every()[::-1] if labels.keys() & load.mappings]
    loads = [(load, labels[min(labels.keys() & load.mappings)]) for load in with_states(read[:50], views)]
    return render(request, "mappings/one.html", saved=found, versions=versions, loads=loads)


feature = Feature(router, links=[Link("Mappings", "/mappings", under="/loads")])

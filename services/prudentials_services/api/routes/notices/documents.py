"""What a call notice puts on paper and on file: the notice, its interim statement, its export and its revision."""

from typing import Annotated, Any

from fastapi import APIRouter, Query, Request, Response

from prudentials.errors import RefusedError
from prudentials.events.fields import Model
from prudentials.events.notices.exports import Export
from prudentials.events.notices.notice import FIGURE_NAMES, CallNotice, Figures, Revision, Stage
from prudentials.rules.notices.interim import InterimLine, InterimStatement, interim_statement
from prudentials.state.notices.exports import export_of
from prudentials_services.api.console.features import Feature
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member
from prudentials_services.api.http.listing import Listing, attachment
from prudentials_services.api.routes.notices.call_notices import find_notice
from prudentials_services.app.credit.notices import rework

router = APIRouter(tags=["Call notices"])
_NOTICE = "/api/v1/notices/{notice_id}"

AtStage = Annotated[Stage | None, Query(description="Default: as issued, if it has been.")]


class Revised(Model):
    stage: Stage
    stated: Figures
    as_known_now: Figures
    revisions: list[Revision]


@router.get(f"{_NOTICE}/export", response_model=Export)
def export(user: Member, context: Ctx, notice_id: str, stage: AtStage = None) -> Response:
    """Returns the bytes sealed with the notice. `prudentials notice reproduce` works the amount out from them."""
    notice = find_notice(context, user, notice_id)
    content = context.views.exports.content(export_of(notice, stage))
    return Response(
        content, media_type="application/json", headers=attachment(f"{notice.id}-{stage or notice.stage}.json")
    )


def _sealed(context: Context, notice: CallNotice) -> Export:
    return context.views.exports.get(export_of(notice))


def _interim(sealed: Export) -> InterimStatement:
    if not sealed.inputs:
        raise RefusedError(f"{sealed.notice_id} has no interim statement, because it has not been issued.")
    return interim_statement(sealed.inputs, sealed.interim_from)


@router.get(f"{_NOTICE}/interim-statement", response_model=InterimStatement)
def interim(user: Member, context: Ctx, listing: Listing, notice_id: str) -> InterimStatement | Response:
    """Returns the transactions that no statement covered when the notice was issued."""
    statement = _interim(_sealed(context, find_notice(context, user, notice_id)))
    return statement if listing.format == "json" else listing.file(statement.lines, InterimLine, f"interim-{notice_id}")


@router.get(f"{_NOTICE}/revised")
def revised(user: Member, context: Ctx, notice_id: str, stage: AtStage = None) -> Revised:
    """Returns a notice's figures beside those that today's inputs give for the same moment."""
    notice = find_notice(context, user, notice_id)
    stated = context.views.exports.get(export_of(notice, stage)).figures
    stage = stage or notice.stage
    received_at = notice.issue.received_at if notice.issue and stage == "issued" else None
    return Revised(
        stage=stage,
        stated=stated,
        as_known_now=context.workers.run(rework, context.settings, notice.company_id, stated, received_at),
        revisions=[revision for revision in notice.revisions if revision.of == stage],
    )


@router.get("/notices/{notice_id}/revised", include_in_schema=False)
def revised_page(user: Member, request: Request, context: Ctx, notice_id: str) -> Response:
    values = {"notice": find_notice(context, user, notice_id), "revised": revised(user, context, notice_id)}
    return render(request, "notices/revised.html", names=FIGURE_NAMES, **values)


def notice_paper(context: Context, notice: CallNotice) -> dict[str, Any]:
    """Gather what the printed notice shows."""
    sealed = _sealed(context, notice)
    values = {"notice": notice, "sealed": sealed, "sha256": export_of(notice), "issuer": context.settings.issuer}
    return values | {"statement": _interim(sealed) if sealed.inputs else None}


@router.get("/notices/{notice_id}/print", include_in_schema=False)
def printable(user: Member, request: Request, context: Ctx, notice_id: str) -> Response:
    return render(request, "notices/print.html", **notice_paper(context, find_notice(context, user, notice_id)))


feature = Feature(router)

"""A participant's own home page: its margin, what to post, what to fund, and what ends."""

from weakref import WeakKeyDictionary

from fastapi import APIRouter, Request, Response

from prudentials.errors import UnavailableError
from prudentials.events.positions.published import Position
from prudentials.market_time import DAY, Day, day_at
from prudentials.rules.participant.diary import Funding, SeasonLimit, fundings
from prudentials.rules.register.versions import FactBook
from prudentials.state.reports.first_steps import first_steps
from prudentials.state.reports.treasury import Treasury, determined_next_season, our_ledger, treasury_of
from prudentials.users.accounts import User
from prudentials_services.api.console.charts import position_chart
from prudentials_services.api.console.features import Feature, Link
from prudentials_services.api.console.filters import TONES
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.app.positions.treasury import preview_next_season

router = APIRouter(tags=["Participant"])
_CHART_DAYS = 14
# A preview reads a season's metering, so it is kept until the day or the facts change.
_previews: WeakKeyDictionary[FactBook, dict[tuple[str, Day], SeasonLimit]] = WeakKeyDictionary()


def _next_season(context: Context, company_id: str) -> SeasonLimit:
    credit, tick = context.credit, context.views.tick
    assert tick, "A position is written together with its tick."
    if (limit := determined_next_season(credit.company(company_id), tick.at)).is_determined:
        return limit
    kept, key = _previews.setdefault(credit.book, {}), (company_id, day_at(tick.at))
    if key not in kept:
        try:
            kept[key] = context.workers.run(preview_next_season, context.settings, company_id, limit)
        except UnavailableError as error:
            return limit.model_copy(update={"notes": [str(error)]})
    return kept[key]


@router.get("/api/v1/companies/{company_id}/treasury")
def treasury(_: Member, context: Ctx, company_id: str) -> Treasury:
    """Returns what the home page shows: AEMO's next assessment, what to post and fund, expiries and the next MCL."""
    position = context.position(company_id)
    return treasury_of(context.views, context.credit, position, _next_season(context, position.company_id))


@router.get("/api/v1/companies/{company_id}/funding", response_model=Page[Funding])
def funding(_: Member, context: Ctx, listing: Listing, company_id: str) -> Page[Funding] | Response:
    """Lists the weeks still to be settled, with the amount to fund for each."""
    credit = context.credit
    ours = our_ledger(context.views, credit, credit.company(context.position(company_id).company_id))
    return listing.answer(list(fundings(ours.company, ours.periods(), ours.now)), Funding, f"funding-{company_id}")


def home_page(user: User, request: Request, context: Context, position: Position) -> Response:
    found, credit = treasury(user, context, position.company_id), context.credit
    steps = first_steps(context.views, credit, [position]) if user.is_staff else []
    return render(
        request,
        "participant/home.html",
        treasury=found,
        tone=TONES[position.status],
        # A week from before the ledger opened already has its own banner.
        lacking=[step for step in steps if step.is_needed and not (step.is_done or step.is_caveat)],
        knows_expiries=not any(row.is_aemos for row in credit.company(position.company_id).guarantees_at(found.as_at)),
        chart=position_chart(context, position.company_id, found.as_at - _CHART_DAYS * DAY),
    )


feature = Feature(router, links=[Link("Home", "/", order=10, roles=frozenset({"participant"}))])

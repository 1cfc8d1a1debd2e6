"""The forecast's scorecard, for the whole market or one company."""

from fastapi import APIRouter, Request, Response

from prudentials.rules.forecast.model.evidence import VERIFIED_DAYS
from prudentials.rules.forecast.scorecard import SCORED_DAYS, PriceScores, Scorecard
from prudentials.state.forecast.scorecards import StoredScorecards
from prudentials_services.api.console.features import Feature, Link
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Ctx
from prudentials_services.api.http.access import Member, Viewer

router = APIRouter(tags=["Forecast"])


class FullScorecard(Scorecard):
    prices: PriceScores


def _scorecard(context: Ctx, company_id: str | None) -> FullScorecard:
    stored = StoredScorecards(context.views.forecaster)
    return FullScorecard(**dict(stored.of(company_id)), prices=stored.prices())


@router.get("/api/v1/scorecard")
def market_scorecard(_: Viewer, context: Ctx) -> FullScorecard:
    """Sets every company's past forecasts against what happened."""
    return _scorecard(context, None)


@router.get("/api/v1/companies/{company_id}/scorecard")
def company_scorecard(_: Member, context: Ctx, company_id: str) -> FullScorecard:
    """Sets one company's past forecasts against what happened."""
    return _scorecard(context, context.position(company_id).company_id)


_DAYS = {"scored_days": SCORED_DAYS, "verified_days": VERIFIED_DAYS}


@router.get("/scorecard", include_in_schema=False)
def market_page(user: Viewer, request: Request, context: Ctx) -> Response:
    return render(request, "forecast/scorecard.html", card=market_scorecard(user, context), position=None, days=_DAYS)


@router.get("/companies/{company_id}/scorecard", include_in_schema=False)
def company_page(user: Member, request: Request, context: Ctx, company_id: str) -> Response:
    card, position = company_scorecard(user, context, company_id), context.position(company_id)
    return render(request, "forecast/scorecard.html", card=card, position=position, days=_DAYS)


feature = Feature(router, links=[Link("Scorecard", "/scorecard", under="/forecast")])

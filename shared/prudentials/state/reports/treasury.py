"""One company as its treasurer sees it, which the home page and the weekly report both show."""

from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.fields import Model, Time
from prudentials.events.positions.published import Position
from prudentials.market_time import Instant, day_at, midnight
from prudentials.rules.billing.period import Moment
from prudentials.rules.billing.reallocations import Reallocations
from prudentials.rules.forecast.report import Band
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.rules.limits.seasons import season_of
from prudentials.rules.participant import diary
from prudentials.rules.participant.diary import Ending, Funding, Posting, SeasonLimit
from prudentials.rules.reconciling.assessments import PositionDifference, against_aemo
from prudentials.rules.reconciling.next_assessment import NextAssessment, next_assessment
from prudentials.rules.reconciling.ours import OurLedger
from prudentials.rules.register.companies import Company
from prudentials.state.ledger.books import Credit
from prudentials.state.ledger.totals import Totals
from prudentials.state.reports.limit_evidence import running_determination
from prudentials.state.trims import last_trim
from prudentials.state.views import Views


class Treasury(Model):
    as_at: Time
    position: Position
    next_assessment: NextAssessment
    to_post: list[Posting]
    to_fund: list[Funding]
    endings: list[Ending]
    next_season: SeasonLimit
    against_aemo: PositionDifference | None = Field(description="AEMO's latest assessment, beside ours.")


def our_ledger(views: Views, credit: Credit, company: Company) -> OurLedger:
    if not (tick := views.tick):
        raise RefusedError("The ledger has not opened, because no price has been loaded. Load prices first.")
    now, totals = Moment.of(tick, credit.calendar, credit.parameters), Totals(views.ledger, company.ids)
    return OurLedger(company, totals, now, last_trim(views.ledger).first_day_of_totals)


def current_band(views: Views, ours: OurLedger) -> Band | None:
    """Give the company's forecast, unless the forecaster has stopped."""
    run = views.forecasts.run()
    return views.forecasts.band(ours.company.id) if run and not run.is_stale(ours.now.at) else None


def treasury_of(views: Views, credit: Credit, position: Position, next_season: SeasonLimit) -> Treasury:
    company = credit.company(position.company_id)
    ours = our_ledger(views, credit, company)
    now, reconciled, band = ours.now, against_aemo(ours), current_band(views, ours)
    coming, forecast = next_assessment(ours, reconciled, band), views.forecasts.of(company.id) if band else None
    notice, morning = views.call_notices.open.get(company.id), forecast.morning if forecast else None
    registered = Reallocations.in_book(credit.book)
    reallocations = zip(registered.rows, registered.end.tolist(), strict=True)
    latest = reconciled[-1].difference if reconciled else None
    needs = [
        *diary.for_a_call(position, notice, latest, now),
        *diary.for_the_limit(position, coming, morning, forecast, now),
        *diary.for_the_mcl(position, next_season),
    ]
    return Treasury(
        as_at=now.at,
        position=position,
        next_assessment=coming,
        to_post=diary.postings(needs, now.at),
        to_fund=list(diary.fundings(company, ours.periods(), now)),
        endings=diary.endings(company, reallocations, now),
        next_season=next_season,
        against_aemo=latest,
    )


def determined_next_season(company: Company, now: Instant) -> SeasonLimit:
    """Name the next season, with its MCL if limits have been determined for it."""
    season = season_of(season_of(day_at(now)).end)
    limit = SeasonLimit(season=season.season, name=season.name, starts=midnight(season.first))
    if (row := company.limits_at(limit.starts)) and (row.valid_from or 0) > now:
        return limit.model_copy(update={"mcl": maximum_credit_limit(row.osl, row.pm, row.mcl), "is_determined": True})
    return limit


def previewed_next_season(views: Views, company_id: str, limit: SeasonLimit) -> SeasonLimit:
    """Preview an MCL that has not been determined. This reads the company's metering."""
    if limit.is_determined:
        return limit
    try:
        found = running_determination(views, company_id, limit.season, limit.starts, None)
    except RefusedError as refusal:
        return limit.model_copy(update={"notes": [str(refusal)]})
    return limit.model_copy(update={"mcl": found.mcl, "notes": found.warnings})

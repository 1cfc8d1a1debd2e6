"""What a bulk transfer would do to the positions, forecasts and limits of the companies in it."""

import time

from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.actions.transfer_actions import TransferPoints
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.entries import PointsReceived
from prudentials.events.inputs.facts import DailyEstimate
from prudentials.events.notices.determinations import Determination
from prudentials.events.positions.published import Position
from prudentials.market_time import DAY, NEVER, Instant, day_at
from prudentials.money import Dollars, to_cent
from prudentials.rules.actions.transfers import share_taken
from prudentials.rules.forecast.horizon import MAX_DAYS
from prudentials.rules.forecast.report import forecast_all
from prudentials.rules.limits.from_evidence import Determiner, LimitEvidence
from prudentials.rules.limits.seasons import season_of
from prudentials.rules.register.companies import company_named
from prudentials.runtime.settings import Settings
from prudentials.state.forecast.outlook import read_outlook
from prudentials.state.reports.limit_evidence import running_evidence
from prudentials.state.views import Views
from prudentials_services.app.inputs.preview import preview
from prudentials_services.app.running import system

_DAYS_AFTER = 7


class PartyFigures(Model):
    position: Position
    peak_outstandings: Dollars = Field(description="In the forecast's middle case, up to `until`.")
    breach_at: Time | None = Field(description="The first in that case.")
    calculated_mcl: Dollars | None = Field(description="What a determination would give. Null if none can be made.")


class PartyEffect(Model):
    company_id: str
    points: int = Field(description="Those that it would get. Negative for the old owner, as are the next three.")
    meters: int = Field(description="In those points, or its part of them.")
    daily_mwh: float = Field(description="Consumed less sent out, on average over the latest week.")
    share: float = Field(description="Of the energy that moves. Only a point of several meters can be divided.")
    before: PartyFigures
    after: PartyFigures
    support_needed: Dollars | None = Field(description="By how much that MCL would exceed its credit support.")
    notes: list[str]


class TransferPreview(Model):
    as_at: Time
    until: Time = Field(description="The forecasts run to a week after the transfer.")
    parties: list[PartyEffect] = Field(description="The old owner, and then the receivers.")


def preview_transfer(settings: Settings, action: TransferPoints, now: Instant | None = None) -> TransferPreview:
    """Run the transfer over the live state, and commit nothing. `now` is the demo's clock, or None for the wall's."""
    seen: list[_Parties] = []
    with system.attached(settings) as running:
        preview(
            running.redis,
            settings,
            lambda: [action],
            lambda: now or time.time(),
            observe=lambda views: seen.append(_Parties(views, action)),
        )
    before, after = seen[-2:]
    parties = [after.effect_on(name, before.figures[name]) for name in after.figures]
    return TransferPreview(as_at=after.as_at, until=after.until, parties=parties)


class _Parties:
    """The companies of a transfer, as they stand before it or after it."""

    def __init__(self, views: Views, action: TransferPoints) -> None:
        evidence, companies = running_evidence(views), views.books.companies
        self._entries = [row for row in evidence.book.rows(PointsReceived) if row.action_id == action.id]
        self._meters = views.meter_counts.latest_sizes()
        self._notes: dict[str, list[str]] = {}
        self.as_at = evidence.now
        start = max(action.effective_from, self.as_at)
        self.until = min(start + _DAYS_AFTER * DAY, self.as_at + MAX_DAYS * DAY)
        named = (company_named(companies, name) for name in (action.company_id, *action.shares))
        parties = [company for company in named if company]  # the action itself refuses any other
        for company in parties:
            self._raise_estimates(evidence, company.id, company.ids)
        determiner = Determiner(evidence, season_of(day_at(start)).season, start, [each.id for each in parties])
        self.figures = {each.id: self._figures(views, determiner, each.id) for each in parties}

    def _note(self, company_id: str, *notes: str) -> None:
        self._notes.setdefault(company_id, []).extend(notes)

    def _raise_estimates(self, evidence: LimitEvidence, company_id: str, ids: set[str]) -> None:
        """A company's daily estimates stand in for its metering, and know nothing of the points that it gets."""
        for row in (each for each in evidence.book.rows(DailyEstimate) if each.company_id in ids):
            own = [each for each in self._entries if (each.company_id, each.region) == (company_id, row.region)]
            more = {
                "load_mwh": sum(each.daily_consumed_mwh for each in own),
                "generation_mwh": sum(each.daily_sent_out_mwh for each in own),
            }
            raised = {
                name: mwh + given for name, mwh in more.items() if mwh and (given := getattr(row, name)) is not None
            }
            if raised and row.cap_value is None:
                evidence.book.add(f"raised/{row.key}", row.model_copy(update=raised | {"known_at": NEVER}))
                note = f"Its daily estimates for {row.region} are raised here by what it gets. Load new ones."
                self._note(company_id, note)

    def _figures(self, views: Views, determiner: Determiner, company_id: str) -> PartyFigures:
        days = (self.until - self.as_at) / DAY
        (forecast,) = forecast_all(read_outlook(views.ledger, views.estimator, days, company_id=company_id), None)
        self._note(company_id, *forecast.caveats)
        limits = self._determination(determiner, company_id)
        return PartyFigures.model_validate(
            forecast.model_dump(include={"peak_outstandings", "breach_at"})
            | {"position": views.positions.position(company_id), "calculated_mcl": limits and limits.mcl}
        )

    def _determination(self, determiner: Determiner, company_id: str) -> Determination | None:
        if company_id not in determiner.companies:
            self._note(company_id, "It has no category, so its MCL cannot be worked out. Load its participants row.")
            return None
        try:
            return determiner.determination(company_id)
        except RefusedError as refusal:
            self._note(company_id, f"Its MCL cannot be worked out. {refusal}")
            return None

    def effect_on(self, company_id: str, before: PartyFigures) -> PartyEffect:
        received = [entry for entry in self._entries if entry.company_id == company_id]
        entries, sign = (received, 1) if received else (self._entries, -1)
        meters = (self._meters.get(name, 0) * each.parts.get(name, 1) for each in entries for name in each.point_ids)
        after = self.figures[company_id]
        mcl, support = after.calculated_mcl, after.position.credit_support
        return PartyEffect(
            company_id=company_id,
            points=sign * len({name for entry in entries for name in entry.point_ids}),
            meters=sign * round(sum(meters)),
            daily_mwh=sign * sum(entry.daily_consumed_mwh - entry.daily_sent_out_mwh for entry in entries),
            share=share_taken(company_id, self._entries) if received else -1,
            before=before,
            after=after,
            support_needed=None if mcl is None else to_cent(max(mcl - support, 0)),
            notes=list(dict.fromkeys(self._notes.get(company_id, []))),
        )

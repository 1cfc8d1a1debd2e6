"""A seasonal review: every company's new limits beside its old ones, and whether it has lodged what they require."""

from typing import Literal

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.inputs.facts import Limits
from prudentials.events.notices.determinations import Determination, DeterminedLimits
from prudentials.events.positions.published import Position
from prudentials.market_time import ALWAYS, Instant, day_at, show_time
from prudentials.money import Dollars, to_cent, to_dollars
from prudentials.rules.breach import trading_margin
from prudentials.rules.limits.decisions import mcl_of
from prudentials.rules.limits.seasons import season_of
from prudentials.rules.position import trading_limit
from prudentials.rules.register.companies import Company
from prudentials.rules.register.limits import latest_in_force


class SeasonLine(Model):
    """What a review has determined for one company, and what an officer has done about it."""

    company_id: str
    limits: DeterminedLimits | None = Field(None, description="Null if they could not be determined.")
    warnings: list[str] = Field([], description="Or why they could not be.")
    least_osl: Dollars | None = None
    held: bool = Field(False, description="It keeps the limits that it has.")
    note: str = ""
    by: str | None = Field(None, description="The officer who last adjusted or held it.")

    @property
    def is_included(self) -> bool:
        return self.limits is not None and not self.held

    def determined(self, found: Determination | str, company: Company, start: Instant) -> "SeasonLine":
        """Take a fresh determination, or the reason that there is none. An officer's choices are kept."""
        if isinstance(found, str):
            return self.model_copy(update={"limits": None, "warnings": [found]})
        limits = DeterminedLimits(**{name: getattr(found, name) for name in DeterminedLimits.model_fields})
        note = self.note if self.by else why_hold(company, limits, start)
        held = self.held if self.by else bool(note)
        return self.model_copy(update={"limits": limits, "warnings": found.warnings, "held": held, "note": note})


def why_hold(company: Company, new: DeterminedLimits, start: Instant) -> str:
    """Say why these limits must not go through with the rest unless an officer chooses so, or give no reason."""
    old, season = company.limits_at(start), season_of(day_at(start))
    starts = [row.valid_from for row in company.determinations if row.offset and row.valid_from]
    if earlier := [time for time in starts if day_at(time) in season.days]:
        return f"It already has limits determined for {season.name}, from {show_time(max(earlier))}."
    if old and old.substituted and new.osl < old.osl:
        return "These limits would end the higher OSL that a review substituted."
    if old and mcl_of(old) and not new.mcl:
        return "Its MCL would fall to nothing. Check that its volumes are known."
    return ""


class SeasonRow(Model):
    """One company in a seasonal review. Both trading limits and both shortfalls use the same credit support."""

    company_id: str
    name: str | None
    state: Literal["to_approve", "held", "not_determined", "approved", "withdrawn"]
    old_osl: Dollars | None
    new_osl: Dollars | None
    old_pm: Dollars | None
    new_pm: Dollars | None
    old_mcl: Dollars | None
    new_mcl: Dollars | None
    mcl_change: Dollars | None
    credit_support: Dollars = Field(description="In force when the new limits start, or now if they have.")
    old_trading_limit: Dollars | None
    new_trading_limit: Dollars | None
    outstandings: Dollars = Field(description="Now.")
    new_trading_margin: Dollars | None
    old_shortfall: Dollars | None
    new_shortfall: Dollars | None = Field(description="What it has yet to lodge to meet the new MCL.")
    lodgement: Literal["lodged", "to_lodge", "overdue"] | None = Field(description="Null unless it is approved.")
    effective_from: Time
    least_osl: Dollars | None
    note: str
    by: str | None
    warnings: list[str]

    @property
    def counts(self) -> bool:
        return self.state in ("to_approve", "approved")


def compare(
    line: SeasonLine, company: Company, position: Position | None, start: Instant, now: Instant, load: str | None
) -> SeasonRow:
    """Set a line beside the company as it stands now. `load` is that of the review's entries, once it is approved."""
    old = latest_in_force((row for row in company.limits if not load or row.load != load), start - bool(load))
    new, state = line.limits.limits_from(start) if line.limits else None, "to_approve"
    if not line.is_included:
        state = "held" if line.limits else "not_determined"
    elif load:
        stands = any(row.load == load for row in company.entries)
        new, state = (company.limits_at(start), "approved") if stands else (new, "withdrawn")
    support, owed = to_dollars(company.credit_support(max(start, now))), position.outstandings if position else 0
    before, after = _figures("old", old, support), _figures("new", new, support)
    short, limit = after["new_shortfall"], after["new_trading_limit"]
    lodgement = "lodged" if not short else "overdue" if now >= start else "to_lodge"
    return SeasonRow.model_validate(
        {
            **line.model_dump(include={"company_id", "least_osl", "note", "by"}),
            **before,
            **after,
            "name": company.name,
            "state": state,
            "mcl_change": new and to_cent(mcl_of(new) - (mcl_of(old) if old else 0)),
            "credit_support": support,
            "outstandings": owed,
            "new_trading_margin": None if limit is None else trading_margin(limit, owed),
            "lodgement": lodgement if state == "approved" else None,
            "effective_from": start,
            "warnings": [*line.warnings, *_later_limits(company, start, load), *(position.caveats if position else ())],
        }
    )


def _figures(prefix: str, limits: Limits | None, support: Dollars) -> dict[str, Dollars | None]:
    names = [f"{prefix}_{name}" for name in ("osl", "pm", "mcl", "trading_limit", "shortfall")]
    if limits is None:
        return dict.fromkeys(names)
    mcl, limit = mcl_of(limits), to_cent(trading_limit(support, limits.pm))
    return dict(zip(names, (limits.osl, limits.pm, mcl, limit, max(0, to_cent(mcl - support))), strict=True))


def _later_limits(company: Company, start: Instant, load: str | None) -> list[str]:
    season = season_of(day_at(start))
    starts = (row.valid_from or ALWAYS for row in company.limits if not load or row.load != load)
    later = [time for time in starts if time > start and day_at(time) in season.days]
    return [f"Other limits replace these from {show_time(min(later))}."] if later else []

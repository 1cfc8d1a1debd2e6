"""Limits as the console and the API list them."""

from typing import Literal

from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events.control import Tick
from prudentials.events.fields import Model, Time
from prudentials.events.inputs.facts import Limits, Offset
from prudentials.events.positions.published import Position
from prudentials.market_time import ALWAYS
from prudentials.money import Dollars, to_cent
from prudentials.rules.limits.concerns import review_due_at
from prudentials.rules.limits.decisions import next_limits
from prudentials.rules.register.companies import Company
from prudentials.rules.register.returns import required_support
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.notices.determinations import StoredDeterminations
from prudentials_services.api.context import Context


class CompanyLimits(Model):
    company_id: str
    name: str | None
    osl: Dollars | None
    pm: Dollars
    mcl: Dollars | None
    credit_support: Dollars
    shortfall: Dollars = Field(description="How far credit support is below the MCL.")
    substituted: bool = Field(description="Whether a review set the OSL.")
    next_mcl: Dollars | None
    next_from: Time | None
    review_due: Time | None


class LimitsRow(Model):
    effective_from: Time | None
    state: Literal["scheduled", "in_force", "superseded"]
    osl: Dollars
    pm: Dollars
    mcl: Dollars
    daily_typical_accrual: Dollars | None
    offset: Offset | None
    substituted: bool
    source: str
    load: str | None = Field(description="Void it to withdraw the row.")
    determined: bool = Field(description="Whether a determination is kept under that load.")


def now_of(context: Context) -> Tick:
    if tick := StoredPositions(context.state("ledger")).tick():
        return tick
    raise RefusedError("The ledger has not opened, because no price has been loaded. Load prices first.")


def _mcl(row: Limits) -> Dollars:
    return required_support(row.osl, row.pm, row.mcl)


def _summary(position: Position, company: Company, tick: Tick) -> CompanyLimits:
    current, coming = company.limits_at(tick.at), next_limits(company, tick.at)
    return CompanyLimits(
        **position.model_dump(include={"company_id", "name", "osl", "pm", "credit_support"}),
        mcl=_mcl(current) if current else None,
        shortfall=max(0, to_cent(_mcl(current) - position.credit_support)) if current else 0,
        substituted=bool(current and current.substituted),
        next_mcl=_mcl(coming) if coming else None,
        next_from=coming.valid_from if coming else None,
        review_due=review_due_at(company, tick.opened),
    )


def company_limits(context: Context) -> list[CompanyLimits]:
    snapshot, credit = context.snapshot, context.credit.read(context.state("ledger"))
    rows = [
        _summary(each, credit.company(each.company_id), snapshot.tick) for each in snapshot.positions if snapshot.tick
    ]
    return sorted(rows, key=lambda row: -row.shortfall)


def limits_history(context: Context, company_id: str) -> list[LimitsRow]:
    company = context.credit.read(context.state("ledger")).company(context.position(company_id).company_id)
    now, record = now_of(context).at, StoredDeterminations(context.state("reviews"))
    current = company.limits_at(now)
    return [
        LimitsRow(
            **row.model_dump(include={"osl", "pm", "daily_typical_accrual", "offset", "substituted", "load"}),
            effective_from=row.valid_from,
            state="in_force" if row is current else "scheduled" if (row.valid_from or ALWAYS) > now else "superseded",
            mcl=_mcl(row),
            source=row.place,
            determined=record.get(row.load) is not None,
        )
        for row in sorted(company.limits, key=lambda row: -(row.valid_from or ALWAYS))
    ]

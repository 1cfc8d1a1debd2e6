"""The register of the whole market's credit support: its expiries, its issuers, and an issuer's failure."""

from collections.abc import Iterator
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request, Response

from prudentials.events.actions.company_actions import SetIssuerLimit
from prudentials.events.inputs.facts import IssuerLimit
from prudentials.market_time import DAY, NEVER
from prudentials.money import show
from prudentials.rules.register import issuers
from prudentials.rules.register.issuers import (
    ExpiryBand,
    FailureEffect,
    IssuerExposure,
    RegisteredGuarantee,
    issuer_key,
)
from prudentials_services.api.console.features import Feature, Link, Task
from prudentials_services.api.console.filters import segment
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Viewer
from prudentials_services.api.http.actions import add_action
from prudentials_services.api.http.listing import Listing, Page

router = APIRouter(tags=["Security"])
_ROWS_ON_PAGE = 200

Within = Annotated[int | None, Query(ge=1, le=36_500, description="Only those that expire within this many days.")]


class MarketRegister:
    """Works the register out once for a request. It is empty until the ledger opens."""

    def __init__(self, context: Context) -> None:
        self._context, self._credit, tick = context, context.credit, context.views.tick
        self._now = tick.at if tick else 0
        self.rows = issuers.market_register(self._credit.companies.values(), self._now) if tick else []
        self.most_share = self._credit.parameters.at("issuer_share", self._now)

    def chosen(self, issuer: str = "", within_days: int | None = None, search: str = "") -> list[RegisteredGuarantee]:
        names = {
            name for name in {row.issuer for row in self.rows} if not issuer or issuer_key(name) == issuer_key(issuer)
        }
        last, words = self._now + within_days * DAY if within_days else NEVER, search.casefold().split()
        rows = (row for row in self.rows if row.issuer in names and (row.expires_at or NEVER) <= last)
        return [row for row in rows if all(word in _text(row) for word in words)]

    def ladder(self) -> list[ExpiryBand]:
        return issuers.expiry_ladder(self.rows, self._credit.companies, self._now)

    def issuers(self) -> list[IssuerExposure]:
        return issuers.concentration(self.rows, self._credit.book.rows(IssuerLimit), self.most_share)

    def issuer(self, name: str) -> IssuerExposure:
        if found := next((each for each in self.issuers() if issuer_key(each.issuer) == issuer_key(name)), None):
            return found
        raise HTTPException(404, f"No credit support in force is from {name}. The Guarantees page lists the issuers.")

    def failure(self, name: str) -> list[FailureEffect]:
        positions = {position.company_id: position for position in self._context.snapshot.positions}
        return issuers.issuer_failure(self.rows, self.issuer(name).issuer, positions)


def _text(row: RegisteredGuarantee) -> str:
    return f"{row.company_id} {row.name or ''} {row.guarantee_id} {row.issuer}".casefold()


@router.get("/api/v1/guarantees", response_model=Page[RegisteredGuarantee])
def every_guarantee(
    _: Viewer, context: Ctx, listing: Listing, issuer: str = "", within_days: Within = None, search: str = ""
) -> Page[RegisteredGuarantee] | Response:
    """Lists the market's guarantees and cash that are in force or to come, the first to expire first."""
    return listing.answer(
        MarketRegister(context).chosen(issuer, within_days, search), RegisteredGuarantee, "guarantees"
    )


@router.get("/api/v1/guarantees/expiries", response_model=Page[ExpiryBand])
def expiry_ladder(_: Viewer, context: Ctx, listing: Listing) -> Page[ExpiryBand] | Response:
    """Sorts the credit support in force by how soon it expires."""
    return listing.answer(MarketRegister(context).ladder(), ExpiryBand, "expiry-ladder")


@router.get("/api/v1/guarantees/issuers", response_model=Page[IssuerExposure])
def every_issuer(_: Viewer, context: Ctx, listing: Listing) -> Page[IssuerExposure] | Response:
    """Adds up the credit support in force by issuer, against each one's limit."""
    return listing.answer(MarketRegister(context).issuers(), IssuerExposure, "issuers")


@router.get("/api/v1/guarantees/issuers/{issuer}/failure", response_model=Page[FailureEffect])
def issuer_failure(_: Viewer, context: Ctx, listing: Listing, issuer: str) -> Page[FailureEffect] | Response:
    """Shows each company as it would stand now if the issuer's guarantees were worth nothing. Nothing changes."""
    return listing.answer(MarketRegister(context).failure(issuer), FailureEffect, f"failure-of-{issuer}")


add_action(router, "/api/v1/guarantees/issuer-limits", SetIssuerLimit, leave_out=("company_id",))


@router.get("/guarantees", include_in_schema=False)
def guarantees_page(
    _: Viewer, request: Request, context: Ctx, listing: Listing, within_days: Within = None, search: str = ""
) -> Response:
    register = MarketRegister(context)
    page = listing.page(register.chosen("", within_days, search), _ROWS_ON_PAGE)
    return render(request, "guarantees/register.html", register=register, page=page, within=within_days, search=search)


@router.get("/guarantees/issuers/{issuer}", include_in_schema=False)
def issuer_page(_: Viewer, request: Request, context: Ctx, issuer: str) -> Response:
    register = MarketRegister(context)
    values = {"issuer": register.issuer(issuer), "effects": register.failure(issuer), "share": register.most_share}
    return render(request, "guarantees/issuer.html", **values)


def _tasks(context: Context) -> Iterator[Task]:
    """Only a limit that somebody has set makes a task. The usual share would always be passed in a small market."""
    for each in MarketRegister(context).issuers() if context.credit.book.rows(IssuerLimit) else ():
        if each.own_limit and each.excess:
            yield Task(
                id=f"issuer-{issuer_key(each.issuer)}",
                kind="Guarantees",
                severity="warning",
                title=f"{each.issuer} is over its limit",
                detail=f"It has issued {show(each.amount)} of credit support, against a limit of {show(each.limit)}.",
                amount=each.excess,
                link=f"/guarantees/issuers/{segment(each.issuer)}",
            )


feature = Feature(router, links=[Link("Guarantees", "/guarantees", order=57)], tasks=_tasks)

"""A company's guarantees, deposits and reallocations."""

from fastapi import APIRouter, Response

from prudentials.events.actions.money_actions import (
    ConvertCash,
    ConvertDeposit,
    LodgeCash,
    LodgeDeposit,
    LodgeGuarantee,
    RegisterReallocation,
    ReturnDeposit,
    ReturnGuarantee,
)
from prudentials.events.inputs.facts import Deposit
from prudentials_services.api.console.features import Feature
from prudentials_services.api.context import Ctx
from prudentials_services.api.http.access import Member
from prudentials_services.api.http.actions import add_action
from prudentials_services.api.http.listing import Listing, Page
from prudentials_services.api.routes.register.rows import CompanyRows, HeldGuarantee, HeldReallocation

router = APIRouter(tags=["Security"])
_COMPANY = "/api/v1/companies/{company_id}"


@router.get(f"{_COMPANY}/guarantees", response_model=Page[HeldGuarantee])
def guarantees(_: Member, context: Ctx, listing: Listing, company_id: str) -> Page[HeldGuarantee] | Response:
    """Lists a company's credit support, with the guarantees in force first."""
    return listing.answer(CompanyRows(context, company_id).guarantees(), HeldGuarantee, f"guarantees-{company_id}")


@router.get(f"{_COMPANY}/deposits", response_model=Page[Deposit])
def deposits(_: Member, context: Ctx, listing: Listing, company_id: str) -> Page[Deposit] | Response:
    """Lists security deposits lodged and returned, newest first."""
    return listing.answer(CompanyRows(context, company_id).deposits(), Deposit, f"deposits-{company_id}")


@router.get(f"{_COMPANY}/reallocations", response_model=Page[HeldReallocation])
def reallocations(_: Member, context: Ctx, listing: Listing, company_id: str) -> Page[HeldReallocation] | Response:
    """Lists the reallocations to which the company is a party."""
    return listing.answer(
        CompanyRows(context, company_id).reallocations(), HeldReallocation, f"reallocations-{company_id}"
    )


add_action(router, f"{_COMPANY}/guarantees", LodgeGuarantee)
add_action(router, f"{_COMPANY}/guarantees/{{guarantee_id}}/return", ReturnGuarantee)
add_action(router, f"{_COMPANY}/deposits", LodgeDeposit)
add_action(router, f"{_COMPANY}/deposits/return", ReturnDeposit)
add_action(router, f"{_COMPANY}/deposits/convert", ConvertDeposit)
add_action(router, f"{_COMPANY}/cash", LodgeCash)
add_action(router, f"{_COMPANY}/cash/convert", ConvertCash)
add_action(router, f"{_COMPANY}/reallocations", RegisterReallocation)

feature = Feature(router)

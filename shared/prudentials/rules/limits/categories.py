"""The OSL and PM of each kind of participant, before rounding (Credit Limit Procedures 10.2 to 10.5)."""

import math
from dataclasses import dataclass, replace

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Offset, Participant
from prudentials.events.notices.determinations import Assumed, Term
from prudentials.money import Dollars, show
from prudentials.rules.limits import osl_and_pm
from prudentials.rules.limits.portfolio import Portfolio, Rates

_LAST_PRINTED_BAND = 6


@dataclass(frozen=True)
class UnroundedLimits:
    basis: str
    osl: Dollars
    pm: Dollars
    portfolio: Portfolio  # the part that counted
    accrues: bool = True
    terms: tuple[Term, ...] = ()
    warnings: tuple[str, ...] = ()
    house_load_mwh: float | None = None

    @property
    def assumed(self) -> Assumed:
        held = self.portfolio
        load, generation = (held.total(column, f"saps_{column}") for column in ("load_mwh", "generation_mwh"))
        return Assumed(
            load_mwh=round(max(load, self.house_load_mwh or 0), 3) if held.has_energy or self.house_load_mwh else None,
            generation_mwh=round(generation, 3) if held.has_energy else None,
            credit_mwh=round(held.credit_mwh, 3) or None,
            dollar_credit=round(held.total("dollar_credit"), 2) or None,
        )


def assess(who: Participant, portfolio: Portfolio, offset: Offset, rates: Rates) -> UnroundedLimits:
    if who.stage == "inactive":
        return inactive(who, portfolio)
    if who.category == "mnsp":
        return network_service_provider(portfolio, offset, rates)
    if who.category == "drsp":
        return demand_response_provider(portfolio, offset, rates)
    if who.stage == "new":
        return new_entrant(who, portfolio, offset, rates)
    found = calculated(portfolio, offset, rates)
    if portfolio.holdings or portfolio.ancillary:
        return found
    return replace(found, warnings=("It has no daily estimates, metering or reallocations, so its limits are 0.",))


def calculated(
    portfolio: Portfolio, offset: Offset, rates: Rates, osl: Dollars = 0, pm: Dollars = 0
) -> UnroundedLimits:
    """Calculate the OSL and PM by clauses 5 and 6, on top of any nominal OSL and PM."""
    margin = osl_and_pm.full_offset_margin if offset == "full" else osl_and_pm.limited_offset_margin
    return UnroundedLimits(
        "Clauses 5 and 6",
        osl + osl_and_pm.outstandings_limit(portfolio.holdings, portfolio.ancillary, rates["t_osl"]),
        margin(portfolio.holdings, rates["t_rp"], pm),
        portfolio,
    )


def inactive(who: Participant, portfolio: Portfolio) -> UnroundedLimits:
    """An inactive participant's OSL and PM are both zero (10.5)."""
    trading = portfolio.reallocates or portfolio.total("load_mwh", "generation_mwh")
    warnings = ("It is listed as inactive but has volumes, which are ignored. Check its stage.",) if trading else ()
    accrues = who.category not in ("mnsp", "drsp")
    return UnroundedLimits("Clause 10.5: inactive", 0, 0, Portfolio(), accrues, _nominal(0, 0, "10.5"), warnings)


def network_service_provider(portfolio: Portfolio, offset: Offset, rates: Rates) -> UnroundedLimits:
    """An MNSP's OSL is its highest unpaid liability in 12 months and its PM a fifth of that, before reallocations
    (10.3).
    """
    osl = portfolio.highest_liability or 0
    pm = osl * rates["mnsp_pm_share"]
    source = next((place for (_, column), place in portfolio.sources.items() if column == "highest_liability"), "")
    unknown = (
        'Its highest unpaid liability is not known and is taken as 0. Give "highest_liability", or its statements.'
    )
    return replace(
        _adjusted(osl, pm, portfolio, offset, rates),
        basis="Clause 10.3: market network service provider",
        terms=_nominal(
            osl,
            pm,
            "10.3(a)",
            f"highest unpaid liability{source and ', from '}{source}",
            f"{rates['mnsp_pm_share']:.0%} of it",
        ),
        warnings=(unknown,) if portfolio.highest_liability is None else (),
    )


def demand_response_provider(portfolio: Portfolio, offset: Offset, rates: Rates) -> UnroundedLimits:
    """A DRSP's OSL is $8,000 and its PM is $2,000, adjusted for reallocations (10.4)."""
    osl, pm = rates["drsp_osl"], rates["drsp_pm"]
    found = _adjusted(osl, pm, portfolio, offset, rates)
    return replace(found, basis="Clause 10.4: demand response service provider", terms=_nominal(osl, pm, "10.4(a)"))


def _adjusted(osl: Dollars, pm: Dollars, portfolio: Portfolio, offset: Offset, rates: Rates) -> UnroundedLimits:
    return replace(calculated(portfolio.reallocations_only(), offset, rates, osl, pm), accrues=False)


def new_entrant(who: Participant, portfolio: Portfolio, offset: Offset, rates: Rates) -> UnroundedLimits:
    """A new entrant's limits follow clause 10.2. Its ancillary services are taken as zero (9.4.5)."""
    found = calculated(replace(portfolio, ancillary=0), offset, rates)
    if portfolio.ancillary:
        found = replace(found, warnings=("Its ancillary services are taken as 0, as for any new entrant (9.4.5).",))
    load, generation = portfolio.total("load_mwh"), portfolio.total("generation_mwh")
    if who.category == "integrated" and flows_both_ways(load, generation, rates["bidirectional_share"]):
        return new_bidirectional(_capacity(who), found, rates)
    if who.category == "generator" or (who.category == "integrated" and generation > load):
        return new_generator(_capacity(who), found, rates)
    return found if who.category == "reallocator" else new_customer(found, rates)


def flows_both_ways(load_mwh: float, generation_mwh: float, share: float) -> bool:
    """Output and consumption differ by under 30% of the greater (10.2.2(b)). With neither, a battery is assumed.

    >>> [flows_both_ways(100, generation, 0.3) for generation in (70, 71, 142, 143)]
    [False, True, True, False]
    """
    greater = max(load_mwh, generation_mwh)
    return not greater or round(abs(load_mwh - generation_mwh) / greater, 9) < share


def new_customer(found: UnroundedLimits, rates: Rates) -> UnroundedLimits:
    """A new customer follows clauses 5 and 6 with a minimum (10.2.1(c)), or a default with no load (10.2.1(d))."""
    if found.portfolio.has_energy:
        osl, pm = rates["customer_least_osl"], rates["customer_least_pm"]
        return _at_least(found, "Clause 10.2.1(c): new customer", _nominal(osl, pm, "10.2.1(c)", "minimum", "minimum"))
    osl, pm = rates["customer_default_osl"], rates["customer_default_pm"]
    return _at_least(found, "Clause 10.2.1(d): new customer with no estimate of load", _nominal(osl, pm, "10.2.1(d)"))


def new_generator(capacity_mw: float, found: UnroundedLimits, rates: Rates) -> UnroundedLimits:
    """A new generator's OSL is $2,000 and its PM $500 for each MW, rounded up (10.2.1(c), note 15), or more if its own
    estimates call for it.
    """
    mw, each = math.ceil(capacity_mw), (rates["generator_osl_per_mw"], rates["generator_pm_per_mw"])
    terms = _nominal(
        mw * each[0], mw * each[1], "10.2.1(c)", *(f"{mw} MW × {show(rate, cents=False)}" for rate in each)
    )
    found = replace(found, house_load_mwh=mw * 24 * rates["house_load_share"])
    return _at_least(found, "Clause 10.2.1(c): new generator", terms)


def new_bidirectional(capacity_mw: float, found: UnroundedLimits, rates: Rates) -> UnroundedLimits:
    """The OSL is $8,000 and the PM $2,000 for each band of 100 MW (10.2.2(a)). Exactly 100 MW is in the second band.

    The table stands in for clauses 5 and 6, unless there are reallocations, which it does not allow for (10.2.2(d)).
    """
    band = int(capacity_mw // rates["bidirectional_band_mw"]) + 1
    osl, pm = band * rates["bidirectional_band_osl"], band * rates["bidirectional_band_pm"]
    terms = _nominal(osl, pm, "10.2.2(a)", *[f"{capacity_mw:g} MW is in band {band}"] * 2)
    if band > _LAST_PRINTED_BAND:
        found = replace(
            found, warnings=(*found.warnings, "The table in 10.2.2 ends at 599 MW. Its steps are carried on.")
        )
    if not found.portfolio.reallocates:
        found = replace(found, osl=0, pm=0)
    return _at_least(found, "Clause 10.2.2: new entrant with significant bidirectional flows", terms)


def _capacity(who: Participant) -> float:
    if not who.capacity_mw:
        raise RefusedError(
            f'{who.place}: {who.company_id} is a new {who.category} participant with no "capacity_mw", which clause '
            "10.2 needs. Give the nameplate rating of its units."
        )
    return who.capacity_mw


def _nominal(osl: Dollars, pm: Dollars, clause: str, osl_from: str = "", pm_from: str = "") -> tuple[Term, Term]:
    return (
        Term(symbol="Nominal OSL", value=osl, unit="$", clause=clause, working=osl_from),
        Term(symbol="Nominal PM", value=pm, unit="$", clause=clause, working=pm_from),
    )


def _at_least(found: UnroundedLimits, basis: str, nominal: tuple[Term, Term]) -> UnroundedLimits:
    osl, pm = nominal
    return replace(found, basis=basis, osl=max(found.osl, osl.value), pm=max(found.pm, pm.value), terms=nominal)

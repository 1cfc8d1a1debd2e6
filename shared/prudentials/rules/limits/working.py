"""The working of a determination: each term of clauses 5 to 7, with its figures and its clause."""

from collections.abc import Iterator, Mapping

from prudentials.events.inputs.facts import Offset
from prudentials.events.notices.determinations import Term, Unit
from prudentials.rules.limits import osl_and_pm
from prudentials.rules.limits.osl_and_pm import Holding, Values
from prudentials.rules.limits.portfolio import Portfolio, Rates, unconfirmed_parameters

# Each input's column, with its symbol, unit and clause, and the columns that make it matter.
_REALLOCATED = ("credit_mwh", "debit_mwh", "swap_credit_mwh", "swap_debit_mwh", "caps")
_INPUTS: dict[str, tuple[str, Unit, str, tuple[str, ...]]] = {
    "load_mwh": ("EL", "MWh/day", "9.4.1", ()),
    "praf_load": ("PRAF_L", "", "8", ("load_mwh",)),
    "generation_mwh": ("EG", "MWh/day", "9.4.3", ()),
    "praf_generation": ("PRAF_G", "", "8", ("generation_mwh",)),
    "saps_load_mwh": ("EL_S", "MWh/day", "9.4.1", ()),
    "saps_generation_mwh": ("EG_S", "MWh/day", "9.4.3(d)", ()),
    "debit_mwh": ("RD", "MWh/day", "9.4.6(b)", ()),
    "credit_mwh": ("RC", "MWh/day", "9.4.6(b)", ()),
    "swap_debit_mwh": ("RDS", "MWh/day", "9.4.6(c)", ()),
    "swap_debit_strike": ("PDS", "$/MWh", "9.4.6(d)", ("swap_debit_mwh",)),
    "swap_credit_mwh": ("RCS", "MWh/day", "9.4.6(c)", ()),
    "swap_credit_strike": ("PCS", "$/MWh", "9.4.6(d)", ("swap_credit_mwh",)),
    "dollar_debit": ("RD$", "$/day", "9.4.6(g)", ()),
    "dollar_credit": ("RC$", "$/day", "9.4.6(g)", ()),
    "praf_reallocation": ("PRAF_R", "", "8", _REALLOCATED),
}
_VOLUMES = [column for column, (*_, needs) in _INPUTS.items() if not needs]
Line = tuple[str, float, Unit, str, str]  # symbol, value, unit, clause, working


def term(line: Line, region: str | None = None) -> Term:
    symbol, value, unit, clause, working = line
    return Term(region=region, symbol=symbol, value=round(value, 6) + 0.0, unit=unit, clause=clause, working=working)


def terms_of(portfolio: Portfolio, offset: Offset, rates: Rates) -> Iterator[Term]:
    traded = [held for held in portfolio.holdings if held.caps or any(getattr(held, name) for name in _VOLUMES)]
    for held in traded:
        lines = (
            *_regional_lines(held, rates),
            *_input_lines(held, portfolio.sources),
            *_osl_lines(held, rates["t_osl"]),
            *_pm_lines(held, offset, rates["t_rp"]),
            ("DTA_R", osl_and_pm.regional_accrual(held), "$/day", "7", _accrual_sum(held)),
        )
        yield from (term(line, held.region) for line in lines)
    if traded or portfolio.ancillary:
        yield from map(term, _company_lines(portfolio, offset, rates))


def _figure(value: float) -> str:
    return f"{value:,.4f}".rstrip("0").rstrip(".")


def _regional_lines(held: Holding, rates: Rates) -> Iterator[Line]:
    place = rates.regions[held.region].place
    yield "P", held.price, "$/MWh", "9.2.2", place
    yield "VFOSL", held.vf_osl, "", "9.3.4", place
    yield "VFPM", held.vf_pm, "", "9.3.5", place
    if held.saps_price:
        yield "SAPSSP", held.saps_price, "$/MWh", "4.3.6", place
    yield "GST", held.gst, "", "4.3.1(c)", ""


def _input_lines(held: Holding, sources: Mapping[tuple[str, str], str]) -> Iterator[Line]:
    for column, (symbol, unit, clause, needs) in _INPUTS.items():
        if any(getattr(held, name) for name in needs or (column,)):
            yield symbol, getattr(held, column), unit, clause, sources.get((held.region, column), "default")
    for cap in held.caps:
        which = f", ${cap.value:g}" if cap.value else ""
        for symbol, mwh in (("RDC", cap.debit_mwh), ("RCC", cap.credit_mwh)):
            if mwh:
                yield symbol + which, mwh, "MWh/day", "9.4.6(e)", cap.source
        yield f"PRAF_C{which}", cap.praf, "", "8", cap.source if cap.praf != 1 else "default"


def _energy_sum(held: Holding, mwh: float, praf: float, saps_mwh: float, volatility: float) -> str:
    grid = " × ".join(map(_figure, (mwh, held.price, praf, volatility)))
    both = f"({grid} + {_figure(saps_mwh)} × {_figure(held.saps_price)})" if saps_mwh else grid
    return f"{both} × {_figure(1 + held.gst)}"


def _reallocation_sum(held: Holding, side: str, volatility: float) -> str:
    price, factor, praf = map(_figure, (held.price, volatility, held.praf_reallocation))
    each = f"{price} × {praf} × {factor}"
    parts = [
        (getattr(held, f"{side}_mwh"), each),
        (getattr(held, f"swap_{side}_mwh"), f"({each} − {_figure(getattr(held, f'swap_{side}_strike'))})"),
        *((getattr(cap, f"{side}_mwh"), f"{price} × ({praf} − {_figure(cap.praf)}) × {factor}") for cap in held.caps),
    ]
    return " + ".join(f"{_figure(mwh)} × {value}" for mwh, value in parts if mwh)


def _value_lines(held: Holding, day: Values, which: str, clause: str) -> Iterator[Line]:
    factor = day.volatility
    if held.load_mwh or held.saps_load_mwh:
        working = _energy_sum(held, held.load_mwh, held.praf_load, held.saps_load_mwh, factor)
        yield f"VEL ({which})", day.load, "$/day", clause, working
    if held.generation_mwh or held.saps_generation_mwh:
        working = _energy_sum(held, held.generation_mwh, held.praf_generation, held.saps_generation_mwh, factor)
        yield f"VEG ({which})", day.generation, "$/day", clause, working
    for symbol, side, value in (("VRD", "debit", day.debit), ("VRC", "credit", day.credit)):
        if working := _reallocation_sum(held, side, factor):
            yield f"{symbol} ({which})", value, "$/day", clause, working


def _net_lines(day: Values, days: float, which: str, clause: str) -> Iterator[Line]:
    allowance, net, dollars = (
        osl_and_pm.net_allowance(day, days),
        "VEL + VRD − VEG − VRC",
        " + RD$ − RC$" * bool(day.dollars),
    )
    yield f"{which}_U", allowance.full, "$", clause, f"({net}{dollars}) × {days:g}"
    yield f"{which}_I", allowance.none, "$", clause, f"(({net}) ÷ {day.volatility:.4g}{dollars}) × {days:g}"


def _osl_lines(held: Holding, t_osl: float) -> Iterator[Line]:
    day = osl_and_pm.values(held, held.vf_osl)
    yield from _value_lines(held, day, "OSL", "5")
    yield from _net_lines(day, t_osl, "OSL", "5")


def _pm_lines(held: Holding, offset: Offset, t_rp: float) -> Iterator[Line]:
    day = osl_and_pm.values(held, held.vf_pm)
    yield from _value_lines(held, day, "PM", "6")
    if offset == "full":
        yield from _net_lines(day, t_rp, "PM", "6")
        return
    either = f"× {t_rp:g}, or the same without volatility if greater"
    yield "PM_E", osl_and_pm.energy_margin(day, t_rp), "$", "6", f"(VEL − VEG) {either}"
    yield "PM_R", osl_and_pm.reallocation_margin(day, t_rp), "$", "6", f"(VRD − VRC + RD$ − RC$) {either}"


def _accrual_sum(held: Holding) -> str:
    parts = {
        "(EL − EG) × P × (1 + GST)": held.load_mwh or held.generation_mwh,
        "(EL_S − EG_S) × SAPSSP × (1 + GST)": held.saps_load_mwh or held.saps_generation_mwh,
        "(RD − RC) × P": held.debit_mwh or held.credit_mwh,
        "RDS × (P − PDS) − RCS × (P − PCS)": held.swap_debit_mwh or held.swap_credit_mwh,
        "RD$ − RC$": held.dollar_debit or held.dollar_credit,
    }
    return " + ".join(part for part, present in parts.items() if present)


def _company_lines(portfolio: Portfolio, offset: Offset, rates: Rates) -> Iterator[Line]:
    holdings, t_osl, t_rp = portfolio.holdings, rates["t_osl"], rates["t_rp"]
    yield "T_OSL", t_osl, "days", "3.2", unconfirmed_parameters(rates.parameters, rates.time).get("t_osl", "")
    yield "T_RP", t_rp, "days", "3.3", ""
    if portfolio.ancillary:
        places = {place for (_, column), place in portfolio.sources.items() if column == "ancillary"}
        yield "EAS$", portfolio.ancillary, "$/day", "9.4.5", ", ".join(sorted(places))
    osl = osl_and_pm.outstandings_limit(holdings, portfolio.ancillary, t_osl)
    yield "Calculated OSL", osl, "$", "5", "Σ max(OSL_U, OSL_I) − EAS$ × T_OSL"
    if offset == "full":
        yield "PM_F", osl_and_pm.full_offset_margin(holdings, t_rp), "$", "6", "max(Σ max(PM_U, PM_I), 0)"
    else:
        yield "PM_L", osl_and_pm.limited_offset_margin(holdings, t_rp), "$", "6", "max(Σ PM_E, 0) + max(Σ PM_R, 0)"

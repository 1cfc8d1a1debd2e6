"""A company's prudential settings, rounded, under the offset that it elected and under the other."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from prudentials.errors import RefusedError
from prudentials.events.fields import MAX_DOLLARS
from prudentials.events.inputs.facts import Election, Offset, Participant
from prudentials.events.notices.determinations import Determination, PrudentialSettings
from prudentials.market_time import Instant
from prudentials.money import Dollars, round_up, show, to_cent
from prudentials.rules.limits import osl_and_pm
from prudentials.rules.limits.categories import UnroundedLimits, assess
from prudentials.rules.limits.mcl import maximum_credit_limit, rounded_mcl
from prudentials.rules.limits.portfolio import Portfolio, Rates
from prudentials.rules.limits.working import Line, term, terms_of
from prudentials.rules.parameters import Parameters

OFFSETS: tuple[Offset, ...] = ("limited", "full")


def floored_osl(osl: Dollars, pm: Dollars) -> Dollars:
    """The OSL may be negative, but no more so than the PM is positive (4.3.4(d)).

    >>> floored_osl(-900, 200), floored_osl(-100, 200)
    (-200, -100)
    """
    return max(osl, -pm)


def rounded(osl: Dollars, pm: Dollars, parameters: Parameters, time: Instant) -> PrudentialSettings:
    """The OSL, the PM and the MCL are each rounded up from their own unrounded value (10.1).

    >>> rounded(1_347_500, 269_500, Parameters(), 0)
    PrudentialSettings(osl=1348000.0, pm=270000.0, mcl=1700000.0)
    """
    osl, step = floored_osl(osl, pm), parameters.at("osl_step", time)
    return PrudentialSettings(
        osl=round_up(osl, step), pm=round_up(pm, step), mcl=rounded_mcl(osl, pm, parameters, time)
    )


def offset_in_force(who: Participant, elections: Iterable[Election], parameters: Parameters, time: Instant) -> Offset:
    """The offset is that of the latest election to have taken effect, or else the participant's own setting (4.3.5)."""
    if not parameters.at("full_offset_allowed", time):
        return "limited"
    latest = max((row for row in elections if row.valid_from <= time), key=lambda row: row.valid_from, default=None)
    return latest.elected_offset if latest else "full" if who.full_offset else "limited"


def for_transition(found: UnroundedLimits, least_osl: Dollars | None) -> UnroundedLimits:
    """An officer may hold the OSL up to cover outstandings over a change of season (9.4.10)."""
    if least_osl is None or least_osl <= found.osl:
        return found
    held = term(("Transition OSL", least_osl, "$", "9.4.10", "the least that the officer set"))
    return replace(found, osl=least_osl, terms=(*found.terms, held))


def determine(
    who: Participant,
    portfolios: Mapping[Offset, Portfolio],
    offset: Offset,
    rates: Rates,
    notes: Sequence[str] = (),
    least_osl: Dollars | None = None,
) -> Determination:
    """There is a portfolio for each offset, because full offset counts only credit that is kept further ahead."""
    assessed = {each: for_transition(assess(who, portfolios[each], each, rates), least_osl) for each in OFFSETS}
    found = assessed[offset]
    accrual = to_cent(osl_and_pm.daily_typical_accrual(found.portfolio.holdings, found.portfolio.ancillary))
    _check_size(who, assessed.values(), accrual)
    settings = {each: rounded(one.osl, one.pm, rates.parameters, rates.time) for each, one in assessed.items()}
    results = _result_lines(found, settings[offset], accrual)
    return Determination(
        **dict(settings[offset]),
        company_id=who.company_id,
        daily_typical_accrual=accrual if found.accrues else None,
        season=rates.season,
        as_at=rates.time,
        basis=found.basis,
        offset=offset,
        limited_offset=settings["limited"],
        full_offset=settings["full"],
        assumed=found.assumed,
        terms=[*terms_of(found.portfolio, offset, rates), *found.terms, *map(term, results)],
        warnings=[*found.warnings, *found.portfolio.warnings, *notes],
    )


def _check_size(who: Participant, assessed: Iterable[UnroundedLimits], accrual: Dollars) -> None:
    if max(abs(accrual), *(max(found.osl, 0) + found.pm for found in assessed)) > MAX_DOLLARS / 2:
        raise RefusedError(
            f"The limits of {who.company_id} come to over {show(MAX_DOLLARS / 2, cents=False)}. Check that its daily "
            "estimates are in MWh, and the regional prices in $/MWh."
        )


def _result_lines(found: UnroundedLimits, settings: PrudentialSettings, accrual: Dollars) -> Iterator[Line]:
    osl = floored_osl(found.osl, found.pm)
    if osl != found.osl:
        yield "Least OSL", osl, "$", "4.3.4(d)", "−PM"
    yield "OSL", settings.osl, "$", "10.1(c)", f"{show(osl)}, rounded up"
    yield "PM", settings.pm, "$", "10.1(c)", f"{show(found.pm)}, rounded up"
    yield "MCL", settings.mcl, "$", "10.1(b)", f"OSL + PM = {show(maximum_credit_limit(osl, found.pm))}, rounded up"
    if found.accrues:
        yield "DTA", accrual, "$/day", "7", "Σ DTA_R − EAS$"

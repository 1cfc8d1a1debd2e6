"""When an early warning is raised and cleared, and the words of it and of the morning number."""

from collections.abc import Collection, Iterator, Mapping

from prudentials.events.notices.advice import WARNING_CAUSES, EarlyWarning, WarningCause
from prudentials.events.notices.alarms import Alarm, Bulletin
from prudentials.market_time import HOUR, NEVER, date_of, day_at, show_time
from prudentials.money import show
from prudentials.rules.forecast.prices import Case
from prudentials.rules.forecast.report import is_imminent
from prudentials.rules.parameters import Parameters
from prudentials.state.forecast.forecasts import StandingForecast

_STEPS = {"payment": "The settlement", "expiry": "The expiry of credit support", "limit": "The change of limits"}


def warning_changes(
    forecasts: Mapping[str, StandingForecast], open_alarms: Collection[Alarm], parameters: Parameters
) -> Iterator[EarlyWarning]:
    """Raise a warning when a breach comes near, and clear it only when none is in sight, so that it does not flap.

    While it stands, its figures are kept up to date, which alerts nobody again.
    A company in breach has a call notice instead: its warnings are neither raised nor cleared.
    """
    standing = {(alarm.cause, alarm.about): alarm.message for alarm in open_alarms}
    for name in sorted({about for cause, about in standing if cause in WARNING_CAUSES} | forecasts.keys()):
        forecast = forecasts.get(name)
        if forecast and forecast.in_breach:
            continue
        for cause in WARNING_CAUSES:
            if (cause, name) not in standing:
                message = forecast and _warning(cause, forecast, parameters, ("breach_expected", name) in standing)
            elif forecast and not _has_passed(cause, forecast):
                message = _words(cause, forecast)
            else:
                yield EarlyWarning(cause=cause, company_id=name, state="cleared", message=_all_clear(cause, name))
                continue
            whole = " ".join([message, *forecast.caveats])[:4000] if forecast and message else None
            if whole and whole != standing.get((cause, name)):
                yield EarlyWarning(cause=cause, company_id=name, message=whole)


def _has_passed(cause: WarningCause, forecast: StandingForecast) -> bool:
    if cause == "breach_without_trading":
        return not forecast.steps
    return (forecast.breach_at if cause == "breach_expected" else forecast.earliest_breach_at) is None


def _all_clear(cause: WarningCause, name: str) -> str:
    if cause == "breach_without_trading":
        return f"No payment or expiry ahead would alone put {name} in breach now."
    return f"{name} is no longer forecast to breach in {'the middle' if cause == 'breach_expected' else 'any'} case."


def _warning(cause: WarningCause, forecast: StandingForecast, parameters: Parameters, was_expected: bool) -> str | None:
    expected = is_imminent(forecast.breach_at, forecast.as_at, parameters)
    is_due = {
        "breach_without_trading": bool(forecast.steps),
        "breach_expected": expected,
        "breach_possible": not (expected or was_expected)
        and is_imminent(forecast.earliest_breach_at, forecast.as_at, parameters),
    }
    return _words(cause, forecast) if is_due[cause] else None


def _words(cause: WarningCause, forecast: StandingForecast) -> str:
    if cause == "breach_without_trading":
        return _of_step(forecast)
    earliest = min(forecast.cases, key=lambda case: forecast.cases[case].breach_at or NEVER)
    return _of_breach(forecast, "middle" if cause == "breach_expected" else earliest)


def _of_breach(forecast: StandingForecast, case: Case) -> str:
    result = forecast.cases[case]
    assert result.breach_at
    verb = "is forecast to" if case == "middle" else f"would, in the {case} case,"
    return (
        f"{forecast.company_id} {verb} breach its trading limit at {show_time(result.breach_at)}, in "
        f"{(result.breach_at - forecast.as_at) / HOUR:.1f} hours, and be called for {show(result.call_amount)}. "
        f"A deposit of {show(result.deposit_to_cure)} by then keeps it within the limit to {show_time(forecast.until)}."
    )


def _of_step(forecast: StandingForecast) -> str:
    step = forecast.steps[0]
    return (
        f"{_STEPS[step.cause]} at {show_time(step.at)} would alone put {forecast.company_id} "
        f"{show(step.shortfall)} over its trading limit, with no more trading."
    )


def morning_bulletin(forecast: StandingForecast) -> Bulletin | None:
    """Tell a company its morning number. The bulletin is a warning when there is a deposit to order."""
    if not (number := forecast.morning):
        return None
    name, assessment = forecast.company_id, f"AEMO's assessment at {show_time(number.assessment_at)}"
    if number.deposit:
        said = [
            f"{name} needs a deposit of {show(number.deposit)} before {assessment}. Order it by "
            f"{show_time(number.order_by)}. Without it, the call would be {show(number.call_amount)}."
        ]
    else:
        said = [f"{name} needs no deposit before {assessment}."]
    if number.worst_deposit > number.deposit:
        said.append(f"In the worst of the three price cases it needs {show(number.worst_deposit)}.")
    if number.deposit_to_following > number.deposit:
        until = show_time(number.following_at)
        said.append(f"To stay within the limit throughout, to {until}, it needs {show(number.deposit_to_following)}.")
    if forecast.steps:
        said.append(_of_step(forecast))
    return Bulletin(
        id=f"morning-{date_of(day_at(forecast.as_at)):%Y%m%d}-{name}",
        cause="morning_number",
        severity="warning" if number.deposit else "info",
        company_id=name,
        at=forecast.as_at,
        message=" ".join([*said, *forecast.caveats, "Times are market time."]),
    )

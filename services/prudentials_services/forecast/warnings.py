"""When an early warning is raised and cleared, and the words of it and of the morning number."""

from collections.abc import Collection, Iterator, Mapping

from prudentials.events.notices.advice import WARNING_CAUSES, EarlyWarning, WarningCause
from prudentials.events.notices.alarms import Alarm, Bulletin
from prudentials.market_time import HOUR, date_of, day_at, show_time
from prudentials.money import show
from prudentials.rules.forecast.report import show_chance, show_confidence
from prudentials.state.forecast.forecasts import StandingForecast

EXPECTED = 0.5
CLEARING_SHARE = 0.5  # of the probability that raises a warning
_STEPS = {"payment": "The settlement", "expiry": "The expiry of credit support", "limit": "The change of limits"}


def warning_changes(
    forecasts: Mapping[str, StandingForecast], open_alarms: Collection[Alarm]
) -> Iterator[EarlyWarning]:
    """Raise a warning when a breach soon is likely enough, and clear it only when any in sight is half as likely.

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
                message = forecast and _warning(cause, forecast, ("breach_expected", name) in standing)
            elif forecast and not _has_passed(cause, forecast):
                message = _words(cause, forecast)
            else:
                yield EarlyWarning(cause=cause, company_id=name, state="cleared", message=_all_clear(cause, name))
                continue
            whole = " ".join([message, *forecast.caveats])[:4000] if forecast and message else None
            if whole and whole != standing.get((cause, name)):
                yield EarlyWarning(cause=cause, company_id=name, message=whole)


def _threshold(cause: WarningCause, forecast: StandingForecast) -> float:
    """A breach is expected when it is likelier than not, and possible when the confidence does not rule it out."""
    return EXPECTED if cause == "breach_expected" else round(1 - forecast.confidence, 6)


def _has_passed(cause: WarningCause, forecast: StandingForecast) -> bool:
    if cause == "breach_without_trading":
        return not forecast.steps
    return forecast.probability < _threshold(cause, forecast) * CLEARING_SHARE


def _all_clear(cause: WarningCause, name: str) -> str:
    if cause == "breach_without_trading":
        return f"No payment or expiry ahead would alone put {name} in breach now."
    return (
        f"A breach by {name} is no longer {'expected' if cause == 'breach_expected' else 'likely enough to warn of'}."
    )


def _warning(cause: WarningCause, forecast: StandingForecast, was_expected: bool) -> str | None:
    expected = forecast.probability_soon >= EXPECTED
    is_due = {
        "breach_without_trading": bool(forecast.steps),
        "breach_expected": expected,
        "breach_possible": not (expected or was_expected) and forecast.probability_soon > _threshold(cause, forecast),
    }
    return _words(cause, forecast) if is_due[cause] else None


def _words(cause: WarningCause, forecast: StandingForecast) -> str:
    return _of_step(forecast) if cause == "breach_without_trading" else _of_breach(forecast)


def _of_breach(forecast: StandingForecast) -> str:
    name, until = forecast.company_id, show_time(forecast.until)
    odds = {
        f"by AEMO's assessment at {show_time(forecast.next_assessment_at)}": forecast.probability_by_assessment,
        "within three days": forecast.probability_3_days,
        f"by {until}": forecast.probability,
    }
    said = [
        f"The chance that {name} breaches its trading limit is "
        + ", ".join(f"{show_chance(share)} {when}" for when, share in odds.items() if share is not None)
        + "."
    ]
    if forecast.breach_at:
        said.append(
            f"{name} is forecast to breach its trading limit at {show_time(forecast.breach_at)}, in "
            f"{(forecast.breach_at - forecast.as_at) / HOUR:.1f} hours, and be called for {show(forecast.call_amount)}."
        )
    if deposit := forecast.deposit_for_confidence:
        sure = show_confidence(forecast.confidence)
        said.append(f"A deposit of {show(deposit)} keeps it within the limit to {until}, with {sure} confidence.")
    return " ".join(said)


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
    sure, chance = show_confidence(forecast.confidence), show_chance(number.probability)
    if number.worst_deposit:
        said = [
            f"{name} needs a deposit of {show(number.worst_deposit)} before {assessment}, for {sure} confidence. Order "
            f"it by {show_time(number.order_by)}. Without it, the chance of being over the limit then is {chance}."
        ]
    else:
        said = [f"{name} needs no deposit before {assessment}. The chance of being over the limit then is {chance}."]
    if number.deposit:
        said.append(
            f"In the middle case it is {show(number.deposit)} over, and is called for {show(number.call_amount)}."
        )
    if (throughout := number.worst_deposit_to_following) > number.worst_deposit:
        until = show_time(number.following_at)
        said.append(f"To stay within the limit throughout, to {until}, it needs {show(throughout)}.")
    if forecast.steps:
        said.append(_of_step(forecast))
    return Bulletin(
        id=f"morning-{date_of(day_at(forecast.as_at)):%Y%m%d}-{name}",
        cause="morning_number",
        severity="warning" if number.worst_deposit else "info",
        company_id=name,
        at=forecast.as_at,
        message=" ".join([*said, *forecast.caveats, "Times are market time."]),
    )

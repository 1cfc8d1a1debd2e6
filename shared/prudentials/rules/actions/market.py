"""Decisions on a change of parameter, and on the sign-off of a day's assessment."""

from prudentials.errors import RefusedError
from prudentials.events.actions.market_actions import ChangeParameter, SignOffDay
from prudentials.events.inputs.entries import SignOff
from prudentials.events.inputs.facts import Parameter
from prudentials.market_time import date_of, day_at, day_number, midnight, show_time
from prudentials.rules.actions.decision import CurrentState, Decision, as_booked
from prudentials.rules.parameter_history import describe_steps, steps_of
from prudentials.rules.parameters import Parameters


def change_parameter(action: ChangeParameter, records: CurrentState) -> Decision:
    row = Parameter(**action.model_dump(include={"parameter", "value", "region", "valid_from"}))
    if (standing := records.book.standing(row)) and standing.value == row.value:
        raise RefusedError(f"{row.parameter} already has that value from then ({standing.place}).")
    others = [each for each in records.book.rows(Parameter) if each.key != row.key]
    before, after = records.parameters, Parameters([*others, *as_booked([row], action)])
    was, will_be = (
        describe_steps(steps_of(row.parameter, each, row.region), action.valid_from) for each in (before, after)
    )
    said = [f"From {show_time(action.valid_from)}, {row.parameter} is {will_be}. Without this change it is {was}."]
    if not row.region and (own := after.regions_of(row.parameter)):
        said.append(f"A value of their own still prevails for: {', '.join(own)}.")
    is_ahead = action.valid_from > records.moment.at
    said.append("No position changes before then." if is_ahead else "That is past, so figures since then are restated.")
    return Decision(entries=[row], message=" ".join(said))


def sign_off(action: SignOffDay, records: CurrentState) -> Decision:
    now, end = records.moment, midnight(day_number(action.day) + 1)
    if end <= now.opened:
        raise RefusedError(f"The ledger opened on {date_of(day_at(now.opened))}, so {action.day} has no assessment.")
    if end > now.end:
        raise RefusedError(f"{action.day} has been assessed only to {show_time(now.end)}. Sign it off once it is over.")
    entry = SignOff(day=action.day, by=action.by, at=action.at or now.at, note=action.reason, sha256=action.sha256)
    if (earlier := records.book.standing(entry)) and earlier.sha256 == entry.sha256:
        raise RefusedError(f"{action.by} signed off {action.day} at {show_time(earlier.at)}.")
    return Decision(entries=[entry], message=f"The assessment of {action.day} is signed off.")

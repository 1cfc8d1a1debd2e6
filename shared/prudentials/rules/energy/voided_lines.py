"""What is left of a message once some of its lines have been voided."""

import numpy as np

from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Readings
from prudentials.events.message import Input


def without_lines(message: Input, lines: set[int]) -> Input | None:
    if isinstance(message, Facts):
        kept = [fact for fact in message.facts if fact.line not in lines]
        return message.model_copy(update={"facts": kept}) if kept else None
    if isinstance(message, Readings) and message.lines is not None:
        voided = np.isin(message.lines, list(lines))
        matrices = {name: getattr(message, name) for name in message.VALUE_FIELDS if name != "qualities"}
        blanked = {name: np.where(voided, np.nan, values) for name, values in matrices.items() if values is not None}
        is_blank = all(np.isnan(values).all() for values in blanked.values())
        return None if is_blank else message.model_copy(update=blanked)
    return message

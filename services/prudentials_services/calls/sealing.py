"""Writes the export of a notice as it is raised and as it is issued."""

import base64

from prudentials.compression import decompress
from prudentials.events.inputs.facts import Parameter
from prudentials.events.notices.exports import Export, Inputs
from prudentials.events.notices.notice import Figures
from prudentials.events.positions.news import Evidence
from prudentials.events.positions.published import Position
from prudentials.parameter_list import PARAMETERS
from prudentials.rules.parameters import Parameters
from prudentials.runtime.state import State
from prudentials.runtime.versions import release
from prudentials.state.notices.exports import StoredExports


class Sealer:
    def __init__(self, state: State) -> None:
        self._exports, self._parts = StoredExports(state), state.table("evidence")
        self._in_force: tuple[object, dict[str, object]] = (None, {})

    def collect(self, part: Evidence) -> None:
        self._parts.put(part.action_id, (self._parts.get(part.action_id) or b"") + part.data.encode())

    def take_inputs(self, action_id: str) -> Inputs | None:
        if (data := self._parts.get(action_id)) is None:
            return None
        self._parts.delete(action_id)
        return Inputs.model_validate_json(decompress(base64.b64decode(data)))

    def seal(
        self, notice_id: str, position: Position, figures: Figures, overrides: list[Parameter], **issued: object
    ) -> str:
        """Store a notice's export, and return its SHA-256. `issued` has the further fields of an issued notice."""
        export = {
            "notice_id": notice_id,
            "company_id": position.company_id,
            "company_name": position.name,
            "stage": "issued" if issued else "raised",
            "software": release(),
            "figures": figures,
            "periods": position.periods,
            **self._parameters(overrides, figures.at),
        }
        return self._exports.seal(Export.model_validate(export | issued))

    def _parameters(self, overrides: list[Parameter], at: int) -> dict[str, object]:
        """Return the parameters in force, which are cached because a spike raises hundreds of notices at one time."""
        if self._in_force[0] != (key := (at, overrides)):
            parameters = Parameters(overrides)
            values = {name: parameters.at(name, at) for name in PARAMETERS}
            # Only those in force, so that the export is the same wherever the run of intervals was cut.
            self._in_force = key, {"parameters": values, "overrides": parameters.in_force(at, at)}
        return self._in_force[1]

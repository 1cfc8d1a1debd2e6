"""Retires closed notices, their exports and cured defaults to the record."""

from prudentials.events.control import Trim
from prudentials.events.notices.defaults import Default
from prudentials.runtime.state import State
from prudentials.state.ledger.audit import Outcomes
from prudentials.state.notices.exports import StoredExports
from prudentials.state.notices.notices import stored_call_notices


def trim_desk(state: State, trim: Trim) -> None:
    defaults, still_cited = state.table("defaults"), set()
    for default in defaults.models(Default):
        if default.is_open or any(step.at >= trim.closed_before for step in default.steps):
            still_cited |= {step.notice_id for step in default.steps}
        else:
            defaults.retire(default.id)
    for notice in stored_call_notices(state).trim(trim.closed_before, still_cited):
        state.table("closings").delete(notice.id)
        for sha256 in filter(None, (notice.export_sha256, notice.issue.export_sha256 if notice.issue else None)):
            StoredExports(state).table.retire(sha256)
    Outcomes(state).trim(trim)

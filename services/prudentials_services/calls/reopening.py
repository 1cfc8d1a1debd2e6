"""Reopens a call notice once what had closed it is voided. A company still has only one open notice."""

from collections.abc import Container, Iterator

from prudentials.events.control import Tick, Void
from prudentials.events.notices.notice import CallNotice, Cancellation, Notice, Reopening
from prudentials.state.notices.notices import StoredSubjects
from prudentials_services.calls.bulletins import bulletin


class Reopener:
    def __init__(self, stored: StoredSubjects[CallNotice], in_default: Container[str]) -> None:
        self._stored, self.in_default = stored, in_default

    def reopen(self, closed: CallNotice, void: Void, tick: Tick) -> Iterator[Notice]:
        """Reopen a closed notice. If another is open, an issued one prevails, or else the older, which came first."""
        company, other = closed.company_id, self._stored.open.get(closed.company_id)
        why = Reopening.model_validate(
            {"at": tick.at, "was": closed.state, **void.model_dump(include={"load", "by", "reason"})}
        )
        change = {"state": "issued" if closed.issue else "raised", "closed_at": None}
        notice = closed.model_copy(update=change | {"reopenings": [*closed.reopenings, why]})
        if other and not other.issue and (notice.issue or notice.raised_at <= other.raised_at):
            reason = f"{notice.id} is open again, and takes its place."
            yield self._stored.write(company, _cancelled(other, reason, void, tick), tick)
        elif other or (company in self.in_default and not notice.issue):
            reason = f"What had closed it was withdrawn, and {other.id if other else 'a default'} has taken its place."
            self._stored.amend(company, _cancelled(notice, reason, void, tick))
            message = f"{notice.id} is no longer {closed.state}, and is cancelled. {reason}"
            yield bulletin("response_voided", "critical", f"{void.id}-{notice.id}", company, message, tick, notice.id)
            return
        yield self._stored.write(company, notice, tick)


def _cancelled(notice: CallNotice, reason: str, void: Void, tick: Tick) -> CallNotice:
    why = Cancellation(by=void.by, reason=reason)
    return notice.model_copy(update={"state": "cancelled", "closed_at": tick.at, "cancellation": why})

"""Flags a notice whose inputs are revised after its figures were frozen. The figures stay as they were."""

from collections.abc import Iterator

from prudentials.events.notices.call_life import Figures, Revision, Stage
from prudentials.events.notices.notice import CallNotice, Notice
from prudentials.events.positions.news import Restated, Restatement
from prudentials.rules.notices.revisions import revises
from prudentials.state.notices.notices import StoredSubjects
from prudentials_services.calls.bulletins import bulletin
from prudentials_services.calls.issuing import Issuing


def flag_revisions(news: Restated, stored: StoredSubjects[CallNotice], issuing: Issuing) -> Iterator[Notice]:
    """Flag the open or issued notices whose inputs were revised. A notice that closed unissued bound nobody."""
    with_issued = issuing.companies_issued()
    for company_id in sorted(stored.open.keys() | with_issued):
        changes = [change for change in news.restatements if company_id in change.companies]
        if not changes:
            continue
        issued = issuing.issued_to(company_id) if company_id in with_issued else []
        notices = [*issued, stored.open.get(company_id)]
        for notice in {notice.id: notice for notice in notices if notice}.values():
            if new := _new_revisions(notice, changes, news.tick.at):
                stored.amend(company_id, notice.model_copy(update={"revisions": [*notice.revisions, *new]}))
                if notice.state in ("issued", "defaulted") and (inputs := [r.input for r in new if r.of == "issued"]):
                    message = f"Inputs to {notice.id} have been revised since it was issued: {', '.join(inputs)}."
                    key = f"{notice.id}-{len(notice.revisions)}"
                    yield bulletin("inputs_revised", "warning", key, company_id, message, news.tick, notice.id)


def _new_revisions(notice: CallNotice, changes: list[Restatement], at: int) -> list[Revision]:
    frozen: dict[Stage, Figures | None] = {
        "raised": notice.figures,
        "issued": notice.issue.figures if notice.issue else None,
    }
    found = {
        (stage, change.input)
        for stage, figures in frozen.items()
        for change in changes
        if figures and revises(change, figures)
    }
    new = found - {(revision.of, revision.input) for revision in notice.revisions}
    return [Revision(of=stage, input=what, at=at) for stage, what in sorted(new)]

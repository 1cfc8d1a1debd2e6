"""Letters to companies about limits, call notices, default and suspension, and the record of what was e-mailed."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from fastapi import APIRouter, HTTPException, Request, Response
from fastapi.responses import RedirectResponse
from pydantic import Field

from prudentials.events.actions.action import Reason
from prudentials.events.fields import Count, Model, Time
from prudentials.events.inputs.facts import Limits
from prudentials.events.positions.published import Position
from prudentials.market_time import ALWAYS, DAY, NEVER
from prudentials.rules.notices.letters import (
    CompanyLetter,
    LetterKind,
    default_letters,
    is_misinformed,
    limits_letter,
    notice_letter,
)
from prudentials.state.notices.letters import letters_of
from prudentials.state.notices.mail import Mail, MailCopy, MailState
from prudentials.users.accounts import User
from prudentials.wording import count_of, some_of
from prudentials_services.api.console.features import Feature, Link, Panel, Task, is_operators
from prudentials_services.api.console.filters import company_path, segment
from prudentials_services.api.console.pages import render
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Member, Officer, Viewer
from prudentials_services.api.http.actions import Done
from prudentials_services.api.http.listing import Listing, Page, attachment
from prudentials_services.api.routes.companies.posting import UNSENT, LetterState, Post, print_letters
from prudentials_services.api.routes.register.limits import now_of

router = APIRouter(tags=["Letters"])
_LETTERS = "/api/v1/companies/{company_id}/letters"
_UNTOLD = (*UNSENT, "delayed")
_DUE_SECONDS = 28 * DAY  # for how long after limits have started their letter is still asked for


class LetterRow(Model):
    id: str
    company_id: str
    kind: LetterKind
    title: str
    decided_at: Time | None
    stands: bool = Field(description="False once what it tells of has ended or been replaced.")
    state: LetterState
    times_sent: int
    mail_id: str | None = Field(description="Of the latest time that it was sent.")
    error: str | None


class Sending(Model):
    sent_before: Count = Field(0, description="The letter's `times_sent`, so that a repeat acts once.")
    note: Reason | None = Field(None, description="How it went, if not by e-mail. With a note, nothing is e-mailed.")


class MailRow(MailCopy):
    """One copy of a letter or report."""

    id: str
    company_id: str
    subject: str
    by: str
    posted_at: Time
    note: str


def _rows(context: Context, letters: list[CompanyLetter]) -> list[LetterRow]:
    if not letters:
        return []
    post = Post(context)
    return [
        LetterRow(
            **{name: getattr(letter, name) for name in ("id", "company_id", "kind", "title", "decided_at", "stands")},
            state=post.state(letter.company_id, history),
            times_sent=len(history),
            mail_id=history[-1].id if history else None,
            error=history[-1].error if history else None,
        )
        for letter, history in zip(letters, post.histories(letters), strict=True)
    ]


def company_letters(context: Context, company_id: str) -> list[CompanyLetter]:
    return letters_of(context.views, context.credit, context.position(company_id).company_id, now_of(context).at)


def letter_rows(context: Context, company_id: str) -> list[LetterRow]:
    return _rows(context, company_letters(context, company_id))


def _letter(context: Context, company_id: str, letter_id: str) -> CompanyLetter:
    if letter := next((each for each in company_letters(context, company_id) if each.id == letter_id), None):
        return letter
    raise HTTPException(404, f"{company_id} has no such letter. What it told of may have been corrected or voided.")


def _untold_limits(context: Context, only: str | None = None) -> list[tuple[str, Limits]]:
    """List by company the limits that officers have lately set, and whose letters have not gone."""
    credit, tick = context.credit, context.views.tick
    if not (tick and credit.contacts):  # with no contact at all, letters are not being sent from here
        return []
    lately = [
        (company.id, row)
        for company in ([credit.company(only)] if only else credit.companies.values())
        for row in company.limits
        if row.is_entered and (row.valid_from or NEVER) > tick.at - _DUE_SECONDS
        if company.limits_at(max(row.valid_from or ALWAYS, tick.at)) is row
    ]
    states = Post(context).states_for_limits(lately)
    return [each for each, state in zip(lately, states, strict=True) if state in _UNTOLD]


def _unsent_calls(context: Context, only: str | None = None) -> list[LetterRow]:
    """List the letters about open notices and defaults that have not gone."""
    credit, tick = context.credit, context.views.tick
    if not (tick and credit.contacts):
        return []
    letters = [notice_letter(credit.company(name), it) for name, it in context.open_notices.items() if it.issue]
    for name, default in context.views.defaults.open.items():
        if position := context.views.positions.position(name):
            letters += default_letters(credit.company(name), default, position, tick.at)
    rows = _rows(context, [letter for letter in letters if letter.stands and only in (None, letter.company_id)])
    return [row for row in rows if row.state in _UNTOLD]


def _unsent(context: Context, only: str | None = None) -> list[LetterRow]:
    untold = _untold_limits(context, only)
    now = now_of(context).at if untold else 0
    letters = [limits_letter(context.credit.company(company_id), row, now) for company_id, row in untold]
    return [*_unsent_calls(context, only), *_rows(context, letters)]


@router.get(_LETTERS, response_model=Page[LetterRow])
def letters(_: Member, context: Ctx, listing: Listing, company_id: str) -> Page[LetterRow] | Response:
    """Lists a company's letters, and whether each has been sent."""
    return listing.answer(letter_rows(context, company_id), LetterRow, f"letters-{company_id}")


@router.post(f"{_LETTERS}/{{letter_id}}/send")
def send_letter(user: Officer, context: Ctx, company_id: str, letter_id: str, body: Sending) -> Done:
    """E-mails a letter to the company's contacts, or records that it went by other means."""
    return Post(context).send(_letter(context, company_id, letter_id), user.name, body.sent_before, body.note)


@router.get("/api/v1/letters/unsent", response_model=Page[LetterRow])
def unsent_letters(_: Viewer, context: Ctx, listing: Listing) -> Page[LetterRow] | Response:
    """Lists the letters that companies should have had, and have not."""
    return listing.answer(_unsent(context), LetterRow, "unsent-letters")


def _mail_rows(context: Context, company_id: str | None, state: MailState | None) -> list[MailRow]:
    company_id = company_id and context.credit.company(company_id).id
    by_other_means = [MailCopy(to="", state="delivered")]
    return [
        MailRow.model_construct(**vars(copy), **vars(mail))
        for mail in reversed(context.views.mail.every())
        for copy in mail.copies or by_other_means
        if company_id in (None, mail.company_id) and state in (None, copy.state)
    ]


@router.get("/api/v1/mail", response_model=Page[MailRow])
def every_mail(
    _: Viewer, context: Ctx, listing: Listing, company_id: str | None = None, state: MailState | None = None
) -> Page[MailRow] | Response:
    """Lists each copy of every letter and report that has been sent, newest first."""
    return listing.answer(_mail_rows(context, company_id, state), MailRow, "mail")


@router.get("/api/v1/mail/{mail_id}")
def one_mail(_: Viewer, context: Ctx, mail_id: str) -> Mail:
    """Returns one mail, with the SHA-256 of each attachment."""
    if mail := context.views.mail.get(mail_id):
        return mail
    raise HTTPException(404, f"There is no mail {mail_id}. The Letters page lists what has been sent.")


@router.get("/api/v1/mail/{mail_id}/attachments/{filename}")
def mail_attachment(user: Viewer, context: Ctx, mail_id: str, filename: str) -> Response:
    """Returns an attachment, exactly as it was sent."""
    attached = dict(context.views.mail.document(one_mail(user, context, mail_id)).attachments)
    if filename not in attached:
        raise HTTPException(404, f"That mail has no attachment {filename}. It has {some_of(attached) or 'none'}.")
    return Response(attached[filename], media_type="application/octet-stream", headers=attachment(filename))


@router.get("/letters", include_in_schema=False)
def letters_page(
    _: Viewer, request: Request, context: Ctx, listing: Listing, state: MailState | None = None
) -> Response:
    page = listing.page(_mail_rows(context, None, state), 50)
    return render(request, "letters/list.html", unsent=_unsent(context), page=page, state=state)


@router.get("/letters/{mail_id}", include_in_schema=False)
def mail_page(user: Viewer, request: Request, context: Ctx, mail_id: str) -> Response:
    mail = one_mail(user, context, mail_id)
    return render(request, "letters/mail.html", mail=mail, body=context.views.mail.document(mail).body)


@router.get("/companies/{company_id}/letters/{letter_id}", include_in_schema=False)
def letter_page(_: Member, context: Ctx, company_id: str, letter_id: str) -> Response:
    letter = _letter(context, company_id, letter_id)
    if letter.kind == "call_notice":
        return RedirectResponse(f"/notices/{segment(letter.id)}/print", 303)
    return print_letters(context, [letter], letter.title, f"{company_path(letter.company_id)}/contacts")


def _panel(context: Context, user: User, position: Position) -> dict[str, Any] | None:
    rows = _unsent(context, position.company_id) if user.is_staff and is_operators(context) else []
    return {"rows": rows} if rows else None


def _misinformed(context: Context) -> list[str]:
    sent, credit = defaultdict(list), context.credit
    for mail in context.views.mail.every():
        if mail.letter_id and mail.has_gone:
            sent[mail.company_id].append((mail.posted_at, mail.letter_id))
    return sorted(name for name, letters in sent.items() if is_misinformed(credit.company(name), letters))


def _tasks(context: Context) -> Iterator[Task]:
    """A deadline runs whether or not the company has been told. Letters about limits make one task between them."""
    if not is_operators(context):
        return
    for row in _unsent_calls(context):
        yield Task(
            id=f"letter-{row.id}",
            kind="Letter",
            severity="critical",
            title=f"{'Could not be delivered' if row.error else 'Not sent yet'}: {row.title}",
            detail=row.error or ("The company has no contact." if row.state == "no_contact" else ""),
            company_id=row.company_id,
            since=row.decided_at,
            link="/letters",
            verb="Send",
        )
    if untold := {company_id for company_id, _ in _untold_limits(context)}:
        title = f"{count_of(len(untold), 'company')} not yet told of new limits"
        yield Task(
            id="letters-limits", kind="Letter", severity="warning", title=title, detail=some_of(untold), link="/letters"
        )
    if misinformed := _misinformed(context):
        yield Task(
            id="letters-voided",
            kind="Letter",
            severity="warning",
            title=f"{count_of(len(misinformed), 'company')} told of limits that were then voided or corrected",
            detail=f"Send the letter for the limits that stand to {some_of(misinformed)}.",
            link=f"{company_path(misinformed[0])}/contacts#letters",
            verb="Send",
        )


feature = Feature(
    router,
    links=[Link("Letters", "/letters", under="/companies", when=is_operators)],
    panels=[Panel("letters/panel.html", _panel, "top", 15)],
    tasks=_tasks,
)

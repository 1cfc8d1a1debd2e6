"""Putting letters on paper and in the mail, and what has become of each."""

from collections.abc import Sequence
from functools import cache
from importlib.resources import files
from typing import Any, Literal

from fastapi.responses import HTMLResponse
from markupsafe import Markup

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Limits
from prudentials.rules.notices.letters import CompanyLetter, about_letter, limits_letter_id
from prudentials.state.notices.deliveries import read_sender
from prudentials.state.notices.mail import Attachment, Document, Mail, post
from prudentials.wording import count_of, some_of
from prudentials_services.api.console.pages import fragment
from prudentials_services.api.context import Context
from prudentials_services.api.http.actions import Done
from prudentials_services.api.routes.notices.documents import notice_paper
from prudentials_services.api.routes.register.limits import now_of

LetterState = Literal["not_sent", "no_contact", "waiting", "delayed", "delivered", "failed", "withdrawn"]
UNSENT: tuple[LetterState, ...] = ("not_sent", "no_contact", "failed", "withdrawn")


@cache
def _style() -> Markup:
    """Read the stylesheet, which an attached letter must carry inside it."""
    return Markup(files("prudentials_services.api.console").joinpath("static/paper.css").read_text(encoding="utf-8"))


def print_letters(context: Context, letters: Sequence[CompanyLetter], title: str, back: str) -> HTMLResponse:
    values = {"issuer": context.settings.issuer, "now": now_of(context).at}
    return HTMLResponse(fragment("letters/print.html", letters=letters, title=title, back=back, **values))


class Post:
    def __init__(self, context: Context) -> None:
        self._context, self._credit, self._now = context, context.credit, now_of(context).at

    def histories(self, letters: Sequence[CompanyLetter]) -> list[list[Mail]]:
        return self._context.views.mail.histories([letter.about for letter in letters])

    def state(self, company_id: str, history: Sequence[Mail]) -> LetterState:
        """A letter is delayed once an attempt has failed. It is still being tried, but an officer should know."""
        if history:
            is_delayed = history[-1].state == "waiting" and history[-1].error
            return "delayed" if is_delayed else history[-1].state
        return "not_sent" if self._credit.addresses(company_id, "letters") else "no_contact"

    def states(self, letters: Sequence[CompanyLetter]) -> list[LetterState]:
        return list(map(self.state, (letter.company_id for letter in letters), self.histories(letters)))

    def states_for_limits(self, limits: Sequence[tuple[str, Limits]]) -> list[LetterState]:
        """Say how the letter about each company's limits stands, without the cost of writing it."""
        abouts = [about_letter(limits_letter_id(row), company_id) for company_id, row in limits]
        histories = self._context.views.mail.histories(abouts)
        return list(map(self.state, (company_id for company_id, _ in limits), histories))

    def send(self, letter: CompanyLetter, by: str, sent_before: int, note: str | None = None) -> Done:
        """E-mail a letter or, with a note, record that it went by other means. A repeat acts once."""
        if not letter.stands:
            raise RefusedError("What this letter tells of has ended or been replaced, so it cannot be sent.")
        if sent_before > len(self.histories([letter])[0]):
            raise RefusedError(f"It has not been sent {count_of(sent_before, 'time')}. Check `sent_before`.")
        if not note:
            self._check_can_email()
        to = [] if note else self._credit.addresses(letter.company_id, "letters")
        if not self._post(letter, to, by, sent_before, note or ""):
            return Done(message="It had been sent already, and is not sent again.")
        return Done(message="It is recorded as sent." if note else f"It is on its way to {some_of(to)}.")

    def send_unsent(self, letters: Sequence[CompanyLetter], by: str) -> Done:
        """E-mail each letter that has not gone, and name the companies that have nobody to send it to."""
        self._check_can_email()
        sent, unreachable = 0, set()
        for letter, history in zip(letters, self.histories(letters), strict=True):
            if letter.stands and self.state(letter.company_id, history) in UNSENT:
                if to := self._credit.addresses(letter.company_id, "letters"):
                    sent += self._post(letter, to, by, len(history))
                else:
                    unreachable.add(letter.company_id)
        left = f" Not sent, for want of a contact: {some_of(unreachable)}." if unreachable else ""
        if unreachable and not sent:
            raise RefusedError(f"{left.strip()} Add one, or print the letter and record it as sent.")
        return Done(
            message=f"Sending {count_of(sent, 'letter')}.{left}" if sent else "No letter was waiting to be sent."
        )

    def _check_can_email(self) -> None:
        """A sender that is only stopped for now will find the mail when it starts."""
        sender = read_sender(self._context.redis, self._context.namespace)
        if self._context.demo or (sender and not sender.mail_via):
            cause = (
                "The demo sends no e-mail" if self._context.demo else "alerts.toml has no email channel to send it by"
            )
            raise RefusedError(f"{cause}. You can print a letter, and record it as sent.")

    def _post(self, letter: CompanyLetter, to: Sequence[str], by: str, again: int, note: str = "") -> bool:
        redis, namespace, document = self._context.redis, self._context.namespace, self._document(letter)
        about: dict[str, Any] = {"about": letter.about, "company_id": letter.company_id, "again": again}
        return post(redis, namespace, document, to=to, by=by, note=note, letter_id=letter.id, **about)

    def _document(self, letter: CompanyLetter) -> Document:
        """The message holds the letter as plain text, and its attachment is the page that would be printed."""
        issuer = self._context.settings.issuer
        if letter.kind == "call_notice" and (notice := self._context.views.call_notices.get(letter.id)):
            page = fragment("notices/print.html", style=_style(), **notice_paper(self._context, notice))
        else:
            values = {"letters": [letter], "title": letter.title, "issuer": issuer, "now": self._now}
            page = fragment("letters/print.html", style=_style(), **values)
        attached = Attachment(f"{letter.kind.replace('_', '-')}.html", page.encode())
        return Document(f"{letter.title}: {letter.addressee}", letter.text(issuer, self._now), [attached])

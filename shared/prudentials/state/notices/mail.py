"""Documents that are e-mailed to a company's contacts, and what became of each copy. Times are the wall clock's."""

import hashlib
import time
from collections.abc import Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

from pydantic import Field
from redis import Redis

from prudentials.compression import compress, decompress
from prudentials.errors import RefusedError
from prudentials.events.fields import Model, Time
from prudentials.runtime.state import State
from prudentials.runtime.store import SupersededError, keep
from prudentials.state.notices.deliveries import SERVICE

MOST_ATTACHED_BYTES = 10_000_000
MailState = Literal["waiting", "delivered", "failed", "withdrawn"]


class Attachment(NamedTuple):
    filename: str
    content: bytes


class Document(NamedTuple):
    """A message in plain text, with its attachments."""

    subject: str
    body: str
    attachments: Sequence[Attachment] = ()


class MailCopy(Model):
    """One document on its way to one address."""

    to: str
    state: MailState = Field("waiting", description="Delivered once the mail server has taken it.")
    attempts: int = 0
    delivered_at: Time | None = None
    error: str | None = Field(None, description="Why the last attempt failed, or why it was withdrawn.")


class Mail(Model):
    """A document that was sent, or is being sent, to a company."""

    id: str
    company_id: str
    about: str = Field(description="The id of the letter or report. Sending it again makes another mail about it.")
    letter_id: str | None = Field(None, description="Null unless it is a letter.")
    subject: str
    by: str
    posted_at: Time
    attachments: dict[str, str] = Field({}, description="The SHA-256 of each, by its name.")
    copies: list[MailCopy] = Field(description="Empty if an officer sent it by other means.")
    note: str = Field("", description="How it was sent, if not by e-mail.")

    @property
    def state(self) -> MailState:
        """A mail has failed if any copy has, and is delivered only when every copy that was not withdrawn is."""
        states = {copy.state for copy in self.copies}
        if states == {"withdrawn"}:
            return "withdrawn"
        return "failed" if "failed" in states else "waiting" if "waiting" in states else "delivered"

    @property
    def has_gone(self) -> bool:
        """Whether anyone at the company has been sent it, by e-mail or by other means."""
        return not self.copies or any(copy.state == "delivered" for copy in self.copies)

    @property
    def error(self) -> str | None:
        """Say what has kept a copy from going. A withdrawn copy matters only if it leaves the company untold."""
        copies = (copy for copy in self.copies if copy.state != "withdrawn" or self.state == "withdrawn")
        return next((copy.error for copy in copies if copy.error), None)


class StoredMail:
    def __init__(self, deliveries: State) -> None:
        self.table, self._unsent = deliveries.table("mail"), deliveries.table("unsent_mail")
        self._contents = deliveries.table("mail_contents")

    def get(self, mail_id: str) -> Mail | None:
        return self.table.get_model(mail_id, Mail)

    def every(self) -> list[Mail]:
        """List the mail that Redis holds, oldest first."""
        return sorted(self.table.models(Mail), key=lambda mail: mail.posted_at)

    def histories(self, abouts: Sequence[str]) -> list[list[Mail]]:
        """List the times that each document has been sent, oldest first."""
        found: dict[str, list[Mail]] = {about: [] for about in abouts}
        asked, again = list(found), 0
        while asked:
            stored = dict(zip(asked, self.table.get_many(_mail_id(about, again) for about in asked), strict=True))
            asked, again = [about for about in asked if stored[about]], again + 1
            for about in asked:
                found[about].append(Mail.model_validate_json(stored[about] or b""))
        return [found[about] for about in abouts]

    def unsent(self) -> list[Mail]:
        stored = self.table.get_many(self._unsent.fields())
        return sorted((Mail.model_validate_json(row) for row in stored if row), key=lambda mail: mail.posted_at)

    def document(self, mail: Mail) -> Document:
        """Return exactly what was sent."""
        body, *contents = (decompress(row) if row else b"" for row in self._contents.get_many(_content_keys(mail)))
        return Document(mail.subject, body.decode(), list(map(Attachment, mail.attachments, contents)))

    def add(self, mail: Mail, document: Document) -> None:
        contents = [document.body.encode(), *(each.content for each in document.attachments)]
        for key, content in zip(_content_keys(mail), contents, strict=True):
            self._contents.put(key, compress(content))
        self.put(mail)

    def put(self, mail: Mail) -> None:
        self.table.put_model(mail.id, mail)
        if any(copy.state == "waiting" for copy in mail.copies):
            self._unsent.put(mail.id, b"1")
        else:
            self._unsent.delete(mail.id)

    def trim(self, posted_before: int) -> None:
        """Move old mail out of Redis. The record keeps it. A document stays whole until its last mail is old."""
        every = self.every()
        recent = {mail.about for mail in every if mail.posted_at >= posted_before or mail.state == "waiting"}
        for mail in every:
            if mail.about not in recent:
                self.table.retire(mail.id)
                for key in _content_keys(mail):
                    self._contents.retire(key)


def _mail_id(about: str, again: int) -> str:
    return f"{about}~{again}" if again else about


def _content_keys(mail: Mail) -> list[str]:
    return [f"{mail.id}/{part}" for part in range(1 + len(mail.attachments))]


def post(
    redis: Redis,
    namespace: str,
    document: Document,
    *,
    about: str,
    company_id: str,
    to: Sequence[str],
    by: str,
    again: int = 0,
    note: str = "",
    letter_id: str | None = None,
) -> bool:
    """Put a document on the record, for the alert sender to e-mail. Return False if it had been posted already.

    A document is posted once for each `about`. To send it again, count up `again`.
    """
    if not (to or note):
        raise RefusedError(f"{company_id} has no contact to send it to. Add one on the company's page of contacts.")
    if sum(len(each.content) for each in document.attachments) > MOST_ATTACHED_BYTES:
        raise RefusedError(f"The attachments are over {MOST_ATTACHED_BYTES // 10**6} MB, which is too much to e-mail.")
    mail = Mail(
        id=_mail_id(about, again),
        company_id=company_id,
        about=about,
        letter_id=letter_id,
        subject=" ".join(document.subject.split()),
        by=by,
        posted_at=int(time.time()),
        attachments={each.filename: hashlib.sha256(each.content).hexdigest() for each in document.attachments},
        copies=[MailCopy(to=address) for address in dict.fromkeys(to)],
        note=note,
    )
    stored = StoredMail(state := State(redis, namespace, SERVICE))
    stored.add(mail, document)
    with suppress(SupersededError):
        keep(redis, namespace, state, expected=[(stored.table.key, mail.id, b"")])
        return True
    return False

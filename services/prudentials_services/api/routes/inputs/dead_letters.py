"""Dead letters: the messages that were refused or quarantined, and an officer's decisions on them."""

import base64
from collections.abc import Iterator
from typing import Literal

from fastapi import APIRouter, HTTPException, Response

from prudentials.errors import RefusedError
from prudentials.events.dead_letters import DeadLetter, LetterDecision
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.state.loads.dead_letters import PENDING, decide_letter, read_letter
from prudentials.users.accounts import User
from prudentials.wording import count_of
from prudentials_services.api.console.features import Feature, Task
from prudentials_services.api.context import Context, Ctx
from prudentials_services.api.http.access import Officer, Viewer
from prudentials_services.api.http.actions import ActionAnswer, ActionRequest
from prudentials_services.api.http.listing import Listing, Page

router = APIRouter(tags=["Feeds"])
_LETTERS = "/api/v1/dead-letters"


@router.get(_LETTERS, response_model=Page[DeadLetter])
def dead_letters(_: Viewer, context: Ctx, listing: Listing) -> Page[DeadLetter] | Response:
    """Lists each service's latest hundred dead letters, and every standing quarantine, without their payloads."""
    return listing.answer(read_dead_letters(context.redis, context.namespace)[::-1], DeadLetter, "dead-letters")


@router.get(f"{_LETTERS}/{{letter_id}}")
def dead_letter(_: Viewer, context: Ctx, letter_id: str) -> DeadLetter:
    """Returns one dead letter. While it is open, its payload has its messages, one to a line."""
    try:
        letter, payloads = read_letter(context.redis, context.namespace, letter_id)
    except RefusedError as error:
        raise HTTPException(404, str(error)) from None
    return letter.model_copy(update={"payload_base64": base64.b64encode(b"\n".join(payloads)).decode()})


@router.post(f"{_LETTERS}/{{letter_id}}/retry", responses={202: {"model": ActionAnswer}})
def retry_letter(user: Officer, context: Ctx, letter_id: str, body: ActionRequest) -> ActionAnswer:
    """Gives the letter to its service again. If that fails, the letter stays open and the request is refused."""
    return _decide(user, context, letter_id, "retry", body)


@router.post(f"{_LETTERS}/{{letter_id}}/dismiss", responses={202: {"model": ActionAnswer}})
def dismiss_letter(user: Officer, context: Ctx, letter_id: str, body: ActionRequest) -> ActionAnswer:
    """Closes the letter for good. What it holds never counts, and stays in the record."""
    return _decide(user, context, letter_id, "dismiss", body)


def _decide(
    user: User, context: Context, name: str, what: Literal["retry", "dismiss"], body: ActionRequest
) -> ActionAnswer:
    decision = LetterDecision(**dict(body), letter=dead_letter(user, context, name).id, decision=what, by=user.name)
    if closed := decide_letter(context.redis, context.namespace, context.publish, decision):
        return ActionAnswer(id=body.id, state="accepted", message=f"The dead letter {closed.id} was {closed.state}.")
    context.response.status_code = 202
    return ActionAnswer(id=body.id, state="pending", message=PENDING)


def _tasks(context: Context) -> Iterator[Task]:
    letters = [each for each in read_dead_letters(context.redis, context.namespace) if each.state == "open"]
    for letter in letters:
        if letter.is_quarantine:
            yield Task(
                id=f"letter-{letter.id}",
                kind="Data",
                severity="critical",
                title="Input quarantined",
                detail=letter.summary,
                since=letter.quarantined_at,
                link="/feeds#dead-letters",
            )
    if refused := [letter for letter in letters if letter.kind == "refused"]:
        yield Task(
            id="dead-letters",
            kind="Data",
            severity="info",
            title=f"{count_of(len(refused), 'message')} refused",
            detail="Retry each, or have it corrected and sent again, and dismiss it.",
            link="/feeds#dead-letters",
        )


feature = Feature(router, tasks=_tasks)

"""`prudentials dead-letters`: the messages that a running system has refused or quarantined."""

from typing import Annotated, Literal

import typer

from prudentials.errors import RefusedError
from prudentials.events.dead_letters import DeadLetter, LetterDecision
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.state.loads.dead_letters import PENDING, decide_letter, read_letter
from prudentials_services.alerts.wording import one_line
from prudentials_services.app.running import system
from prudentials_services.cli import tables
from prudentials_services.cli.options import By, action_from, login_name
from prudentials_services.cli.output import ON_SCREEN, Output
from prudentials_services.cli.system_options import SystemOptions
from prudentials_services.cli.terminal import console

dead_letters_command = typer.Typer(
    no_args_is_help=True,
    help="List, retry and dismiss refused and quarantined inputs. Letters to companies are in the console.",
)

Ids = Annotated[list[str] | None, typer.Argument(metavar="ID", help="From `dead-letters list`.", show_default=False)]
Everything = Annotated[bool, typer.Option("--all", help="Every open dead letter that allows it.")]
Why = Annotated[str, typer.Option("--reason", metavar="TEXT", help="It is kept with the decision.", show_default=False)]


@dead_letters_command.command("list")
def list_(
    where: SystemOptions,
    everything: Annotated[bool, typer.Option("--all", help="Include those that have been closed.")] = False,
    output: Output = ON_SCREEN,
) -> None:
    """List the dead letters that await a decision."""
    with where.attached() as running:
        every = read_dead_letters(running.redis, running.settings.namespace)
    letters = [letter for letter in every if everything or letter.state == "open"]
    if output.replaces_tables:
        output.give({"letters": letters}, "letters", DeadLetter)
    elif letters:
        rows = ([letter.id, _state(letter), one_line(letter.summary)] for letter in letters)
        tables.print_table(console(), "Dead letters", ["Id", "State", "What"], rows)
    else:
        console().print("No dead letter awaits a decision.")


def _state(letter: DeadLetter) -> str:
    if letter.state == "open":
        return letter.kind
    return letter.state + (f" by {letter.decision.by}" if letter.decision else "")


@dead_letters_command.command()
def show(
    where: SystemOptions,
    letter_id: Annotated[str, typer.Argument(metavar="ID", help="From `dead-letters list`.", show_default=False)],
) -> None:
    """Print an open dead letter's messages, one to a line, and on standard error why they were left out."""
    with where.attached() as running:
        letter, payloads = read_letter(running.redis, running.settings.namespace, letter_id)
    console(stderr=True).print(f"{letter.id}, {_state(letter)}: {one_line(letter.summary)}", soft_wrap=True)
    for payload in payloads:
        print(one_line(payload.decode(errors="backslashreplace")))


@dead_letters_command.command(
    "retry", help="Give dead letters to their services again. It exits with 2 if any stays open."
)
@dead_letters_command.command(
    "dismiss", help="Close dead letters for good. What they hold never counts, and stays in the record."
)
def decide(
    where: SystemOptions,
    context: typer.Context,
    reason: Why,
    ids: Ids = None,
    everything: Everything = False,
    by: By = None,
) -> None:
    what: Literal["retry", "dismiss"] = "retry" if context.info_name == "retry" else "dismiss"
    with where.attached() as running:
        _decide(running, what, ids or [], everything, by or login_name(), reason)


def _decide(
    running: system.System, what: Literal["retry", "dismiss"], ids: list[str], everything: bool, by: str, reason: str
) -> None:
    if bool(ids) == everything:
        raise RefusedError("Give either the ids of dead letters, or --all.")
    where = running.redis, running.settings.namespace
    allowed = (
        each for each in read_dead_letters(*where) if each.state == "open" and (each.can_retry or what != "retry")
    )
    letters = [read_letter(*where, letter_id)[0] for letter_id in dict.fromkeys(ids)] or list(allowed)
    refusals = []
    for letter in letters:
        decision = action_from(LetterDecision, letter=letter.id, decision=what, by=by, reason=reason)
        try:
            closed = decide_letter(*where, running.publisher.publish, decision)
            console().print(f"{decision.letter}: {closed.state if closed else PENDING}", soft_wrap=True)
        except RefusedError as refusal:
            refusals.append(one_line(str(refusal)))
    if refusals:
        raise RefusedError("\n".join(refusals))
    if not letters:
        console().print(f"There is no dead letter to {what}.")

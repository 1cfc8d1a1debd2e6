"""What is wrong with the inputs, as each service has noted it."""

from redis import Redis

from prudentials.events.control import Problem
from prudentials.runtime.dead_letters.letters import read_dead_letters
from prudentials.runtime.state import State, StateTable


def problem_table(state: State) -> StateTable:
    """Return a service's problems. Each is keyed by its subject, so that it is listed once and deleted when cured."""
    return state.table("problems")


def dead_letter_problems(redis: Redis, namespace: str) -> list[Problem]:
    letters = read_dead_letters(redis, namespace)
    return [Problem(kind="dead_letter", message=letter.summary) for letter in letters if letter.state == "open"]

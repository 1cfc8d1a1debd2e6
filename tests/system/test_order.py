"""A position depends only on the facts known, never on their order, their repeats, their batches or restarts."""

import random
from functools import cache

import pytest

from prudentials.events.control import Void
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Prices
from tests.chain import Chain
from tests.system import market

SEEDS = range(4)
END = market.day(market.DAYS)


@cache
def in_order(seed):
    return Chain().replay(market.messages(seed))


def cut_by_time(block, rng):
    columns = (block.end - block.start) // block.seconds
    cut = rng.randrange(1, columns)
    matrices = {name: values for name in block.VALUE_FIELDS if (values := getattr(block, name)) is not None}
    later = {"first_interval": block.first_interval + cut * block.seconds}
    return [
        block.model_copy(update={name: values[:, :cut] for name, values in matrices.items()}),
        block.model_copy(update={name: values[:, cut:] for name, values in matrices.items()} | later),
    ]


def rebatched(message, rng):
    if isinstance(message, Facts):
        rows = rng.sample(message.facts, len(message.facts))
        return [Facts(facts=rows[start : start + 3]) for start in range(0, len(rows), 3)]
    return rng.choice([[message], cut_by_time(message, rng), list(message.halves()) or [message]])


def jumbled(messages, rng):
    """Cut up, with a third of them repeated in other cuts and other loads, and shuffled."""
    parts = [part for message in messages for part in rebatched(message, rng)]
    repeats = [part for message in messages if rng.random() < 1 / 3 for part in rebatched(message, rng)]
    parts += [part.model_copy(update={"load": rng.choice([None, "again"])}) for part in repeats]
    return rng.sample(parts, len(parts))


def test_the_market_exercises_notices_reviews_and_estimates():
    chain = in_order(0)
    assert len(chain.positions) == 3 and not chain.refused
    assert {notice.state for notice in chain.call_notices} == {"met", "raised"} and chain.reviews
    assert 0 < chain.position("SHOPS").estimated_share < 1


@pytest.mark.parametrize("seed", SEEDS)
def test_shuffling_repeating_and_rebatching_gives_the_same_positions_notices_and_reviews(seed):
    chain, expected = Chain().replay(jumbled(market.messages(seed), random.Random(seed))), in_order(seed)
    assert chain.positions == expected.positions
    assert (chain.call_notices, chain.reviews) == (expected.call_notices, expected.reviews)
    assert chain.problems == expected.problems


@pytest.mark.parametrize("seed", SEEDS)
def test_stopping_the_clock_and_restarting_every_service_changes_nothing(seed):
    rng, expected = random.Random(seed), in_order(seed)
    first, *stops = sorted(rng.sample(range(market.day(1), END), 8))
    chain = Chain().replay(market.messages(seed), until=first)
    for stop in [*stops, END]:
        chain.restart().replay([], until=stop)
    assert chain.positions == expected.positions
    assert (chain.call_notices, chain.reviews) == (expected.call_notices, expected.reviews)


@pytest.mark.parametrize("seed", SEEDS)
def test_facts_that_arrive_after_their_intervals_have_closed_give_the_same_positions(seed):
    rng = random.Random(seed)
    parts, chain = jumbled(market.messages(seed), rng), Chain()
    for turn in range(4):
        chain.restart().replay(parts[turn::4], until=market.day(6 * (turn + 1)))
    assert chain.positions == in_order(seed).positions


@pytest.mark.parametrize("seed", SEEDS[:2])
def test_voiding_a_load_gives_the_positions_of_never_having_loaded_it(seed):
    rng = random.Random(seed)
    strays = [m for m in market.messages(seed + 100)[1:] if m.day % 3 == 0]
    strays = [m.model_copy(update={"load": "wrong", "known_at": m.end + rng.randrange(86_400)}) for m in strays]
    assert any(isinstance(message, Prices) for message in strays)
    chain = Chain().replay([*market.messages(seed), *strays])
    assert chain.positions != in_order(seed).positions
    chain.restart().send(Void(id="v", load="wrong", reason="another market's file", by="officer"))
    assert chain.positions == in_order(seed).positions

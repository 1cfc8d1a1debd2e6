"""A long points table, and a day of many blocks, give what a few rows would. Each point uses 1 MWh a day at $100."""

import numpy as np
import pytest

from prudentials.events.control import Void
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Metering
from prudentials.events.topics import JOURNAL
from prudentials.rules.energy.points import Points
from tests.chain import Chain
from tests.ledger.scenario import SUNDAY, after, point, prices

NOW, POINTS = after(SUNDAY, 1), 400


def table(owner="X"):
    rows = [point(point_id=f"P{number}", company_id=owner) for number in range(POINTS)]
    return [Facts(facts=rows[first : first + 100], load=owner, source="points.csv") for first in range(0, POINTS, 100)]


def day(numbers, mwh=1, load="day"):
    values, first = np.full((len(numbers), 48), mwh / 48), after(SUNDAY, minutes=30)
    return Metering(ids=[f"P{n}" for n in numbers], first_interval=first, minutes=30, consumed_mwh=values, load=load)


@pytest.fixture
def chain():
    return Chain(now=NOW, go_live=NOW).load([*prices(100), day(range(POINTS))])


def test_the_points_are_worked_out_once_for_a_whole_table(chain, monkeypatch):
    in_book, calls = Points.in_book, []
    monkeypatch.setattr(Points, "in_book", lambda book: calls.append(1) or in_book(book))
    assert chain.load(table()).position("X").outstandings == POINTS * 110
    assert len(calls) == 1
    assert chain.problems == []


def test_a_restart_in_the_middle_of_a_table_loses_no_energy_and_counts_none_twice(chain):
    chain.load(table())
    for number, message in enumerate([*table("Y"), table("Y")[0]]):
        chain.publish(JOURNAL, message.model_copy(update={"received_at": NOW + 60}))
        if number % 2:
            chain.restart()
    chain.publish(JOURNAL, chain.ticks[-1])
    owed = {name: position.outstandings for name, position in chain.positions.items()}
    assert (owed.get("X", 0), owed["Y"]) == (0, POINTS * 110)


def test_a_revision_and_its_void_find_their_points_among_many_blocks():
    chain = Chain(now=NOW, go_live=NOW).load([*prices(100), *table(), *(day([n, n + 1]) for n in range(0, POINTS, 2))])
    assert chain.load([day([1, 399], mwh=3, load="revised")]).position("X").outstandings == (POINTS + 4) * 110
    chain.act(Void(id="v", by="officer", reason="Wrong file", load="revised"))
    assert chain.position("X").outstandings == POINTS * 110

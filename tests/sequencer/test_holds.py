import pytest

from prudentials.errors import RefusedError
from prudentials.events.actions.load_actions import ReleaseLoad
from prudentials.state.loads.holds import StoredHolds
from prudentials_services.sequencer.holds import Holds
from tests.chain import Chain
from tests.sequencer.test_sequencer import deposits, metering, prices, story, void


def release(load):
    return ReleaseLoad(id="r1", load=load, by="officer", reason="Checked with the sender")


@pytest.fixture
def holding():
    """Live, with two rows of facts and a block of metering of load L held."""
    chain = Chain(["sequencer"], now="2025-03-03 12:00").load([prices("2025-03-03 11:00", 13)])
    held = [deposits({"line": 2}, {"line": 3}, load="L"), metering(1, lines=[[4, 5]], load="L")]
    chain.send(*held).journal.clear()
    holds = Holds(chain.states["sequencer"])
    for message in held:
        holds.hold(message, message.type, f"Its {message.type} may be wrong.")
    return chain.restart()


def held_kinds(chain):
    return [hold.kind for hold in StoredHolds(chain.states["sequencer"]).every()]


def test_a_held_load_is_one_problem_with_every_kind_of_reason(holding):
    (problem,) = holding.problems
    assert problem.kind == "held"
    assert problem.message.startswith("Its facts may be wrong. Its metering may be wrong.")


def test_a_release_lets_the_inputs_in_before_its_assessment(holding):
    holding.send(release("L"))
    assert story(holding.journal) == ["decided", "metering", "facts", "12:00-12:00"]
    assert not holding.problems
    with pytest.raises(RefusedError, match="Nothing of load L is held"):
        StoredHolds(holding.states["sequencer"]).to_release("L")


def test_a_void_discards_what_is_held(holding):
    holding.send(void("L"), release("L"))
    assert not {"facts", "metering"} & set(story(holding.journal))
    assert not holding.problems and not held_kinds(holding)


def test_a_void_of_some_lines_leaves_the_rest_held(holding):
    assert held_kinds(holding.send(void("L", lines=[2, 4, 5]))) == ["facts"]
    holding.journal.clear()
    assert [fact.line for fact in holding.send(release("L")).journal[1].facts] == [3]

"""Inputs that are within every limit, and make what passes between services large."""

import numpy as np
import pytest

from prudentials.errors import RefusedError
from prudentials.events import codec
from prudentials.events.actions.money_actions import LodgeDeposit
from prudentials.events.inputs.facts import Facts, Parameter
from prudentials.events.notices.advice import Advice
from prudentials.events.notices.alarms import Bulletin
from prudentials.events.positions.energy import Energy
from prudentials.events.positions.published import Positions
from prudentials.events.topics import ENERGY, POSITIONS
from tests.chain import Chain
from tests.system.market import day, messages
from tests.system.oversized import GUARANTEES, daily_factors, expiring_guarantees

UNTIL = day(10)


def test_ten_years_of_daily_parameters_count_and_only_those_in_force_travel_with_positions():
    once = Facts(facts=[Parameter(parameter="scada_factor", value=0.5)])
    daily, plain = (Chain().replay([*messages(), facts], UNTIL) for facts in (daily_factors(day(0), 0.5), once))

    assert daily.positions == plain.positions
    assert [notice.call_amount for notice in daily.call_notices] == [n.call_amount for n in plain.call_notices] != []
    # The market's own regional row, and a day's row at each end of a run.
    assert max(len(run.parameters) for run in daily.topics[POSITIONS] if isinstance(run, Positions)) == 3
    deposit = LodgeDeposit(id="a", by="officer-1", reason="A test", company_id="SHOPS", amount=1)
    assert daily.act(deposit).state == "accepted"


def test_one_position_that_is_larger_than_a_message_is_still_assessed():
    chain = Chain().replay([*messages()[:9]], day(1))
    before = chain.position("SHOPS").credit_support
    chain.replay([expiring_guarantees("SHOPS", day(2))], day(1))

    shops = [run for run in chain.topics[POSITIONS] if isinstance(run, Positions) and run.positions.get("SHOPS")][-1]
    assert len(shops.to_json()) > codec.MAX_MESSAGE_BYTES
    assert shops.positions.get("SHOPS").credit_support == before + GUARANTEES


def test_energy_that_compresses_well_is_still_split_to_what_a_reader_accepts():
    count = 14_000  # times 288 is over four million
    rows = {"nano_mwh": np.zeros((count, 288), np.int64), "counts": np.zeros((count, 2), np.int64)}
    energy = Energy(start=day(0), end=day(1), accounts=[(str(n), "NSW1") for n in range(count)], **rows)

    pieces = [codec.decode(ENERGY, payload) for payload in codec.encode(energy, between_services=True)]
    assert [len(piece.accounts) for piece in pieces] == [7000, 7000]


def test_an_input_that_cannot_be_split_is_refused_before_it_is_published():
    tick = Chain().replay(messages()[:9], day(1)).ticks[-1]
    long = Bulletin(id="b", cause="morning_number", severity="info", at=tick.at, message="x" * 600_000)

    with pytest.raises(RefusedError, match="the limit is 524,288"):
        list(codec.encode(Advice(tick=tick, subject=long)))

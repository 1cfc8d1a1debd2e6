"""A forecast for one company reads only its own points, and must equal its part of the whole market's."""

from itertools import product

import pytest

from prudentials.events.actions.transfer_actions import TransferPoints
from prudentials.events.inputs.facts import Participant
from prudentials.market_time import instant
from prudentials.rules.forecast.report import forecast_all
from prudentials.runtime.state import State
from tests.aemo.reports import SUNDAY, daytrack, energy, genset, position, replayed, report
from tests.forecast.market import outlook_of
from tests.ledger.scenario import metering, point, scada

# The forecast runs for the three days from Sunday 2026-12-27. Each case gives the MWh that each company takes in them.
MONDAY, TUESDAY, A_DAY = "2026-12-28", "2026-12-29", 288
LOAD, SUN = metering(2, SUNDAY, days=7), scada("SUN1", 24, SUNDAY, days=7)
SMALL = point(point_id="Q"), metering(1, SUNDAY, days=7, point="Q")
Y, Z = (Participant(company_id=name, category="customer") for name in "YZ")


def transfer(old, time, **shares):
    why = {"id": old, "by": "officer-1", "reason": "RoLR notice 14"}
    return TransferPoints(company_id=old, shares=shares, effective_from=instant(time), **why)


def unit(name, company_id, **more):
    return point("generator", point_id=name, company_id=company_id, **more)


def week(*tables):
    return report(*(table(day) for day in range(7) for table in tables), position(0, 0, company_id="C1"))


def solar_farm(day):
    return [*energy(day, 2, at="NSUN", meter="GENERATOR"), *genset(day, "NSUN", "SUN1")]


CASES = {
    "a change of owner": ([point(), point(point_id="p", company_id="Y", valid_from=MONDAY), LOAD, Y], {"X": 2, "Y": 4}),
    "a new owner in another letter case": (
        [point(), point(company_id="y", valid_from=MONDAY), LOAD, Y],
        {"X": 2, "Y": 4},
    ),
    "a new owner's participant id": (
        [point(), point(company_id="YRET", valid_from=MONDAY), LOAD, Y.model_copy(update={"participant_id": "YRET"})],
        {"X": 2, "Y": 4},
    ),
    "two transfers": (
        [point(), LOAD, Y, Z, transfer("X", MONDAY, Z=100), transfer("Z", TUESDAY, Y=100)],
        {"X": 2, "Z": 2, "Y": 2},
    ),
    "points that are shared out": (
        [point(), LOAD, *SMALL, Y, Z, transfer("X", MONDAY, Y=33, Z=67)],
        {"X": 3, "Y": 2, "Z": 4},
    ),
    "a shared unit": ([unit("A", "X", scada_id="SUN1"), unit("B", "Y", scada_id="sun1"), SUN], {"X": -3, "Y": -3}),
    "another's meter of a unit": (
        [unit("SUN1", "X"), unit("B", "Y", scada_id="SUN1"), SUN, point(), LOAD],
        {"X": 6, "Y": -6},
    ),
    "AEMO's files": ([week(energy, solar_farm), SUN], {"C1": 3 - 6}),
    "AEMO's files and own points": (
        [week(energy, solar_farm), SUN, point(company_id="c1"), LOAD, unit("SUN1", "RET")],
        {"C1": 3 - 6},
    ),
    "a unit that is shared with a settled one": (
        [week(solar_farm), SUN, unit("SUN1", "RET"), unit("B", "Y", scada_id="SUN1")],
        {"Y": -6},
    ),
    "a settled point that is ended": (
        [week(energy), point(point_id="RET/NSYW/CUSTOMER", company_id="Y", valid_to=MONDAY), Y],
        {"C1": 1},
    ),
}


@pytest.mark.parametrize(("inputs", "taken"), CASES.values(), ids=CASES)
def test_a_companys_own_forecast_is_its_part_of_the_markets(tmp_path, inputs, taken):
    transfers = [each for each in inputs if isinstance(each, TransferPoints)]
    loaded = (each for each in inputs if each not in transfers)
    chain, kept = replayed(tmp_path, report(daytrack(0, 1, "ESTIMATE")), *loaded, days=7), State()
    assert [chain.act(each).state for each in transfers] == ["accepted"] * len(transfers)
    market = outlook_of(chain, 3, kept=kept)
    for (company_id, mwh), days in product(taken.items(), (None, kept)):
        own, part = outlook_of(chain, 3, company_id=company_id, kept=days), market.only(company_id)
        assert own.flows.nano_mwh.sum() == part.flows.nano_mwh.sum() == -mwh * A_DAY * 10**9
        assert forecast_all(own, 100) == forecast_all(part, 100)

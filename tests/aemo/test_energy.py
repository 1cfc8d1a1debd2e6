import numpy as np
import pytest

from prudentials.events.inputs.facts import Participant
from tests.aemo.reports import DAY_OWED, SUNDAY, daytrack, energy, genset, on, position, replayed, report, table
from tests.ledger.scenario import metering, point, scada

MONDAY = "2026-12-21"


def owed(chain, company="RET"):
    return chain.position(company).outstandings


def kinds(chain):
    return {problem.kind for problem in chain.problems}


def test_settled_energy_takes_no_second_dlf_from_a_points_row(tmp_path):
    listed = point(point_id="RET/NSYW/CUSTOMER", company_id="RET", tlf=1.02, dlf=1.06)
    assert owed(replayed(tmp_path, report(energy(0, -10, tlf=1.02)), listed)) == 323_136  # 288 × 1,020 × 1.1


def test_each_row_has_its_own_tlf(tmp_path):
    # Half of the day at 1.0 and half at 0.9 is 0.95 of it.
    assert owed(replayed(tmp_path, report(energy(0, tlf=lambda period: 1 if period % 2 else 0.9)))) == 30_096


@pytest.mark.parametrize(
    ("texts", "share"),
    [
        ([report(daytrack(0, 2, "ESTIMATE"), energy(0, run=2))], 1),
        ([report(energy(0, run=2)), report(daytrack(0, 2, "ESTIMATE"))], 1),
        ([report(daytrack(0, 2, "ACTUAL"), energy(0, run=2))], 0),
        ([report(energy(0, run=1))], 1),
    ],
)
def test_an_estimate_run_is_not_actual_metering(tmp_path, texts, share):
    found = replayed(tmp_path, *texts).position("RET")
    assert (found.outstandings, found.estimated_share) == (DAY_OWED, share)


def test_a_later_run_replaces_an_earlier_one_and_its_points(tmp_path):
    first = report(energy(0), energy(0, at="NGONE"), energy(0, 5, at="NSUN", meter="GENERATOR"))
    assert owed(replayed(tmp_path, first)) == -3 * DAY_OWED
    assert owed(replayed(tmp_path, report(energy(0, -2, run=3)), first, report(energy(0, -9, run=2)))) == 2 * DAY_OWED


def test_a_users_own_points_make_way_on_settled_days_and_stand_in_on_the_rest(tmp_path):
    alias = Participant(company_id="ACME", participant_id="RET", category="customer")
    own = point(company_id="ACME", tni="NSYW", sole_at_tni=True), metering(3, SUNDAY, days=3)
    chain = replayed(tmp_path, report(energy(1)), alias, *own, days=3)
    assert (owed(chain, "ACME"), chain.position("ACME").complete, kinds(chain)) == ((3 + 1 + 3) * DAY_OWED, True, set())


@pytest.mark.parametrize(("terms", "mwh"), [({}, 10), ({"tni": "NSYW"}, 10), ({"tni": "nsyw", "sole_at_tni": True}, 3)])
def test_listed_load_stands_in_for_a_like_day_only_if_it_is_the_whole_of_its_tni(tmp_path, terms, mwh):
    own = point(company_id="RET", **terms), metering(3, SUNDAY, days=8)
    chain = replayed(tmp_path, report(*(energy(day, -10) for day in range(7))), *own, days=8)
    assert (owed(chain), chain.position("RET").complete) == ((7 * 10 + mwh) * DAY_OWED, True)


@pytest.mark.parametrize("terms", [{}, {"tni": "NSYW"}])
def test_with_no_like_day_listed_load_counts_but_leaves_the_position_incomplete(tmp_path, terms):
    own = point(company_id="RET", **terms), metering(3, SUNDAY, days=2)
    chain = replayed(tmp_path, report(energy(0, -20)), *own, days=2)
    assert (owed(chain), chain.position("RET").complete) == ((20 + 3) * DAY_OWED, False)


def test_aggregate_reads_fill_a_day_whose_run_is_missing_and_never_count_beside_one(tmp_path):
    def reads(day, case, retailer, consumed):
        about = {"case_id": case, "settlementdate": on(day), "connectionpointid": "NSYW", "meter_type": "CUSTOMER"}
        about |= {"frmp": "RET", "lr": retailer, "importvalue": 1, "exportvalue": consumed}
        return table("METERDATA,AGGREGATE_READS", *(about | {"periodid": n} for n in range(1, 289)))

    text = report(reads(0, 7, "A", 50), reads(1, 9, "A", 4), reads(1, 9, "B", 3), reads(1, 8, "A", 50))
    chain = replayed(tmp_path, report(energy(0)), text, days=2)
    assert (owed(chain), chain.position("RET").complete, kinds(chain)) == ((1 + 3 + 2) * DAY_OWED, True, set())


def test_a_listed_unit_counts_beside_settled_load(tmp_path):
    unit = point("generator", point_id="SUN1", company_id="RET"), scada("SUN1", 6, SUNDAY)
    assert owed(replayed(tmp_path, report(energy(0)), *unit)) == DAY_OWED / 2  # 6 MW is half of 1 MWh in five minutes


@pytest.mark.parametrize("listed", [[], [point("generator", point_id="SUN1", company_id="RET")]])
def test_scada_fills_the_day_after_the_last_run(tmp_path, listed):
    sunday = report(energy(0, 2, at="NSUN", meter="GENERATOR"), genset(0, "NSUN", "SUN1"))
    chain = replayed(tmp_path, sunday, scada("SUN1", 12, SUNDAY, days=2), *listed, days=2)
    assert (owed(chain), chain.position("RET").complete) == (-(2 + 1) * DAY_OWED, True)


def test_each_unit_behind_one_connection_point_gives_its_own_scada(tmp_path):
    hybrid = energy(0, 1, at="NH", meter="GENERATOR"), energy(0, -1, at="NH", meter="BDU")
    readings = scada("SUN1", 36, MONDAY), scada("BAT1", -12, MONDAY)
    chain = replayed(tmp_path, report(*hybrid, genset(0, "NH", "SUN1", "BAT1")), *readings, days=2)
    assert (owed(chain), chain.position("RET").complete) == (-2 * DAY_OWED, True)


def test_a_day_with_no_file_takes_its_like_day_or_is_missing(tmp_path):
    chain = replayed(tmp_path, *(report(energy(day)) for day in (0, 2, 3, 4, 5, 6)), days=8)
    assert owed(chain) == 7 * DAY_OWED
    assert chain.position("RET").gaps == ["No energy for RET/NSYW/CUSTOMER in up to 288 intervals on 2026-12-21."]


def test_a_revision_of_a_day_long_past_is_neither_held_nor_a_start(tmp_path):
    chain = replayed(tmp_path, report(energy(-140, run=9)), report(energy(2), position(2, 500)), days=3)
    assert (owed(chain), chain.position("RET").complete, kinds(chain)) == (500 + DAY_OWED, True, set())


def test_a_point_that_names_a_unit_takes_the_units_place(tmp_path):
    meter = point("generator", point_id="NMI1", scada_id="sun1"), metering(0, SUNDAY, point="NMI1", sent_out=2)
    unit = point("generator", point_id="SUN1"), scada("SUN1", 12, SUNDAY, days=2)
    chain = replayed(tmp_path, report(daytrack(0, 1, "ESTIMATE")), *meter, *unit, days=2)
    assert (owed(chain, "X"), kinds(chain)) == (-(2 + 1) * DAY_OWED, set())


def test_two_meters_of_one_unit_share_its_scada(tmp_path):
    meters = (point("generator", point_id=name, scada_id="SUN1") for name in ("NMI1", "NMI2"))
    chain = replayed(tmp_path, report(daytrack(0, 1, "ESTIMATE")), *meters, scada("SUN1", 12, SUNDAY))
    assert owed(chain, "X") == -DAY_OWED
    assert "NMI1 and NMI2 name the same unit" in chain.problems[0].message


def test_a_units_scada_is_shared_only_while_two_meters_name_it(tmp_path):
    first = point("generator", point_id="NMI1", scada_id="SUN1")
    second = point("generator", point_id="NMI2", company_id="Y", scada_id="SUN1", valid_from=MONDAY)
    chain = replayed(tmp_path, report(daytrack(0, 1, "ESTIMATE")), first, second, scada("SUN1", 12, SUNDAY, 2), days=2)
    assert (owed(chain, "X"), owed(chain, "Y")) == (-1.5 * DAY_OWED, -0.5 * DAY_OWED)


@pytest.mark.parametrize(("share", "is_warned"), [(0.97, True), (0.5, False)])
def test_a_meter_that_reads_like_a_units_scada_is_warned_of(tmp_path, share, is_warned):
    mw = np.arange(288) % 24
    meter = point("generator", point_id="NMI1"), metering(0, SUNDAY, point="NMI1", sent_out=mw / 12 * share)
    unit = point("generator", point_id="SUN1"), scada("SUN1", mw, SUNDAY)
    chain = replayed(tmp_path, report(daytrack(0, 1, "ESTIMATE")), *meter, *unit)
    said = [problem.message for problem in chain.problems if problem.kind == "same_plant"]
    assert ['Give NMI1 the "scada_id" SUN1' in each for each in said] == [True] * is_warned

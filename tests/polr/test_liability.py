"""Sections 2.5 and 3."""

import numpy as np
import pytest
from pytest import approx

from prudentials.errors import RefusedError
from prudentials.market_time import show_time
from prudentials.rules.polr import tables
from tests.polr.gaps import PEAK, Gap


def loads(gap):
    return {name: load.mw.tolist() for name, load in gap.assess().liability.loads.items()}


def opted_in(gap, portion, entity_type="prescribed_opt_in", name="O"):
    return gap.entity(name, entity_type).add(tables.OptIn, entity_id=name, point_id="P", opted_in_portion=portion)


def wholesale(gap, mwh):
    return gap.add(tables.WholesaleResponse, wdr_point_id="P", interval_end=PEAK, wdrsq_mwh=mwh)


def test_a_compliance_interval_is_a_gap_interval_above_the_peak():
    times = {"14 17:00": 4000, "14 17:05": 3000.1, "14 18:00": 3000, "14 19:00": 3100, "14 19:05": 4000}
    result = Gap(peaks={f"2024-02-{time}": mw for time, mw in times.items()}).assess()
    assert [show_time(end)[-5:] for end in result.compliance.ends.tolist()] == ["17:05", "19:00"]


@pytest.mark.parametrize(("days", "count"), [("all", 7), ("weekdays", 5), ("business", 4)])
def test_the_instrument_names_its_days(days, count):
    result = Gap("2024-01-22", "2024-01-29", {}, days=days).assess()  # the week of Australia Day
    assert result.compliance.gap_intervals == count * 24


def test_with_no_compliance_interval_nobody_is_liable():
    gap = Gap(peaks={}).contract().add(tables.ContractPosition, entity_id="R", net_contract_position_mw=0)
    result = gap.add(tables.ReserveContract, reserve_id="D", nominal_mw=10, total_cost=1000).assess()
    assert (result.liability.highest_adjusted_peak_mw, result.debts["R"].amount) == (None, 0)


def test_a_market_participants_liable_load():
    gap = Gap().point("P", mwh=10, dlf=1.05, tlf=0.98).contract().reading(PEAK, 8).point("Q", mwh=2)
    # P: (8 × 1.05 + 2 × 1.05 + 0.5) × 0.98 × 12 = 129.36. Q: 2 × 12 = 24.
    assert loads(wholesale(gap, 0.5)) == {"R": [approx(153.36)]}


def test_a_generating_unit_is_left_out_and_a_battery_is_not():
    gap = Gap().point("G", mwh=5, kind="generator").point("B", mwh=2, kind="bidirectional")
    assert loads(gap) == {"R": [36]}  # (1 + 2) × 12


def test_a_net_export_counts_by_its_absolute_value_with_a_note():
    result = Gap().reading(PEAK, -2).assess()
    assert result.liability.loads["R"].mw.tolist() == [24]
    assert any("P sent out more than it consumed" in note for note in result.case.notes)


def test_a_prescribed_opt_in_customer_takes_its_portion_and_its_own_response():
    gap = opted_in(Gap().point("P", mwh=10, dlf=1.1, tlf=0.9), 0.4).contract(entity="O").reading(PEAK, 5)
    # O: (5.5 × 0.4 + 5 × 1.1) × 0.9 × 12. R: (5.5 − 2.2) × 0.9 × 12.
    assert loads(gap) == {"O": [approx(83.16)], "R": [approx(35.64)]}


def test_a_large_opt_in_customer_takes_the_whole_point():
    assert loads(wholesale(opted_in(Gap(), 1, "large_opt_in"), 0.5)) == {"O": [18], "R": [0]}  # (1 + 0.5) × 12


def test_wholesale_response_at_a_shared_point_counts_once():
    gap = wholesale(opted_in(Gap(), 0.25), 1)
    assert loads(gap) == {"O": [6], "R": [18]}  # (1 + 1) × 12, split 1 to 3
    assert gap.assess().liability.adjusted_peak_mw.tolist() == [3212]


def test_a_point_belongs_to_whoever_is_responsible_in_the_interval():
    gap = Gap(peaks={PEAK: 3200, "2024-02-14 18:05": 3200}).entity("S").point("P", "S", valid_from=PEAK, dlf=2)
    assert loads(gap) == {"R": [12, 0], "S": [0, 24]}


def test_an_owner_that_is_not_liable_needs_no_metering_and_is_noted():
    result = Gap().point("Q", "SMALL", mwh=np.nan).assess()
    assert list(result.liability.loads) == ["R"]
    assert any("SMALL is left out" in note for note in result.case.notes)


def test_shares_use_the_highest_adjusted_peak_and_not_the_highest_demand():
    gap = Gap(peaks={PEAK: 3120, "2024-02-15 18:00": 3150}).point("P", mwh=60).contract().reading(PEAK, 10)
    liable = wholesale(gap, 2.5).assess().liability
    assert liable.adjusted_peak_mw.tolist() == [3750, 3150]  # 3,120 + (50 + 2.5) × 12
    assert liable.shares_mw["R"].tolist() == [approx(600), approx(576)]  # 750 and 720, each × 3,000 ÷ 3,750


def test_uncontracted_is_the_share_less_the_position_for_that_interval():
    gap = Gap(peaks={PEAK: 3200, "2024-02-15 18:00": 3100})  # LS = 12 × 3,000 ÷ 3,200 = 11.25
    gap.add(tables.ContractPosition, entity_id="R", net_contract_position_mw=10)
    gap.add(tables.ContractPosition, entity_id="R", net_contract_position_mw=12, interval_end=PEAK)
    assert gap.assess().shortfalls.mw["R"].tolist() == [0, 1.25]
    gap.add(tables.ReportedShortfall, entity_id="R", interval_end=PEAK, uncontracted_mw=7)
    assert gap.assess().shortfalls.mw["R"].tolist() == [7, 0]


def test_a_repeated_row_counts_once_and_one_known_later_wins():
    gap = wholesale(wholesale(Gap(), 1), 1)
    assert loads(gap) == {"R": [24]}
    gap.add(tables.WholesaleResponse, wdr_point_id="P", interval_end=PEAK, wdrsq_mwh=2, known_at="2024-09-01")
    assert loads(gap) == {"R": [36]}


@pytest.mark.parametrize(
    ("gap", "message"),
    [
        (lambda: Gap(peaks={PEAK: None}), "SA1 has no demand for 1 gap trading interval on 2024-02-14"),
        (lambda: opted_in(Gap(), 0.5, "large_opt_in"), "only a prescribed opt-in customer takes part"),
        (lambda: opted_in(opted_in(Gap(), 0.6), 0.6, name="O2"), "add up to more than 1"),
        (lambda: opted_in(Gap(), 1, "market_participant"), "cannot opt in"),
        (lambda: Gap().contract(entity="X"), "X is not in liable_entities"),
        (lambda: wholesale(wholesale(Gap(), 1), 2), "disagrees with .* on wdrsq_mwh"),
        (
            lambda: Gap().entity("S").add(tables.ContractPosition, entity_id="R", net_contract_position_mw=1),
            "S has no net contract position",
        ),
        (
            lambda: Gap().add(tables.WholesaleResponse, wdr_point_id="P", interval_end="2025-02-14 18:00", wdrsq_mwh=1),
            "2025-02-14 18:00 does not end a trading interval of G",
        ),
    ],
)
def test_inputs_that_do_not_fit_together_are_refused(gap, message):
    with pytest.raises(RefusedError, match=message):
        gap().assess()

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from prudentials.rules.polr import tables
from prudentials.rules.polr.rebates import rebates_of
from tests.polr.gaps import PEAK, Gap, short

LATER = "2024-02-14 18:05"
NAMES = st.sampled_from("ABCDEFG")
CENTS = st.integers(0, 50_000_000_000)


def cents(amounts):
    return sum(round(amount * 100) for amount in amounts)


@settings(max_examples=25)
@given(st.integers(0, 2**32), st.floats(3000.001, 9000), st.floats(0, 100), st.floats(0.01, 1))
def test_a_liable_share_never_exceeds_the_liable_load(seed, demand, volume, portion):
    random = np.random.default_rng(seed)
    gap = Gap(peaks={PEAK: demand, LATER: 3000.5}).point("Q", dlf=random.uniform(0.8, 1.2)).contract(mw=volume)
    gap.entity("O", "prescribed_opt_in").add(tables.OptIn, entity_id="O", point_id="Q", opted_in_portion=portion)
    for values in (values for days in gap.readings.values() for values in days.values()):
        values[:] = random.uniform(-5, 20, len(values))
    liable = gap.assess().liability
    for name, load in liable.loads.items():
        assert ((liable.shares_mw[name] >= 0) & (liable.shares_mw[name] <= load.mw)).all()
    assert ((liable.madr_mwh >= 0) & (liable.madr_mwh <= volume / 12 + 1e-12)).all()


@settings(max_examples=50)
@given(st.dictionaries(NAMES, st.floats(0, 2000), min_size=1), CENTS, CENTS, st.floats(0.1, 500), st.floats(0.1, 50))
def test_debts_never_exceed_the_cap_or_the_rert_costs(shortfalls, fixed, usage, reserve_mw, mwh):
    gap = short(shortfalls).add(
        tables.ReserveContract, reserve_id="D", nominal_mw=reserve_mw, total_cost=(fixed + usage) / 100
    )
    gap.add(tables.ReserveDispatch, reserve_id="D", interval_end=PEAK, dispatched_mwh=mwh, usage_charge=usage / 100)
    debts = [debt.amount for debt in gap.assess().debts.values()]
    assert all(0 <= debt <= 100_000_000 for debt in debts)
    assert cents(debts) <= fixed + usage
    if sum(shortfalls.values()) >= max(reserve_mw, mwh * 12) and max(debts) < 100_000_000:
        assert cents(debts) == fixed + usage


@given(st.lists(CENTS | st.integers(0, 400_000), max_size=5), st.dictionaries(NAMES, st.floats(0.001, 1e9), min_size=1))
def test_rebates_add_up_to_what_was_recovered_to_the_cent(payments, purchased):
    rows = [
        tables.Recovery(gap_id="G", entity_id="R", recovered=paid / 100, recovered_at=f"2024-12-0{day}")
        for day, paid in enumerate(payments, 1)
    ]
    rebates, due = rebates_of(rows, purchased, 5000), sum(payments) if sum(payments) >= 500_000 else 0
    assert cents(rebates.amounts.values()) == due
    for name, amount in rebates.amounts.items():
        assert abs(amount - due / 100 * purchased[name] / sum(purchased.values())) < 0.0101
        assert cents(each.amounts[name] for each in rebates.instalments) == cents([amount])

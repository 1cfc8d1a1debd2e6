"""Section 5.2.1(f), mostly on weeks of one interval. G and H generate, C and D consume, and N holds residues."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from prudentials.rules.outage.scaling import BaseWeek, WeekDispatch, scale


def arrays(values):
    return {name: np.atleast_1d(np.array(each, float)) for name, each in values.items()}


def market(g, nsw, h, vic):
    return WeekDispatch(arrays({("G", "NSW1"): g, ("H", "VIC1"): h}), arrays({"NSW1": nsw, "VIC1": vic}))


def scaled(base, new, *, g=800, h=190, c=-700, d=-330, n=40, weekly=None, transfers=None):
    amounts = arrays({"C": c, "D": d}), arrays({"G": g, "H": h}), arrays({"N": n})
    return scale(BaseWeek(base, *amounts, weekly or {}, transfers or {}), new, 0.01, 1)


BASE = market(100, 80, 50, 40)  # 8,000 + 2,000


def test_every_formula():
    result = scaled(BASE, market(50, 300, 100, 100), transfers={"C": -25, "G": 25})
    assert result.factor.tolist() == [2.5]  # (15,000 + 10,000) ÷ 10,000
    assert result.totals == {
        "C": -1775,  # −700 × 2.5 − 25
        "D": -825,  # −330 × 2.5
        "G": 1510,  # GAE = 990 × 2.5 = 2,475; × 15,000 ÷ 25,000 + 25. The misprint would give 6/7 of GAE
        "H": 990,  # 2,475 × 10,000 ÷ 25,000
        "N": 100,  # 40 × 2.5
    }


def test_each_interval_has_its_own_factor():
    base, new = market([100, 100], [80, 20], [0, 0], [0, 0]), market([100, 100], [40, 80], [0, 0], [0, 0])
    result = scaled(base, new, g=[800, 200], h=[0, 0], c=[-700, -100], d=[-100, -100], n=[0, 0])
    assert (result.totals["C"], result.totals["D"]) == (-750, -450)  # −700 × 0.5 − 100 × 4, and −100 × 0.5 − 100 × 4


def test_a_zero_base_total_keeps_the_base_amounts():
    result = scaled(market(100, 20, 50, -40), market(100, 500, 50, 500), g=200, h=-190, c=-250, d=200)
    assert result.unscalable.tolist() == [True]
    assert result.totals == {"C": -250, "D": 200, "G": 200, "H": -190, "N": 40}


def test_regions_that_all_but_cancel_are_not_scaled():
    assert scaled(market(100, 20, 50, -39.9), BASE).factor.tolist() == [1]  # 5 is 0.13% of 3,995; SF would be 2,000


def test_a_negative_base_total_is_scaled_so_that_customers_pay_again():
    result = scaled(market(100, -40, 50, -20), BASE, g=-400, h=-100, c=300, d=220, n=-20)
    assert result.factor.tolist() == [-2]  # 10,000 ÷ −5,000
    assert result.totals == {"C": -600, "D": -440, "G": 800, "H": 200, "N": 40}


def test_a_zero_total_in_the_estimated_week_still_pays_each_generator():
    result = scaled(BASE, market(100, 20, 50, -40))
    assert result.totals == {"C": 0, "D": 0, "G": 198, "H": -198, "N": 0}  # 990 × ±2,000 ÷ 10,000


def test_a_residue_known_only_for_the_week_takes_up_the_change():
    result = scaled(BASE, market(100, 160, 50, 80), n=0, weekly={"N": 30, "M": 10})
    assert (result.totals["N"], result.totals["M"]) == (60, 20)  # the surplus of 40 doubles, and is shared 3 to 1
    assert result.after["N"].balancing == approx(30)


def test_part_of_a_market_is_scaled_by_the_formula_and_not_forced_to_balance():
    result = scaled(BASE, market(100, 160, 50, 80), d=0)
    assert not result.base_balances
    assert result.totals == {"C": -1400, "D": 0, "G": 1584, "H": 396, "N": 80}  # SF = 2; 1,980 split 4 to 1


def series(values):
    return st.lists(values, min_size=4, max_size=4).map(np.array)


PRICES = series(st.sampled_from([0, -1000, 17_500]) | st.integers(-10_000, 50_000).map(lambda cents: cents / 100))
MW = series(st.integers(0, 2000))
MARKETS = st.builds(market, MW, PRICES, MW, PRICES)
CENTS = series(st.integers(-(10**7), 10**7))
AMOUNTS = st.fixed_dictionaries(dict.fromkeys("ghcdn", CENTS))


def in_cents(result):
    return {name: round(total * 100) for name, total in result.totals.items()}


def dollars(amounts):
    return {name: cents / 100 for name, cents in amounts.items()}


@given(MARKETS, MARKETS, AMOUNTS, st.sampled_from(["interval", "week", "fees"]))
def test_an_estimated_week_balances_to_zero_whenever_its_base_week_does(base, new, amounts, balanced_by):
    surplus, transfers = sum(amounts.values()), {}
    if balanced_by == "interval":
        amounts["n"] = amounts["n"] - surplus
    elif balanced_by == "week":
        amounts["n"] = amounts["n"] - [surplus.sum(), 0, 0, 0]
    else:
        transfers, amounts["n"] = {"C": -(surplus - amounts["n"]).sum() / 100}, np.zeros(4)
    result = scaled(base, new, **dollars(amounts), transfers=transfers)
    assert sum(in_cents(result).values()) == 0


@given(MARKETS, AMOUNTS)
def test_an_estimated_week_equals_the_base_week_when_nothing_has_changed(base, amounts):
    """The generators' amounts here are not in proportion to dispatch × price, as with real loss factors."""
    result = scaled(base, base, **dollars(amounts))
    assert in_cents(result) == {name.upper(): cents.sum() for name, cents in amounts.items()}

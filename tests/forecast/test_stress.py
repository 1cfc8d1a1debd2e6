"""The market under stress. X is the retailer of market.py; A and B send out a third and two thirds of its load."""

import pytest

from prudentials.errors import RefusedError
from prudentials.formats.past_prices import read_past_prices
from prudentials.market_time import DAY, HOUR, SLOT
from prudentials.rules.forecast.stress import flat_price, past_prices, price_cap, stress
from tests.forecast.market import A_DAY, NOW, OWED, guarantee, outlook_of, replayed, retailer
from tests.ledger.scenario import SUNDAY, after, point, scada


def market(support=500_000, days=14):
    units = [(point("generator", point_id=n, company_id=n), scada(n, mw, days=days)) for n, mw in (("A", 4), ("B", 8))]
    chain = replayed(*retailer(days), guarantee(support), *units[0], *units[1], until=after(SUNDAY, days))
    return outlook_of(chain, 2, past_default=True)


def test_the_shortfall_after_seven_days_is_shared_by_what_each_is_owed():
    # At $1,100 an interval the $56,480 of margin goes in the 52nd, by $720. The reaction period adds 70 usual days.
    outlook = market()
    result = stress(outlook, flat_price(outlook, 1000), 2)
    (breach,) = result.breaches
    assert (breach.breach_at, result.total_called, result.total_to_cure) == (NOW + 52 * SLOT, 720, 20 * A_DAY - 56_480)
    assert breach.shortfall == result.total_shortfall == 720 + 70 * A_DAY == 2_218_320
    assert breach.shares == result.shares == pytest.approx({"B": 1_478_880, "A": 739_440}, abs=0.01)
    assert result.unshared == 0


def test_shares_of_a_shortfall_are_whole_cents():
    # A cent more of support leaves $2,218,319.99, whose thirds are $739,439.9967 each.
    outlook = market(500_000.01)
    assert stress(outlook, flat_price(outlook, 1000), 2).shares == {"B": 1_478_879.99, "A": 739_440}


def test_a_defaulter_misses_the_payment_that_falls_in_its_reaction_period():
    outlook = market(35 * A_DAY, days=35)
    (breach,) = stress(outlook, flat_price(outlook, 100), 2).breaches
    assert breach.shortfall == 110 + 7 * A_DAY


def test_a_breach_after_the_stress_has_ended_is_not_counted():
    outlook = market(OWED + 2 * A_DAY)
    result = stress(outlook, flat_price(outlook, 100), 2)
    assert (result.breaches, result.total_called, result.shares) == ([], 0, {})


def test_the_cap_holds_until_the_cumulative_price_passes_the_threshold():
    # 2023-24: each interval at $16,600 adds $16,500 to the week's $201,600, so the 79th passes $1,490,200.
    path = price_cap(market()).prices[0]
    assert set(path[:79]) == {16_600} and set(path[79:]) == {600}


@pytest.fixture
def old_prices(tmp_path):
    rows = "".join(f"NSW1,2017/02/10 {end}:00,9000,{rrp},TRADE\n" for end, rrp in (("17:30", 14_000), ("18:00", 7000)))
    (path := tmp_path / "old.csv").write_text(f"REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\n{rows}")
    return [path]


def test_past_prices_keep_their_time_of_day(old_prices):
    outlook = market()
    shock, at = past_prices(outlook, read_past_prices(old_prices)), 17 * HOUR // SLOT
    assert shock.prices[0, at - 1 : at + 13].tolist() == [100, *[14_000] * 6, *[7000] * 6, 100]
    # $22,440 is owed by 17:00, and the other $34,040 of margin goes in three intervals of $15,400.
    assert stress(outlook, shock, 2).breaches[0].breach_at == NOW + 17 * HOUR + 3 * SLOT


def test_a_start_outside_the_past_prices_is_refused(old_prices):
    with pytest.raises(RefusedError, match="run from 2017-02-10 17:00 to 2017-02-10 18:00"):
        read_past_prices(old_prices, NOW + DAY)

import numpy as np
import pytest

from tests.ledger.scenario import after, metering, point, prices, replay

GST = 1.1
SLOTS = np.arange(288)


def owed(chain):
    """In the sum of the prices used, since the point takes 1 MWh in each interval."""
    return pytest.approx(chain.position("X").outstandings / GST)


def test_a_spike_is_carried_for_half_an_hour_and_the_median_of_earlier_days_after_that():
    earlier = [*prices(40), *prices(9000, "2024-03-04"), *prices(60, "2024-03-05")]
    spike = prices(np.where(SLOTS == 0, 17_000, np.nan), "2024-03-06")
    chain = replay(point(), metering(1, days=4), earlier, spike, until="2024-03-07")
    assert owed(chain) == 288 * (40 + 9000 + 60) + 7 * 17_000 + 281 * 60
    assert chain.position("X").gaps[0].startswith("No NSW1 price for 287 intervals on 2024-03-06")


def test_the_half_hour_runs_across_midnight_and_the_median_is_of_that_time_of_day():
    sunday = prices(np.where(SLOTS < 286, SLOTS, np.nan))
    chain = replay(point(), metering(1, days=2), sunday, until="2024-03-04 01:00")
    assert owed(chain) == sum(range(286)) + 6 * 285 + sum(range(4, 12))


def test_with_no_price_at_that_time_for_seven_days_the_last_one_stands():
    sunday = prices(np.where(SLOTS < 287, 100, 200))
    chain = replay(point(), metering(1, days=9), sunday, until="2024-03-12")
    assert owed(chain) == 8 * (287 * 100 + 200) + 6 * 100 + 288 * 200


def test_before_five_minute_settlement_one_interval_is_carried():
    inputs = prices(50, "2019-03-03"), prices(np.where(np.arange(48) == 0, 14_000, np.nan), "2019-03-04")
    chain = replay(point(), metering(1, "2019-03-03", days=2), *inputs, until="2019-03-05")
    assert owed(chain) == 48 * 50 + 2 * 14_000 + 46 * 50


@pytest.mark.parametrize("restart", [False, True])
def test_a_late_price_changes_the_median_of_a_gap_days_later_and_real_prices_end_the_gap(restart):
    chain = replay(point(), metering(1, days=6), prices(100, days=4), until="2024-03-08")
    revised = prices(20, days=3, known_at=after("2024-03-08"))
    (chain.restart() if restart else chain).replay(revised, until="2024-03-08")
    assert owed(chain) == 288 * (3 * 20 + 100) + 6 * 100 + 282 * 20
    chain.replay(prices(50, "2024-03-07"), until="2024-03-08")
    assert (owed(chain), chain.position("X").complete) == (288 * (3 * 20 + 100 + 50), True)

"""Positions as published. A point that takes 1 MWh an interval at $100 adds $110, with GST."""

import numpy as np
import pytest

from prudentials.events.inputs.facts import Deposit, Guarantee, Limits
from prudentials.market_time import DAY
from prudentials.state.ledger.history import PositionHistory, StoredHistory
from tests.ledger.scenario import SUNDAY, after, messages, metering, point, prices, replay


def history(chain, company="X", *times):
    return StoredHistory(chain.states["ledger"]).of(company, *times)


def test_every_assessment_is_kept_across_days_and_restarts():
    chain = replay(point(), prices(100, days=3), metering(1, days=3), until=after(SUNDAY, 1.5))
    chain.restart().replay([], after(SUNDAY, 2.25))
    kept = history(chain)
    assert kept.times.tolist() == [after(SUNDAY, minutes=5 * n) for n in range(1, 649)]
    assert kept.outstandings.tolist() == [110 * n for n in range(1, 649)]
    assert np.isnan(kept.trading_limit).all()
    assert kept.complete.tolist() == [False] * 648  # no opening statements


@pytest.mark.parametrize("restart_after", [None, 1, 3, 4, 5])
def test_a_day_that_is_closed_a_step_at_each_tick_reads_the_same_throughout(restart_after):
    chain = replay(point(), prices(100, days=3), metering(1, days=3), until=after(SUNDAY, 1))
    for ticks in range(1, 13):
        chain.replay([], after(SUNDAY, 1, 5 * ticks))
        assert history(chain).outstandings.tolist() == [110 * n for n in range(1, 289 + ticks)]
        if ticks == restart_after:
            chain.restart()
    assert len(chain.states["ledger"].table("history_today").fields()) == 12


def test_security_shows_from_the_interval_in_which_it_counts():
    noon = after(SUNDAY, 0.5)
    security = (
        Limits(company_id="X", osl=900, pm=100),
        Guarantee(company_id="X", guarantee_id="G", amount=1000, valid_to=noon),
        Deposit(company_id="X", deposit=40.25, at=noon),
    )
    chain = replay(point(), prices(100, days=2), metering(1, days=2), *security)
    figures = ("outstandings", "trading_limit", "credit_support", "sda")
    assert [[row[name] for name in figures] for row in history(chain, "X", noon - 300, noon).rows()] == [
        [143 * 110, 900, 1000, 0],
        [144 * 110 - 40.25, -100, 0, 40.25],
    ]


def test_late_metering_changes_what_follows_and_not_what_was_published():
    revised = metering(2, known_at=after(SUNDAY, 1.5))
    kept = history(replay(point(), prices(100, days=2), metering(1, days=2), revised))
    owed = dict(zip(kept.times.tolist(), kept.outstandings.tolist(), strict=True))
    assert owed[after(SUNDAY, 1)] == 288 * 110
    assert owed[after(SUNDAY, 2)] == 288 * 220 + 288 * 110


def test_a_company_that_joins_during_a_day_has_history_from_then():
    newcomer = Deposit(company_id="A", deposit=5, at=SUNDAY, known_at=after(SUNDAY, 0.5))
    chain = replay(point(), prices(100, days=2), metering(1, days=2), newcomer)
    assert history(chain, "A").times[0] == after(SUNDAY, 0.5)
    assert set(history(chain, "A").outstandings) == {-5}
    assert history(chain).outstandings.tolist() == [110 * n for n in range(1, 577)]
    assert history(chain, "A\nX").rows() == history(chain, "nobody").rows() == []


def test_only_65_days_are_kept():
    chain = replay(point(), prices(100), until=after(SUNDAY, 68))
    size = len(chain.states["ledger"].table("history").fields())
    chain.replay(messages(), after(SUNDAY, 70))
    assert history(chain).times[0] == after(SUNDAY, 70) - 66 * DAY + 300  # today, and the 65 before it
    assert len(chain.states["ledger"].table("history").fields()) == size


def test_thinning_keeps_a_spike_that_lasts_one_interval():
    owed = np.zeros(10_000)
    owed[4321] = 7
    thin = PositionHistory(np.arange(10_000), owed, *np.ones((3, 10_000)), np.ones(10_000, bool)).thinned(300)
    assert len(thin.times) <= 301
    assert {0, 4321, 9999} <= set(thin.times.tolist())

"""Given what then really happened, a forecast is the later replay."""

from dataclasses import replace

import numpy as np

from prudentials.events.inputs.readings import Readings
from prudentials.formats.loading import read_paths
from prudentials.market_time import instant
from prudentials.rules.forecast.prices import prices_by_slot
from prudentials.state.energy.readings import StoredReadings
from prudentials.state.forecast.days_ahead import EnergyAhead
from prudentials.state.ledger.books import Books
from prudentials.state.ledger.history import StoredHistory
from tests.chain import Chain
from tests.forecast.market import outlook_of


def test_the_crisis_is_forecast_to_the_cent_at_every_assessment(shared):
    """Three weeks, with three payments, an expiry, units, a stranger's gaps and the price spikes."""
    with read_paths([shared / "cases" / "crisis-2022" / "inputs"]) as batch:
        # Metering known from the start, so that nothing is restated between the two runs.
        inputs = [
            each.model_copy(update={"known_at": None}) if isinstance(each, Readings) else each
            for each in batch.messages()
            if not isinstance(each, Readings) or each.start >= instant("2022-05-08")
        ]
    chain = Chain(("sequencer", "estimator", "ledger")).replay(inputs, "2022-06-05 13:20")
    outlook, ledger = outlook_of(chain, days=21), chain.states["ledger"]
    horizon = outlook.horizon
    flows = EnergyAhead(chain.states["estimator"], known_to=horizon.end).over(horizon)
    rrp = np.hstack([prices_by_slot(StoredReadings(ledger), span) for span in horizon.spans])
    paths = replace(outlook, flows=flows, companies=Books(ledger).companies).project(rrp)

    chain.replay([], horizon.end)
    assert len(paths) == 7 and sum(path.breach_at is not None for path in paths.values()) >= 4
    for name, path in paths.items():
        later = StoredHistory(ledger).of(name, start=int(horizon.ends[0]))
        assert later.times.tolist() == horizon.ends.tolist()
        assert np.rint(later.outstandings * 100).tolist() == path.outstandings_cents.tolist(), name
        np.testing.assert_array_equal(later.trading_limit, path.trading_limits)
        assert path.position(horizon.count - 1).typical_accrual == chain.position(name).typical_accrual

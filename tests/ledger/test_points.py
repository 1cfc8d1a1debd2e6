"""What a point's row does to its energy. Each case is at $100 with GST, so that a MWh consumed owes $110."""

import pytest

from tests.ledger.scenario import SUNDAY, after, metering, point, prices, replay


@pytest.mark.parametrize(("consumed", "sent_out", "owed"), [(10, 0, 10 * 1.04), (0, 10, -10 * 0.97), (3, 5, -2 * 0.97)])
def test_the_export_loss_factor_applies_under_net_export(consumed, sent_out, owed):
    battery = point("bidirectional", tlf=1.04, export_tlf=0.97)
    chain = replay(prices(100), battery, metering(consumed, sent_out=sent_out), until=after(SUNDAY, minutes=5))
    assert chain.position("X").outstandings == pytest.approx(owed * 110)

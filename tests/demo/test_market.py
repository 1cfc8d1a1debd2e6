import numpy as np
import pytest

from prudentials.events import codec
from prudentials.events.inputs.facts import Facts
from prudentials.market_time import SLOT, Span, midnight
from prudentials_services.demo import timeline
from prudentials_services.demo.conditions import FIRST_HEATWAVE, REGIONS, conditions
from prudentials_services.demo.credit import facts
from prudentials_services.demo.market import InventedMarket

DAY = timeline.OPENING


def test_a_day_depends_on_the_seed_and_not_on_what_was_asked_before():
    def day_of(market):
        return list(timeline.payloads([*market.feeds(Span.of_day(DAY)), *market.metering(DAY)]))

    used = InventedMarket()
    list(used.metering(DAY + 3))
    assert day_of(used) == day_of(InventedMarket()) != day_of(InventedMarket(seed=2))


def test_an_interval_published_live_is_that_column_of_its_day():
    market = InventedMarket()
    whole, live = market.feeds(Span.of_day(DAY)), timeline.interval(market, midnight(DAY) + 100 * SLOT)
    for day, interval in zip(whole, live, strict=True):
        assert np.array_equal(day.per_slot()[..., 99:100], interval.per_slot())


@pytest.mark.parametrize(("companies", "units", "points"), [(2, 1, 1), (13, 3, 2), (60, 250, 900)])
def test_a_market_of_any_size_gives_valid_messages_for_every_point(companies, units, points):
    market = InventedMarket(companies, units, points)
    sent = [Facts(facts=facts(market, DAY)), *market.feeds(Span.of_day(DAY)), *market.metering(DAY)]
    received = [codec.decode(topic, payload) for topic, payload in timeline.payloads(sent)]
    rows = [row for message in received if message.type == "facts" for row in message.facts]
    registered = sorted({row.point_id for row in rows if row.table == "points"})
    assert len({row.company_id for row in rows if row.table == "participants"}) == companies
    assert len(registered) == units + points
    assert sorted(name for block in received if block.type == "metering" for name in block.ids) == registered
    assert sum(len(block.ids) for block in received if block.type == "scada") == units


def test_usual_prices_are_lifelike_and_the_heatwave_strikes_the_south_in_the_evening():
    usual = np.array([conditions(1, day).rrp for day in range(DAY, FIRST_HEATWAVE)])
    assert 50 < usual.mean() < 120
    assert -1000 < usual.min() < 0
    assert usual[..., 18 * 12].mean() > 3 * usual[..., 12 * 12].mean()
    hot = conditions(1, FIRST_HEATWAVE).rrp
    assert [region for region, row in zip(REGIONS, hot, strict=True) if row.max() > 10_000] == ["SA1", "VIC1"]
    assert hot[:, : 16 * 12].max() < 300

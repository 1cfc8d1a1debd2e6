"""Past forecasts against what happened. market.py has the figures that the sums start from."""

from prudentials.events.inputs.facts import Deposit
from prudentials.market_time import DAY, iso
from prudentials.state.forecast.scorecards import StoredNotes, StoredScorecards
from prudentials.state.views import Views
from prudentials_services.forecast.worker import Forecaster
from tests.forecast.market import A_DAY, NOW, OWED, guarantee, retailer
from tests.forecast.test_forecaster import Live
from tests.forecast.test_prices import run
from tests.ledger.scenario import messages, metering, prices
from tests.record.lasting import Lasting
from tests.runtime.toys import eventually


def test_a_days_forecast_is_scored_without_the_deposit_that_it_led_to(redis, redis_url, namespace):
    """A day at $100 is forecast, and one at $300 comes. Only a deposit keeps the company within its limit."""
    running = Live(redis, redis_url, namespace, *retailer(), guarantee(OWED + 2 * A_DAY))
    running.forecaster.refresh()
    assert StoredNotes(running.chain.states["estimator"]).times == [NOW]
    client = running.console.client()
    assert "None has come due yet" in client.get("/scorecard").text

    running.send(run("predispatch", [300] * 48), Deposit(company_id="X", deposit=2 * A_DAY, at=NOW))
    running.chain.now = NOW + DAY
    running.chain.load(messages(prices(300, day=iso(NOW)), metering(1, day=iso(NOW))))
    redis.delete(*redis.keys(f"{namespace}:forecast:*"))  # the noted forecasts are not the forecaster's to lose

    running.send()

    card = client.get("/api/v1/companies/X/scorecard").json()
    (day,) = card["latest"]
    assert (day["greatest"], day["outstandings"]) == (OWED + A_DAY, OWED + 3 * A_DAY)
    assert (day["probability"], day["breached"], running.chain.call_notices) == (0, True, [])
    assert card["bands"] == [{"days": 1, "forecasts": 1, "below": 0, "inside": 0, "above": 1}]
    assert client.get("/api/v1/scorecard").json()["odds"][0] == {
        "least": 0,
        "most": 0.05,
        "forecasts": 1,
        "given": 0,
        "breached": 1,
    }
    (prices_band,), (verified,) = card["prices"]["regions"], card["prices"]["runs"]
    assert (prices_band["region"], prices_band["above"]) == ("NSW1", 1)
    assert verified["trust"] == (2 + 8) / (1 + 8)  # one run with no error, beside the eight that the prior counts as
    assert f"${OWED + 3 * A_DAY:,}" in client.get("/companies/X/scorecard").text


def test_the_scorecard_is_the_same_after_redis_is_rebuilt(redis_url, namespace, tmp_path):
    with Lasting(redis_url, namespace, tmp_path / "record", NOW) as live:

        def scored():
            eventually(lambda: (tick := Views(live.redis, namespace).tick) and tick.end == live.now)
            assert Forecaster(live.redis, live.settings, live.system.publisher).refresh_if_due()
            return StoredScorecards(live.send().state("forecast")).of("X")

        live.send(*messages(*retailer(), guarantee(OWED + 2 * A_DAY)))
        assert not scored().latest
        live.send(*messages(prices(300, day=iso(NOW)), metering(1, day=iso(NOW))))
        live.now = NOW + DAY
        (day,) = (before := scored()).latest
        assert (day.greatest, day.outstandings, day.breached) == (OWED + A_DAY, OWED + 3 * A_DAY, True)
        live.archived()
        live.wipe()
        live.rebuilt()
        assert scored() == before
        assert StoredNotes(live.state("estimator")).times == [NOW, NOW + DAY]

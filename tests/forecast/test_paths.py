"""The paths, and the odds that they give. market.py has the figures that the sums start from."""

from dataclasses import replace

import numpy as np
import pytest

from prudentials.events.inputs.facts import Reallocation
from prudentials.market_time import DAY, HOUR, SLOT, instant, iso
from prudentials.regions import REGIONS
from prudentials.rules.forecast.company_paths import simulate
from prudentials.rules.forecast.horizon import Horizon
from prudentials.rules.forecast.market_paths import MarketPaths
from prudentials.rules.forecast.model.volumes import Drift, volume_errors
from prudentials.rules.forecast.price_outlook import PriceOutlook
from prudentials.rules.forecast.report import Band, forecast_all
from prudentials.rules.forecast.scenario import Scenario
from prudentials.rules.parameters import Parameters
from tests.forecast.market import A_DAY, NOW, OWED, guarantee, outlook_of, replayed, retailer
from tests.forecast.test_prices import run
from tests.ledger.scenario import SUNDAY, after, metering, point, prices, scada


def varied(seed=1):
    """Five weeks of prices about $100, with an evening peak, and a spike on one day."""
    generator = np.random.default_rng(seed)
    days = generator.lognormal(np.log(100), 0.25, (35, 1)) * np.repeat([0.8, 0.6, 1.6, 1.0], 72)
    days[20, 210:216] = 9000
    return days.ravel()


def market(*regions, days=7, runs=(), now=NOW, **more):
    recent = np.full((len(REGIONS), 35 * 288), np.nan)
    recent[: len(regions)] = regions
    outlook = PriceOutlook(Horizon(now, now + days * DAY), recent, 35, [each for (each,) in runs])
    return MarketPaths(outlook, Parameters(), **more)


def first_day(paths, percentiles=(10, 50, 90)):
    return np.percentile(paths.prices("NSW1")[:, :288].mean(axis=1), percentiles)


@pytest.fixture(scope="module")
def chain():
    return replayed(*retailer(), guarantee(OWED + 7 * A_DAY))


def on_varied_prices(outlook):
    recent = np.tile(varied(), (len(REGIONS), 1))
    return replace(outlook, prices=PriceOutlook(outlook.horizon, recent, 35))


def test_a_seed_repeats_its_paths_however_far_they_run_and_another_does_not():
    week = market(varied()).prices("NSW1")
    np.testing.assert_allclose(market(varied(), days=3).prices("NSW1"), week[:, : 3 * 288], atol=0.02)
    assert not np.allclose(market(varied(), seed=1).prices("NSW1"), week)


def test_regions_move_together_only_as_far_as_they_have():
    paths = market(varied(), varied() * 0.9, varied(seed=2))
    nsw, qld, sa = (paths.prices(region)[:, :288].mean(axis=1).argsort().argsort() for region in REGIONS[:3])
    assert np.corrcoef(nsw, qld)[0, 1] > 0.95 and abs(np.corrcoef(nsw, sa)[0, 1]) < 0.5


def test_paths_keep_the_real_shape_of_a_day_and_some_have_its_spike():
    day = market(varied()).prices("NSW1")[:, :288]
    assert np.median(day[:, 150] / day[:, 100]) == pytest.approx(1.6 / 0.6, rel=0.05)
    assert 0 < np.mean(day[:, 212] > 3 * day[:, 200]) <= 1 / 35 + 0.002


def test_no_path_passes_the_cap_or_stays_above_the_administered_price_past_the_threshold():
    # In 2023-24 the cap was $16,600, the threshold $1,490,200 and the administered price $600.
    recent = varied()
    recent[-288 * 3 :] = 1500  # the last seven days sum to about $1,410,000
    rrp = market(recent).prices("NSW1").astype(float)
    sums = np.hstack([np.tile(recent[-2016:], (len(rrp), 1)), rrp]).cumsum(axis=1)
    over = sums[:, 2015:-1] - np.pad(sums, ((0, 0), (1, 0)))[:, :2016] > 1_490_200
    assert rrp.min() >= -1000 and 600 < rrp.max() <= 16_600
    assert over.any() and rrp[over].max() <= 600.01


def test_five_days_at_500_move_the_middle_most_of_the_way():
    recent = varied()
    recent[-288 * 5 :] = 500
    assert 300 < first_day(market(recent))[1] < 550


def test_one_day_of_history_gives_a_band_and_not_a_certainty():
    recent = np.full(35 * 288, np.nan)
    recent[-100:] = 100
    least, middle, greatest = first_day(market(recent))
    assert least < 85 and 90 < middle < 110 and greatest > 115


def test_a_forecast_spike_shows_in_the_upper_tail_and_leaves_the_middle():
    ordinary = np.repeat([80.0, 60, 160, 100], 12)
    spiked = np.where((np.arange(48) >= 30) & (np.arange(48) < 38), 15_000, ordinary)  # it would add $2,470 to the mean
    calm, foretold = (
        first_day(market(varied(), runs=[run("predispatch", each)]), (50, 99)) for each in (ordinary, spiked)
    )
    assert foretold[0] < 1.2 * calm[0] and foretold[1] > calm[1] + 300


def test_a_lasting_rise_moves_the_middle_but_is_not_taken_at_face_value():
    least, middle, greatest = first_day(market(varied(), runs=[run("predispatch", [500] * 48)]))
    assert 150 < middle < 450 and least < 0.8 * middle and greatest > 1.2 * middle


def test_a_run_weighs_less_the_further_ahead_it_looks_and_the_older_it_is():
    fresh, stale = (market(np.full(35 * 288, 100.0), runs=[run("pd7day", [200] * 336, at)]) for at in (NOW, NOW - DAY))
    assert 200 > fresh.middle[0, 0] > fresh.middle[0, 288] > fresh.middle[0, -1] > 100
    assert stale.middle[0, 0] == fresh.middle[0, 288]


def test_runs_that_have_come_true_are_trusted_more_than_runs_that_have_not():
    recent = varied()

    def middle_after(past_prices):
        past = [
            run("predispatch", past_prices(recent[-288 * days :][:288:6]), NOW - days * DAY)[0].model_copy(
                update={"first_interval": NOW - days * DAY + 1800}
            )
            for days in range(1, 14)
        ]
        return market(recent, runs=[*([each] for each in past), run("predispatch", [250] * 48)]).middle[0, :288].mean()

    unverified = market(recent, runs=[run("predispatch", [250] * 48)]).middle[0, :288].mean()
    assert middle_after(lambda came: came) > unverified + 10
    assert middle_after(lambda came: came + 150) < unverified - 10


@pytest.mark.parametrize("kind", ["energy", "swap", "cap", "floor", "dollar"])
def test_each_path_is_what_the_ledger_makes_of_its_prices(kind):
    """Over six weeks from the middle of an hour, so that the first weeks ahead are paid on the way."""
    parties = {"credit_company_id": "X", "debit_company_id": "Y", "valid_from": NOW + DAY, "valid_to": NOW + 20 * DAY}
    strike = {"strike": 110} if kind in ("swap", "cap", "floor") else {}
    row = Reallocation(reallocation_id="R", region="NSW1", type=kind, quantity=5, **parties, **strike)
    outlook = on_varied_prices(outlook_of(replayed(*retailer(15), row, until=NOW + 4 * SLOT), days=42))
    paths = outlook.market_paths(count=3)
    for company in simulate(outlook, paths):
        on_the_hour = company.times % HOUR == 0
        for rrp, outstandings in zip(paths.prices("NSW1"), company.outstandings, strict=True):
            ledger = outlook.project(np.tile(rrp.astype(float), (len(REGIONS), 1)))[company.company.id]
            expected = ledger.outstandings_cents[company.columns] / 100
            np.testing.assert_allclose(outstandings[on_the_hour], expected[on_the_hour], atol=0.5)


def test_the_band_holds_80_percent_of_the_paths(chain):
    outlook = on_varied_prices(outlook_of(chain))
    (paths,) = simulate(outlook, outlook.market_paths())
    band, last = Band.of(paths), paths.outstandings[:, -1]
    assert [np.mean(last < each[-1]) for each in (band.least, band.middle, band.greatest)] == [0.1, 0.5, 0.9]


@pytest.mark.parametrize("confidence", [0.8, 0.95])
def test_the_deposit_is_the_least_that_gives_its_confidence_and_holds_on_fresh_paths(chain, confidence):
    outlook = on_varied_prices(outlook_of(chain))
    (found,) = forecast_all(outlook, confidence=confidence)
    assert found.probability_by_assessment <= found.probability_3_days < found.probability_7_days == found.probability

    def chance(deposit, seed=0):
        return next(
            simulate(Scenario(deposit=deposit).applied(outlook), outlook.market_paths(seed))
        ).breach_probability()

    assert chance(found.deposit_for_confidence) <= 1 - confidence + 1e-9 < chance(found.deposit_for_confidence - 1)
    assert chance(found.deposit_for_confidence, seed=1) == pytest.approx(1 - confidence, abs=0.035)


def test_at_a_given_price_a_breach_is_certain_or_does_not_come(chain):
    # At $300 the margin of seven days at $100 lasts 56 hours, and 14 days' worth is then missing.
    (found,) = forecast_all(outlook_of(chain), price=300)
    assert found.next_assessment_at == instant("2024-03-18 10:30")
    assert (found.probability_by_assessment, found.probability_3_days, found.probability_7_days) == (0, 1, 1)
    assert found.deposit_for_confidence == 14 * A_DAY
    assert forecast_all(outlook_of(chain, days=3), price=300)[0].probability_7_days is None


def test_a_load_that_has_varied_gives_a_band_at_a_steady_price():
    # The second week was alternately 20% over and under the first, and the last day level: ±$6,336 a day.
    second = [metering(mwh, day=iso(after(SUNDAY, 7 + day))) for day, mwh in enumerate([1.2, 0.8] * 3 + [1])]
    outlook = outlook_of(replayed(point(), prices(100, days=14), metering(1, days=7), *second), days=1)
    low, _, high = (each.peak_outstandings for each in forecast_all(outlook)[0].cases.values())
    assert (low, high) == pytest.approx((OWED + 0.8 * A_DAY, OWED + 1.2 * A_DAY))


@pytest.mark.parametrize("side", [1, -1])
def test_energy_drifts_with_a_paths_prices_as_it_has_with_the_regions(side):
    """Energy and the price level both stepped by 1, so a week whose prices score 2 drifts by 2."""
    levels = np.repeat([0.0, 1], 7)
    past = np.tile(10 + side * levels[:, np.newaxis], 24)
    drift = Drift(own=np.array([-1.0, 1]), price_scores=np.full((7, 2), 2 / 7**0.5), past_levels=levels)
    errors = volume_errors(past, np.full(168, 20.0), np.full((168, 2), -1), drift)
    assert errors[-1] == pytest.approx([2 * side] * 2, abs=1e-6)


def test_past_price_levels_are_by_calendar_day_whatever_the_time_now():
    recent = np.full((len(REGIONS), 3 * 288), 50 * np.sinh(1))
    recent[:, -288 - 72 : -72] = 50 * np.sinh(2)
    prices_known = PriceOutlook(Horizon(NOW + 6 * HOUR, NOW + DAY), recent, 3)
    np.testing.assert_allclose(prices_known.levels_before(NOW, 3)[0], [np.nan, 1, 2])


def test_a_calm_forecast_does_not_take_away_the_spikes_that_it_has_not_foreseen():
    calm = run("predispatch", np.repeat([80.0, 60, 160, 100], 12))
    without, with_it = (market(varied(), runs=runs).prices("NSW1")[:, :288].max() for runs in ([], [calm]))
    assert without > 5000 and with_it > 0.95 * without


def test_for_a_generator_the_low_case_is_the_dangerous_one():
    outlook = on_varied_prices(outlook_of(replayed(point("generator"), scada("P", 12, days=14), prices(100, days=14))))
    (paths,) = simulate(outlook, outlook.market_paths())
    assert paths.case("low").outstandings_cents[-1] > paths.case("high").outstandings_cents[-1]


def test_load_goes_on_beyond_the_weeks_that_like_days_reach(chain):
    assert outlook_of(chain, days=70).flows.nano_mwh[0, -1] == -(10**9)

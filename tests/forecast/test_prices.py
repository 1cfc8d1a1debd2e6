"""Where a forecast's prices come from."""

import numpy as np
import pytest

from prudentials.events.control import Void
from prudentials.events.inputs.forecasts import PriceForecast
from prudentials.market_time import HALF_HOUR, SLOT, iso
from tests.forecast.market import A_DAY, NOW, OWED, forecast, outlook_of, replayed, retailer
from tests.formats.reading import Read, refusal
from tests.ledger.scenario import SUNDAY, after, metering, point, prices


def run(kind, rrp, issued_at=NOW, **more):
    minutes = 5 if kind == "p5min" else 30
    terms = {"first_interval": NOW + 60 * minutes, "minutes": minutes, "rrp": np.array([rrp], float)}
    return [PriceForecast(run=kind, issued_at=issued_at, regions=["NSW1"], **terms, **more)]


def test_the_cases_repeat_the_days_at_the_10th_50th_and_90th_percentiles():
    # Of fourteen days at $10, $20 … $140 they are the 2nd, 7th and 13th. The fourteen came to 10.5 days at $100.
    days = [prices(10 * (5 * day % 14 + 1), day=iso(after(SUNDAY, day))) for day in range(14)]
    cases = forecast(point(), metering(1, days=14), *days, days=1, price=None).cases
    assert [each.peak_outstandings for each in cases.values()] == [A_DAY * n / 10 for n in (107, 112, 118)]


def test_p5min_comes_first_then_the_latest_predispatch_then_history():
    older, later = run("predispatch", [7, 7, 300], NOW - HALF_HOUR), run("predispatch", [9999] * 4, NOW + 1)
    chain = replayed(*retailer(), run("p5min", [500, 600], NOW - SLOT), run("predispatch", [200, 250]), older, later)
    for path in outlook_of(chain).price_cases().values():
        assert path[0, :19].tolist() == [500, 600, *[200] * 4, *[250] * 6, *[300] * 6, 100]
    assert chain.position("X").outstandings == OWED


def test_a_given_price_sets_aside_aemos_forecast():
    assert forecast(*retailer(), run("p5min", [9000]), days=1).peak_outstandings == OWED + A_DAY


def test_a_voided_run_is_not_used():
    chain = replayed(*retailer(), run("p5min", [9000], load="L"))
    chain.send(Void(id="v", load="L", reason="Wrong file", by="officer-1"))
    assert outlook_of(chain).price_cases()["middle"][0, 0] == 100


def test_a_region_with_no_price_is_said_to_have_none():
    result = forecast(point(region="SA1"), prices(100, days=14), metering(1, days=14), price=None)
    assert "No price is known for SA1." in result.caveats


@pytest.mark.parametrize(
    ("pattern", "kind", "issued", "first", "price"),
    [
        ("PUBLIC_P5MIN_*", "p5min", "2019-05-16T04:00:26", "2019-05-16T04:05:00", 72.71438),
        ("PUBLIC_PREDISPATCHIS_*", "predispatch", "2019-04-30T23:31:16", "2019-05-01T00:00:00", 56.84386),
    ],
)
def test_aemos_own_files_are_read(shared, tmp_path, pattern, kind, issued, first, price):
    (path,) = (shared / "data" / "mms").glob(pattern)
    (found,) = [each for each in Read(tmp_path, path.read_bytes()).messages if isinstance(each, PriceForecast)]
    assert (found.run, iso(found.issued_at)[:19], iso(found.first_interval)[:19]) == (kind, issued, first)
    assert (found.regions[0], len(found.regions), found.rrp[0, 0]) == ("NSW1", 5, price)


def p5min(*rows):
    header = "I,P5MIN,REGIONSOLUTION,5,RUN_DATETIME,INTERVENTION,INTERVAL_DATETIME,REGIONID,RRP"
    return "\n".join([header, *(f"D,P5MIN,REGIONSOLUTION,5,{row}" for row in rows), 'C,"END OF REPORT",3'])


def test_runs_are_kept_apart_and_intervention_rows_are_not_prices(tmp_path):
    first, second = "2024/03/17 00:05:00", "2024/03/17 00:10:00"
    content = p5min(f"{first},0,{second},NSW1,50", f"{first},1,{second},NSW1,999", f"{second},0,{second},NSW1,60")
    found = [each for each in Read(tmp_path, content).messages if isinstance(each, PriceForecast)]
    assert [(each.issued_at, each.rrp.tolist()) for each in found] == [(NOW + SLOT, [[50]]), (NOW + SLOT, [[60]])]


def test_a_mistyped_year_in_a_run_is_refused(tmp_path):
    content = p5min("1,0,2024/03/17 00:05:00,NSW1,50", "1,0,2042/03/17 00:10:00,NSW1,50")
    assert "line 3: its run covers over 8 days" in refusal(tmp_path, content)

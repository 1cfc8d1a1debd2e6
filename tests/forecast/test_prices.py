"""Where a forecast's prices come from."""

import numpy as np
import pytest

from prudentials.events.control import Void
from prudentials.events.inputs.forecasts import PriceForecast
from prudentials.market_time import HALF_HOUR, SLOT, iso
from tests.forecast.market import A_DAY, NOW, OWED, forecast, outlook_of, replayed, retailer
from tests.formats.reading import Read, refusal
from tests.ledger.scenario import metering, point, prices


def run(kind, rrp, issued_at=NOW, **more):
    minutes = 5 if kind == "p5min" else 30
    terms = {"first_interval": NOW + 60 * minutes, "minutes": minutes, "rrp": np.array([rrp], float)}
    return [PriceForecast(run=kind, issued_at=issued_at, regions=["NSW1"], **terms, **more)]


def test_p5min_comes_first_then_the_latest_predispatch_then_pd7day():
    older, later = run("predispatch", [7, 7, 300], NOW - HALF_HOUR), run("predispatch", [9999] * 4, NOW + 1)
    runs = run("p5min", [50, 60], NOW - SLOT), run("predispatch", [200, 250]), older, later, run("pd7day", [9] * 4)
    chain = replayed(*retailer(), *runs)
    assert outlook_of(chain).prices.evidence.calm[0].tolist() == [50, 60, *[200] * 4, *[250] * 6, *[300] * 6, *[9] * 6]
    assert chain.position("X").outstandings == OWED


def test_a_given_price_sets_aside_aemos_forecast():
    assert forecast(*retailer(), run("p5min", [9000]), days=1).peak_outstandings == OWED + A_DAY


def test_a_voided_run_is_not_used():
    chain = replayed(*retailer(), run("p5min", [9000], load="L"))
    chain.send(Void(id="v", load="L", reason="Wrong file", by="officer-1"))
    assert outlook_of(chain).prices.middle[0, 0] == 100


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
    assert "line 3: its run covers over 9 days" in refusal(tmp_path, content)

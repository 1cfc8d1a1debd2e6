"""Single meters in the console, on a whole system. On Monday, ACME's points are P1 (M1, M2 and M3) and P2 (M4).

M1 uses 2 kWh a half-hour, revised to 3. M2 uses 1, and M3 is absent, so it takes their mean of 2. BOLT has P3 (M5).
"""

from datetime import date

import pytest
from fastapi.testclient import TestClient
from playwright.sync_api import expect

from prudentials.explain.lines import Place
from prudentials.explain.questions import Question
from prudentials.runtime.process.programs import listen
from prudentials.runtime.process.web import serving, url_of
from prudentials.users.accounts import User, Users
from prudentials_services.api.app import create_app
from prudentials_services.api.http.slow_pages import InThisProcess
from prudentials_services.app.positions.explain import explain
from prudentials_services.cli.positions.explain import print_answer
from prudentials_services.cli.terminal import console
from tests.api.test_browser import browser, follow, page  # noqa: F401
from tests.meters.market import MONDAY, NOW, channel, live, meters, nem12, points

DAY = "2025-03-03"


class Stopped:
    now, speed = NOW, "paused"


@pytest.fixture(scope="module")
def market(tmp_path_factory):
    with live(tmp_path_factory.mktemp("meters")) as market:
        market.load(points(P1="ACME", P2="ACME", P3="BOLT"), meters("M1,P1", "M2,P1", "M3,P1", "M4,P2", "M5,P3"))
        ours = nem12(channel("M1", MONDAY, 2), channel("M2", MONDAY, 1), channel("M4", MONDAY, 4))
        market.load(ours, nem12(channel("M5", MONDAY, 5), sender="MDP2"))
        market.load(nem12(channel("M1", MONDAY, 3, hour=2)))
        yield market


@pytest.fixture(scope="module")
def app(market):
    running = market.running
    return create_app(running.redis, running.settings, running.publisher, InThisProcess(), Stopped())


@pytest.fixture(scope="module")
def tokens(market):
    users = Users(market.running.redis, market.running.settings.namespace, by="test")
    for user in (User(name="admin", role="admin"), User(name="bolt", role="participant", company_id="BOLT")):
        users.add(user, None)
    return {name: {"Authorization": f"Bearer {users.add_token(name, 'test')[1]}"} for name in ("admin", "bolt")}


def test_the_command_goes_from_a_point_to_its_largest_meters(market, capsys):
    question = Question(company_id="ACME", place=Place(day=date.fromisoformat(DAY), point="P1"))
    found = explain(market.running.settings, question)
    assert [(each.meter_id, round(each.consumed_mwh, 6)) for each in found.meters.largest[:2]] == [
        ("M1", 0.144),
        ("M2", 0.048),
    ]
    assert found.meters.rest_mwh == pytest.approx(0.096)
    print_answer(console(), found, every_line=False)
    assert "2 of the point's 3 meters have reported" in capsys.readouterr().out


def test_the_gauges_count_meters_and_lag(app, tokens):
    text = TestClient(app, headers=tokens["admin"]).get("/metrics").text
    assert f'prudentials_meters_received{{day="{DAY}",provider="MDP1"}} 3.0' in text
    assert 'prudentials_partition_ok{partition="0",service="meters"} 1.0' in text


def test_a_participant_sees_only_its_own_meters(app, tokens):
    bolt = TestClient(app, headers=tokens["bolt"])
    counts = bolt.get("/api/v1/meters", params={"day": DAY}).json()["items"]
    assert [(row["provider"], row["expected"], row["received"]) for row in counts] == [("MDP2", 1, 1)]
    asked = {
        name: bolt.get("/api/v1/meters/versions", params={"meter": name, "day": DAY}) for name in ("M1", "M5", "M9")
    }
    assert asked["M5"].json()["versions"][0]["mwh"] == pytest.approx(0.24)
    assert asked["M1"].text == asked["M9"].text.replace("M9", "M1")
    assert (
        bolt.get("/api/v1/companies/BOLT/explain", params={"day": DAY, "point": "P3", "meter": "M1"}).status_code == 422
    )
    shown = bolt.get("/meters", params={"day": DAY}).text
    assert ("P3" in shown, "P1" in shown.replace("MDP1", "P1"), "partition" in shown) == (True, False, False)


def test_from_the_counts_down_to_a_meters_versions_and_on_to_a_transfer(page, app, tokens):  # noqa: F811
    page.set_extra_http_headers(tokens["admin"])
    with listen(0) as listener, serving(app, listener):
        page.goto(f"{url_of(listener)}/meters?day={DAY}")
        expect(page.get_by_role("link", name="Meters", exact=True)).to_be_visible()
        follow(page.locator("#points").get_by_role("link", name="P1"))
        expect(page.locator("#meters")).to_contain_text("33.3% of its energy is estimated")
        follow(page.get_by_role("link", name="M1 ›"))
        expect(page.locator("#meters tbody tr")).to_contain_text(["replaced", "144.000"])

        page.goto(f"{url_of(listener)}/companies/ACME")
        follow(page.get_by_role("link", name="Transfers"))
        page.get_by_label("Receiver").fill("BOLT")
        page.get_by_role("button", name="Preview").click()
        expect(page.locator("[data-effect]")).to_contain_text("4 meters")
        page.get_by_label("Reason").fill("RoLR notice 14")
        page.get_by_role("button", name="Transfer", exact=True).click()
        expect(page.locator("#moved")).to_contain_text("Out, to BOLT")

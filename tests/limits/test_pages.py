"""Limits and reviews through the API and the console."""

from types import SimpleNamespace

import pytest

from prudentials.events.inputs.facts import Participant
from prudentials.state.reports.limit_evidence import running_determination
from prudentials.state.views import Views
from tests.api.console import Console
from tests.limits.running import Market, guarantee, limits
from tests.limits.test_review_life import triggered

API = "/api/v1/companies/X"
FIGURES = {"osl": 195_000, "pm": 39_000, "mcl": 240_000, "reason": "Seasonal"}  # worked in test_running.py


@pytest.fixture
def console_of(redis, namespace):
    def build(market):
        def determine(_function, _settings, *arguments):
            return running_determination(Views.over(market.states), *arguments)

        return Console(redis, namespace, market, SimpleNamespace(run=determine))

    return build


def test_an_officer_previews_and_approves_and_the_company_can_read_the_working(console_of):
    console = console_of(Market(limits(), guarantee(), Participant(company_id="X", category="customer", name="<b>X")))
    officer = console.client("officer")
    page = officer.get("/companies/X/limits/preview").text
    assert ("$240,000" in page, "24 × 100 × 1.05 × 2 × 1.1" in page, "<b>X" in page) == (True, True, False)
    assert "Preview it again" in officer.post(f"{API}/determinations", json=FIGURES | {"pm": 1}).text
    for _ in range(2):
        assert officer.post(f"{API}/determinations", json=FIGURES | {"id": "once"}).json()["state"] == "accepted"
    own = console.client("participant", "X")
    new, old = own.get(f"{API}/limits").json()["items"]
    assert (new["state"], new["effective_from"], old["state"]) == ("scheduled", "2025-02-04T00:00:00+10:00", "in_force")
    assert "Seasonal" in own.get(f"/companies/X/determinations/{new['load']}").text
    assert "Determination</a>" in own.get("/companies/X/limits").text
    assert "$240,000" in officer.get("/limits").text
    other = console.client("participant", "Y", "participant-2")
    assert other.get(f"/api/v1/companies/Y/determinations/{new['load']}").status_code == 404


def test_another_seasons_limits_start_with_it_and_faults_are_shown_on_the_page(console_of):
    officer = console_of(Market(limits(), guarantee(), days=10)).client("officer")
    found = officer.get(f"{API}/determinations/preview?season=winter").json()
    assert found["effective_from"] == "2025-04-01T00:00:00+10:00"
    assert "exceed the OSL of $20,000" in found["warnings"][0]
    assert officer.get(f"{API}/determinations/preview?season=winter&least_osl=30000").json()["warnings"] == []
    for query, said in (("season=shoulder", "regional parameters for 2025"), ("least_osl=lots", "is not an amount")):
        assert said in officer.get(f"/companies/X/limits/preview?{query}").text


def test_a_review_is_queued_accepted_once_and_reviewed_again_only_when_eligible(console_of):
    console = console_of(market := triggered())
    officer, review = console.client("officer"), f"/reviews/{market.reviews[0].id}"
    assert all(review in officer.get(page).text for page in ("/queue", "/reviews", "/companies/X"))
    assert "Accept review" in officer.get(review).text
    assert console.client("participant", "Y").get(review).status_code == 403
    body = {"reason": "Sustained prices", "until": "2025-03-01"}
    assert [officer.post(f"/api/v1{review}/accept", json=body | {"id": id}).status_code for id in "aab"] == [
        200,
        200,
        422,
    ]
    assert "already accepted" in officer.post(f"/api/v1{review}/decline", json=body).text
    market.trade(rrp=-100)
    console.sync()
    assert "not fallen" in officer.post(f"{API}/further-review", json={"reason": "Asked"}).text
    market.trade(2, rrp=-20)  # 5,280, 4,752 and 4,224
    console.sync()
    assert "Recalculate the OSL" in officer.get(review).text
    assert "substituted OSL of $5,000" in officer.post(f"{API}/further-review", json={"reason": "Asked"}).text

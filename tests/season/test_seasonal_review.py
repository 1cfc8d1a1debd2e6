from prudentials.events.inputs.facts import Facts, Guarantee, Limits
from tests.season.market import WHY, accepted, market, winter

REVIEW = "/api/v1/seasons/winter-2025"
APRIL = "2025-04-01T00:00:00+10:00"


def start(officer):
    return accepted(officer.post("/api/v1/seasons", json={"season": "winter"}))


def approve(officer, review=REVIEW):
    return officer.post(f"{review}/approve", json=WHY | {"revision": officer.get(review).json()["revision"]})


def rows(client, review=REVIEW):
    return {row["company_id"]: row for row in client.get(f"{review}/companies").json()["items"]}


def coming(client):
    return {row["company_id"]: row["next_mcl"] for row in client.get("/api/v1/limits").json()["items"]}


def test_a_review_is_compared_adjusted_held_approved_once_and_followed_until_all_have_lodged(console_of):
    officer = (console := console_of(market(Limits(company_id="NO-CATEGORY", osl=1, pm=1)))).client("officer")
    assert start(officer) == start(officer)
    a = rows(officer)["A"]
    assert (a["old_mcl"], a["new_mcl"], a["old_shortfall"], a["new_shortfall"]) == (100_000, 240_000, 0, 140_000)
    assert (a["old_trading_limit"], a["new_trading_limit"]) == (100_000 - 20_000, 100_000 - 39_000)
    assert rows(officer)["NO-CATEGORY"]["state"] == "not_determined"
    accepted(officer.post(f"{REVIEW}/companies/B/adjust", json=WHY | {"least_osl": 300_000}))
    accepted(officer.post(f"{REVIEW}/companies/C/hold", json=WHY))
    assert "changed since you opened it" in officer.post(f"{REVIEW}/approve", json=WHY | {"revision": 1}).text
    assert set(coming(officer).values()) == {None}

    assert accepted(approve(officer)) == accepted(approve(officer))
    # 300,000 + 38,808 rounds up to 400,000.
    assert coming(officer) == {"A": 240_000, "B": 400_000, "C": None, "NO-CATEGORY": None}
    assert [officer.get(f"/api/v1/audit?company_id={name}").json()["total"] for name in "AC"] == [1, 0]
    assert "cannot be changed" in officer.post(f"{REVIEW}/companies/A/hold", json=WHY).text
    own = console.client("participant", "B")
    new = own.get("/api/v1/companies/B/limits").json()["items"][0]
    assert new["effective_from"] == APRIL
    assert "Transition OSL" in own.get(f"/companies/B/determinations/{new['load']}").text

    # A guarantee that has expired by April is no lodgement for winter.
    for name, more in (("A", {}), ("B", {"valid_to": APRIL})):
        lodged = WHY | {"guarantee_id": "G2", "amount": 300_000} | more
        accepted(officer.post(f"/api/v1/companies/{name}/guarantees", json=lodged))
    assert [rows(officer)[name]["lodgement"] for name in "ABC"] == ["lodged", "to_lodge", None]
    assert "1 company still to lodge for winter 2025" in officer.get("/queue").text

    second = f"/api/v1/seasons/{start(officer)['id']}"
    assert [rows(officer, second)[name]["state"] for name in "ABC"] == ["held", "held", "to_approve"]


def test_figures_that_a_corrected_input_has_changed_are_not_approved_unseen(console_of):
    officer = (console := console_of(market())).client("officer")
    start(officer)
    console.publish(Facts(facts=[winter(price=200, valid_from="2025-03-01")]))
    assert "other figures for A, B, C" in approve(officer).text
    assert set(coming(officer).values()) == {None}
    accepted(approve(officer))
    assert set(coming(officer).values()) == {500_000}  # 42 × 11,088 = 465,696


def test_a_second_officer_declines_then_approves_the_whole_and_a_void_leaves_nothing(console_of):
    console = console_of(market(second_officer=True))
    officer, other = console.client("officer"), console.client("officer", name="officer-2")
    start(officer)
    accepted(other.post(f"/api/v1/approvals/{approve(officer).json()['id']}/decline", json={"reason": "Check B"}))
    assert [officer.get(REVIEW).json()[name] for name in ("state", "message")] == [
        "draft",
        "Declined by officer-2: Check B",
    ]
    waiting = f"/api/v1/approvals/{approve(officer).json()['id']}/approve"
    assert 'href="/seasons/winter-2025"' in other.get("/approvals").text
    assert "Withdraw it" in officer.post(f"{REVIEW}/discard").text
    assert officer.post(waiting, json=WHY).status_code == 422
    accepted(other.post(waiting, json=WHY))
    assert set(coming(officer).values()) == {240_000}

    load = officer.get("/api/v1/companies/A/limits").json()["items"][0]["load"]
    void = officer.post(f"/api/v1/loads/{load}/void", json=WHY).json()
    accepted(other.post(f"/api/v1/approvals/{void['id']}/approve", json=WHY))
    assert (officer.get(REVIEW).json()["state"], set(coming(officer).values())) == ("withdrawn", {None})
    assert "no letter to send" in officer.post(f"{REVIEW}/send").text


def test_a_company_whose_limits_would_drop_dangerously_is_held_until_an_officer_includes_it(console_of):
    reviewed = Limits(company_id="B", osl=900_000, pm=20_000, substituted=True, valid_from="2025-03-02")
    officer = console_of(market(reviewed, Guarantee(company_id="B", guarantee_id="G2", amount=900_000))).client(
        "officer"
    )
    start(officer)
    assert (rows(officer)["B"]["state"], "review substituted" in rows(officer)["B"]["note"]) == ("held", True)
    accepted(officer.post(f"{REVIEW}/companies/B/include", json=WHY))
    accepted(approve(officer))
    assert coming(officer)["B"] == 240_000


def test_a_second_officer_cannot_end_a_higher_osl_that_was_substituted_while_the_review_waited(console_of):
    console = console_of(market(second_officer=True))
    officer, other = console.client("officer"), console.client("officer", name="officer-2")
    start(officer)
    waiting = f"/api/v1/approvals/{approve(officer).json()['id']}"
    console.publish(
        Facts(facts=[Limits(company_id="B", osl=900_000, pm=20_000, substituted=True, valid_from="2025-03-04")])
    )
    for entry in other.get("/api/v1/approvals").json()["items"][1:]:
        accepted(other.post(f"/api/v1/approvals/{entry['action']['id']}/approve", json=WHY))
    assert "limits of B have changed" in other.post(f"{waiting}/approve", json=WHY).text
    accepted(other.post(f"{waiting}/decline", json=WHY))
    assert "other figures for B" in approve(officer).text
    assert [row["state"] for _, row in sorted(rows(officer).items())] == ["to_approve", "held", "to_approve"]


def test_a_start_outside_the_season_or_beside_another_draft_is_refused(console_of):
    officer = console_of(market()).client("officer")
    wrong = officer.post("/api/v1/seasons", json={"season": "winter", "effective_from": "2025-03-20"})
    assert "is in summer 2024–25" in wrong.json()["detail"]
    start(officer)
    assert "still open" in officer.post("/api/v1/seasons", json={"season": "summer"}).text
    accepted(officer.post(f"{REVIEW}/discard"))
    assert start(officer)["id"] == "winter-2025-no2"

from tests.api.market import live_chain
from tests.season.market import WHY, accepted


def test_the_next_officer_sees_what_is_new_and_a_notice_within_its_limit_is_no_decision(console_of):
    console = console_of(live_chain())
    day, night = console.client("officer", name="day"), console.client("officer", name="night")
    notice, viewer = console.chain.call_notices[-1].id, console.client("viewer")
    seen = night.get("/api/v1/handover").json()
    assert notice in [task["id"] for task in seen["tasks"]]

    # This comes after the page was drawn, so marking the page as read does not hide it.
    for _ in range(2):
        accepted(day.post(f"/api/v1/queue/{notice}/notes", json={"id": "once", "text": "<b>Rang</b> them"}))
    accepted(night.post("/api/v1/handover/read", json=seen["bookmark"]))
    assert "not an officer" in day.post(f"/api/v1/queue/{notice}/owner", json={"owner": "viewer-1"}).text
    accepted(day.post(f"/api/v1/queue/{notice}/owner", json={"owner": "Night"}))
    news = night.get("/api/v1/handover").json()
    assert [(task["id"], task["owner"], task["is_new"]) for task in news["tasks"]] == [(notice, "night", False)]
    assert [note["text"] for note in news["notes"][0]["notes"]] == ["<b>Rang</b> them", "Gave it to night."]
    assert "&lt;b&gt;Rang" in viewer.get(f"/queue/{notice}").text
    assert "1 call notice to decide" in viewer.get("/queue").text
    accepted(night.post("/api/v1/handover/read", json=news["bookmark"]))

    # It is 38,560 over its limit, and the call is for 198,560. So this ends the breach, but does not meet the notice.
    accepted(day.post("/api/v1/companies/BROKE/deposits", json=WHY | {"amount": 40_000}))
    assert day.get(f"/api/v1/notices/{notice}").json()["state"] == "raised"
    assert notice not in [task["id"] for task in day.get("/api/v1/queue").json()["items"]]
    assert "call notice to decide" not in viewer.get("/queue").text
    news = night.get("/api/v1/handover").json()
    assert ([row["summary"] for row in news["actions"]], news["notes"]) == (["Record a deposit of $40,000.00"], [])
    assert "Record a deposit" in night.get("/handover").text

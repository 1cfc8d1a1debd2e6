from prudentials.events.actions.company_actions import ChangeCompany
from prudentials.events.inputs.facts import Participant
from prudentials.state.views import Views
from tests.ledger.scenario import point
from tests.register.market import Market
from tests.season.market import WHY, accepted, market

NEW = WHY | {"company_id": " NEW ", "name": "New Power", "category": "customer", "participant_ids": "NEW1, NEW2"}


def listed(officer, company_id):
    return next(row for row in officer.get("/api/v1/companies").json()["items"] if row["company_id"] == company_id)


def test_a_new_company_is_led_from_its_details_to_its_credit_support(console_of):
    officer = (console := console_of(market())).client("officer")
    accepted(officer.post("/api/v1/companies", json=NEW))
    assert officer.get("/api/v1/companies/NEW").json()["status"] == "unassessed"
    assert listed(officer, "NEW")["still_needs"] == ["a contact", "limits", "credit support"]
    assert "Onboarding" in officer.get("/companies/NEW/contacts").text
    for taken, whose in (("new", "already a company"), ("new2", "a participant id of NEW")):
        assert whose in officer.post("/api/v1/companies", json=NEW | {"company_id": taken, "participant_ids": []}).text
    details = WHY | {"name": "Newer Power", "category": "generator", "stage": "active", "participant_ids": ["NEW3"]}
    accepted(officer.post("/api/v1/companies/NEW/details", json=details))
    row = listed(officer, "NEW")
    assert (row["name"], row["category"], row["participant_ids"]) == (
        "Newer Power",
        "generator",
        ["NEW1", "NEW2", "NEW3"],
    )

    admin, user = console.client("admin"), WHY | {"name": "treasurer", "role": "participant"}
    assert "There is no company NWE" in admin.post("/api/v1/users", json=user | {"company_id": "NWE"}).text
    assert admin.post("/api/v1/users", json=user | {"company_id": "new1"}).status_code == 204
    assert console.users.account("treasurer").user.company_id == "NEW"


def test_contacts_are_corrected_removed_and_brought_back_by_a_void(console_of):
    officer, path = console_of(market()).client("officer"), "/api/v1/companies/A/contacts"
    for bad in ("a@acme", "a@acme.example, b@acme.example", "a@acme.example\r\nBcc: c@acme.example"):
        assert "not one e-mail address" in officer.post(path, json=WHY | {"email": bad}).text
    accepted(officer.post(path, json=WHY | {"email": "risk@a.example", "letters": False}))
    accepted(officer.post(path, json=WHY | {"email": "cfo@a.example", "instead_of": "Treasury@A.example"}))
    assert listed(officer, "A")["letters_go_to"] == ["cfo@a.example"]
    removal = accepted(officer.post(f"{path}/remove", json=WHY | {"email": "CFO@a.example"}))
    assert [row["email"] for row in officer.get(path).json()["items"]] == ["risk@a.example"]
    load = officer.get(f"/api/v1/audit/{removal['id']}").json()["load"]
    accepted(officer.post(f"/api/v1/loads/{load}/void", json=WHY))
    assert listed(officer, "A")["letters_go_to"] == ["cfo@a.example"]


def test_a_void_takes_back_a_participant_id_but_not_a_company_with_later_entries(console_of):
    officer = console_of(market()).client("officer")

    def enter(path, body):
        action = accepted(officer.post(f"/api/v1/companies{path}", json=WHY | body))
        return f"/api/v1/loads/{officer.get('/api/v1/audit/' + action['id']).json()['load']}/void"

    details = {"name": "Newer Power", "category": "generator", "stage": "active"}
    added = enter("", NEW)
    wrong_id = enter("/NEW/details", details | {"participant_ids": ["WRONG"]})
    renamed = enter("/NEW/details", details | {"name": "Newest Power"})
    accepted(officer.post(wrong_id, json=WHY))
    row = listed(officer, "NEW")
    assert (row["name"], row["participant_ids"]) == ("Newest Power", ["NEW1", "NEW2"])
    accepted(officer.post(renamed, json=WHY))
    guarantee = enter("/NEW/guarantees", {"guarantee_id": "G9", "amount": 1000})
    assert "could not stand without it: guarantee G9" in officer.post(added, json=WHY).text
    for void in (guarantee, added):
        accepted(officer.post(void, json=WHY))
    assert officer.get("/api/v1/companies/NEW").status_code == 404


def test_a_change_of_details_keeps_a_full_offset_only_while_its_file_stands():
    desk = Market()
    desk.add(Participant(company_id="X", category="customer", full_offset=True), load="slip")
    desk.accepted(ChangeCompany, name="Renamed", category="customer", stage="active")

    def details():
        found = Views.over(desk.states).books.companies["X"].participant
        return found.name, found.full_offset

    assert details() == ("Renamed", True)
    desk.void("slip")
    assert details() == ("Renamed", False)


def test_the_details_of_a_company_that_is_known_by_its_points_can_be_voided_after_later_entries(console_of):
    officer = console_of(market(point(company_id="OWNER"))).client("officer")
    details = WHY | {"name": "Wrong", "category": "generator", "stage": "active"}
    action = accepted(officer.post("/api/v1/companies/OWNER/details", json=details))
    accepted(officer.post("/api/v1/companies/OWNER/guarantees", json=WHY | {"guarantee_id": "G9", "amount": 1000}))
    load = officer.get(f"/api/v1/audit/{action['id']}").json()["load"]
    accepted(officer.post(f"/api/v1/loads/{load}/void", json=WHY))
    position = officer.get("/api/v1/companies/OWNER").json()
    assert (position["name"], position["credit_support"]) == (None, 1000)

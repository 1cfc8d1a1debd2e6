"""The parameters in force, and an officer's change. The market is that of tests/api/market.py."""

import re

import pytest

from prudentials.events.inputs.facts import Facts, Parameter
from prudentials.parameter_list import PARAMETERS
from tests.api.console import Console
from tests.api.market import live_chain
from tests.chain import Chain
from tests.ledger.scenario import point, prices, scada

WHY = {"reason": "Gazetted"}


def values(client, name, **query):
    items = client.get("/api/v1/parameters", params=query).json()["items"]
    return [
        (each["region"], each["value"], (each["from"] or "")[:10], (each["to"] or "")[:10], each["status"])
        for each in items
        if each["parameter"] == name
    ]


def owed(client):
    return client.get("/api/v1/positions?search=ACME").json()["positions"][0]["outstandings"]


def test_every_parameter_is_listed_with_its_dates_source_and_status(client):
    items = {each["parameter"]: each for each in client.get("/api/v1/parameters").json()["items"]}
    assert list(items) == list(PARAMETERS)
    assert (items["gst"]["source"], items["gst"]["confirmed"]) == ("Credit Limit Procedures 7", True)
    assert (items["t_osl"]["next_value"], items["payment_hour"]["confirmed"]) == (21, False)
    assert values(client, "t_osl") == [(None, 35, "", "2026-12-11", "confirmed")]
    assert values(client, "t_osl", on="2027-01-01") == [(None, 21, "2026-12-11", "", "unconfirmed")]
    assert "From 0 to 24 (a decimal hour: 10.5 is 10:30)" in client.get("/parameters/call_deadline_hour").text
    # The override hides the defaults that would have phased the shorter cycle in.
    assert values(client, "payment_days", history=True) == [
        (None, 20, "", "2026-08-09", "confirmed"),
        (None, 9, "2026-08-09", "", "overridden"),
    ]


def test_a_change_waits_for_a_second_officer_and_a_void_undoes_it(redis, namespace):
    console = Console(redis, namespace, live_chain(second_officer=True))
    first, second = console.client("officer"), console.client("officer", name="officer-2")
    change = {"id": "gst", "value": 0.2, "valid_from": "2026-09-08", **WHY}
    assert (first.post("/api/v1/parameters/gst", json=change).status_code, owed(first)) == (202, 538_560)
    assert re.search(r"Without this change</dt>\s*<dd[^>]*>0.1<", second.get("/approvals").text)
    second.post("/api/v1/approvals/gst/approve", json=WHY).raise_for_status()
    # One day of 288 MWh at $100 bears 10% more.
    assert owed(first) == 538_560 + 2_880
    assert values(first, "gst") == [(None, 0.2, "2026-09-08", "", "overridden")]
    assert "entered by officer-1" in first.get("/parameters/gst").text

    load = first.get("/api/v1/audit/gst").json()["load"]
    first.post(f"/api/v1/loads/{load}/void", json={"id": "undo", **WHY})
    second.post("/api/v1/approvals/undo/approve", json=WHY)
    assert (owed(first), values(first, "gst", history=True)) == (538_560, [(None, 0.1, "", "", "confirmed")])


def test_a_change_says_what_it_hides_and_which_regions_it_leaves(console, client):
    console.publish(Facts(facts=[Parameter(parameter="gst", value=0, region="TAS1")]))
    said = client.post("/api/v1/parameters/t_osl", json={"value": 28, "valid_from": "2026-10-01", **WHY}).json()
    assert "t_osl is 28. Without this change it is 35, then 21 from 2026-12-11 00:00. No position" in said["message"]
    said = client.post("/api/v1/parameters/gst", json={"value": 0.15, "valid_from": "2027-07-01", **WHY}).json()
    assert "prevails for: TAS1" in said["message"]
    assert values(client, "gst") == [(None, 0.1, "", "2027-07-01", "confirmed"), ("TAS1", 0, "", "", "overridden")]


@pytest.mark.parametrize(
    ("name", "change", "said"),
    [
        ("gst", {"value": 15}, "from 0 to 1"),
        ("t_osl", {"value": 21, "region": "SA1"}, "same in every region"),
        ("tosl", {"value": 21}, "is not a parameter"),
        ("payment_days", {"value": 9, "valid_from": "2026-08-09"}, "already has that value"),
    ],
)
def test_a_slip_is_refused(client, name, change, said):
    answer = client.post(f"/api/v1/parameters/{name}", json={"valid_from": "2027-01-01", **change, **WHY})
    assert (answer.status_code, said in answer.json()["detail"]) == (422, True)


def test_a_change_to_the_estimates_restates_them_until_it_is_voided(redis, namespace):
    unit = point("generator", company_id="ACME", point_id="U")
    inputs = [Facts(facts=[unit]), *prices(100, "2026-09-06", 1), *scada("U", 12, "2026-09-06", 1)]
    client = Console(redis, namespace, Chain(now="2026-09-07", go_live="2026-09-07").load(inputs)).client()
    # 12 MW is 1 MWh an interval, which earns $110.
    assert owed(client) == -288 * 110
    change = {"id": "half", "value": 0.5, "valid_from": "2026-09-06T12:00", **WHY}
    client.post("/api/v1/parameters/scada_factor", json=change).raise_for_status()
    assert owed(client) == -144 * 110 - 144 * 55
    client.post(f"/api/v1/loads/{client.get('/api/v1/audit/half').json()['load']}/void", json=WHY).raise_for_status()
    assert owed(client) == -288 * 110

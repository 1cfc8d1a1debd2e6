"""Each of A, B and C has an MCL of $100,000, a PM of $20,000, and $100,000 from Harbour Bank with no expiry."""

from prudentials.events.inputs.facts import Guarantee, Limits, OtherAmount, Parameter
from tests.season.market import WHY, accepted, market

API = "/api/v1/guarantees"
ROWS = [
    Parameter(parameter="cash_limit", value=40_000),
    Guarantee(company_id="A", guarantee_id="G2", amount=60_000, issuer="The HARBOUR bank Ltd.", valid_to="2025-03-08"),
    Guarantee(company_id="A", guarantee_id="C1", amount=40_000, form="cash"),
    # Renewed, so it expires in 2027 and not in March.
    Guarantee(company_id="B", guarantee_id="G2", amount=50_000, issuer="Range Bank", valid_to="2025-03-09"),
    Guarantee.model_validate(
        {"company_id": "B", "guarantee_id": "G2", "amount": 70_000, "issuer": "Range Bank"}
        | {"from": "2025-03-09", "to": "2027-01-01"}
    ),
    Guarantee(company_id="C", guarantee_id="OLD", amount=9, issuer="Range Bank", valid_to="2025-03-01"),
    Guarantee(company_id="C", guarantee_id="G2", amount=50_000, valid_to="2025-03-20"),
    Limits(company_id="C", osl=100_000, pm=20_000, valid_from="2025-03-10"),
    OtherAmount(company_id="B", description="Fees", amount=-75_000, at="2025-03-02 12:00"),
]


def table(client, path, *columns):
    return [tuple(row[name] for name in columns) for row in client.get(path).json()["items"]]


def test_the_register_its_ladder_its_issuers_and_a_failure(console_of):
    officer = console_of(market(*ROWS)).client("officer")
    assert table(officer, f"{API}?within_days=900", "company_id", "issuer", "last_day") == [
        ("A", "Harbour Bank", "2025-03-07"),
        ("C", "Not recorded", "2025-03-19"),
        ("B", "Range Bank", "2026-12-31"),
    ]
    # A has support to spare. C will then have 100,000 against an MCL of 120,000.
    assert [row for row in table(officer, f"{API}/expiries", "band", "amount", "to_replace") if row[1]] == [
        ("Within 7 days", 60_000, 0),
        ("8 to 30 days", 50_000, 20_000),
        ("Later", 50_000, 0),
        ("No expiry", 340_000, 0),
    ]
    # A quarter of 500,000 is 125,000.
    assert table(officer, f"{API}/issuers", "issuer", "amount", "limit", "excess") == [
        ("Harbour Bank", 360_000, 125_000, 235_000),
        ("Not recorded", 50_000, None, 0),
        ("Range Bank", 50_000, 125_000, 0),
        ("Cash", 40_000, None, 0),
    ]
    # B owes 75,000, and would keep 50,000 of support: a trading limit of 30,000.
    figures = "company_id", "lost", "trading_margin", "call_amount", "shortfall", "unsecured"
    assert table(officer, f"{API}/issuers/harbour bank/failure", *figures) == [
        ("B", 100_000, -45_000, 45_000, 50_000, 25_000),
        ("A", 160_000, 20_000, 0, 60_000, 0),
        ("C", 100_000, 30_000, 0, 50_000, 0),
    ]
    assert officer.get(f"{API}/issuers/Nobody/failure").status_code == 404

    for limit, tasks in (
        ({"amount": 300_000}, [60_000]),
        ({"amount": 400_000}, []),
        ({"amount": 0}, [360_000]),
        ({}, []),
    ):
        accepted(officer.post(f"{API}/issuer-limits", json=WHY | {"issuer": "Harbour Bank Limited"} | limit))
        assert [
            amount for kind, amount in table(officer, "/api/v1/queue", "kind", "amount") if kind == "Guarantees"
        ] == tasks

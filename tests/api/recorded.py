"""A running system with its record and its console, and three days of a market that can be worked by hand.

ACME and BROKE each use 1 MWh an interval at $100, and so owe $31,680 a day from Sunday 30 August 2026. ACME has a fee
of $12.34, and lodges $1,000.55 on 31 August. On 2 September it lodges $5,000, and its 31 August is restated at 2 MWh.
"""

import re
from contextlib import contextmanager
from types import SimpleNamespace

from fastapi.testclient import TestClient

from prudentials.events.inputs.facts import Facts, Guarantee, Limits, OtherAmount, Participant
from prudentials.market_time import instant
from prudentials.state.views import Views
from prudentials.users.accounts import User, Users
from prudentials_services.api.app import FEATURES, create_app
from prudentials_services.api.console.filters import segment
from prudentials_services.forecast.worker import Forecaster
from tests.ledger.scenario import metering, point, prices
from tests.record.lasting import Lasting
from tests.runtime.toys import eventually

WHY = {"reason": "=SUM(1,2)"}
SUPPORT = {"ACME": 1_000_000, "BROKE": 50_000}
NAMES = {"ACME": "=1+1", "BROKE": "Broke Energy"}
ROUTES = [route for feature in FEATURES for route in feature.router.routes]


class InProcess:
    def run(self, function, *arguments, **named):
        return function(*arguments, **named)


def filled(path, ids):
    return re.sub(r"\{(\w+)\}", lambda name: segment(ids.get(name[1], "x")), path)


def _register():
    rows = [OtherAmount(company_id="ACME", description="Fees", amount=-12.34, at="2026-08-30 12:00")]
    for name, support in SUPPORT.items():
        rows += [Participant(company_id=name, name=NAMES[name], category="customer")]
        rows += [point(point_id=f"P-{name}", company_id=name), Limits(company_id=name, osl=support, pm=0)]
        rows += [Guarantee(company_id=name, guarantee_id=f"G-{name}", amount=support)]
    return Facts(facts=rows)


def _trade(system, day, until):
    system.send(*prices(100, day, 1), *(block for name in SUPPORT for block in metering(1, day, 1, f"P-{name}")))
    system.now = instant(until)
    eventually(lambda: Views(system.redis, system.namespace).loads.clock().end == system.now)
    system.send()


@contextmanager
def recorded_market(redis_url, namespace, record):
    with Lasting(redis_url, namespace, record, instant("2026-08-30"), second_officer=True) as system:
        publisher, users = system.system.publisher, Users(system.redis, namespace)
        app = create_app(system.redis, system.settings, publisher, InProcess())

        def client(name, role, company_id=None):
            users.add(User(name=name, role=role, company_id=company_id), None)
            return TestClient(app, headers={"Authorization": f"Bearer {users.add_token(name, 'test')[1]}"})

        def approve_all():
            for waiting in second.get("/api/v1/approvals").json()["items"]:
                second.post(f"/api/v1/approvals/{waiting['action']['id']}/approve", json=WHY).raise_for_status()

        def deposit(name, amount):
            first.post("/api/v1/companies/ACME/deposits", json={"id": name, "amount": amount, "reference": name, **WHY})
            approve_all()

        first, second = client("officer-1", "admin"), client("officer-2", "officer")
        system.send(_register())
        approve_all()
        _trade(system, "2026-08-30", "2026-08-31")
        deposit("RTGS-4711", 1000.55)
        _trade(system, "2026-08-31", "2026-09-01")
        _trade(system, "2026-09-01", "2026-09-02")
        deposit("RTGS-4712", 5000)
        system.send(*metering(2, "2026-08-31", 1, "P-ACME"))
        Forecaster(system.redis, system.settings, publisher).refresh()
        system.send()
        yield SimpleNamespace(
            system=system,
            app=app,
            first=first,
            second=second,
            member=client("member", "participant", "ACME"),
            where=("--redis", redis_url, "--namespace", namespace, "--record", record),
        )

"""A running system with something on every page of the console, and the address of each page.

The console's benchmark runs it with 500 companies, and the test of accessibility with four.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

import httpx

from prudentials.events.inputs.facts import AnyFact, Guarantee
from prudentials.market_time import DAY, HOUR, date_of, day_at, period_of, show_time, spans_between
from prudentials.runtime.process.logs import log_to_stderr
from prudentials.runtime.settings import Settings
from prudentials.users.accounts import User, Users
from prudentials_services.api.app import FEATURES
from prudentials_services.api.console.filters import segment
from prudentials_services.api.server import serve_api
from prudentials_services.app.running import system
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket
from prudentials_services.demo.participant.reports import private_reports
from prudentials_services.demo.participant.settlement import InventedRetailer
from prudentials_services.demo.timeline import MarketClock
from prudentials_services.forecast.worker import Forecaster
from prudentials_services.ingest.publishing import publish_batch

COMPANY, WITH_AEMO_FILES = "PRETEND", "MADEUP"
NOT_PAGES = ("/api/", "/healthz", "/metrics", "/openapi.json", "/login/")
PAGE_ROUTES = [
    route.path
    for feature in FEATURES
    for route in feature.router.routes
    if "GET" in route.methods and not route.path.startswith(NOT_PAGES)
]
PASSWORD = "a long password"
_WHY = {"reason": "As the procedures require"}
_SHEET = f"Security deposits\nDate,Company,Lodged\n17/10/2026,{COMPANY},200\n"
_NEM12 = "100,NEM12,{day}2300,MDP1,NEMMCO\n200,M1,E1,1,E1,N1,1,kWh,30,\n300,{day},{values},A,,,{day}230000,\n900\n"


@dataclass
class Scene:
    """The users are `credit`, an admin, whose session `client` has, and `treasurer`, a participant."""

    running: system.System
    market: InventedMarket
    clock: MarketClock
    client: httpx.Client
    approver: str = ""  # the second officer's token

    def close_interval(self) -> None:
        self.running.publisher.publish(*timeline.interval(self.market, self.clock.advance()))
        self.running.wait_drained()

    def post(self, path: str, **body: Any) -> Any:
        answer = self.client.post(f"/api/v1{path}", json=body)
        assert answer.is_success, (path, answer.text)
        self.approve_all()
        return answer.json() if answer.content else None

    def approve_all(self) -> None:
        signed = {"Authorization": f"Bearer {self.approver}"}
        for waiting in self.listed("/approvals"):
            path = f"/api/v1/approvals/{segment(waiting['action']['id'])}/approve"
            self.client.post(path, json=_WHY, headers=signed).raise_for_status()

    def listed(self, path: str) -> list[Any]:
        answer = self.client.get(f"/api/v1{path}").raise_for_status().json()
        return answer if isinstance(answer, list) else answer["items"]

    def pages(self) -> list[str]:
        """Give an address for every route that is a page, and more where a query changes what the page shows."""
        ids, queries = self._ids(), self._queries()
        found = [
            _filled(route, ids) + (f"?{urlencode(query)}" if query else "")
            for route in PAGE_ROUTES
            for query in queries.get(route, [{}])
        ]
        return [*found, f"/companies/{WITH_AEMO_FILES}/aemo", f"/companies/{WITH_AEMO_FILES}/report"]

    def _ids(self) -> dict[str, str]:
        """A route with a parameter that is not here fails, so that a new page cannot be passed over."""
        company = f"/companies/{COMPANY}"
        lists = {
            "notice_id": f"/notices?state=open&company_id={COMPANY}",
            "default_id": "/defaults",
            "review_id": "/reviews",
            "season_id": "/seasons",
            "task_id": "/queue",
            "mapping_id": "/mappings",
            "mail_id": "/mail",
            "entry": f"{company}/entries?kind=deposit",
        }
        ids = {name: self.listed(path)[0]["id"] for name, path in lists.items()}
        return ids | {
            "company_id": COMPANY,
            "letter_id": next(row["id"] for row in self.listed(f"{company}/letters") if row["kind"] == "limits"),
            "load_id": next(row["load"] for row in self.listed(f"{company}/limits") if row["state"] == "scheduled"),
            "issuer": self.listed("/guarantees")[0]["issuer"],
            "parameter": "payment_days",
            "day": str(date_of(day_at(self.clock.now) - 1)),
        }

    def _queries(self) -> dict[str, list[dict[str, Any]]]:
        company, earlier = "/companies/{company_id}", show_time(timeline.GO_LIVE)
        return {
            company: [{}, {"days": 65}],
            f"{company}/explain": [{}, {"as_known": earlier}],
            f"{company}/plan": [{}, {"confidence": 0.95}],
            "/reports/positions": [{"as_at": earlier}],
            "/stress": [{}, {"days": 2, "price": 1000}],
            "/alerts": [{}, {"id": self.listed("/alerts")[0]["id"]}],
        }


def _filled(route: str, ids: dict[str, str]) -> str:
    route = route.replace("/seasons/{review_id}", "/seasons/{season_id}")
    return re.sub(r"\{(\w+)\}", lambda name: segment(ids[name[1]]), route)


@contextmanager
def scene(market: InventedMarket) -> Iterator[Scene]:
    """The night of the invented market's price spike, after a day's work by its officers."""
    clock = MarketClock(timeline.GO_LIVE)
    settings = Settings(go_live=clock.now, redis_url=None, kafka=None, second_officer=True)
    with system.started(settings, clock, lasting=True) as running:
        log_to_stderr(alerts=False)
        with httpx.Client(base_url=serve_api(running, 0, clock), trust_env=False, timeout=900) as client:
            made = Scene(running, market, clock, client)
            _add_users(made)
            _load_history(made)
            _review_limits(made)
            _load_files(made)
            _trade_until(made, timeline.GO_LIVE + 13 * HOUR)
            _act_on_breaches(made)
            Forecaster(running.redis, running.settings, running.publisher).refresh()
            running.wait_drained()
            yield made


def _add_users(made: Scene) -> None:
    users = Users(made.running.redis, made.running.settings.namespace, by="scene")
    users.add(User(name="credit", role="admin"), PASSWORD)
    users.add(User(name="treasurer", role="participant", company_id=WITH_AEMO_FILES), PASSWORD)
    users.add(User(name="second", role="officer"), None)
    made.approver = users.add_token("second", "scene")[1]
    made.post("/session", name="credit", password=PASSWORD)


def _set_for_review(row: AnyFact) -> AnyFact:
    """Leave one company so short of credit support that a review is triggered, whatever the market's size."""
    is_chosen = isinstance(row, Guarantee) and row.company_id == "MAKEBELIEVE"
    return row.model_copy(update={"amount": row.amount / 2}) if is_chosen else row


def _load_history(made: Scene) -> None:
    """The register is approved before the readings come."""
    history = timeline.history(made.market)
    register = next(history)
    for messages in ([register.model_copy(update={"facts": list(map(_set_for_review, register.facts))})], history):
        publish_batch(made.running.publisher, timeline.payloads(messages))
        made.running.wait_drained()
        made.approve_all()


def _review_limits(made: Scene) -> None:
    season = made.post("/seasons", season="winter")["id"]
    made.post(f"/seasons/{season}/approve", revision=1, **_WHY)
    letter = next(row for row in made.listed(f"/companies/{COMPANY}/letters") if row["stands"])
    made.post(f"/companies/{COMPANY}/letters/{segment(letter['id'])}/send", note="By courier")


def _load_files(made: Scene) -> None:
    """A participant's files from AEMO, a price to be held, a meter's day, and a mapping for a spreadsheet."""
    day = date_of(day_at(made.clock.now) - 1)
    files = dict(private_reports(InventedRetailer(weeks_later=0), made.clock.now - 3 * DAY, made.clock.now)) | {
        "points.csv": f"point_id,company_id,region,kind\nP-METERED,{COMPANY},SA1,customer\n",
        "ahead.csv": "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE\nSA1,2027/11/17 12:00:00,1500,90,TRADE\n",
        "meters.csv": "meter_id,point_id\nM1,P-METERED\nM2,P-METERED\n",
        "nem12.csv": _NEM12.format(day=f"{day:%Y%m%d}", values=",".join(["2"] * 48)),
    }
    uploads = [("files", each) for each in files.items()]
    answer = made.client.post("/api/v1/loads", files=uploads, data=_WHY)
    assert answer.is_success, answer.text
    made.approve_all()
    trial = made.client.post("/api/v1/mappings/preview", files={"files": ("cash.csv", _SHEET)}).json()
    made.post("/mappings", mapping=trial["mapping"], **_WHY)


def _trade_until(made: Scene, end: int) -> None:
    feeds = (message for span in spans_between(made.clock.now, end) for message in made.market.feeds(span))
    made.clock.now = end
    publish_batch(made.running.publisher, timeline.payloads(feeds))
    made.running.wait_drained()
    made.close_interval()


def _act_on_breaches(made: Scene) -> None:
    made.post(f"/companies/{COMPANY}/deposits", amount=1000, reference="RTGS-4711", **_WHY)
    [raised] = made.listed(f"/notices?state=open&company_id={COMPANY}")
    made.post(f"/notices/{raised['id']}/issue", **_WHY)
    made.post(f"/queue/{segment(made.listed('/queue')[0]['id'])}/notes", text="The treasurer will ring at nine.")
    unpaid = date_of(period_of(timeline.OPENING))
    made.post("/companies/FICTIONAL/payments/default", period_start=str(unpaid), **_WHY)
    awaiting_approval = {"amount": 2000, "reference": "RTGS-4712", **_WHY}
    made.client.post(f"/api/v1/companies/{COMPANY}/deposits", json=awaiting_approval).raise_for_status()

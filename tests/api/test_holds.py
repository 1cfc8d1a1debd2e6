import pytest

from prudentials.events.control import Intake
from prudentials.market_time import DAY
from prudentials.runtime.progress import Progress, progress_key
from prudentials.runtime.settings import Settings
from prudentials.state.status import read_status
from tests.api.console import Console
from tests.chain import Chain
from tests.sequencer.test_screening import NOW, history, price

WHY = {"reason": "AEMO confirmed it"}


@pytest.fixture
def console(redis, namespace):
    redis.hset(progress_key(namespace), "sequencer", Progress(in_redis=True, offsets={}).model_dump_json())
    chain = Chain(now=NOW).load(history())
    return Console(redis, namespace, chain.load([price(NOW, -5000, source="<b>prices.csv")]))


def faults(console):
    return " ".join(read_status(console.redis, Settings(namespace=console.namespace), console.chain.now).faults)


def test_held_data_is_shown_until_an_officer_releases_it(console):
    officer, before = console.client("officer"), console.chain.position("X").outstandings
    (held,) = officer.get("/api/v1/holds").json()["items"]
    assert (held["load"], held["kinds"]) == ("L", ["price"])
    assert "&lt;b&gt;prices.csv: the price for NSW1" in officer.get("/holds").text
    assert "Held data" in [task["kind"] for task in officer.get("/api/v1/queue").json()["items"]]
    assert "Data is held for an officer" in faults(console)
    assert console.client("viewer").post("/api/v1/loads/L/release", json=WHY).status_code == 403
    assert officer.post("/api/v1/loads/L/release", json=WHY).status_code == 200
    assert console.chain.position("X").outstandings < before
    assert "Nothing is held" in officer.get("/holds").text and "is held" not in faults(console)
    assert "Nothing of load L is held" in officer.post("/api/v1/loads/L/release", json=WHY).json()["detail"]


def test_the_console_and_the_status_say_that_the_clock_is_catching_up(console):
    console.publish(Intake())
    console.chain.wait_until(console.chain.now + DAY)
    console.sync()
    assert "Catching up: the figures stop at" in console.client().get("/").text
    assert "Catching up from 2024-03-10 00:00" in faults(console)

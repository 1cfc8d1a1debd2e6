"""Real servers, started once for the whole run, and the reference data beside the project."""

import os
import uuid
from pathlib import Path

import pytest
from hypothesis import settings
from redis import Redis

import local_kafka
from prudentials.runtime.process.programs import free_port
from prudentials.runtime.process.redis_server import local_redis

SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

collect_ignore = ["fuzz/run.py"]  # a program, which needs the fuzzer
LONGEST = ("tests/system/test_cases.py", "tests/deploy/test_stack.py", "tests/faults/", "tests/accessibility/")


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no worker is left to run one alone at the end."""
    items.sort(key=lambda item: not item.nodeid.startswith(LONGEST))


@pytest.fixture(scope="session", autouse=True)
def _no_deployment_from_the_environment():
    """A developer's own settings must never point a test at a live system."""
    with pytest.MonkeyPatch.context() as patch:
        for name in [name for name in os.environ if name.startswith("PRUDENTIALS_")]:
            patch.delenv(name)
        yield


@pytest.fixture(scope="session")
def shared():
    if not (SHARED / "cases").is_dir():
        stop = pytest.fail if os.environ.get("CI") else pytest.skip
        stop("The reference cases and AEMO's files are not in ../shared.")
    return SHARED


@pytest.fixture(scope="session")
def redis_url():
    with local_redis() as url:
        with Redis.from_url(url) as client:  # or a lasting system would refuse it
            client.config_set("appendfsync", "no", "appendonly", "yes")
        yield url


@pytest.fixture
def redis(redis_url):
    with Redis.from_url(redis_url) as client:
        yield client


@pytest.fixture(scope="session")
def kafka():
    port = free_port()
    with local_kafka.broker(port):
        yield f"127.0.0.1:{port}"


@pytest.fixture
def namespace():
    return f"test-{uuid.uuid4().hex[:12]}"

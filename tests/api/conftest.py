import copy
from collections import defaultdict

import pytest

from tests.api.console import Console
from tests.api.market import live_chain


@pytest.fixture(scope="session")
def _loaded():
    return live_chain()


@pytest.fixture
def console(redis, namespace, _loaded):
    """The market of tests/api/market.py, with no users yet."""
    chain = copy.copy(_loaded)
    chain.states, chain.topics = copy.deepcopy(_loaded.states), defaultdict(list)
    chain.refused = []
    return Console(redis, namespace, chain.restart())


@pytest.fixture
def client(console):
    return console.client()

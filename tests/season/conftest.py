from types import SimpleNamespace

import pytest

from tests.api.console import Console


@pytest.fixture
def console_of(redis, redis_url, namespace):
    """Its use cases run in this process, against the state that is copied into Redis."""

    def run(function, settings, *arguments):
        return function(settings.model_copy(update={"redis_url": redis_url}), *arguments)

    return lambda chain: Console(redis, namespace, chain, SimpleNamespace(run=run))

import pytest

from tests.alerts.office import Office
from tests.alerts.receivers import Hook, Mailbox


@pytest.fixture
def mailbox():
    with Mailbox() as receiver:
        yield receiver


@pytest.fixture
def hook():
    with Hook() as receiver:
        yield receiver


@pytest.fixture
def office(redis, namespace, tmp_path):
    return Office(redis, namespace, tmp_path / "alerts.toml")

import pytest

from tests.alerts.alerting import Alerting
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
def alerting(redis, namespace, tmp_path):
    return Alerting(redis, namespace, tmp_path / "alerts.toml")

import os

import pytest

import deploy_programs
from prudentials.errors import UnavailableError


@pytest.fixture(scope="session")
def programs():
    try:
        names = ("prometheus", "promtool", "alertmanager", "amtool")
        return {name: deploy_programs.monitoring_program(name) for name in names}
    except UnavailableError as error:
        return (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))

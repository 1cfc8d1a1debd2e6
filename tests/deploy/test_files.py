"""The deployment's files, checked by the programs that read them."""

import json
import re
import stat
import subprocess
from pathlib import Path

import pytest

from prudentials_services.app.running.supervision import SERVICES
from tests.cli import prudentials
from tests.deploy.stack import IMAGE, PROJECT, checkout, compose_config, configure

RULES = PROJECT / "deploy/prometheus/rules.yml"
RULE_TESTS = Path(__file__).with_name("rule_tests.yml")


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    configure(folder := checkout(tmp_path_factory.mktemp("checkout")))
    said = compose_config(folder)
    assert (said.returncode, said.stderr) == (0, "")
    return json.loads(said.stdout)["services"]


def run(*command):
    said = subprocess.run(command, capture_output=True, text=True, check=False)
    assert said.returncode == 0, said.stdout + said.stderr
    return said.stdout


def test_it_does_not_start_without_passwords(tmp_path):
    (checkout(tmp_path) / ".env").write_text((PROJECT / "deploy/example.env").read_text())
    said = compose_config(tmp_path)
    assert (said.returncode != 0, "Run deploy/configure first" in said.stderr) == (True, True)


def test_each_deployment_has_its_own_passwords_and_keeps_them(tmp_path):
    first, second = (configure(checkout(tmp_path / name)) for name in "ab")
    passwords = [*first.values(), *second.values()]
    assert (len(set(passwords)), {len(password) for password in passwords}) == (8, {36})
    (channels := tmp_path / "a/deploy/local/prudentials/alerts.toml").write_text("# edited")
    assert (configure(tmp_path / "a"), channels.read_text()) == (first, "# edited")
    assert [stat.S_IMODE((tmp_path / "a" / name).stat().st_mode) for name in (".env", "deploy/local")] == [0o600, 0o700]


def test_settings_that_lack_the_monitoring_password_are_given_one(tmp_path):
    (checkout(tmp_path) / ".env").write_text("REDIS_PASSWORD=a\nGRAFANA_PASSWORD=b")
    assert "Run deploy/configure first" in compose_config(tmp_path).stderr
    assert [len(password) for password in configure(tmp_path).values()] == [1, 1, 36]
    assert compose_config(tmp_path).returncode == 0


@pytest.mark.parametrize("password", ["", "short", "long" * 19])
def test_a_monitoring_password_that_cannot_be_used_writes_no_login(tmp_path, monkeypatch, password):
    monkeypatch.setenv("MONITORING_PASSWORD", password)
    assert "12 to 72" in prudentials("users", "monitoring-login", "--folder", tmp_path, status=2)
    assert list(tmp_path.iterdir()) == []


def test_temporary_files_go_to_a_volume_and_not_to_memory(services):
    for each in (each for each in services.values() if each["image"] == IMAGE):
        assert each["environment"]["TMPDIR"] in [m["target"] for m in each["volumes"] if m["type"] == "volume"]


def test_every_service_runs_from_one_image_as_nobody_special_and_is_scraped(services):
    served = {each["command"][1]: each for each in services.values() if "serve" in (each.get("command") or ())}
    assert set(served) == set(SERVICES)
    assert all(each["image"] == IMAGE and each["read_only"] and "user" not in each for each in served.values())
    assert re.findall(r"^USER (.*)", (PROJECT / "Dockerfile").read_text(), re.MULTILINE) == ["10001:10001"]
    assert set(re.findall(r"(\w+):8000", (PROJECT / "deploy/prometheus/prometheus.yml").read_text())) == set(SERVICES)


def test_each_volume_of_the_product_is_on_a_folder_that_its_user_owns(services):
    mounts = [mount for each in services.values() if each["image"] == IMAGE for mount in each["volumes"]]
    owned = re.search(r"install -d -o prudentials -g prudentials (.*)", (PROJECT / "Dockerfile").read_text())[1]
    assert {mount["target"] for mount in mounts if mount["type"] == "volume"} == set(owned.split()) - {"/data"}


def test_ports_are_on_loopback_and_whatever_lasts_has_a_health_check(services):
    ports = {(name, port["host_ip"]) for name, each in services.items() for port in each.get("ports", ())}
    assert ports == {(name, "127.0.0.1") for name in ("api", "grafana", "prometheus", "alertmanager")}
    unchecked = {name: each["restart"] for name, each in services.items() if "healthcheck" not in each}
    assert unchecked == {"first-users": "no", "monitoring-login": "no", "cli": "no"}


def test_a_failing_alert_channel_holds_nothing_back(services):
    """It fails the health check of `api`, for which no service may therefore wait."""
    awaited = {name for each in services.values() for name in each.get("depends_on", ())}
    assert awaited == {"kafka", "redis", "archive", "first-users", "monitoring-login"}


def test_the_alert_rules_fire_when_they_should_and_not_before(programs):
    run(programs["promtool"], "check", "rules", RULES)
    run(programs["promtool"], "test", "rules", RULE_TESTS)


def test_every_alert_has_a_test_and_a_row_in_the_runbook():
    alerts = set(re.findall(r"- alert: (\w+)", RULES.read_text()))
    assert alerts == set(re.findall(r'alertname="(\w+)"', RULE_TESTS.read_text()))
    assert alerts == set(re.findall(r"^\| `([A-Z]\w+)`", (PROJECT / "docs/runbook.md").read_text(), re.MULTILINE))


def test_alertmanager_sends_the_heartbeat_apart_from_the_rest(programs):
    routes = programs["amtool"], "config", "routes", "test", f"--config.file={PROJECT}/deploy/alertmanager.yml"
    assert run(*routes, "alertname=Heartbeat").split() == ["heartbeat"]
    assert run(*routes, "alertname=MonitorSilent", "severity=critical").split() == ["operations"]

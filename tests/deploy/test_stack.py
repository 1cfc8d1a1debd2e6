"""A first start by the steps in docs/deployment.md, and a day in its life. The tests run in order on one stack."""

import json
import re
import subprocess
import time
from contextlib import ExitStack

import httpx
import pytest

from prudentials.market_time import SLOT
from tests.alerts.receivers import Hook
from tests.deploy.history import OPENED, write_history
from tests.deploy.stack import IMAGE, PROJECT, Stack, checkout, configure, until
from tests.nemweb.mirror import P5MIN, Mirror, serving
from tests.web import PATIENT

GRAFANA_VARIABLES = {"$company": "ACME", "$__rate_interval": "1m", "$__range": "1h"}

pytestmark = pytest.mark.timeout(600)


def fill_in(config, **receivers):
    """As an operator does, and with no wait for alerts to group."""
    text = config.read_text().replace("group_wait: 30s", "group_wait: 0s\n  group_interval: 1s")
    for name, hook in receivers.items():
        heading = f"  - name: {name}\n"
        text = text.replace(heading, f"{heading}    webhook_configs: [{{url: 'http://127.0.0.1:{hook.port}'}}]\n")
    config.write_text(text)


def firing(hook):
    alerts = (alert for request in hook.got for alert in request.json["alerts"] if alert["status"] == "firing")
    return {alert["labels"]["alertname"] for alert in alerts}


@pytest.fixture(scope="module")
def stack(tmp_path_factory, programs, shared):
    folder = checkout(tmp_path_factory.mktemp("stack"))
    with ExitStack() as exits:
        passwords, mirror = configure(folder), exits.enter_context(serving(Mirror(shared)))
        desk, operations, heartbeat = (exits.enter_context(Hook()).up() for _ in range(3))
        fill_in(folder / "deploy/local/alertmanager/alertmanager.yml", operations=operations, heartbeat=heartbeat)
        rules = folder / "deploy/prometheus/rules.yml"  # whose waits rule_tests.yml checks
        rules.write_text(rules.read_text().replace("for: 2m", "for: 2s"))
        mirror.folders[P5MIN].clear()
        mirror.publish_pd7day(time.time())
        with (folder / ".env").open("a") as settings:
            settings.write(f"PRUDENTIALS_NEMWEB_URL={mirror.url}\nWEBHOOK_SECRET=sixteen-bytes-or-more\n")
        stack = Stack(folder, programs, exits).up()
        stack.passwords, stack.desk, stack.operations, stack.heartbeat = passwords, desk, operations, heartbeat
        yield stack


def status(stack):
    said = stack.run("cli", "status", "--json")
    document = json.loads(said.stdout)
    assert said.returncode == (0 if document["ok"] else 1)
    return document


def test_after_the_first_start_the_admin_can_sign_in_and_nobody_else_can_read(stack):
    with httpx.Client(base_url=stack.url("api"), **PATIENT) as browser:
        assert [browser.get(path).status_code for path in ("/api/v1/positions", "/metrics")] == [401, 401]
        login = {"name": "admin", "password": stack.passwords["PRUDENTIALS_FIRST_PASSWORD"]}
        browser.post("/api/v1/session", json=login).raise_for_status()
        assert browser.get("/api/v1/positions").json()["positions"] == []


def test_prometheus_and_alertmanager_show_nothing_and_take_no_silence_without_a_login(stack):
    assert stack.login == ("admin", stack.passwords["MONITORING_PASSWORD"])
    matchers = [{"name": "alertname", "value": "NoSuchAlert", "isRegex": False}]
    silence = {"matchers": matchers, "createdBy": "test", "comment": "test"}
    silence |= {"startsAt": "2099-01-01T00:00:00Z", "endsAt": "2099-01-02T00:00:00Z"}
    for login, expected in ((None, 401), (("admin", "not the password"), 401), (stack.login, 200)):
        with httpx.Client(auth=login, **PATIENT) as client:
            answers = (
                client.get(f"{stack.url('prometheus')}/api/v1/query?query=up"),
                client.get(f"{stack.url('alertmanager')}/api/v2/alerts"),
                client.post(f"{stack.url('alertmanager')}/api/v2/silences", json=silence),
            )
        assert [answer.status_code for answer in answers] == [expected] * 3


def test_an_empty_monitor_says_what_it_lacks(stack):
    faults = " ".join(status(stack)["faults"])
    assert all(lack in faults for lack in ("The ledger has not opened", "No channel is set up", "NEMWEB: It waits"))


def test_a_later_start_changes_no_user_and_replaces_only_a_token_that_is_lost(stack):
    token = stack.place("first-users", "/data/token/prometheus")
    before = token.read_text()
    assert (stack.run("first-users").stdout, token.read_text()) == ("", before)
    token.write_text("from-another-system")
    assert stack.run("first-users").stdout.startswith("Wrote a token")
    headers = {"Authorization": f"Bearer {token.read_text()}"}
    assert httpx.get(f"{stack.url('api')}/metrics", headers=headers, **PATIENT).status_code == 200


def test_a_breach_in_the_history_reaches_the_desk_and_prometheus(stack):
    with stack.place("alerts", "/etc/prudentials/alerts.toml").open("a") as channels:
        channels.write(
            f'[channels.desk]\nwebhook = "http://127.0.0.1:{stack.desk.port}"\nsecret = "${{WEBHOOK_SECRET}}"\n'
        )
    loaded = stack.run("cli", "load", write_history(stack.folder / "history"))
    assert loaded.returncode == 0, loaded.stderr
    until(lambda: any(b'"breach"' in request.body for request in stack.desk.got))
    owed = f"110 * (scalar(prudentials_as_at_seconds) - {OPENED}) / {SLOT}"
    until(lambda: stack.value(f"count(prudentials_outstandings_dollars == {owed})") == 3)
    assert stack.value(f'prudentials_trading_margin_dollars{{company="BROKE"}} + {owed}') == 10_000
    until(lambda: stack.value('prudentials_open_notices{kind="call_notice"}') == 1)


def test_every_dashboard_query_finds_data(stack):
    until(lambda: stack.value("sum(up)") == 12)
    boards = [json.loads(path.read_text()) for path in (PROJECT / "deploy/grafana/dashboards").glob("*.json")]
    queries = [target["expr"] for board in boards for panel in board["panels"] for target in panel["targets"]]
    for variable in (variable for board in boards for variable in board["templating"]["list"]):
        queries.append(re.sub(r"label_values\((\w+), (\w+)\)", r'\1{\2!=""}', variable["query"]))
    assert len(boards) == 2
    for query in queries:
        print(expression := re.sub(r"\$\w+", lambda name: GRAFANA_VARIABLES[name[0]], query))
        until(lambda: stack.query(expression))
    sources = (PROJECT / "deploy/grafana/provisioning/datasources/prometheus.yml").read_text()
    used = {panel["datasource"]["uid"] for board in boards for panel in board["panels"]}
    assert used == set(re.findall(r"uid: (\w+)", sources))


def test_every_metric_that_a_rule_reads_is_scraped_and_the_heartbeat_is_sent_on(stack, programs):
    config = stack.place("prometheus", "/etc/prometheus/prometheus.yml")
    subprocess.run([programs["promtool"], "check", "config", config], check=True)
    for name in set(re.findall(r"prudentials_\w+", config.with_name("rules.yml").read_text())):
        print(name)
        until(lambda: stack.query(name))  # noqa: B023
    until(lambda: firing(stack.heartbeat))
    until(lambda: not stack.query('ALERTS{severity="critical"}'))


def test_the_record_can_be_backed_up(stack):
    said = stack.run("cli", "backup", "/data/backups/first.tar")
    assert (said.returncode, said.stdout.startswith("Backed up")) == (0, True), said.stderr


def test_services_stop_cleanly_and_their_silence_is_noticed(stack):
    for name in ("ledger", "ingest"):
        stack.processes[name].terminate()
        assert stack.processes[name].wait(60) == 0
        until(lambda: stack.query(f'ALERTS{{alertname="ServiceDown", service="{name}"}}'))  # noqa: B023
        assert f"{name}: It is not running, or is not answering." in status(stack)["faults"]
        assert not stack.is_healthy("api")
    stack.operations.got.clear()
    product = [process for name, process in stack.processes.items() if stack.services[name]["image"] == IMAGE]
    for process in product:
        process.terminate()
    assert [process.wait(60) for process in product] == [0] * 14
    until(lambda: "MonitorSilent" in firing(stack.operations))
    assert (firing(stack.heartbeat), "Heartbeat" in firing(stack.operations)) == ({"Heartbeat"}, False)
    assert not (stack.folder / "unmounted").exists()  # which in a container could not have been written

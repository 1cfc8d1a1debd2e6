"""docker-compose.yml run as plain processes: its commands, environment, health checks and order of starting.

Only what a container would have to itself is changed. Each address becomes a port on loopback, and each mount a folder.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from collections import defaultdict
from contextlib import suppress
from graphlib import TopologicalSorter
from pathlib import Path

import httpx

import deploy_programs
import local_kafka
from prudentials.runtime.process.programs import listen, running
from prudentials.runtime.process.redis_server import redis_program
from tests.web import PATIENT

PROJECT = Path(__file__).parents[2]
IMAGE = "nem-prudentials:local"
DEADLINE_SECONDS = 180


def until(condition):
    deadline = time.monotonic() + DEADLINE_SECONDS
    while True:
        with suppress(httpx.TransportError):
            if found := condition():
                return found
        assert time.monotonic() < deadline, "It did not happen."
        time.sleep(0.25)


def checkout(folder):
    """What the deployment is made from, without a developer's own settings."""
    shutil.copytree(PROJECT / "deploy", folder / "deploy", ignore=shutil.ignore_patterns("local"))
    for name in ("docker-compose.yml", "Dockerfile"):
        shutil.copy(PROJECT / name, folder)
    return folder


def configure(folder):
    subprocess.run([folder / "deploy/configure"], check=True, capture_output=True)
    return dict(re.findall(r"^(\w+)=(.*)$", (folder / ".env").read_text(), re.MULTILINE))


def compose_config(folder):
    command = [*deploy_programs.compose(), "--profile", "tools", "config", "--format", "json"]
    environment = {name: os.environ[name] for name in ("PATH", "HOME") if name in os.environ}
    return subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=False)


class Stack:
    def __init__(self, folder, programs, stack):
        self.folder, self._programs, self._stack = folder, programs, stack
        self.services = json.loads(compose_config(folder).stdout)["services"]
        self.processes = {}
        listeners = [listen(0) for _ in range(20)]  # all at once, so that no two are the same
        spare = [listener.getsockname()[1] for listener in listeners]
        for listener in listeners:
            listener.close()
        self._ports = defaultdict(spare.pop)

    def url(self, name):
        [published] = self.services[name]["ports"]
        return f"http://127.0.0.1:{self._ports[name, published['target']]}"

    def localised(self, name, text):
        def address(match):
            host = match[1] if match[1] in self.services else name
            return ("" if match[1] is None else "127.0.0.1:") + str(self._ports[host, int(match[2])])

        hosts = "|".join([*self.services, r"0\.0\.0\.0", r"127\.0\.0\.1", "(?<=//)"])
        text = re.sub(rf"(?:({hosts}):)?\b(6379|8000|909\d)\b", address, text).replace("0.0.0.0", "127.0.0.1")
        path = r"(?<![\w/:.])/(?:data|etc|var|prometheus|alertmanager)\b[\w/.]*"
        return re.sub(path, lambda match: str(self.place(name, match[0])), text)

    def place(self, name, path):
        for mount in self.services[name]["volumes"]:
            if Path(path).is_relative_to(mount["target"]):
                source = self.folder / "volumes" / mount["source"]  # a bind's source is absolute
                assert mount["type"] == "volume" or source.exists()
                source.mkdir(parents=True, exist_ok=True)
                return source / Path(path).relative_to(mount["target"])
        return self.folder / "unmounted" / path.lstrip("/")

    def _environment(self, name):
        folders = Path(sys.executable).parent, Path(redis_program()).parent, os.environ["PATH"]
        own = {key: self.localised(name, value) for key, value in self.services[name].get("environment", {}).items()}
        return {"PATH": os.pathsep.join(map(str, folders)), "LC_ALL": "C", **own}

    def _command(self, name):
        words = [self.localised(name, word) for word in self.services[name]["command"]]
        if name == "redis":
            return [*words, "--bind", "127.0.0.1"]
        return ["prudentials" if self.services[name]["image"] == IMAGE else self._programs[name], *words]

    def up(self):
        """Grafana is not fetched, and `cli` runs only when asked."""
        names = set(self.services) - {"grafana", "cli"}
        config = self.place("prometheus", "/etc/prometheus/prometheus.yml")
        config.write_text(self.localised("prometheus", config.read_text()).replace(": 15s", ": 2s"))
        order = TopologicalSorter({name: self.services[name].get("depends_on", {}) for name in sorted(names)})
        for name in order.static_order():
            for other, need in self.services[name].get("depends_on", {}).items():
                self._await(other, need["condition"])
            self._start(name)
        for name in names:
            self._await(name, "service_healthy" if "healthcheck" in self.services[name] else "completed")
        return self

    def _start(self, name):
        environment = self._environment(name)
        if name == "kafka":  # as its image turns variables into properties
            given = {key[6:].lower().replace("_", "."): value for key, value in environment.items() if "KAFKA_" in key}
            process = local_kafka.broker(self._ports[name, 9092], settings=given)
        else:
            process = running(self._command(name), environment)
        self.processes[name] = self._stack.enter_context(process)

    def _await(self, name, condition):
        process = self.processes[name]
        if condition != "service_healthy":
            assert process.wait(DEADLINE_SECONDS) == 0
        elif not hasattr(process, "was_healthy"):
            process.was_healthy = until(lambda: process.poll() is not None or self.is_healthy(name))
            assert process.poll() is None, f"{name} has stopped"

    def is_healthy(self, name):
        kind, *words = (self.localised(name, word) for word in self.services[name]["healthcheck"]["test"])
        if wget := re.fullmatch(r"wget -S .* (http\S+) 2>&1 \| grep -q '(.*)'", words[0]):  # which may not be here
            answer = httpx.get(wget[1], **PATIENT)
            return f"{answer.status_code} {answer.reason_phrase}" == wget[2]
        command = ["sh", "-c", *words] if kind == "CMD-SHELL" else words
        return subprocess.run(command, env=self._environment(name), capture_output=True, check=False).returncode == 0

    def run(self, name, *arguments):
        """As `docker compose run` does."""
        command = ["prudentials", *(self.localised(name, word) for word in arguments)] if arguments else None
        environment = self._environment(name)
        return subprocess.run(command or self._command(name), env=environment, capture_output=True, text=True)

    @property
    def login(self):
        """The one that Grafana is given for Prometheus."""
        source = (self.folder / "deploy/grafana/provisioning/datasources/prometheus.yml").read_text()
        name, variable = re.search(r"basicAuthUser: (\w+).*basicAuthPassword: \$(\w+)", source, re.DOTALL).groups()
        return name, self.services["grafana"]["environment"][variable]

    def query(self, expression):
        url = f"{self.url('prometheus')}/api/v1/query"
        answer = httpx.get(url, params={"query": expression}, auth=self.login, **PATIENT).json()
        assert answer["status"] == "success", (expression, answer)
        return answer["data"]["result"]

    def value(self, expression):
        found = self.query(expression)
        return float(found[0]["value"][1]) if found else None

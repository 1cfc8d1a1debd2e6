"""Run a real single-node Apache Kafka on loopback, without Docker: `python tools/local_kafka.py PORT`."""

import base64
import hashlib
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from prudentials.errors import RefusedError
from prudentials.runtime.process.programs import cache_folder, conda_prefix, fetching, free_port, running

POM = Path(__file__).with_name("kafka-pom.xml")
START_SECONDS = 90
PROPERTIES = """\
process.roles=broker,controller
node.id=1
controller.quorum.voters=1@127.0.0.1:{controller_port}
controller.listener.names=CONTROLLER
listeners=PLAINTEXT://127.0.0.1:{port},CONTROLLER://127.0.0.1:{controller_port}
advertised.listeners=PLAINTEXT://127.0.0.1:{port}
log.dirs={folder}/log
auto.create.topics.enable=false
group.initial.rebalance.delay.ms=0
offsets.topic.num.partitions=1
offsets.topic.replication.factor=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
"""


def _java_is_recent(java: str) -> bool:
    said = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    version = re.search(r'version "(\d+)', said)
    return version is not None and int(version[1]) >= 17


def _java_and_maven() -> tuple[str, str, dict[str, str]]:
    java, maven = shutil.which("java"), shutil.which("mvn")
    if java and maven and _java_is_recent(java):
        return java, maven, dict(os.environ)
    prefix = conda_prefix("java", ["openjdk >=17,<22", "maven"])
    home = prefix / "lib" / "jvm"
    return str(home / "bin" / "java"), str(prefix / "bin" / "mvn"), {**os.environ, "JAVA_HOME": str(home)}


def _java_command() -> list[str]:
    java, maven, environment = _java_and_maven()
    jars = cache_folder() / f"kafka-{hashlib.sha256(POM.read_bytes()).hexdigest()[:12]}"
    with fetching("kafka"):
        if not (jars / "complete").exists():
            print("Fetching Apache Kafka with Maven (once) ...", file=sys.stderr)
            fetch = [maven, "-q", "-B", "-f", str(POM), "dependency:copy-dependencies", f"-DoutputDirectory={jars}"]
            subprocess.run(fetch, env=environment, check=True)
            (jars / "complete").touch()
    return [
        java,
        "-Xmx1g",
        "-XX:TieredStopAtLevel=1",
        "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
        "-cp",
        f"{jars}/*",
    ]


def _answers(port: int) -> bool:
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), timeout=1):
        return True
    return False


@contextmanager
def broker(
    port: int, keep_in: Path | None = None, settings: Mapping[str, object] | None = None, formatting: Sequence[str] = ()
) -> Iterator["subprocess.Popen[bytes]"]:
    """A broker that is stopped on leaving. Its log is then erased, unless it was given a folder to keep it in.

    `settings` replace the usual properties, and `formatting` adds to the options of Kafka's storage tool.
    """
    free_port(port)
    java = _java_command()
    with tempfile.TemporaryDirectory(prefix="prudentials-kafka-") as scratch:
        properties = Path(folder := keep_in or scratch, "server.properties")
        if not properties.exists():
            usual = PROPERTIES.format(port=port, controller_port=free_port(), folder=folder)
            properties.write_text(
                "".join(f"{name}={value}\n" for name, value in settings.items()) if settings else usual
            )
            cluster = base64.urlsafe_b64encode(b"\0" + uuid.uuid4().bytes[1:]).decode().rstrip("=")
            storage = [*java, "kafka.tools.StorageTool", "format", "-t", cluster, "-c", str(properties), *formatting]
            subprocess.run(storage, check=True, stdout=subprocess.DEVNULL)
        with running([*java, "kafka.Kafka", str(properties)]) as process:
            deadline = time.monotonic() + START_SECONDS
            while not _answers(port):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError("Kafka did not start; its own messages are above.")
                time.sleep(0.2)
            yield process


def main(port: int) -> int:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with broker(port) as process:
            print(f"Kafka is listening on 127.0.0.1:{port}. Ctrl-C stops it and erases its topics.", flush=True)
            return process.wait()
    except KeyboardInterrupt:
        return 0


if __name__ == "__main__":
    try:
        sys.exit(main(int(sys.argv[1])))
    except RefusedError as error:
        sys.exit(str(error))

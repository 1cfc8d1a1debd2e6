"""TLS and logins, against a real Kafka and a real Redis that accept nothing less."""

import json
import os
import subprocess
from contextlib import ExitStack, suppress

import pytest

import local_kafka
from prudentials.errors import RefusedError, UnavailableError
from prudentials.events.topics import CREDIT, PUBLIC_TOPICS
from prudentials.market_time import DAY, show_time
from prudentials.runtime.process.programs import free_port, running
from prudentials.runtime.process.redis_server import redis_program
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_inbox, open_redis, open_topics
from prudentials.runtime.transport.kafka_security import KafkaSecurity
from prudentials.runtime.transport.topics import Outgoing
from tests.certificates import self_signed
from tests.cli import COMMAND
from tests.deploy.history import OPENED, write_history
from tests.deploy.stack import until

PASSWORD = "correct-horse"
LOGIN = {"kafka_username": "monitor", "kafka_password": PASSWORD}
SCRAM = {"kafka_sasl_mechanism": "SCRAM-SHA-512", **LOGIN}


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    """Three certificates for 127.0.0.1, each signed by itself. NAME.pem has the key too."""
    folder = tmp_path_factory.mktemp("keys")
    for name in ("server", "client", "stranger"):
        self_signed(folder, name)
    return folder


@pytest.fixture(scope="module")
def broker(keys, tmp_path_factory):
    ports = {name: free_port() for name in ("SASL_SSL", "SSL", "SASL_PLAINTEXT", "CONTROLLER")}
    listeners = ",".join(f"{name}://127.0.0.1:{port}" for name, port in ports.items())
    usual = local_kafka.PROPERTIES.format(
        port=0, controller_port=ports["CONTROLLER"], folder=tmp_path_factory.mktemp("k")
    )
    modules = "org.apache.kafka.common.security"
    settings = dict(line.split("=", 1) for line in usual.splitlines()) | {
        "listeners": listeners,
        "advertised.listeners": listeners,
        "listener.security.protocol.map": ",".join(
            f"{name}:{name.replace('CONTROLLER', 'PLAINTEXT')}" for name in ports
        ),
        "inter.broker.listener.name": "SSL",
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": keys / "server.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": keys / "trusted.crt",
        "listener.name.ssl.ssl.client.auth": "required",
        "listener.name.sasl_ssl.sasl.enabled.mechanisms": "SCRAM-SHA-512",
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": f"{modules}.scram.ScramLoginModule required;",
        "listener.name.sasl_plaintext.sasl.enabled.mechanisms": "PLAIN",
        "listener.name.sasl_plaintext.plain.sasl.jaas.config": (
            f'{modules}.plain.PlainLoginModule required user_monitor="{PASSWORD}";'
        ),
    }
    (keys / "trusted.crt").write_text((keys / "server.crt").read_text() + (keys / "client.crt").read_text())
    scram = ["--add-scram", f"SCRAM-SHA-512=[name=monitor,password={PASSWORD}]"]
    with local_kafka.broker(ports["SSL"], settings=settings, formatting=scram):
        tls = {"kafka_tls": True, "kafka_ca_file": keys / "server.crt"}
        own = {"kafka_cert_file": keys / "client.crt", "kafka_key_file": keys / "client.key"}
        ways = {"SASL_SSL": tls | SCRAM, "SSL": tls | own, "SASL_PLAINTEXT": LOGIN | {"kafka_sasl_mechanism": "PLAIN"}}
        yield {name: {"kafka": f"127.0.0.1:{ports[name]}", **way} for name, way in ways.items()}


@pytest.fixture(scope="module")
def secure_redis(keys, tmp_path_factory):
    port = free_port()
    command = [redis_program(), "--port", "0", "--bind", "127.0.0.1", "--tls-port", str(port), "--save", ""]
    command += ["--tls-cert-file", keys / "server.crt", "--tls-key-file", keys / "server.key"]
    command += ["--tls-ca-cert-file", keys / "client.crt", "--dir", tmp_path_factory.mktemp("redis")]
    command += ["--user", "default", "off", "--user", "monitor", "on", f">{PASSWORD}", "~*", "+@all", "-@admin"]
    url = f"rediss://monitor:{PASSWORD}@127.0.0.1:{port}?ssl_ca_certs={keys}/server.crt&ssl_certfile={keys}/client.pem"

    def answers():
        assert process.poll() is None, "This Redis was built without TLS."
        with suppress(UnavailableError), open_redis(url):
            return True

    with running(command, {"LC_ALL": "C"}) as process:
        until(answers)
        yield url


def test_a_replay_runs_through_both_with_only_the_environment_set(broker, secure_redis, tmp_path):
    settings = {"redis_url": secure_redis, **broker["SASL_SSL"]}
    environment = os.environ | {f"PRUDENTIALS_{name.upper()}": str(value) for name, value in settings.items()}
    replay = ["replay", write_history(tmp_path / "history"), "--json", "--as-at", show_time(OPENED + DAY)]
    said = subprocess.run([*COMMAND, *replay], env=environment, capture_output=True)
    assert said.returncode == 0, said.stderr
    assert [position["outstandings"] for position in json.loads(said.stdout)["positions"]] == [288 * 110] * 3


@pytest.mark.parametrize("way", ["SSL", "SASL_PLAINTEXT"])
def test_a_worker_can_also_use_a_certificate_or_a_plain_login(broker, redis, namespace, way):
    settings = Settings(namespace=namespace, **broker[way])
    with open_topics(redis, settings) as topics, open_inbox(redis, settings, topics, "sequencer") as inbox:
        topics.send([Outgoing(CREDIT, b"hello")])
        [record] = until(lambda: inbox.read(dict.fromkeys(PUBLIC_TOPICS, 0), 0.1))
    assert record.payload == b"hello"


def test_kafka_is_not_reached_with_anything_less(broker, keys, redis, namespace):
    scram, mutual = broker["SASL_SSL"], broker["SSL"]
    for wrong in (
        scram | {"kafka_password": "wrong-horse"},
        scram | {"kafka_ca_file": keys / "stranger.crt"},
        scram | {"kafka": scram["kafka"].replace("127.0.0.1", "localhost")},  # not the name in its certificate
        mutual | {"kafka_cert_file": keys / "stranger.pem", "kafka_key_file": None},
    ):
        with pytest.raises(UnavailableError, match=r"running with \w+, and the certificates") as refusal:
            ExitStack().enter_context(open_topics(redis, Settings(namespace=namespace, **wrong)))
        assert "horse" not in str(refusal.value)


@pytest.mark.parametrize(
    ("right", "wrong", "remedy"),
    [
        (PASSWORD, "wrong-horse", "Check the user and password"),
        ("server.crt", "stranger.crt", "certificate verify failed"),
        ("127.0.0.1", "localhost", "certificate verify failed"),
        ("client.pem", "stranger.pem", "with TLS, and the certificates"),
        ("server.crt", "absent.crt", "with TLS, and the certificates"),
        ("ssl_ca_certs", "ca", "The Redis URL cannot be read"),
        ("rediss:", "redis:", "The Redis URL cannot be read"),
    ],
)
def test_redis_is_not_reached_with_anything_less(secure_redis, right, wrong, remedy):
    with pytest.raises((UnavailableError, RefusedError), match=remedy) as refusal:
        ExitStack().enter_context(open_redis(secure_redis.replace(right, wrong)))
    assert "horse" not in str(refusal.value)


@pytest.mark.parametrize(
    ("half", "remedy"),
    [
        (LOGIN, "needs all of"),
        ({"kafka_sasl_mechanism": "PLAIN"}, "needs all of"),
        ({"kafka_ca_file": "ca.crt"}, "TLS is off"),
        ({"kafka_tls": True, "kafka_key_file": "client.key"}, "has no certificate"),
        ({"kafka_tls": True, "kafka_ca_file": __file__}, "Name a PEM file"),
        ({"kafka_tls": True, "kafka_cert_file": "absent.crt"}, "cannot read absent.crt"),
    ],
)
def test_half_a_set_up_is_refused(half, remedy):
    with pytest.raises(RefusedError, match=remedy):
        KafkaSecurity.of(Settings(**half))

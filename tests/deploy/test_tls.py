"""The console behind the proxy of deploy/tls.yml, with a real Caddy."""

import json
import shutil
import ssl
from pathlib import Path

import httpx
import pytest

from prudentials.runtime.process.programs import conda_prefix, free_port, listen, running
from prudentials.runtime.process.web import serving, url_of
from prudentials.users.accounts import User
from tests.api.console import Console
from tests.certificates import self_signed
from tests.chain import Chain
from tests.deploy.stack import PROJECT, checkout, compose_config, configure, until
from tests.web import PATIENT

PASSWORD = "correct horse battery"


@pytest.fixture(scope="module")
def services(tmp_path_factory):
    configure(folder := checkout(tmp_path_factory.mktemp("tls")))
    (folder / ".env").write_text((folder / ".env").read_text().replace("# COMPOSE_FILE", "COMPOSE_FILE"))
    said = compose_config(folder)
    assert (said.returncode, said.stderr) == (0, "")
    found = json.loads(said.stdout)["services"]
    assert all(Path(mount["source"]).is_dir() for mount in found["proxy"]["volumes"])
    return found


def test_the_proxy_is_the_only_way_to_the_console(services):
    assert [(port["host_ip"], port["published"]) for port in services["proxy"]["ports"]] == [("127.0.0.1", "443")]
    assert ("ports" in services["api"], list(services["proxy"]["networks"])) == (False, ["watched"])


def test_a_user_signs_in_over_tls_and_cannot_choose_the_address_that_is_counted(
    services, redis, namespace, tmp_path, monkeypatch
):
    monkeypatch.setenv("FORWARDED_ALLOW_IPS", services["api"]["environment"]["FORWARDED_ALLOW_IPS"])
    monkeypatch.setattr("prudentials_services.api.routes.officers.sessions.MOST_ATTEMPTS", 1)
    console, port = Console(redis, namespace, Chain()), free_port()
    console.users.add(User(name="admin", role="admin"), PASSWORD)
    self_signed(tmp_path, "console")
    caddy = shutil.which("caddy") or str(conda_prefix("caddy", ["caddy >=2.11"]) / "bin" / "caddy")

    def sign_in(password, address="127.0.0.1", **headers):
        trusted = ssl.create_default_context(cafile=tmp_path / "console.crt")
        with httpx.Client(transport=httpx.HTTPTransport(trusted, local_address=address), **PATIENT) as client:
            body = {"name": "admin", "password": password}
            return client.post(f"https://127.0.0.1:{port}/api/v1/session", json=body, headers=headers)

    with listen(0) as listener, serving(console.app, listener):
        config = (PROJECT / "deploy/caddy/Caddyfile").read_text().replace("/etc/tls", str(tmp_path))
        config = config.replace(":8443 {", f":{port} {{\n\tbind 127.0.0.1").replace("api:8000", url_of(listener))
        (tmp_path / "Caddyfile").write_text(config)
        with running([caddy, "run", "--config", str(tmp_path / "Caddyfile")], {"HOME": str(tmp_path)}):
            answer = until(lambda: sign_in(PASSWORD))
            assert ("Secure" in answer.headers["set-cookie"], "strict-transport-security" in answer.headers) == (
                True,
                True,
            )
            assert sign_in("wrong").status_code == 401
            assert sign_in(PASSWORD, **{"X-Forwarded-For": "127.0.0.9"}).status_code == 429
            assert sign_in(PASSWORD, "127.0.0.2").status_code == 204

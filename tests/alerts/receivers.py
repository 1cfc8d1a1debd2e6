"""A real SMTP server and a real webhook receiver on loopback. Each is down until `up`, and keeps its port meanwhile."""

import asyncio
import email
import email.policy
import json
import socket
import ssl
import threading
import time
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller

DEADLINE = 60


def until(condition):
    """Wait for the condition to give a true value, and return that value."""
    deadline = time.monotonic() + DEADLINE
    while not (value := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.02)
    return value


class Receiver:
    def __init__(self):
        self.got = []
        self.answers = threading.Event()  # cleared, it takes a message and then says nothing
        self.answers.set()
        self._held = socket.socket()
        self._held.bind(("127.0.0.1", 0))
        self.port = self._held.getsockname()[1]
        self._stop = None

    def up(self):
        self._held.close()
        self._stop = self._start()
        return self

    def wait(self, count):
        until(lambda: len(self.got) >= count)
        return self.got

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.answers.set()
        self._held.close()
        if self._stop:
            self._stop()


class Mailbox(Receiver):
    refusal = None

    @property
    def url(self):
        return f"mailto://127.0.0.1:{self.port}?from=monitor@example.com&to=desk@example.com"

    @property
    def channel(self):
        return f'url = "{self.url}"\ntimeout_seconds = 60'

    def _start(self):
        controller = Controller(self, "127.0.0.1", self.port, server_hostname="localhost", ready_timeout=DEADLINE)
        controller.start()
        return controller.stop

    async def handle_DATA(self, server, session, envelope):
        if self.refusal:
            return self.refusal
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        message.recipients = envelope.rcpt_tos
        self.got.append(message)
        await asyncio.to_thread(self.answers.wait, DEADLINE)
        return "250 OK"


@dataclass
class Request:
    headers: dict
    body: bytes
    status: int
    path: str

    @property
    def key(self):
        return self.headers["Idempotency-Key"]

    @property
    def json(self):
        return json.loads(self.body)


class Hook(Receiver):
    SECRET = "whsec_" + "c2lnbmluZy1rZXk" * 2 + "A="
    TOKEN = "t0ken-in-the-path"
    certificate = None  # with one, it speaks TLS
    reply = b""

    def status_for(self, body):
        return 204

    @property
    def channel(self):
        return f'webhook = "http://127.0.0.1:{self.port}/{self.TOKEN}"\nsecret = "{self.SECRET}"\ntimeout_seconds = 60'

    @property
    def taken(self):
        return [request.key for request in self.got if request.status < 300]

    def _start(self):
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                hook.got.append(request := Request(dict(self.headers), body, hook.status_for(body), self.path))
                hook.answers.wait(DEADLINE)
                self.send_response(request.status, f"About {self.path}")
                self.send_header("Location", f"http://127.0.0.1:{hook.port}/elsewhere")
                self.end_headers()
                self.wfile.write(hook.reply)

            def log_message(self, *_):
                pass

        server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if self.certificate:
            (tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)).load_cert_chain(self.certificate)
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        server.handle_error = lambda *_: None  # a sender that was killed cannot be answered
        threading.Thread(target=server.serve_forever, args=[0.02], daemon=True).start()
        return lambda: (server.shutdown(), server.server_close())

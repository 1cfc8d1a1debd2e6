"""The web application over the real services, with no threads: a `Chain` whose state is copied into Redis.

console = Console(redis, namespace, chain)          # chain = Chain(now=...), already loaded
console.client("officer").post("/api/v1/...", json={...})
console.client("participant", "ACME").get("/companies/ACME")
chain.send(prices); console.sync()
"""

from fastapi.testclient import TestClient

from prudentials.errors import UnavailableError
from prudentials.events import codec
from prudentials.events.topics import CHAIN
from prudentials.runtime.process.health import CONSOLE, Health, write_health
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.state.notices.deliveries import SenderStatus, status_key
from prudentials.users.accounts import User, Users
from prudentials_services.api.app import create_app


class NoWorkers:
    """A worker process could not reach a chain that is held in memory."""

    def run(self, *_, **__):
        raise UnavailableError("This test has no workers.")


class Console:
    def __init__(self, redis, namespace, chain, workers=None):
        self.redis, self.namespace, self.chain = redis, namespace, chain
        self.users = Users(redis, namespace, by="test")
        self.app = create_app(
            redis,
            Settings(namespace=namespace, second_officer=chain.settings.second_officer),
            self,
            workers or NoWorkers(),
        )
        redis.set(status_key(namespace), SenderStatus().model_dump_json(), nx=True)
        self.sync()

    def publish(self, *messages):
        self.chain.send(*messages)
        self.sync()

    def send(self, payloads):
        self.publish(*(codec.decode(topic, payload) for topic, payload in payloads))

    def sync(self):
        with self.redis.pipeline() as transaction:
            for service, state in self.chain.states.items():
                for name, table in state.tables.items():
                    transaction.delete(key := State(None, self.namespace, service).table(name).key)
                    if stored := table.everything():
                        transaction.hset(key, mapping=stored)
            transaction.execute()
        for service in (*CHAIN, CONSOLE):
            write_health(self.redis, self.namespace, Health(service=service, ok=True))

    def client(self, role=None, company_id=None, name=None):
        """With no role it sends no credentials, which is enough until the first user is made."""
        headers = {}
        if role:
            name = name or f"{role}-1"
            if name not in [account.user.name for account in self.users.every()]:
                self.users.add(User(name=name, role=role, company_id=company_id), None)
            headers["Authorization"] = f"Bearer {self.users.add_token(name, 'test')[1]}"
        return TestClient(self.app, base_url="http://127.0.0.1", headers=headers, follow_redirects=False)

"""A load that does not count is never shown as loaded."""

import re
from itertools import count

from prudentials.events.actions.action import Decline
from prudentials.events.actions.load_actions import Sender
from prudentials.events.control import Receipt
from prudentials.events.inputs.facts import Deposit, Facts
from prudentials_services.ingest.drop_folder import DropFolder
from tests.api.console import Console
from tests.api.market import NOW, live_chain


def states(client, source):
    """As the API, the list and the load's own page give it."""
    [load] = client.get("/api/v1/loads", params={"search": source}).json()["items"]
    pages = client.get("/loads", params={"search": source}), client.get(f"/loads/{load['id']}")
    mains = (page.text.partition("<main")[2] for page in pages)
    tags = (re.findall(r'class="tag [^"]*">([^<]*)', text.partition('id="rows"')[0]) for text in mains)
    return {load["state"], *("/".join(each).lower().replace(" ", "_") for each in tags)}


def test_a_refused_file_is_shown_as_refused(console, client, tmp_path):
    (tmp_path / "notes.txt").write_text("Ring the bank.")
    folder = DropFolder(tmp_path, console, clock=count(step=100).__next__)
    for _ in range(5):
        folder.look()
    assert states(client, "notes.txt") == {"refused"}


def test_a_table_is_shown_as_awaiting_approval_and_then_as_declined(redis, namespace):
    chain = live_chain(second_officer=True)
    origin = {"load": "bank", "source": "bank.csv"}
    table = Facts(facts=[Deposit(company_id="ACME", deposit=500, at=NOW)], **origin)
    chain.load([Receipt(contents="deposits", **origin), table], sender=Sender(by="officer-1"))
    console = Console(redis, namespace, chain)
    assert states(console.client(), "bank.csv") == {"awaiting_approval"}
    [waiting] = chain.audit.awaiting_approval()
    console.publish(Decline(id="no", by="officer-2", reason="Not received", action_id=waiting.action.id))
    assert states(console.client(), "bank.csv") == {"declined"}

"""Write a small backup in this release's format, which every later release must restore.

    python tools/record_fixture.py

Run it when `FORMAT` is raised. A fixture of a format that has been released is never written again.
"""

import gzip
import tempfile
from itertools import pairwise
from pathlib import Path

from prudentials.events.actions.call_actions import IssueNotice
from prudentials.events.actions.money_actions import LodgeDeposit
from prudentials.events.inputs.facts import Facts
from prudentials.events.inputs.readings import Metering, Prices
from prudentials.events.topics import CHAIN
from prudentials.market_time import DAY, HOUR, SLOT, instant
from prudentials.record.backup import write_backup
from prudentials.record.folder import RecordFolder
from prudentials.record.image import Image
from prudentials.runtime.process.redis_server import local_redis
from prudentials.runtime.settings import Settings
from prudentials.runtime.versions import FORMAT
from prudentials.users.accounts import User, Users
from prudentials_services.app.running.system import System, lifetime
from prudentials_services.app.running.wiring import factories

TARGET = Path(__file__).resolve().parents[1] / "tests" / "record" / "fixtures" / f"format-{FORMAT}.tar.gz"
OPENING = instant("2025-03-02")
WHO = {"by": "officer-1", "reason": "The fixture's story", "company_id": "ACME"}
TABLES = [
    {"table": "points", "point_id": "P", "company_id": "ACME", "region": "NSW1", "kind": "customer"},
    {"table": "credit_support", "company_id": "ACME", "guarantee_id": "G", "amount": 40_000},
]


def main() -> None:
    """ACME takes 1 MWh an interval at $100 for two days and a half. It breaches, and part-answers an issued notice."""
    now = OPENING
    with lifetime() as stack:
        record = Path(stack.enter_context(tempfile.TemporaryDirectory()), "record")
        settings = Settings(redis_url=stack.enter_context(local_redis()), record=record, go_live=now)
        system = System(settings, stack)
        system.run_archive()
        system.run_services(CHAIN, lambda: now)
        system.publisher.publish(Facts.model_validate({"facts": TABLES}))
        for start, end in pairwise((OPENING, OPENING + DAY, OPENING + 2 * DAY, OPENING + 60 * HOUR)):
            grid = {"first_interval": start + SLOT, "minutes": 5}
            system.publisher.publish(
                Prices.model_validate({"ids": ["NSW1"], "rrp": [[100] * 288], **grid}),
                Metering.model_validate({"ids": ["P"], "consumed_mwh": [[1] * 288], **grid}),
            )
            system.wait_drained()
            now = end
            while system.views.loads.clock().end != now:
                system.wait_drained()
        Users(system.redis, settings.namespace).add(User(name="officer-1", role="officer", company_id=None), None)
        for action in (
            IssueNotice.model_validate({"id": "issue", "notice_id": "call-20250303T062000-ACME", **WHO}),
            LodgeDeposit.model_validate({"id": "deposit", "amount": 10_000, **WHO}),
        ):
            system.publisher.publish(action)
            system.wait_drained()
        folder = RecordFolder.behind(system.redis, settings)
        Image(record, factories(settings)).catch_up()
        write_backup(folder, backup := record.with_name("backup.tar"))
        TARGET.parent.mkdir(exist_ok=True)
        TARGET.write_bytes(gzip.compress(backup.read_bytes()))


if __name__ == "__main__":
    main()

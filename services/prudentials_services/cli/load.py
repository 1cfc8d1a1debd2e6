"""`prudentials load`: feed files to a running system."""

import time
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Annotated, Literal

import typer

from prudentials.errors import RefusedError
from prudentials.events import codec
from prudentials.events.actions.load_actions import APPROVAL, MOST_FILES, Sender, Upload
from prudentials.events.control import Receipt
from prudentials.events.inputs.facts import Payment
from prudentials.events.message import Input, Message
from prudentials.events.topics import CREDIT
from prudentials.formats.batch import Batch
from prudentials.formats.loading import read_paths
from prudentials.market_time import show_time
from prudentials.rules.billing.payments import refuse_for
from prudentials.state.loads.holds import open_holds
from prudentials.state.loads.loads import StoredLoads, open_loads
from prudentials_services.app import system
from prudentials_services.app.preview import Effect
from prudentials_services.app.preview import preview as preview_of
from prudentials_services.cli import options, tables
from prudentials_services.cli.acting import By, action_from, login_name
from prudentials_services.cli.effects import Preview, effect_document, effect_of, print_effect
from prudentials_services.cli.progress_bar import Bar, progress_bar
from prudentials_services.cli.terminal import AsJson, Paths, console, print_json
from prudentials_services.ingest.publishing import batch_name, between_barriers, check_price_dates


@dataclass(frozen=True)
class LoadedFile:
    id: str
    source: str
    contents: str
    state: Literal["new", "already loaded", "held", "awaiting approval"]


def command(
    paths: Paths,
    preview: Preview = False,
    again: Annotated[
        bool, typer.Option("--again", help="Take a file as new, even if it was loaded or voided.")
    ] = False,
    as_json: AsJson = False,
    data: options.Data = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
    reason: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Why. It puts the load in the audit trail, and assesses at once.")
    ] = None,
    by: By = None,
) -> None:
    """Load files into a running system, all of them or none, and show their effect on positions."""
    action = action_from(Upload, by=by or login_name(), reason="None" if reason is None else reason, loads={})
    with system.attached(options.deployment(data, redis, kafka, namespace)) as running:
        running.check()
        record = open_loads(running.redis, running.settings.namespace)
        with progress_bar() as bar, read_paths(paths, bar.reading) as batch:
            check_price_dates(batch, opened=record.clock().opened, now=int(time.time()))
            files = {receipt.load: identify(record, receipt, again) for receipt in batch.loads}
            refuse_wrong_signs(running, batch, files, time.time)
            sent_by = Sender(by=action.by) if reason is None else naming(action, files.values())
            effect = _apply(running, batch, files, bar, preview, sent_by)
            files = with_holds(running, files)
    if as_json:
        print_json({"preview": preview, "loads": list(files.values()), **effect_document(effect)})
        return
    out = console()
    rows = ([file.id, file.source, file.contents or "nothing", file.state] for file in files.values())
    is_old = all(file.state == "already loaded" for file in files.values())
    title = "Nothing new to load" if is_old else "Would load" if preview else "Loaded"
    tables.print_table(out, title, ["Load", "File", "Holds", "State"], rows)
    if any(file.state == "already loaded" for file in files.values()):
        out.print("A file counts once. To make an earlier file the latest word, load it with --again.")
    print_effect(out, effect, preview=preview)


def identify(record: StoredLoads, receipt: Receipt, again: bool) -> LoadedFile:
    """A file's load is named by its content. Each time it is taken again, a number is added."""
    latest = None
    for number in count(1):
        load_id = receipt.load if number == 1 else f"{receipt.load}-{number}"
        if not (load := record.get(load_id)):
            break
        latest = load
    if again or latest is None or latest.declined_by:
        return LoadedFile(load_id, receipt.source, receipt.contents, "new")
    if void := latest.whole_void:
        raise RefusedError(
            f"{receipt.source} was voided by {void.by} at {show_time(void.at or 0)}: {void.reason}\n"
            "Leave it out, or load it alone with --again."
        )
    # It is published all the same, in case the earlier attempt was interrupted.
    return LoadedFile(latest.id, receipt.source, receipt.contents, "already loaded")


def naming(action: Upload, files: Collection[LoadedFile]) -> Upload:
    if len(files) > MOST_FILES:
        raise RefusedError(f"One reason covers at most {MOST_FILES} files, and these are {len(files):,}. Zip them.")
    return action.model_copy(update={"loads": {file.id: file.source for file in files}})


def _apply(
    running: system.System,
    batch: Batch,
    files: dict[str, LoadedFile],
    bar: Bar,
    preview: bool,
    sent_by: Upload | Sender,
) -> Effect:
    action, sender = (sent_by, sent_by.sender) if isinstance(sent_by, Upload) else (None, sent_by)

    def payloads() -> Iterator[tuple[str, bytes]]:
        counted = bar.over("Previewing" if preview else "Publishing", under_their_ids(batch, files), batch.count)
        yield from between_barriers(counted, name=batch_name(batch), sender=sender, survey=batch.survey)
        bar.show("Working out the positions", 1)

    if preview:
        return preview_of(running.redis, running.settings, lambda: (codec.load(*payload) for payload in payloads()))
    return published(running, payloads(), action, files)


def published(
    running: system.System, payloads: Iterable[tuple[str, bytes]], action: Upload | None, files: dict[str, LoadedFile]
) -> Effect:
    def publish() -> None:
        running.publisher.send(payloads)
        if action:
            running.publisher.publish(action)

    return effect_of(running, publish, [file.id for file in files.values()])


def with_holds(running: system.System, files: dict[str, LoadedFile]) -> dict[str, LoadedFile]:
    """Say which of the files do not count yet."""
    holds, marked = open_holds(running.redis, running.settings.namespace).by_load(), {}
    for name, file in files.items():
        kinds = {hold.kind for hold in holds.get(file.id, ())}
        marked[name] = replace(file, state="awaiting approval" if APPROVAL in kinds else "held") if kinds else file
    return marked


def refuse_wrong_signs(
    running: system.System, batch: Batch, files: dict[str, LoadedFile], clock: Callable[[], float]
) -> None:
    """Try a batch's tables if they hold payments, so that one of the wrong sign is refused before anything loads."""
    if not any(isinstance(message.facts[0], Payment) for message in batch.facts()):
        return

    def tables_alone() -> Iterator[Message]:
        payloads = (each for each in under_their_ids(batch, files) if each[0] == CREDIT)
        return (codec.load(*each) for each in between_barriers(payloads))

    refuse_for(preview_of(running.redis, running.settings, tables_alone, clock).problems)


def under_their_ids(batch: Batch, files: dict[str, LoadedFile]) -> Iterator[tuple[str, bytes]]:
    if all(file.id == load for load, file in files.items()):
        yield from batch.payloads()
        return
    for topic, payload in batch.payloads():
        message = codec.load(topic, payload)
        assert isinstance(message, Input) and message.load
        yield from ((topic, part) for part in codec.encode(message.model_copy(update={"load": files[message.load].id})))

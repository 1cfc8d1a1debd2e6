"""Loading files into a running system, voiding and releasing loads, and measuring the effect on positions."""

import time
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import count
from pathlib import Path
from typing import Literal

from pydantic import Field

from prudentials.errors import RefusedError
from prudentials.events import codec
from prudentials.events.actions.action import Action, Outcome
from prudentials.events.actions.load_actions import APPROVAL, MOST_FILES, ReleaseLoad, Sender, Upload
from prudentials.events.control import Problem, Receipt, Void
from prudentials.events.fields import Model
from prudentials.events.inputs.facts import Payment
from prudentials.events.message import Input, Message
from prudentials.events.notices.notice import CallNotice
from prudentials.events.topics import CREDIT
from prudentials.formats.batch import Batch
from prudentials.formats.files.sources import open_file
from prudentials.formats.loading import read_paths
from prudentials.market_time import Instant, show_time
from prudentials.rules.billing.payments import refuse_for
from prudentials.runtime.process.health import read_meters_health
from prudentials.runtime.settings import Settings
from prudentials.state.loads.loads import Load, StoredLoads
from prudentials.state.loads.problems import dead_letter_problems
from prudentials.wording import some_of
from prudentials_services.app.inputs.preview import Effect, SystemFigures, preview
from prudentials_services.app.inputs.preview import preview as preview_of
from prudentials_services.app.progress import SILENT, ProgressReporter
from prudentials_services.app.running import system
from prudentials_services.ingest.publishing import batch_name, between_barriers, check_price_dates

_SHORTEST_ID = 6
_LOOK_SECONDS = 0.1


class UploadedFile(Model):
    id: str = Field(description="The id of the file's load.")
    source: str
    contents: str
    state: Literal["new", "already loaded", "held", "awaiting approval"]


class LoadEffect(Effect):
    preview: bool = Field(description="If true, nothing has changed.")
    loads: list[UploadedFile]


def load(
    settings: Settings,
    paths: Sequence[Path],
    sent_by: Upload | Sender | None,
    *,
    is_preview: bool = False,
    again: bool = False,
    now: Instant | None = None,
    may_send_readings: bool = True,
    progress: ProgressReporter = SILENT,
) -> LoadEffect:
    """Load files, or preview them. An `Upload` gives a reason, and puts the load in the audit trail.

    `now` is the demo's clock, or None for the wall's.
    """
    clock = partial(_time, now)
    with system.attached(settings) as running:
        running.check()
        mappings = running.views.mappings.in_force()
        with read_paths(paths, progress.reading, mappings=mappings, meters=running.meter_intake) as batch:
            loads = running.views.loads
            check_price_dates(batch, opened=loads.clock().opened, now=int(clock()))
            files = {receipt.load: _identify(loads, receipt, again) for receipt in batch.loads}
            if not may_send_readings and any(topic != CREDIT for topic, _ in batch.payloads()):
                raise RefusedError("While a second officer is required, only an admin may upload prices or readings.")
            _refuse_wrong_signs(running, batch, files, clock)
            action = _naming(sent_by, files.values()) if isinstance(sent_by, Upload) else None
            sender = sent_by.sender if isinstance(sent_by, Upload) else sent_by

            def payloads() -> Iterator[tuple[str, bytes]]:
                stage = "Previewing" if is_preview else "Publishing"
                counted = progress.over(stage, _under_their_ids(batch, files), batch.count)
                yield from between_barriers(counted, name=batch_name(batch), sender=sender, survey=batch.survey)
                progress.show("Working out the positions", 1)

            def publish() -> None:
                running.publisher.send(payloads())
                if action:
                    running.publisher.publish(action)

            if is_preview:
                effect = preview(running.redis, settings, lambda: (codec.load(*each) for each in payloads()), clock)
            else:
                effect = effect_of(running, publish, [file.id for file in files.values()])
        listed = _with_holds(running, files) if sent_by else files
    return LoadEffect(**dict(effect), preview=is_preview, loads=list(listed.values()))


def preview_action(settings: Settings, action: Action, now: Instant | None = None) -> LoadEffect:
    """Work out what an officer's action would do to positions. `now` is as for `load`."""
    with system.attached(settings) as running:
        effect = preview(running.redis, settings, lambda: [action], partial(_time, now))
    return LoadEffect(**dict(effect), preview=True, loads=[])


def _time(now: Instant | None) -> float:
    return now or time.time()


def effect_of(running: system.System, publish: Callable[[], object], loads: Collection[str] = ()) -> Effect:
    """Wait for what is published to reach the positions. An interval that closes meanwhile is part of the change."""
    running.wait_drained()  # so that what others published is not put down to this
    before = _standing(running, loads)
    publish()
    running.wait_drained()
    # Somebody else's load can hold the clock for a moment.
    while (clock := running.views.loads.clock()).stale and clock.end is not None:
        running.check()
        time.sleep(0.1)
    running.wait_drained()
    after = _standing(running, loads)
    return Effect.between(before, replace(after, problems=[*after.problems, *_stopped_meters(running)]))


def _standing(running: system.System, loads: Collection[str]) -> SystemFigures:
    standing = SystemFigures.read(running.redis, running.settings.namespace, loads)
    refused = dead_letter_problems(running.redis, running.settings.namespace)
    return replace(standing, problems=[*standing.problems, *refused])


def _stopped_meters(running: system.System) -> list[Problem]:
    is_settled = running.views.meter_rounds.progress().is_settled
    return [
        Problem(kind="meters", message=f"The {each.service} service has yet to add up the meters. {each.error}")
        for each in ([] if is_settled else read_meters_health(running.redis, running.settings.namespace))
        if not each.ok
    ]


def _identify(loads: StoredLoads, receipt: Receipt, again: bool) -> UploadedFile:
    """Name a file's load by its content, with a number added each time that the file is taken again."""
    latest = None
    for number in count(1):
        load_id = receipt.load if number == 1 else f"{receipt.load}-{number}"
        if not (load := loads.get(load_id)):
            break
        latest = load
    if again or latest is None or latest.declined_by:
        return UploadedFile(id=load_id, source=receipt.source, contents=receipt.contents, state="new")
    if void := latest.whole_void:
        raise RefusedError(
            f"{receipt.source} was voided by {void.by} at {show_time(void.at or 0)}: {void.reason}\n"
            "Leave it out, or load it alone with --again."
        )
    # It is published all the same, in case the earlier attempt was interrupted.
    return UploadedFile(id=latest.id, source=receipt.source, contents=receipt.contents, state="already loaded")


def _naming(action: Upload, files: Collection[UploadedFile]) -> Upload:
    if len(files) > MOST_FILES:
        raise RefusedError(f"One reason covers at most {MOST_FILES} files, and these are {len(files):,}. Zip them.")
    return action.model_copy(update={"loads": {file.id: file.source for file in files}})


def _with_holds(running: system.System, files: dict[str, UploadedFile]) -> dict[str, UploadedFile]:
    """Say which of the files do not count yet."""
    holds, marked = running.views.holds.by_load(), {}
    for name, file in files.items():
        kinds = {hold.kind for hold in holds.get(file.id, ())}
        state = "awaiting approval" if APPROVAL in kinds else "held" if kinds else file.state
        marked[name] = file.model_copy(update={"state": state})
    return marked


def _refuse_wrong_signs(
    running: system.System, batch: Batch, files: dict[str, UploadedFile], clock: Callable[[], float]
) -> None:
    """Try a batch's tables if they hold payments, so that one of the wrong sign is refused before anything loads."""
    if not any(isinstance(message.facts[0], Payment) for message in batch.facts()):
        return

    def tables_alone() -> Iterator[Message]:
        payloads = (each for each in _under_their_ids(batch, files) if each[0] == CREDIT)
        return (codec.load(*each) for each in between_barriers(payloads))

    refuse_for(preview(running.redis, running.settings, tables_alone, clock).problems)


def _under_their_ids(batch: Batch, files: dict[str, UploadedFile]) -> Iterator[tuple[str, bytes]]:
    if all(file.id == load for load, file in files.items()):
        yield from batch.payloads()
        return
    for topic, payload in batch.payloads():
        message = codec.load(topic, payload)
        assert isinstance(message, Input) and message.load
        yield from ((topic, part) for part in codec.encode(message.model_copy(update={"load": files[message.load].id})))


@dataclass(frozen=True)
class ActionResult:
    load: str
    outcome: Outcome | None  # None for a preview
    effect: Effect
    notices: list[CallNotice]  # those that changed


def carry_out(running: system.System, action: Void | ReleaseLoad, *, preview: bool) -> ActionResult:
    if preview:
        return ActionResult(action.load, None, preview_of(running.redis, running.settings, lambda: [action]), [])
    before = running.views.call_notices.every()

    def decide() -> None:
        running.publisher.publish(action)
        while not running.views.audit.outcome(action.id):  # it waits while the clock is catching up
            running.check()
            time.sleep(_LOOK_SECONDS)

    effect, outcome = effect_of(running, decide), running.views.audit.outcome(action.id)
    if outcome and outcome.state == "refused":
        raise RefusedError(outcome.message)
    return ActionResult(
        action.load, outcome, effect, [each for each in running.views.call_notices.every() if each not in before]
    )


def find_load(running: system.System, name: str) -> Load:
    running.check()
    running.wait_drained()
    return _find(running.views.loads, name)


def _find(loads: StoredLoads, name: str) -> Load:
    exact = loads.get(name)
    matches = [exact] if exact else [load for load in loads.every() if _answers_to(load, name)]
    if not (matches := matches or _loads_of_file(loads, Path(name))):
        raise RefusedError(f"There is no load {name}. `prudentials loads` lists them.")
    standing = [load for load in matches if not load.whole_void]
    if not standing:
        raise RefusedError(f"{name} has already been voided. `prudentials loads` says when and why.")
    if standing[1:]:
        ids = some_of(load.id for load in standing)
        raise RefusedError(f"{name} could be any of these loads: {ids}. Give the id, from `prudentials loads`.")
    return standing[0]


def _loads_of_file(loads: StoredLoads, path: Path) -> list[Load]:
    """Find a file's loads by its content, since another folder's file may have the same name."""
    with suppress(RefusedError), open_file(path, path.name) as (digest, _):
        return [load for load in loads.every() if load.id.partition("-")[0] == digest]
    return []


def _answers_to(load: Load, name: str) -> bool:
    by_id = len(name) >= _SHORTEST_ID and load.id.startswith(name)
    return by_id or (bool(name) and (load.source == name or load.source.endswith(f"/{name}")))

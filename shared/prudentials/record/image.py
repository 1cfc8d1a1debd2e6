"""A whole system's state, away from Redis: a snapshot, and the commits since, applied in their order."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from prudentials.events import codec
from prudentials.events.actions.action import Action
from prudentials.events.message import Message
from prudentials.events.topics import CHAIN, readers_of
from prudentials.market_time import Instant, iso
from prudentials.record import format_1
from prudentials.record.commit_log import CommitLog
from prudentials.record.snapshots import Snapshot, Snapshots, Tables
from prudentials.runtime import versions
from prudentials.runtime.batch import assembled
from prudentials.runtime.commits import AS_WRITTEN, RECOMPUTED, Commit, RowChange, changes_in
from prudentials.runtime.dead_letters.substitutions import ReplacedMessage, substitutions_in
from prudentials.runtime.in_memory import InMemoryChain
from prudentials.runtime.progress import Progress, writers_for
from prudentials.runtime.service import Service, ServiceFactory
from prudentials.runtime.state import State
from prudentials.runtime.transport.topics import Outgoing

Factories = Callable[[str], ServiceFactory]


class Image:
    def __init__(self, record: Path, factories: Factories, by: Instant | None = None) -> None:
        """Begin at the latest snapshot, or the latest whose clock had not passed `by`."""
        self.commit_log, self._snapshots, self._factories = CommitLog(record), Snapshots(record), factories
        self._begin(self._snapshots.latest(by))

    def _begin(self, snapshot: Snapshot) -> None:
        self.tables = Tables(self._snapshots, snapshot)
        self.commits, self.at, self.generation = snapshot.commits, snapshot.at, snapshot.generation
        self.stored = dict(snapshot.progress)  # each service's progress, exactly as Redis held it
        self._services: dict[str, tuple[Service, State]] = {}
        self._answers = format_1.LedgerAnswers(self.commit_log, snapshot.commits)
        self._substitutions: dict[tuple[str, bytes], list[ReplacedMessage]] = {}  # by service, and the message replaced
        # By writer, the numbered messages that some reader has yet to apply.
        self._unread: dict[str, list[tuple[int, bytes]]] = defaultdict(list)
        steps = versions.steps_from(snapshot.format, "A snapshot")
        for writer, (numbers, file) in snapshot.unread.items():
            payloads = (versions.upgraded_message(steps, payload) for payload in self._snapshots.fetch(file))
            self._unread[writer] = list(zip(numbers, payloads, strict=True))

    def state(self, service: str) -> State:
        return State(self.tables, "", service)

    def progress(self, service: str) -> Progress:
        if service not in self.stored:
            return Progress(in_redis=True, offsets={})
        return Progress.model_validate_json(self.stored[service])

    def following(self) -> Iterator[Commit]:
        return (Commit.unpack(packed) for _, packed in self.commit_log.after(self.commits))

    def catch_up(self) -> None:
        """Apply the rest of the commit log, leaving a snapshot before each of its files."""
        while self.step():
            pass
        for commit in self.following():
            self.apply(commit)

    def step(self) -> bool:
        """Apply the rest of the current file, and leave a snapshot. Return False if that file is the last."""
        end = next((volume.first - 1 for volume in self.commit_log.volumes() if volume.first - 1 > self.commits), None)
        if end is None:
            return False
        for commit in self.following():
            self.apply(commit)
            if self.commits == end:
                break
        self._save()
        return True

    def _save(self) -> None:
        unread = {
            writer: ([number for number, _ in messages], self._snapshots.store([payload for _, payload in messages]))
            for writer, messages in self._unread.items()
            if messages
        }
        standing: dict[str, Any] = {"commits": self.commits, "at": self.at, "generation": self.generation}
        self._snapshots.write(Snapshot(**standing, progress=self.stored, tables=self.tables.save(), unread=unread))

    def apply(self, commit: Commit) -> None:
        self.commits, self.at = self.commits + 1, commit.at or self.at
        if commit.restart:
            self._restart(**commit.restart)
        elif commit.progress and commit.service in CHAIN:
            self._advance(commit)
        self._change(commit.changes)

    def _change(self, changes: Iterable[RowChange]) -> None:
        month = iso(self.at or 0)[:7]
        for change in changes:
            self.tables.apply(change, month)

    def _advance(self, commit: Commit) -> None:
        name, before = commit.service, self.progress(commit.service)
        self.stored[name] = commit.progress
        after = self.progress(name)
        sent = [payload for topic, payload in commit.messages if topic == CHAIN[name].writes]
        self._substitutions.clear()
        self.expect_substitutions(commit)
        for writer in writers_for(name):
            if name in RECOMPUTED:
                first, last = before.last_seen(writer), after.last_seen(writer)
                sent += self.recompute(name, [each for number, each in self._unread[writer] if first < number <= last])
            passed = min(self.progress(reader).last_seen(writer) for reader in readers_of(CHAIN[writer].writes))
            self._unread[writer] = [message for message in self._unread[writer] if message[0] > passed]
        # A later release may say the same in more messages. The extra ones then share the commit's last number.
        last = max(after.sent, before.sent + 1)
        self._unread[name] += [(min(number, last), each) for number, each in enumerate(sent, before.sent + 1)]

    def expect_substitutions(self, commit: Commit) -> None:
        """Have `recompute` do as the service did in this commit, when it comes to the same messages."""
        for each in substitutions_in(commit.messages, CHAIN[commit.service].reads[0]):
            self._substitutions.setdefault((commit.service, each.replaced.to_json()), []).append(each)

    def recompute(self, name: str, payloads: Iterable[bytes]) -> list[bytes]:
        """Run a service over messages from its topic, and return what it sends."""
        if name not in self._services:
            state = self.state(name)
            self._services[name] = self._factories(name)(state), state
        (service, state), sent = self._services[name], list[Message]()
        # What the service refuses now was a dead letter then, too.
        chain = InMemoryChain({name: service}, on_sent=sent.append, on_refused=lambda message, refusal: None)
        topic = CHAIN[name].reads[0]
        for payload in payloads:
            message: Message | None = format_1.action_in(payload)
            if not isinstance(message, Action):
                message = assembled(state, topic, codec.load(topic, payload))
            elif name == "ledger":
                message = self._answers.decided(message, state)
            else:
                sent.append(message)
                continue
            if message is None:
                continue
            expected = self._substitutions and self._substitutions.get((name, message.to_json()))
            substitution = expected.pop(0) if expected else ReplacedMessage(message, [message])
            for earlier in substitution.set_aside:
                chain.pass_on(name, service.set_aside(earlier))
            for taken in substitution.taken:
                chain.give(name, taken)
        chain.run_until_idle()
        self._change(changes_in(state, [table for table in state.tables if table not in AS_WRITTEN]))
        state.committed()
        return [payload for message in sent for payload in codec.encode(message, between_services=True)]

    def unread_by(self, reader: str) -> list[bytes]:
        progress = self.progress(reader)
        every = ((writer, *message) for writer in writers_for(reader) for message in self._unread[writer])
        return [payload for writer, number, payload in every if number > progress.last_seen(writer)]

    def _restart(self, generation: int, in_redis: bool, offsets: dict[str, int], format: int = 1) -> None:
        """Every service takes a new epoch, in which the unread messages are numbered from 1."""
        if format > 1 and any(self.progress(name).format == 1 for name in CHAIN):
            self._leave_format_1()
        epoch, self.generation = f"g{generation}", generation
        for name in CHAIN:
            old = self.progress(name)
            read = {w: sum(number <= old.last_seen(w) for number, _ in self._unread[w]) for w in writers_for(name)}
            self.stored[name] = Progress(
                format=format,
                in_redis=in_redis,
                version=old.version + 1,
                epoch=epoch,
                offsets={topic: offsets.get(topic, 0) for topic in CHAIN[name].reads},
                sent=len(self._unread[name]),
                seen={writer: (epoch, count) for writer, count in read.items()},
                dead_letters=old.dead_letters,
            ).model_dump_json()
        for writer, messages in self._unread.items():
            self._unread[writer] = [(number, payload) for number, (_, payload) in enumerate(messages, 1)]

    def _leave_format_1(self) -> None:
        states = {name: self.state(name) for name in CHAIN}
        format_1.upgrade_state(states, self.tables)
        self._change(change for state in states.values() for change in changes_in(state))
        self._services.clear()
        for writer, messages in self._unread.items():
            upgraded = ((number, format_1.unread_message(payload)) for number, payload in messages)
            self._unread[writer] = [(number, payload) for number, payload in upgraded if payload]

    def unsent(self) -> Iterator[Outgoing]:
        """Yield the messages that the topics must hold, after a restart, for the services to carry on."""
        for writer, messages in self._unread.items():
            for number, payload in messages:
                yield Outgoing(CHAIN[writer].writes or "", payload, f"{writer}/g{self.generation}/{number}".encode())

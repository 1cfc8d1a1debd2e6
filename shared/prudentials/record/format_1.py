"""The step from format 1, whose journal holds actions that were decided only once they reached the ledger.

The record has what the ledger answered, so an action is booked now exactly if it was booked then.
"""

from collections.abc import Callable, Iterator, Mapping

import orjson

from prudentials.events import codec
from prudentials.events.actions import limit_actions, money_actions
from prudentials.events.actions.action import Action, Approve, Outcome
from prudentials.events.actions.call_actions import IssueNotice
from prudentials.events.actions.kinds import ACTION_KINDS, Decided
from prudentials.events.control import Void
from prudentials.events.inputs.entries import Confirmation, DefaultStep, Reduction, SubstitutedOsl
from prudentials.events.inputs.facts import Deposit, Deregistration, Election, Fact, Guarantee, Payment, Reallocation
from prudentials.events.topics import ACTIONS
from prudentials.market_time import next_interval_end
from prudentials.record.commit_log import CommitLog
from prudentials.record.snapshots import Tables
from prudentials.rules.actions.decision import as_booked
from prudentials.rules.energy.series import subject_of
from prudentials.rules.limits.decisions import effective_time
from prudentials.rules.parameters import Parameters
from prudentials.runtime.commits import Commit, head_of
from prudentials.runtime.process.health import LAST_SEEN
from prudentials.runtime.state import State
from prudentials.state.energy.readings import StoredReadings
from prudentials.state.ledger.audit import ActionLog, AuditEntry, AuditTrail, Outcomes
from prudentials.state.ledger.facts import StoredFacts
from prudentials.state.ledger.totals import Totals
from prudentials.state.loads.feed_intervals import Feeds
from prudentials.state.loads.loads import CatchingUp
from prudentials.state.notices.notices import StoredDefaults
from prudentials.state.trims import last_trim
from prudentials.state.views import Views

_START = b'{"v":1,"type":"'
_ACTIONS = tuple(_START + b'%b"' % kind.model_fields["type"].default.encode() for kind in ACTION_KINDS if kind != Void)
_REFERRALS = tuple(_START + name for name in (b'referral"', b'limits_booked"', b'evidence"', b'responses"'))
_INTERRUPTED = Outcome(state="refused", message="The system was upgraded before this was decided. Enter it again.")


def action_in(payload: bytes) -> Action | None:
    """Return the action in a message between services, which only format 1 sent undecided."""
    message = codec.load(ACTIONS, payload) if payload.startswith(_ACTIONS) else None
    return message if isinstance(message, Action) else None


class LedgerAnswers:
    """Finds what the ledger answered to each action, reading the commit log only as far ahead as is needed."""

    def __init__(self, commit_log: CommitLog, after: int) -> None:
        self._commits = _ledger_commits(commit_log, after)
        self._booked: dict[str, Action | None] = {}  # by the id of the action, or of its approval

    def decided(self, action: Action, ledger: State) -> Decided | None:
        """Return the action as it was decided, or None if the ledger booked nothing for it."""
        while action.id not in self._booked and (commit := next(self._commits, None)):
            self._read(commit)
        if not (booked := self._booked.get(action.id)):
            return None
        booked = booked.model_copy(update={"received_at": action.received_at})
        entries = as_booked(_entries(booked, lambda: StoredFacts(ledger).parameters), booked)
        if not (entries or isinstance(booked, IssueNotice)):
            return None
        answer = {"summary": booked.summary, "outcome": Outcome(state="accepted"), "entries": entries}
        return Decided.model_validate({"action": booked, **answer})

    def _read(self, commit: Commit) -> None:
        rows = {(each.table, each.field): each.value for each in commit.changes if each.value and not each.retired}
        listed = (AuditEntry.model_validate_json(row) for (table, _), row in rows.items() if table == "ledger:audit")
        actions = {entry.action.id: entry.action for entry in listed}
        for name, action in actions.items():
            is_refused = orjson.loads(rows.get(("ledger:outcomes", name), b"{}")).get("state") == "refused"
            booked = actions.get(action.action_id) if isinstance(action, Approve) else action
            self._booked.setdefault(name, None if is_refused or action.needs_approval else booked)


def _ledger_commits(commit_log: CommitLog, after: int) -> Iterator[Commit]:
    for _, packed in commit_log.after(after):
        if (head := head_of(packed))["format"] > 1:
            return
        if head["service"] == "ledger":
            yield Commit.unpack(packed)


def _entries(action: Action, parameters: Callable[[], Parameters]) -> list[Fact]:
    """Return the entries that an accepted action stands for."""
    at, own = action.at or 0, {"company_id": action.company_id, "reference": action.own_reference}
    match action:
        case money_actions.LodgeGuarantee():
            terms = action.model_dump(include={"company_id", "guarantee_id", "amount", "valid_to"})
            return [Guarantee(**terms, valid_from=action.valid_from or at)]
        case money_actions.ReturnGuarantee() | money_actions.DrawGuarantee():
            kind = "drawn" if isinstance(action, money_actions.DrawGuarantee) else "returned"
            return [
                Reduction.model_validate(
                    own | action.model_dump(include={"guarantee_id", "amount"}) | {"kind": kind, "at": at}
                )
            ]
        case money_actions.LodgeDeposit():
            own |= {"reference": action.reference} if action.reference or action.lodged_at else {}
            return [Deposit.model_validate(own | {"deposit": action.amount, "at": action.lodged_at or at})]
        case money_actions.ReturnDeposit():
            return [Deposit.model_validate(own | {"deposit": -action.amount, "at": at})]
        case money_actions.RecordPayment():
            own |= {"reference": action.reference} if action.reference or action.paid_at else {}
            paid = action.model_dump(include={"period_start", "amount"})
            return [Payment.model_validate(own | paid | {"paid_at": action.paid_at or at})]
        case money_actions.ConfirmPayment():
            return [Confirmation.model_validate(own | {"period_start": action.period_start})]
        case money_actions.DefaultOnPayment():
            return [Payment.model_validate(own | {"period_start": action.period_start, "amount": 0, "paid_at": at})]
        case money_actions.DeregisterReallocation():
            return [Deregistration(reallocation_id=action.reallocation_id, deregistered_at=next_interval_end(at - 1))]
        case limit_actions.LimitAction():
            is_election = isinstance(action, limit_actions.ElectOffset)
            return [
                _limits(action, action.effective_from or effective_time(None, at, parameters(), election=is_election))
            ]
    return []


def _limits(action: limit_actions.LimitAction, start: int) -> Fact:
    if isinstance(action, limit_actions.ElectOffset):
        return Election(company_id=action.company_id, elected_offset=action.offset, valid_from=start)
    if isinstance(action, limit_actions.DetermineLimits):
        return action.determination.limits_from(start)
    about = {"review_id": None, "reference": action.own_reference, "from": start}
    return SubstitutedOsl.model_validate(about | action.model_dump(include={"company_id", "osl", "review_id"}))


def unread_message(payload: bytes) -> bytes | None:
    """Convert a message that its reader had yet to apply. An undecided action is refused."""
    if action := action_in(payload):
        return codec.dump(
            Decided.model_validate({"action": action, "summary": action.summary, "outcome": _INTERRUPTED})
        )
    return None if payload.startswith(_REFERRALS) else payload


def upgrade_state(states: Mapping[str, State], tables: Tables) -> None:
    """Bring the services' state up to date, as the first start of a later release found it."""
    views = Views.over(states)
    ledger, sequencer = views.ledger, views.loads
    listed = (row for name in tables.names() if name.endswith("ledger:audit") for row in tables.rows(name).values())
    actions = {entry.action.own_load: entry.action for entry in map(AuditEntry.model_validate_json, listed)}
    facts, trail = StoredFacts(ledger), views.audit
    _book_again(facts, actions, trail)
    facts.add(_default_steps(views.defaults, actions))
    _list_again(ledger, trail)
    if any(row.known_at for row in facts.book.rows(Reallocation)):  # a revision now adds only its change
        ledger.table("work").put_json("stale_days", sorted(Totals(ledger).days))
    _note_deliveries(views)
    if b"ingest" in tables.rows(f"{LAST_SEEN}:days"):  # so that even the first start waits for the drop folder
        views.catch_up.put(CatchingUp(has_ingest=True))
    if (clock := sequencer.clock()).at:
        sequencer.set_clock(clock.model_copy(update={"upgraded_at": clock.at, "stale": True}))


def _note_deliveries(views: Views) -> None:
    """Note which load delivered each interval of each feed, so that voiding an earlier load takes them back too."""
    feeds, first_day = Feeds(views.sequencer), last_trim(views.sequencer).first_day_of_readings
    for readings in (StoredReadings(views.ledger), StoredReadings(views.estimator)):
        entries = (entry for day in readings.days() if day >= first_day for entry in readings.entries(day).values())
        for entry in (each for each in entries if subject_of(each.stream) != "metering"):
            for block in readings.blocks_of(entry):
                feeds.note(block)


def _book_again(facts: StoredFacts, actions: Mapping[str, Action], trail: AuditTrail) -> None:
    """Rows that held copies of other figures give way to entries. Limits from a refused action are taken out."""
    by_load: dict[str, dict[str, Fact]] = {}
    for name, row in facts.book.every_version():
        if row.load and row.load in actions:
            by_load.setdefault(row.load, {})[name] = row
    for load, rows in by_load.items():
        action, first = actions[load], next(iter(rows.values()))
        stamps = {"received_at": first.received_at, "effective_from": getattr(first, "valid_from", None)}
        action = action.model_copy(update={name: stamps[name] for name in stamps if hasattr(action, name)})
        facts.remove(rows)
        if not (outcome := trail.outcome(action.id)) or outcome.state != "refused":
            facts.add(as_booked(_entries(action, lambda: facts.parameters), action))


def _default_steps(defaults: StoredDefaults, actions: Mapping[str, Action]) -> Iterator[Fact]:
    for default in defaults.every():
        for step in (step for step in default.steps if step.load in actions):
            action = actions[step.load]
            # A drawing could begin a default.
            if step.kind != "drawing" or step == default.steps[0]:
                kind = "missed_payment" if step.kind == "drawing" else step.kind
                entry = DefaultStep(
                    company_id=default.company_id, kind=kind, at=step.at, reference=action.own_reference
                )
                yield from as_booked([entry], action)


def _list_again(ledger: State, trail: AuditTrail) -> None:
    """The list of what waits for approval, and the count of actions, follow from the audit trail."""
    log, entries = ActionLog(ledger), trail.entries()
    for entry in entries:
        if entry.outcome and entry.outcome.state == "awaiting_approval":
            log.waiting.put(entry.action.id, b"1")
        else:
            log.waiting.delete(entry.action.id)
        if not entry.outcome:
            Outcomes(ledger).put(entry.action, _INTERRUPTED)
    if entries:
        ledger.table("audit-meta").put_json("count", entries[0].number)

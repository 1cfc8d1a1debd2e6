"""What people are told of a quarantine, and whose positions it leaves incomplete."""

from collections.abc import Iterator, Sequence

from prudentials.events.actions.action import Action
from prudentials.events.actions.kinds import Decided, Referral
from prudentials.events.control import LeftOut, Void
from prudentials.events.dead_letters import DeadLetter, LetterAlarm
from prudentials.events.inputs.entries import Entries
from prudentials.events.inputs.facts import Fact, Facts, Participant, Point, Reallocation
from prudentials.events.inputs.readings import EnergyReadings, Readings
from prudentials.events.message import Input, Message
from prudentials.events.notices.alarms import Alarm
from prudentials.events.positions.energy import Energy, Gaps
from prudentials.events.positions.published import Positions, Reassessed
from prudentials.market_time import Instant, date_of, iso
from prudentials.wording import some_of


def described(messages: Sequence[Message]) -> str:
    return some_of({name for message in messages for name in _names(message)})


def _names(message: Message) -> Iterator[str]:
    kind = str(getattr(message, "type", "")).replace("_", " ")
    match message:
        case Facts():
            yield from map(_place_of, message.with_provenance())
        case Entries():
            yield from map(_place_of, message.entries)
        case Decided() | Referral():
            yield from _names(message.action)
        case Readings():
            yield from (f"the {kind} of {name} for {date_of(message.day)}" for name in message.ids)
        case Positions():
            yield from (f"the assessment of {terms.company_id}" for terms in message.positions.company_terms.terms)
        case Reassessed():
            yield from _names(message.run)
        case Energy():
            yield from (f"the energy of {owner} for {date_of(message.span.day)}" for owner, _ in message.accounts)
        case Action():
            yield f'the action "{message.summary}" by {message.by}'
        case Input() if message.source:
            yield f"the {kind} from {message.source}"
        case _:
            yield f"a {kind} message"


def _place_of(fact: Fact) -> str:
    company = getattr(fact, "company_id", None)
    place = f"what was {fact.source}" if fact.is_entered else fact.place
    return f"{place} (of {company})" if company else place


def left_out_by(letter: DeadLetter, messages: Sequence[Message]) -> LeftOut | None:
    """Say whose positions lack these messages, or return None if no position rests on such messages."""
    rows = [row for message in messages for row in _rows(message)]
    companies: list[list[str] | None] = [_companies(row) for row in rows]
    points = {row.point_id for row in rows if isinstance(row, Point)}
    points |= {name for row in rows if isinstance(row, EnergyReadings) for name in row.ids}
    named = None if None in companies else sorted({name for names in companies for name in names or ()})
    return LeftOut(letter=letter.id, rows=letter.holds, companies=named, points=sorted(points)) if rows else None


def _rows(message: Message) -> Sequence[Fact | Message]:
    match message:
        case Facts():
            return message.facts
        case Entries():
            return message.entries
        case Decided() if message.is_accepted:
            return [*message.entries, *message.withdrawn, *filter(None, [message.undoes])]
        case Readings() | Energy() | Gaps() | Void():
            return [message]
    return []


def _companies(row: Fact | Message) -> list[str] | None:
    """List the ids that a row names, or return None for one that may bear on anyone, such as a price."""
    match row:
        case EnergyReadings():
            return []  # the estimator knows who owns its points
        case Energy():
            return [owner for owner, _ in row.accounts]
        case Gaps():
            return [owner for owner, _, _ in row.gaps]
        case Reallocation():
            return [row.credit_company_id, row.debit_company_id]
        case Participant():
            return [row.company_id, row.participant_id or row.company_id]
    company_id = getattr(row, "company_id", None) if isinstance(row, Fact) else None
    return [company_id] if company_id else None


def remedy(letter: DeadLetter) -> str:
    if letter.can_retry:
        return f"Void its load, or retry or dismiss the dead letter {letter.id}. Until then it does not count."
    return (
        "Check it by hand until the defect is mended. Then load it again, if it is a file, "
        f"and dismiss the dead letter {letter.id}."
    )


def alarm_of(letter: DeadLetter, now: Instant, left_out: LeftOut | None = None) -> LetterAlarm:
    """Raise the letter's alarm, or clear it if the letter has closed."""
    raised_at = letter.quarantined_at or now
    alarm = Alarm(
        id=f"quarantined-{iso(raised_at)[:19].replace('-', '').replace(':', '')}-{letter.id}",
        cause="quarantined",
        severity="critical",
        about=letter.id,
        raised_at=raised_at,
        message=f"{letter.summary} Positions and notices may be wrong. {remedy(letter)}",
    )
    if letter.state != "open":
        who = f" by {letter.decision.by} ({letter.decision.reason!r})" if letter.decision else ""
        outcome = f"The quarantine of {letter.holds} has ended: it was {letter.state}{who}."
        alarm = alarm.model_copy(update={"state": "cleared", "closed_at": now, "outcome": outcome})
    return LetterAlarm(alarm=alarm, left_out=left_out)

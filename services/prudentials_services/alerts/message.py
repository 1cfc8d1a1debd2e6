"""Writes one or more alerts as a plain-text message for a person."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from urllib.parse import quote

from prudentials.events.notices.alarms import SEVERITIES, Severity
from prudentials.events.notices.alerts import Alert
from prudentials.wording import count_of, some_of
from prudentials_services.alerts.wording import one_line

_MOST_IN_FULL = 20
_MOST_TITLE = 200


@dataclass(frozen=True)
class OutgoingAlert:
    """An alert on its way to one channel."""

    alert: Alert
    after_minutes: float = 0  # above 0 for an escalation
    company_name: str | None = None

    @property
    def key(self) -> str:
        """The key is the same in every attempt, so that a receiver can drop repeats."""
        return f"{self.alert.id}:escalated-{self.after_minutes:g}" if self.after_minutes else self.alert.id

    @property
    def company(self) -> str | None:
        company_id = self.alert.company_id
        return f"{self.company_name} ({company_id})" if self.company_name not in (None, company_id) else company_id

    def link(self, console_url: str | None) -> str | None:
        return console_url and f"{console_url}/alerts?id={quote(self.alert.id, safe='')}"


@dataclass(frozen=True)
class AlertText:
    severity: Severity
    title: str
    body: str


def compose_message(items: Sequence[OutgoingAlert], console_url: str | None, most_characters: int) -> AlertText:
    """Write the gravest and largest alerts first, and give as many in full as the channel has room for."""
    distinct = {item.alert.id: item for item in sorted(items, key=lambda item: item.after_minutes)}
    ordered = sorted(distinct.values(), key=_urgency)
    if len(ordered) == 1:
        head, link = [], ordered[0].link(console_url)
    else:
        head, link = [_counts(ordered)], console_url and f"{console_url}/alerts"
    wants_answer = ordered[0].alert.severity != "info"
    foot = [f"{'See and acknowledge' if wants_answer else 'See'}: {link}"] if link else []
    room = most_characters - sum(len(part) + 2 for part in foot)
    body = "\n\n".join([_fitted(head, ordered, room), *foot])
    return AlertText(ordered[0].alert.severity, _cut(one_line(_title(ordered)), _MOST_TITLE), body)


def _urgency(item: OutgoingAlert) -> tuple[int, float]:
    amount = 0 if item.alert.clears else item.alert.figures.get("call_amount") or 0
    return SEVERITIES.index(item.alert.severity), -amount


def _title(items: list[OutgoingAlert]) -> str:
    first = items[0].alert
    escalated = ", not acknowledged" if any(item.after_minutes for item in items) else ""
    alike = [item for item in items if item.alert.title == first.title]
    companies = {item.company for item in alike if item.company}
    whose = f": {some_of(companies) if len(companies) == 1 else count_of(len(companies), 'company')}"
    more = f", and {count_of(len(items) - len(alike), 'other alert')}" if len(items) > len(alike) else ""
    return f"[{first.severity.capitalize()}{escalated}] {first.title}{whose if companies else ''}{more}"


def _counts(items: list[OutgoingAlert]) -> str:
    return "\n".join(f"{title}: {count:,}" for title, count in Counter(item.alert.title for item in items).items())


def _in_full(item: OutgoingAlert) -> str:
    heading = f"{item.alert.title}: {item.company}" if item.company else item.alert.title
    waited = [f"Nobody has acknowledged this in {item.after_minutes:g} min."] if item.after_minutes else []
    return "\n".join(map(one_line, [heading, item.alert.message, *waited, f"Reference: {item.alert.id}"]))


def _in_brief(items: list[OutgoingAlert], most_names: int) -> list[str]:
    lines = []
    for title, count in Counter(item.alert.title for item in items).items():
        names = {item.alert.company_id or item.alert.subject_id for item in items if item.alert.title == title}
        lines.append(one_line(f"{title}, {count:,} more: {some_of(names, most_names)}"))
    return lines


def _fitted(head: list[str], items: list[OutgoingAlert], room: int) -> str:
    for in_full, most_names in ((_MOST_IN_FULL, len(items)), (_MOST_IN_FULL, 20), (5, 20), (2, 10), (1, 5)):
        text = "\n\n".join([*head, *map(_in_full, items[:in_full]), *_in_brief(items[in_full:], most_names)])
        if len(text) <= room:
            break
    return _cut(text, room)


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else f"{text[: max(0, most - 1)]}…"

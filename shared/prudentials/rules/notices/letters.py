"""The letters that a company is sent about its limits, a call notice or a default. None holds an officer's reason."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from prudentials.events.inputs.facts import Limits
from prudentials.events.notices.defaults import Default, Step
from prudentials.events.notices.notice import CallNotice
from prudentials.events.positions.published import Position
from prudentials.market_time import ALWAYS, Instant, day_at, show_time
from prudentials.money import Dollars, show, to_cent, to_dollars
from prudentials.rules.limits.decisions import mcl_of, shortfall_at
from prudentials.rules.limits.seasons import season_of
from prudentials.rules.notices.calls import show_sydney
from prudentials.rules.position import trading_limit
from prudentials.rules.register.companies import Company

LetterKind = Literal["limits", "call_notice", "default", "suspension", "cure"]
_LIMITS_PREFIX = "limits-"


@dataclass(frozen=True)
class CompanyLetter:
    """A letter is worked out afresh from what stands now. The copy that was sent is kept with its mail."""

    id: str
    kind: LetterKind
    company_id: str
    company_name: str | None
    title: str
    authority: str
    decided_at: Instant | None
    stands: bool  # false once what it tells of has ended or been replaced
    opening: str
    columns: tuple[str, ...]
    figures: list[tuple[str, ...]]  # a label, and then a cell for each column
    closing: list[str]
    load: str | None = None

    @property
    def about(self) -> str:
        return about_letter(self.id, self.company_id)

    @property
    def addressee(self) -> str:
        return " ".join(f"{self.company_name} ({self.company_id})".split()) if self.company_name else self.company_id

    def text(self, issuer: str, now: Instant) -> str:
        head = [f"To: {self.addressee}", f"Date: {show_time(now)}, market time", f"Reference: {self.id}"]
        figures = [f"{label}: {cells[-1]}{f' (was {cells[0]})' if cells[1:] else ''}" for label, *cells in self.figures]
        parts = [self.title, "\n".join(head), self.opening, "\n".join(figures), *self.closing, issuer]
        return "\n\n".join(filter(None, parts))


def _whole(dollars: Dollars | None) -> str:
    return show(dollars, cents=bool(dollars and dollars % 1))


def about_letter(letter_id: str, company_id: str) -> str:
    """Name a letter among those of all companies."""
    return f"{letter_id}@{company_id}"


def limits_letter_id(limits: Limits) -> str:
    """The id changes if any of the figures does."""
    terms = limits.valid_from or ALWAYS, limits.osl, limits.pm, mcl_of(limits), limits.load
    return _LIMITS_PREFIX + hashlib.sha256(repr(terms).encode()).hexdigest()[:12]


def is_misinformed(company: Company, sent: Sequence[tuple[int, str]]) -> bool:
    """Say whether the last limits that a company was told of have been voided. `sent` has times and ids."""
    standing = set(map(limits_letter_id, company.limits))
    told = [(at, letter_id in standing) for at, letter_id in sent if letter_id.startswith(_LIMITS_PREFIX)]
    _, last_stands = max(told, default=(0, True))
    return bool(standing) and not last_stands


def limits_letter(company: Company, new: Limits, now: Instant) -> CompanyLetter:
    """Tell a company of its limits (Credit Limit Procedures 11.2)."""
    start = new.valid_from or ALWAYS
    when, old = max(start, now), company.limits_at(start - 1) if start else None
    support, stands = to_dollars(company.credit_support(when)), company.limits_at(when) is new
    sides = [_limit_figures(row, support) for row in (old, new) if row]
    season = f" for {season_of(day_at(start)).name}" if new.offset and start and not new.substituted else ""
    basis = "After a review of your accrued liabilities, your" if new.substituted else "Your"
    return CompanyLetter(
        id=limits_letter_id(new),
        kind="limits",
        company_id=company.id,
        company_name=company.name,
        title=f"Your prudential settings{season}",
        authority=f"Credit Limit Procedures, clause {'9.5.2' if new.substituted else '11.2'}",
        decided_at=new.received_at,
        stands=stands,
        opening=f"{basis} prudential settings are as follows{f', from {show_time(start)}, market time' * bool(start)}.",
        columns=("Before", "New") if old else (),
        figures=[(label, *(side[label] for side in sides)) for label in sides[0]],
        closing=[_what_to_lodge(support, shortfall_at(company, when), start, now)] if stands else [],
        load=new.load if new.is_entered else None,
    )


def _limit_figures(limits: Limits, support: Dollars) -> dict[str, str]:
    return {
        "Outstandings limit": _whole(limits.osl),
        "Prudential margin": _whole(limits.pm),
        "Maximum credit limit": _whole(mcl_of(limits)),
        "Trading limit, on the credit support that we hold": _whole(to_cent(trading_limit(support, limits.pm))),
    }


def _what_to_lodge(support: Dollars, short: Dollars, start: Instant, now: Instant) -> str:
    held = f"We hold {_whole(support)} of credit support{' that is in force at that time' if start > now else ''}"
    if not short:
        return f"{held}, which meets your maximum credit limit. You need lodge no more."
    due = f"before {show_time(start)}, market time" if start > now else "at once"
    return f"{held}. To meet your maximum credit limit, lodge {_whole(short)} more {due}."


def notice_letter(company: Company, notice: CallNotice) -> CompanyLetter:
    """Cover an issued call notice, which goes with the letter in full."""
    assert notice.issue
    figures, deadline = notice.issue.figures, show_sydney(notice.issue.deadline)
    return CompanyLetter(
        id=notice.id,
        kind="call_notice",
        company_id=company.id,
        company_name=company.name,
        title=f"Call notice for {show(notice.amount)}",
        authority="National Electricity Rules, clause 3.3.11",
        decided_at=figures.at,
        stands=notice.is_open,
        opening=f"Your outstandings exceed your trading limit by {show(figures.outstandings - figures.trading_limit)}.",
        columns=(),
        figures=[
            ("Outstandings", show(figures.outstandings)),
            ("Trading limit", show(figures.trading_limit)),
            ("Call amount", show(notice.amount)),
            ("Deadline, Sydney time", deadline),
        ],
        closing=[
            "By the deadline, provide credit support, a security deposit or a credit reallocation that adds up to the "
            "call amount. The notice and its interim statement are attached.",
            *figures.caveats,
        ],
    )


_DEFAULT_WORDING: dict[LetterKind, tuple[str, str]] = {
    "default": (
        "Default notice",
        "Remedy the default at once. Until you do, we may draw on your credit support, deregister your reallocations "
        "and suspend you from the market.",
    ),
    "suspension": (
        "Suspension notice",
        "You remain liable for all that you owe, and for trading at your connection points until they are transferred.",
    ),
    "cure": ("Your default is cured", "Your outstandings are again assessed against your trading limit."),
}


def default_letters(company: Company, default: Default, position: Position, now: Instant) -> Iterator[CompanyLetter]:
    """Give a letter for each ground of default, for a suspension and for the cure, but none for a voided step."""
    steps = [step for step in default.steps if not step.voided]
    grounds = " and ".join(_ground(step) for step in steps if step.kind.startswith("missed"))
    for step in steps:
        kind: LetterKind
        if step.kind == "suspension":
            kind, opening = step.kind, f"You are suspended from the market from {{}}, because {grounds}."
        elif step.kind == "cure":
            kind, opening = step.kind, "Your default, and any suspension, ended at {}."
        elif step.kind.startswith("missed"):
            kind, opening = "default", f"A default was recorded against you at {{}}, because {_ground(step)}."
        else:
            continue
        title, closing = _DEFAULT_WORDING[kind]
        stands = not company.is_in_default(now) if kind == "cure" else default.is_open
        yield CompanyLetter(
            id=f"{kind}-{step.load[:12]}",
            kind=kind,
            company_id=company.id,
            company_name=company.name,
            title=title,
            authority="National Electricity Rules, chapter 3",
            decided_at=step.at,
            stands=stands,
            opening=opening.replace("{}", f"{show_time(step.at)}, market time", 1),
            columns=(),
            figures=_standing(position, default, now) if stands else [],
            closing=[closing, *position.caveats] if stands else [],
            load=step.load,
        )


def _ground(step: Step) -> str:
    if step.kind == "missed_deadline":
        return f"you did not meet call notice {step.notice_id} by its deadline"
    return f"you did not pay in full, when due, for the billing period that began on {step.period_start}"


def _standing(position: Position, default: Default, now: Instant) -> list[tuple[str, ...]]:
    return [
        (f"Outstandings at {show_time(now)}", show(position.outstandings)),
        ("Trading limit", show(position.trading_limit)),
        ("Credit support held", show(position.credit_support)),
        *([("Drawn from credit support", show(default.drawn))] if default.drawn else []),
    ]

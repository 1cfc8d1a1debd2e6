"""The market's credit support as one register: when it expires, who has issued it, and what rests on each issuer."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import Literal

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.inputs.facts import IssuerLimit, folded
from prudentials.events.positions.published import Position
from prudentials.market_time import DAY, NEVER, Instant, date_of, day_ended
from prudentials.money import Dollars, to_cent, to_dollars, total_micro
from prudentials.rules.breach import breaches, trading_margin
from prudentials.rules.limits.decisions import shortfall_at
from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.rules.notices.calls import call_amount
from prudentials.rules.register.companies import Company
from prudentials.rules.register.guarantees import Cover
from prudentials.rules.register.versions import grouped

CASH, UNRECORDED = "Cash", "Not recorded"
LADDER_DAYS = (7, 30, 90, 180, 365)
_FILLERS = {"the", "ltd", "limited", "pty", "plc", "inc"}


def issuer_key(name: str) -> str:
    """Give the form in which issuers' names are compared, so that spelling does not hide a concentration.

    >>> {issuer_key(name) for name in ("The Harbour & Coast Bank Ltd.", "harbour and coast  bank")}
    {'harbour and coast bank'}
    """
    words = re.findall(r"\w+", name.casefold().replace("&", " and ").replace(".", ""))
    return " ".join([word for word in words if word not in _FILLERS] or words)


class RegisteredGuarantee(Model):
    """One guarantee, or lodgement of cash, that is in force or is to come."""

    company_id: str
    name: str | None
    guarantee_id: str
    issuer: str = Field(description=f'In its commonest spelling, or "{CASH}" or "{UNRECORDED}".')
    form: Literal["guarantee", "cash"]
    state: Literal["in_force", "not_yet_in_force"]
    amount: Dollars = Field(description="Now, or when it starts.")
    in_force_from: Time | None
    expires_at: Time | None = Field(description="After any renewal that is already recorded.")
    last_day: date | None


def market_register(companies: Iterable[Company], now: Instant) -> list[RegisteredGuarantee]:
    """List every guarantee that has not ended, the first to expire first."""
    held = [(company, *each) for company in companies for each in _unbroken(company, now)]
    spellings = Counter(" ".join(row.issuer.split()) for _, row, _ in held if row.issuer)
    commonest = {issuer_key(name): name for name in sorted(spellings, key=lambda name: (spellings[name], name))}
    keys = {issuer: issuer_key(issuer or "") for issuer in {row.issuer for _, row, _ in held}}
    rows = [
        RegisteredGuarantee(
            company_id=company.id,
            name=company.name,
            guarantee_id=row.guarantee_id,
            issuer=CASH if row.form == "cash" else commonest[key] if (key := keys[row.issuer]) else UNRECORDED,
            form=row.form,
            state="in_force" if row.start <= now else "not_yet_in_force",
            amount=row.amount,
            in_force_from=row.valid_from,
            expires_at=end,
            last_day=date_of(day_ended(end)) if end else None,
        )
        for company, row, end in held
    ]
    return sorted(rows, key=lambda row: (row.expires_at or NEVER, -row.amount, row.company_id, row.guarantee_id))


def _unbroken(company: Company, now: Instant) -> Iterator[tuple[Cover, Instant | None]]:
    """Give the first stretch of each unbroken run of cover that is left, with the time at which the run ends."""
    left = [row for row in company.guarantees if row.amount and (row.until or NEVER) > now]
    for stretches in grouped(sorted(left, key=lambda row: row.start), lambda row: folded(row.guarantee_id)).values():
        first, end = stretches[0], stretches[0].until
        for row in stretches[1:]:
            if row.start != end:
                yield first, end
                first = row
            end = row.until
        yield first, end


def _total(rows: Iterable[RegisteredGuarantee]) -> Dollars:
    return to_dollars(total_micro(row.amount for row in rows))


def _in_force(register: Iterable[RegisteredGuarantee]) -> list[RegisteredGuarantee]:
    return [row for row in register if row.state == "in_force"]


class ExpiryBand(Model):
    """The credit support in force that expires in one band of days from now."""

    band: str
    within_days: int | None
    guarantees: int
    amount: Dollars
    share: float
    to_replace: Dollars = Field(description="What companies must lodge to stay at their MCL through these expiries.")


def expiry_ladder(
    register: Sequence[RegisteredGuarantee], companies: Mapping[str, Company], now: Instant
) -> list[ExpiryBand]:
    """Each guarantee is in one band. An amount to replace allows for spare support and for guarantees to come."""
    names = [f"Within {LADDER_DAYS[0]} days"]
    names += [f"{after + 1} to {days} days" for after, days in pairwise(LADDER_DAYS)]
    bands: list[tuple[str, int | None]] = [*zip(names, LADDER_DAYS, strict=True), ("Later", None), ("No expiry", None)]
    held, in_band = _in_force(register), defaultdict(list)
    for row in held:
        passed = sum(row.expires_at > now + days * DAY for days in LADDER_DAYS) if row.expires_at else len(bands) - 1
        in_band[passed].append(row)
    total = _total(held)
    return [
        ExpiryBand(
            band=name,
            within_days=days,
            guarantees=len(rows := in_band[place]),
            amount=_total(rows),
            share=_total(rows) / total if total else 0,
            to_replace=_to_replace(rows, companies),
        )
        for place, (name, days) in enumerate(bands)
    ]


def _to_replace(expiring: Sequence[RegisteredGuarantee], companies: Mapping[str, Company]) -> Dollars:
    """A company's part is its worst shortfall at these expiries, but no more than what expires."""
    lost, short = defaultdict[str, float](float), defaultdict[str, float](float)
    for row in expiring:
        if row.expires_at:
            lost[row.company_id] += row.amount
            short[row.company_id] = max(short[row.company_id], shortfall_at(companies[row.company_id], row.expires_at))
    return to_cent(sum(min(amount, short[company_id]) for company_id, amount in lost.items()))


class IssuerExposure(Model):
    """The credit support in force from one issuer."""

    issuer: str
    guarantees: int
    companies: int
    amount: Dollars
    share: float = Field(description="Of all the credit support in force.")
    limit: Dollars | None = Field(description="Null for cash, and where no issuer is recorded.")
    own_limit: bool = Field(description="False when the limit is the parameter `issuer_share` of the total.")
    excess: Dollars


def concentration(
    register: Sequence[RegisteredGuarantee], limits: Iterable[IssuerLimit], most_share: float
) -> list[IssuerExposure]:
    """List the issuers, the largest first. One that has a limit is listed even if nothing is held from it."""
    own = {issuer_key(row.issuer): row for row in sorted(limits, key=lambda row: (row.known, -row.issuer_limit))}
    held, by_issuer = _in_force(register), defaultdict[str, list[RegisteredGuarantee]](list)
    for row in held:
        by_issuer[row.issuer].append(row)
    unused = own.keys() - set(map(issuer_key, by_issuer))
    total, found = _total(held), []
    for issuer, rows in [*by_issuer.items(), *((own[key].issuer, []) for key in unused)]:
        amount, given = _total(rows), own.get(issuer_key(issuer))
        usual = None if issuer in (CASH, UNRECORDED) else to_cent(most_share * total)
        limit = given.issuer_limit if given else usual
        found.append(
            IssuerExposure(
                issuer=issuer,
                guarantees=len(rows),
                companies=len({row.company_id for row in rows}),
                amount=amount,
                share=amount / total if total else 0,
                limit=limit,
                own_limit=given is not None,
                excess=0 if limit is None else max(0, to_cent(amount - limit)),
            )
        )
    return sorted(found, key=lambda row: (-row.amount, row.issuer))


class FailureEffect(Model):
    """One company as it would stand now, if an issuer's guarantees were worth nothing."""

    company_id: str
    name: str | None
    lost: Dollars
    credit_support: Dollars = Field(description="What would be left.")
    outstandings: Dollars
    trading_limit: Dollars
    margin_before: Dollars
    trading_margin: Dollars
    breach: bool
    call_amount: Dollars = Field(description="0 unless it would be in breach.")
    shortfall: Dollars = Field(description="How far its credit support would be below its MCL.")
    unsecured: Dollars = Field(description="The outstandings that no credit support would cover.")
    caveats: list[str]


def issuer_failure(
    register: Sequence[RegisteredGuarantee], issuer: str, positions: Mapping[str, Position]
) -> list[FailureEffect]:
    """List the companies that rely on an issuer, with the least margin first."""
    names = {name for name in {row.issuer for row in register} if issuer_key(name) == issuer_key(issuer)}
    by_company = defaultdict(list)
    for row in _in_force(register):
        if row.issuer in names and row.company_id in positions:
            by_company[row.company_id].append(row)
    effects = [_without(positions[company_id], _total(rows)) for company_id, rows in by_company.items()]
    return sorted(effects, key=lambda effect: (effect.trading_margin, effect.company_id))


def _without(position: Position, lost: Dollars) -> FailureEffect:
    support, limit = to_cent(position.credit_support - lost), to_cent((position.trading_limit or 0) - lost)
    in_breach = breaches(owed := position.outstandings, limit)
    return FailureEffect(
        company_id=position.company_id,
        name=position.name,
        lost=lost,
        credit_support=support,
        outstandings=owed,
        trading_limit=limit,
        margin_before=position.trading_margin or 0,
        trading_margin=trading_margin(limit, owed),
        breach=in_breach,
        call_amount=call_amount(owed, limit, position.typical_accrual) if in_breach else 0,
        shortfall=max(0, to_cent(maximum_credit_limit(position.osl, position.pm, position.mcl) - support)),
        unsecured=max(0, to_cent(owed - support)),
        caveats=position.caveats,
    )

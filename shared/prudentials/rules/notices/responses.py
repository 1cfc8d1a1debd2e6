"""The security that answers an issued call notice."""

from collections import defaultdict
from collections.abc import Iterable

from prudentials.events.inputs.facts import Deposit, folded
from prudentials.market_time import Instant, show_time
from prudentials.money import Dollars, Micro, to_micro
from prudentials.rules.register.companies import Company


def guarantees_held(company: Company, time: Instant) -> dict[str, Micro]:
    return _by_name((row.guarantee_id, row.amount) for row in company.guarantees_at(time))


def deposits_held(company: Company, time: Instant) -> dict[str, Micro]:
    return _by_name((_deposit_name(row), row.deposit) for row in company.deposits if row.at <= time)


def _deposit_name(row: Deposit) -> str:
    return row.reference or f"of {show_time(row.at)}"


def _by_name(amounts: Iterable[tuple[str, Dollars]]) -> dict[str, Micro]:
    totals: dict[str, Micro] = defaultdict(Micro)
    for name, amount in amounts:
        totals[name] += to_micro(amount)
    return dict(totals)


def received_since(then: dict[str, Micro], now: dict[str, Micro], expired: Iterable[str] = ()) -> dict[str, Micro]:
    """Give each item's growth. An item that was withdrawn counts against the rest, but one that expired does not.

    >>> received_since({"G1": 50, "G2": 20, "G3": 5}, {"g1": 80, "G4": 10}, expired=["G2"])
    {'G3': -5, 'G4': 10, 'g1': 30}
    """
    spelling = {folded(name): name for name in (*then, *now)}
    changes: dict[str, Micro] = defaultdict(Micro)
    for name, amount in now.items():
        changes[spelling[folded(name)]] += amount
    for name, amount in then.items():
        changes[spelling[folded(name)]] -= amount
    gone = set(map(folded, expired))
    return {name: change for name, change in sorted(changes.items()) if change and folded(name) not in gone}


def guarantees_since(then: dict[str, Micro], company: Company, now: Instant, deadline: Instant) -> dict[str, Micro]:
    """An increase counts only as far as it lasts past the deadline."""
    held = guarantees_held(company, now)
    expired = {folded(row.guarantee_id) for row in company.guarantees} - set(map(folded, held))
    grown = received_since(then, held, expired)
    for time in (time for time in company.moments() if now < time <= deadline):
        later = {folded(name): change for name, change in received_since(then, guarantees_held(company, time)).items()}
        grown = {name: min(change, max(Micro(0), later.get(folded(name), Micro(0)))) for name, change in grown.items()}
    return {name: change for name, change in grown.items() if change}

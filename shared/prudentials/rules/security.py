"""Changes in a company's credit support and deposit: what may be returned, and what answers a call notice."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from prudentials.events.facts import Deposit, Fact, Guarantee
from prudentials.market_time import Instant, show_time
from prudentials.money import Dollars, Micro, to_cent, to_micro
from prudentials.rules.companies import Company


def returnable(trading_limit: Dollars | None, outstandings: Dollars) -> Dollars:
    """The most that can be returned without causing a breach (Credit Limit Procedures 9.4.11).

    A company with no limit keeps enough to cover its debt (a choice).

    >>> returnable(100, 70), returnable(100, 130), returnable(None, -25)
    (30.0, 0, 25.0)
    """
    return max(0, to_cent((trading_limit or 0) - outstandings))


def security_lost(company: Company, facts: list[Fact], now: Instant) -> Micro:
    """The most by which these rows lower credit support + deposits, now or later."""
    guarantees = [fact for fact in facts if isinstance(fact, Guarantee)]
    replaced = {row.key for row in guarantees}
    after = replace(
        company,
        guarantees=[*(row for row in company.guarantees if row.key not in replaced), *guarantees],
        deposits=list({row.key: row for row in (*company.deposits, *facts) if isinstance(row, Deposit)}.values()),
    )
    times = {now, *(time for time in (*company.moments(), *after.moments()) if time > now)}
    return max(0, *(_security(company, time) - _security(after, time) for time in times))


def _security(company: Company, time: Instant) -> Micro:
    return company.credit_support(time) + company.deposited(time)


def guarantees_held(company: Company, time: Instant) -> dict[str, Micro]:
    return _by_name((row.guarantee_id, row.amount) for row in company.guarantees_at(time))


def deposits_held(company: Company, time: Instant) -> dict[str, Micro]:
    return _by_name((_deposit_name(row), row.deposit) for row in company.deposits if row.at <= time)


def _deposit_name(row: Deposit) -> str:
    return row.reference or f"of {show_time(row.at)}"


def _by_name(amounts: Iterable[tuple[str, Dollars]]) -> dict[str, Micro]:
    totals: Counter[str] = Counter()
    for name, amount in amounts:
        totals[name] += to_micro(amount)
    return dict(totals)


def received_since(then: dict[str, Micro], now: dict[str, Micro], expired: Iterable[str] = ()) -> dict[str, Micro]:
    """What each item has grown by. One that was withdrawn counts against the rest, but one that ran out does not.

    >>> received_since({"G1": 50, "G2": 20, "G3": 5}, {"G1": 80, "G4": 10}, expired=["G2"])
    {'G1': 30, 'G3': -5, 'G4': 10}
    """
    names = sorted((then.keys() | now.keys()) - set(expired))
    return {name: change for name in names if (change := now.get(name, 0) - then.get(name, 0))}

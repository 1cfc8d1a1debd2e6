"""Entries that are probably mistakes, or that cannot count, listed as problems."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from prudentials.events.control import Problem
from prudentials.events.inputs.entries import OpeningBalance
from prudentials.events.inputs.facts import Fact, Guarantee, Participant, folded
from prudentials.market_time import NEVER, Instant, midnight, show_time
from prudentials.money import show
from prudentials.rules.actions.voids import overdrawn
from prudentials.rules.aemo.charges import unvalued_reallocations
from prudentials.rules.billing.periods import period_of_amount
from prudentials.rules.position import Account
from prudentials.rules.register.companies import Company
from prudentials.rules.register.versions import FactBook
from prudentials.rules.register.wording import describe
from prudentials.runtime.state import State
from prudentials.state.ledger.trading import Trading
from prudentials.state.loads.problems import problem_table
from prudentials.wording import some_of
from prudentials_services.ledger.accounts import Accounts

_MESSAGES = {
    "unlisted_company": "No participants row names {}, so each stands as a company of its own. Check the spelling.",
    "shared_participant_id": "More than one company claims the participant id {}. Give it to one.",
    "reallocation_terms": "Reallocation {} has no quantity, or no strike, for its periods. Load its periods.",
    "unknown_reallocation": "There are periods or a deregistration for reallocation {}, which is not loaded.",
    "reallocation_of_nobody": "Neither party to reallocation {} is a known company, so it counts for nobody. "
    "Check the ids.",
    "before_opening": "These are for time before the ledger opened, and count only with the period's statement: {}.",
    "repeated_transfer": "These have the reference and amount of another deposit or payment, and so do not count "
    "again: {}. If one is another, give it its own reference.",
    "deposit_overdrawn": "These return or apply more than was on deposit: {}. Load the deposit, or correct them.",
    "guarantee_overdrawn": "These return or draw more than their guarantee has: {}. Correct it, or them.",
    "guarantee_conflict": "One guarantee has other terms under each of two ids, and the smaller counts: {}.",
    "cash_limit": "This cash is beyond the limit on cash as credit support, and does not count: {}. Record it as a "
    "deposit, or correct it.",
    "settled_reallocation": "Reallocation {} counts only for the days that AEMO has settled, as its agreement is not "
    "loaded. Load SETCFG,REALLOCATION and its intervals.",
    "no_limits": "There is credit support but there are no limits for {}, so the prudential margin is taken as 0. "
    "Load limits.",
}
_HELD_ROW = "held_row/"
_MOST_HELD_ROWS = 200


class CompanyProblems:
    """Problems with companies' entries. Each kind is one problem, but each held statement or payment is its own."""

    def __init__(self, state: State) -> None:
        self._table = problem_table(state)
        self._checked: tuple[object, ...] = ()
        self._accounts: Sequence[Account] = ()
        self._held_rows = {name for name in self._table.fields() if name.startswith(_HELD_ROW)}

    def update(self, accounts: Accounts, trading: Trading, opened: Instant) -> None:
        checked = (accounts.companies, trading.reallocations, opened)
        if self._checked != checked:
            self._checked = checked
            for kind, names in _found(accounts.companies, trading, opened).items():
                self._set(kind, names)
        if self._accounts != accounts.latest:
            self._accounts = accounts.latest
            self._set("no_limits", {account.company.id for account in self._accounts if account.lacks_limits})
            self._list_held_rows()

    def _set(self, kind: str, names: set[str]) -> None:
        if names:
            self._table.put_model(kind, Problem(kind=kind, message=_MESSAGES[kind].format(some_of(names, 10))))
        else:
            self._table.delete(kind)

    def _list_held_rows(self) -> None:
        doubts = [doubt for account in self._accounts for doubt in account.doubts][:_MOST_HELD_ROWS]
        listed = {f"{_HELD_ROW}{number:03}": doubt for number, doubt in enumerate(doubts)}
        for name, doubt in listed.items():
            self._table.put_model(name, Problem(kind=doubt.kind, message=doubt.message))
        for name in self._held_rows - listed.keys():
            self._table.delete(name)
        self._held_rows = set(listed)


def _found(by_id: Mapping[str, Company], trading: Trading, opened: Instant) -> dict[str, set[str]]:
    participants, reallocations = trading.facts.book.rows(Participant), trading.reallocations
    claims, companies = defaultdict(set), by_id.values()
    for row in participants:
        for name in filter(None, (row.company_id, row.participant_id)):
            claims[folded(name)].add(folded(row.company_id))
    known = {name for company in companies for name in company.ids}
    return {
        # With no participants table at all, as with AEMO's files alone, every owner is a company.
        "unlisted_company": {company.id for company in companies if participants and not _is_listed(company)},
        "shared_participant_id": {name for name, claimants in claims.items() if len(claimants) > 1},
        "reallocation_terms": reallocations.without_terms,
        "unknown_reallocation": reallocations.unregistered,
        "reallocation_of_nobody": {
            row.reallocation_id
            for row in reallocations.rows
            if known.isdisjoint((row.credit_company_id, row.debit_company_id))
        },
        "before_opening": {place for company in companies for place in _before_opening(company, opened)},
        "cash_limit": {said for company in companies for said in _excess_cash(company, opened)},
        "settled_reallocation": {
            row.reference or "" for company in companies for row in unvalued_reallocations(company.aemo)
        },
        "repeated_transfer": {_named(row, company) for company in companies for row in company.repeats},
        "deposit_overdrawn": {_named(row, company) for company in companies for row in overdrawn(company)},
        "guarantee_overdrawn": {
            _named(row, company) for company in companies if company.guarantees for row in company.unsupported
        },
        "guarantee_conflict": {place for company in companies if len(company.ids) > 1 for place in _conflicts(company)},
    }


def _is_listed(company: Company) -> bool:
    return bool(company.participant or company.aemo.positions)


def _excess_cash(company: Company, opened: Instant) -> Iterator[str]:
    for excess in company.excess_cash:
        if excess.end > opened:
            until = f" to {show_time(excess.end)}" if excess.end < NEVER else ""
            yield f"{show(excess.amount)} of {company.id}'s from {show_time(max(excess.start, opened))}{until}"


def _named(entry: Fact, company: Company) -> str:
    return f"{describe(entry)}, of {company.id} ({entry.place})"


def _before_opening(company: Company, opened: Instant) -> Iterator[str]:
    stated = {row.period for row in company.statements}
    stated |= {row.period for row in company.aemo.of_kind(OpeningBalance)}
    own = (row for row in company.other_amounts if not row.is_aemos)
    yield from (row.place for row in own if row.at <= opened and period_of_amount(row) not in stated)
    yield from (
        row.place for row in company.payments if midnight(row.period + 7) <= opened and row.period not in stated
    )


def _conflicts(company: Company) -> Iterator[str]:
    for one, other in combinations(FactBook.of(company.entries).rows(Guarantee), 2):
        if (one.key[1:], one.known) == (other.key[1:], other.known) and (one.amount, one.end) != (
            other.amount,
            other.end,
        ):
            yield f"{one.guarantee_id} ({one.place}, {other.place})"

"""The entries of each company, gathered from all of its participant ids, and its security and limits at a time."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any, TypeVar

from prudentials.events.inputs.aemo_facts import CompanyPosition
from prudentials.events.inputs.entries import (
    Confirmation,
    DefaultStep,
    OpeningBalance,
    Reduction,
    ReviewDeclined,
    SubstitutedOsl,
)
from prudentials.events.inputs.facts import (
    BillingDates,
    DailyEstimate,
    Deposit,
    Election,
    Fact,
    Guarantee,
    Limits,
    OtherAmount,
    Parameter,
    Participant,
    Payment,
    Reallocation,
    Statement,
    folded,
)
from prudentials.market_time import ALWAYS, NEVER, Instant
from prudentials.money import Micro, total_micro
from prudentials.rules.aemo.charges import with_aemo_amounts
from prudentials.rules.aemo.deposits import with_aemo_deposits
from prudentials.rules.aemo.limits_and_support import aemo_cover, aemo_limits
from prudentials.rules.aemo.reports import COMPANY_REPORTS, RUN_REPORTS, AemoReports
from prudentials.rules.aemo.rows import booked_ahead_at
from prudentials.rules.aemo.statements import with_aemo_statements
from prudentials.rules.billing.calendar import BillingCalendar
from prudentials.rules.parameters import Parameters
from prudentials.rules.register.cash import ExcessCash, within_cash_limit
from prudentials.rules.register.guarantees import Cover, GuaranteeHistory, Terms
from prudentials.rules.register.ids import company_of_alias as company_of_alias
from prudentials.rules.register.ids import with_aemo_ids
from prudentials.rules.register.limits import latest_in_force, with_substitutions
from prudentials.rules.register.movements import counted_once
from prudentials.rules.register.versions import FactBook, grouped

F = TypeVar("F", bound=Fact)

# The kinds of entry that make up a company's money and limits.
REGISTER = (
    Limits,
    SubstitutedOsl,
    ReviewDeclined,
    Guarantee,
    Reduction,
    Deposit,
    Statement,
    Payment,
    Confirmation,
    OtherAmount,
    DefaultStep,
)

_NO_REPORTS = AemoReports()


@dataclass
class Company:
    id: str
    participant: Participant | None = None
    ids: set[str] = field(default_factory=set)  # its own and its participant ids, in every spelling that is used
    participant_ids: set[str] = field(default_factory=set)  # folded
    has_points: bool = False
    entries: list[Fact] = field(default_factory=list)  # every version of each, from which the rest is worked out
    determinations: list[Limits] = field(default_factory=list)
    limits: list[Limits] = field(default_factory=list)  # those, and the limits that reviews substitute
    guarantees: list[Cover] = field(default_factory=list)
    drawings: list[Reduction] = field(default_factory=list)
    deposits: list[Deposit] = field(default_factory=list)
    statements: list[Statement] = field(default_factory=list)
    payments: list[Payment] = field(default_factory=list)
    confirmations: list[Confirmation] = field(default_factory=list)
    other_amounts: list[OtherAmount] = field(default_factory=list)
    default_steps: list[DefaultStep] = field(default_factory=list)  # oldest first
    repeats: list[Fact] = field(default_factory=list)  # rows that report a transfer again, and do not count
    unsupported: list[Fact] = field(default_factory=list)  # reductions of more than their guarantee had
    excess_cash: list[ExcessCash] = field(default_factory=list)
    aemo: AemoReports = _NO_REPORTS  # the rows that are worked out from these are in the lists, but are no entries
    superseded: list[OtherAmount] = field(default_factory=list)  # rows for which AEMO's own amounts stand

    @property
    def name(self) -> str | None:
        return self.participant.name if self.participant else None

    @property
    def lacks_energy(self) -> bool:
        """A company that AEMO assesses is taken to trade energy, unless it is listed as a reallocator."""
        is_reallocator = self.participant and self.participant.category == "reallocator"
        return bool(self.aemo.positions) and not (self.has_points or is_reallocator)

    def answers_to(self, name: str) -> bool:
        return folded(name) in map(folded, self.ids)

    def limits_at(self, time: Instant) -> Limits | None:
        return latest_in_force(self.limits, time)

    def guarantees_at(self, time: Instant) -> list[Cover]:
        """List the guarantees in force at a time, each once."""
        return [row for row in self.guarantees if row.applies_at(time)]

    def credit_support(self, time: Instant) -> Micro:
        return total_micro(row.amount for row in self.guarantees_at(time))

    def cash(self, time: Instant) -> Micro:
        """Give the part of the credit support that is cash."""
        return total_micro(row.amount for row in self.guarantees_at(time) if row.form == "cash")

    @property
    def reduced_guarantees(self) -> set[str]:
        """List the folded ids of the guarantees that have been returned or drawn on."""
        return {folded(entry.guarantee_id) for entry in self.entries if isinstance(entry, Reduction)}

    def most_cover(self, guarantee_id: str, time: Instant) -> float:
        """Give the most dollars that one guarantee is worth, at this time or later."""
        own = (row for row in self.guarantees if folded(row.guarantee_id) == guarantee_id)
        return max((row.amount for row in own if (row.until or NEVER) > time), default=0)

    def deposited(self, time: Instant) -> Micro:
        return total_micro(row.deposit for row in self.deposits if row.at <= time)

    def is_assessed(self, time: Instant) -> bool:
        """A company is assessed once it has ever had limits or credit support."""
        return self.limits_at(time) is not None or any(row.start <= time for row in self.guarantees)

    def is_in_default(self, time: Instant) -> bool:
        steps = [step for step in self.default_steps if step.at <= time]
        return bool(steps) and steps[-1].kind != "cure"

    def moments(self) -> list[Instant]:
        """Give the times, in order, at which one of its entries starts or stops counting."""
        return sorted(
            {row.valid_from or ALWAYS for row in self.limits}
            | {time for row in self.guarantees for time in (row.start, row.until or NEVER)}
            | {row.at for row in self.drawings}
            | {row.at for row in self.deposits}
            | {time for row in self.other_amounts for time in (row.at, min(row.at, booked_ahead_at(row)))}
            | {row.issued_at for row in self.statements}
            | {row.paid_at for row in self.payments}
            | {time for row in self.aemo.positions for time in (row.prudential_date, self.aemo.ran_at(row))}
        )

    def from_entries(self, entries: Iterable[Fact], parameters: Parameters) -> "Company":
        """Give the company as it would stand with these entries in place of its own."""
        book = FactBook.of(entries)
        company = Company(self.id, self.participant, self.ids, self.participant_ids, self.has_points, aemo=self.aemo)
        company.entries = [entry for _, entry in book.every_version()]
        _work_out(company, [row for kind in REGISTER for row in book.rows(kind)], book, parameters)
        return company

    def with_deposits_at_aemo(self, own: list[Deposit]) -> list[Deposit]:
        """Add to the company's own deposits those in AEMO's reports, with their maturities."""
        has_file = any(isinstance(row, Deposit) and not row.is_entered for row in self.entries)
        return with_aemo_deposits(own, self.statements, self.aemo, has_file=has_file)

    def before_position(self, position: CompanyPosition, parameters: Parameters) -> "Company":
        """Give the company as it would stand without one of AEMO's positions and those after it."""
        own = replace(self, aemo=_NO_REPORTS).from_entries(self.entries, parameters)
        own.statements, own.other_amounts, own.superseded = self.statements, self.other_amounts, self.superseded
        own.aemo = self.aemo.before(position.day)
        _add_from_positions(own, FactBook.of(self.entries).rows(SubstitutedOsl), parameters)
        return own


def _work_out(company: Company, standing: list[Fact], book: FactBook, parameters: Parameters) -> None:
    by_kind = defaultdict(list)
    for row in standing:
        by_kind[type(row)].append(row)

    def rows(kind: type[F]) -> list[F]:
        return sorted(by_kind[kind], key=lambda row: (row.known, repr(row.key)))  # type: ignore[arg-type]

    company.determinations = rows(Limits)
    company.limits = with_substitutions(company.determinations, rows(SubstitutedOsl), parameters)
    terms = grouped(rows(Guarantee), lambda row: folded(row.guarantee_id))
    reductions = grouped(rows(Reduction), lambda row: folded(row.guarantee_id))
    for name in sorted(terms.keys() | reductions.keys()):
        history = GuaranteeHistory(
            [Terms.of(book.versions(row)) for row in terms.get(name, ())], reductions.get(name, ())
        )
        company.guarantees += history.cover()
        company.unsupported += history.unsupported()
    company.drawings = [row for row in rows(Reduction) if row.kind == "drawn"]
    company.deposits, repeated_deposits = counted_once(rows(Deposit))
    company.payments, repeated_payments = counted_once(rows(Payment))
    company.repeats = [*repeated_deposits, *repeated_payments]
    company.statements, company.other_amounts = rows(Statement), rows(OtherAmount)
    company.confirmations, company.default_steps = rows(Confirmation), rows(DefaultStep)
    company.guarantees, company.excess_cash = within_cash_limit(company.guarantees, parameters)
    if company.aemo.rows:
        _add_from_aemo(company, rows(SubstitutedOsl), parameters)


def _add_from_aemo(company: Company, substituted: list[SubstitutedOsl], parameters: Parameters) -> None:
    """Add what AEMO's reports give, and the company's own rows do not."""
    company.statements = with_aemo_statements(company.statements, company.aemo, parameters)
    company.other_amounts, company.superseded = with_aemo_amounts(company.other_amounts, company.aemo, parameters)
    _add_from_positions(company, substituted, parameters)


def _add_from_positions(company: Company, substituted: list[SubstitutedOsl], parameters: Parameters) -> None:
    """Add the limits, credit support and deposits, which are all that depend on AEMO's positions."""
    reports = company.aemo
    company.determinations = [*aemo_limits(company.determinations, reports), *company.determinations]
    company.limits = with_substitutions(company.determinations, substituted, parameters)
    if not any(isinstance(row, Guarantee) and row.form != "cash" and not row.is_entered for row in company.entries):
        company.guarantees = [*aemo_cover(company.guarantees, reports), *company.guarantees]
    company.deposits = company.with_deposits_at_aemo(company.deposits)


def _other_spellings(book: FactBook) -> Iterator[str]:
    """Give the ids in rows that do not, alone, make a company."""
    for row in book.all_of(Reallocation):
        yield from (row.credit_company_id, row.debit_company_id)
    yield from (row.company_id for row in book.rows(Election))
    yield from (row.company_id for row in book.rows(DailyEstimate))


def gather_companies(book: FactBook, owners: Collection[str] = ()) -> dict[str, Company]:
    """Gather the companies that are listed, have money entries or own points. A mere counterparty is no company.

    Ids match whatever their letter case. A company has the spelling of the participants table.
    """
    participants, parameters = list(_with_filed_offsets(book)), Parameters(book.rows(Parameter))
    standing = [row for kind in REGISTER for row in book.rows(kind)]
    listed = [name for row in participants for name in (row.company_id, row.participant_id) if name]
    reported: list[Any] = [row for kind in COMPANY_REPORTS for row in book.rows(kind)]
    settled = {row.company_id for row in reported if not isinstance(row, CompanyPosition)}
    aliases = with_aemo_ids(company_of_alias(participants), book.rows(CompanyPosition), settled)
    listed += (name for row in book.rows(CompanyPosition) if (name := row.participant_id) and folded(name) in aliases)
    names = sorted({*listed, *owners, *(row.company_id for row in (*standing, *reported))})  # type: ignore[union-attr]
    own_ids = {folded(name): name for name in reversed(names)} | aliases
    companies = {name: Company(name, ids={name}) for name in sorted(set(own_ids.values()))}
    by_id = {name: companies[own] for name, own in own_ids.items()}
    for name in (*names, *_other_spellings(book)):
        if company := by_id.get(folded(name)):
            company.ids.add(name)
    for name in owners:
        by_id[folded(name)].has_points = True
    for row in sorted(participants, key=lambda row: (bool(row.name), row.known, row.participant_id or "")):
        by_id[folded(row.company_id)].participant = row
        if row.participant_id:
            by_id[folded(row.participant_id)].participant_ids.add(folded(row.participant_id))
    for kind in REGISTER:
        for entry in book.all_of(kind):
            if company := by_id.get(folded(entry.company_id)):  # type: ignore[attr-defined]
                company.entries.append(entry)
    if reported:
        _give_reports(by_id, reported, book, parameters)
    own = grouped(standing, lambda row: own_ids[folded(row.company_id)])  # type: ignore[attr-defined]
    for name, company in companies.items():
        if name in own or company.aemo.rows:
            _work_out(company, own.get(name, []), book, parameters)
    return companies


def _with_filed_offsets(book: FactBook) -> Iterator[Participant]:
    """Give the participants rows. An officer's says nothing of `full_offset`, so the latest file still gives that."""
    filed = sorted(
        (row for row in book.all_of(Participant) if not row.is_entered), key=attrgetter("known", "full_offset")
    )
    offsets = {folded(row.company_id): row.full_offset for row in filed}
    for row in book.rows(Participant):
        is_full = row.is_entered and offsets.get(folded(row.company_id))
        yield row.model_copy(update={"full_offset": True}) if is_full else row


def _give_reports(by_id: dict[str, Company], reported: list[Any], book: FactBook, parameters: Parameters) -> None:
    """Give each company its rows from AEMO's reports. They also say what its participants row would."""
    calendar = BillingCalendar(parameters, book.rows(BillingDates))
    runs = [row for kind in RUN_REPORTS for row in book.rows(kind)]
    openings, agreements = grouped(book.rows(OpeningBalance), lambda row: row.company_id), book.rows(Reallocation)
    for name, own in grouped(reported, lambda row: by_id[folded(row.company_id)].id).items():
        company = by_id[folded(name)]
        held = [row for row in agreements if company.ids & {row.credit_company_id, row.debit_company_id}]
        rows = sorted(
            [*own, *runs, *held, *openings.get(name, ())], key=lambda row: (type(row).__name__, repr(row.key))
        )
        company.aemo = reports = AemoReports(rows, calendar)
        company.participant_ids |= reports.participant_ids
        if not company.participant and reports.category:
            company.participant = Participant.model_validate({"company_id": name, "category": reports.category})


def company_named(companies: dict[str, Company], name: str) -> Company | None:
    """Find a company by its own id or one of its participant ids, in any letter case."""
    return companies.get(name) or next((each for each in companies.values() if each.answers_to(name)), None)

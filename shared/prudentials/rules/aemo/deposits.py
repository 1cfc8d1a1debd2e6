"""Security deposits from AEMO's reports: each one lodged, its maturity, and the balance that AEMO's position states."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial

from prudentials.events.inputs.aemo_facts import CompanyPosition, DepositProvision
from prudentials.events.inputs.facts import Deposit, Statement, folded
from prudentials.market_time import DAY, Day, Instant, date_of, day_at
from prudentials.money import Micro, to_dollars, to_micro, total_micro
from prudentials.rules.aemo.reports import AemoReports
from prudentials.rules.aemo.rows import from_report
from prudentials.rules.register.movements import is_about_the_same_time

# A user may date a deposit's return by the final statement that credits it, which is this near to its payment.
_RETURNED_WITHIN = 7 * DAY


def with_aemo_deposits(
    own: Sequence[Deposit], statements: Sequence[Statement], reports: AemoReports, *, has_file: bool
) -> list[Deposit]:
    """Add what AEMO's reports show and the company's own rows lack. A file of its own stands for AEMO's balance."""
    account = _DepositAccount(own, statements, reports)
    steps: list[tuple[Instant, Callable[[], None]]] = []
    steps += (
        (row.issued_at, partial(account.cover, row)) for row in statements if row.is_aemos and row.deposit_applied
    )
    maturing = defaultdict(list)
    for provision in reports.deposits:
        if provision.matures:
            maturing[day_at(provision.matures)].append(provision)
    for week, provisions in maturing.items():
        due = reports.calendar.dates(week).payment_time
        steps.append((due, partial(account.mature, week, due, provisions)))
    if not has_file:
        stated = (row for row in reports.positions if row.deposit_balance is not None)
        steps += ((reports.ran_at(row), partial(account.agree, row)) for row in stated)
    for _, step in sorted(steps, key=lambda each: each[0]):
        step()
    return sorted(account.rows, key=lambda row: (row.at, -row.deposit))


class _DepositAccount:
    def __init__(self, own: Sequence[Deposit], statements: Sequence[Statement], reports: AemoReports) -> None:
        self._returns, self._reports = [row for row in own if row.deposit < 0], reports
        self._statements = sorted(statements, key=lambda row: (row.statement == "final", row.issued_at))
        self.rows, unmatched = list(own), list(own)
        for provision in reports.deposits:
            if same := _same_deposit(provision, unmatched):
                unmatched.remove(same)
            else:
                self._add(provision, to_micro(provision.amount), provision.lodged_at, provision.deposit_id)
        finals = {(folded(row.company_id), row.period): row for row in self._statements if row.statement == "final"}
        for statement in (row for row in finals.values() if row.is_aemos and row.deposit_applied):
            self._count_credit_once(statement)

    def _count_credit_once(self, statement: Statement) -> None:
        """Offset a file's return that records the deposit which a final statement credits, so that it goes once."""
        due = self._reports.calendar.dates(statement.period).payment_time
        in_files = (row for row in self._returned_near(due) if not row.is_entered)
        if same := next((row for row in in_files if -row.deposit == statement.deposit_applied), None):
            self._returns.remove(same)
            name = f"return that the statement for the week of {date_of(statement.period)} credits"
            self._add(statement, to_micro(-same.deposit), max(same.at, statement.issued_at), name)

    def _returned_near(self, due: Instant) -> list[Deposit]:
        return [row for row in self._returns if abs(row.at - due) <= _RETURNED_WITHIN]

    def _add(self, row: DepositProvision | CompanyPosition | Statement, amount: Micro, at: Instant, name: str) -> None:
        if dollars := to_dollars(amount):
            origin = from_report(row, at)
            self.rows.append(
                Deposit.model_construct(company_id=row.company_id, deposit=dollars, at=at, reference=name, **origin)
            )

    def _applied(self, time: Instant, week: Day | None = None) -> Micro:
        issued = (row for row in self._statements if row.issued_at <= time and week in (None, row.period))
        in_use = {(folded(row.company_id), row.period): row for row in issued}
        return total_micro(row.deposit_applied or 0 for row in in_use.values())

    def _balance(self, time: Instant) -> Micro:
        return total_micro(row.deposit for row in self.rows if row.at <= time) - self._applied(time)

    def cover(self, statement: Statement) -> None:
        """A deposit that AEMO credits on a statement was held, even if no row says when it was lodged."""
        if (balance := self._balance(statement.issued_at)) < 0:
            self._add(statement, -balance, statement.issued_at, f"held for the week of {date_of(statement.period)}")

    def mature(self, week: Day, due: Instant, provisions: list[DepositProvision]) -> None:
        """Whatever no statement has credited, and no row has returned, goes when its week is paid."""
        returned = total_micro(-row.deposit for row in self._returned_near(due))
        left = total_micro(row.amount for row in provisions) - self._applied(due, week) - returned
        if (left := min(left, self._balance(due))) > 0:
            self._add(provisions[0], -left, due, f"maturity, with the week of {date_of(week)}")

    def agree(self, position: CompanyPosition) -> None:
        """Bring the balance to AEMO's. A deposit that has only a date may have come after that day's run."""
        difference = to_micro(position.deposit_balance or 0) - self._balance(self._reports.ran_at(position))
        today = total_micro(row.amount for row in self._reports.deposits if row.lodged_at == position.prudential_date)
        if difference != -today:
            self._add(position, difference, position.prudential_date, f"AEMO's position of {date_of(position.day)}")


def _same_deposit(provision: DepositProvision, own: Sequence[Deposit]) -> Deposit | None:
    """A user's row is AEMO's deposit if it has its id, or its amount at about its time."""
    named = (row for row in own if row.deposit > 0 and folded(row.reference or "") == folded(provision.deposit_id))
    alike = (
        row for row in own if row.deposit == provision.amount and is_about_the_same_time(row.at, provision.lodged_at)
    )
    return next(named, None) or next(alike, None)

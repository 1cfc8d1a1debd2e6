"""Each of AEMO's assessments beside our position at the same cut-off. Each difference is ours less AEMO's."""

from datetime import date
from typing import Any, NamedTuple

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.events.inputs.aemo_facts import CompanyPosition
from prudentials.events.positions.position import Position
from prudentials.market_time import Instant, date_of, midnight
from prudentials.money import Dollars, Micro, to_cent, to_dollars, to_micro, total_micro
from prudentials.rules.aemo.reports import AemoReports
from prudentials.rules.parameters import Parameters
from prudentials.rules.reconciling.causes import (
    CAUSES,
    CauseEvidence,
    DifferenceCause,
    DifferenceLine,
    Inferred,
    Parts,
    Reason,
    lines_of,
)
from prudentials.rules.reconciling.ours import OurAssessment, OurLedger

DAYS_COMPARED = 35
_LIMITS = Reason("limits", "Our trading limit against AEMO's.")
_START = "The ledger takes its opening balance from this assessment, so agreement with it proves nothing."
_SINCE = (
    "This is not an independent check. Our opening balance was set to agree with AEMO's assessment of {}, "
    "so only the change since then is tested."
)
_DEPOSITS = Reason("deposits", "Our security deposits against AEMO's.")


class Comparison(Model):
    ours: Dollars | None
    aemo: Dollars | None
    difference: Dollars | None

    @classmethod
    def of(cls, ours: Dollars | None, aemo: Dollars | None) -> "Comparison":
        return cls(ours=ours, aemo=aemo, difference=None if ours is None or aemo is None else to_cent(ours - aemo))


class PositionDifference(Model):
    company_id: str
    prudential_date: date
    assessed_at: Time
    outstandings: Comparison
    trading_limit: Comparison
    trading_margin: Comparison
    credit_support: Comparison
    sda: Comparison
    typical_accrual: Comparison
    causes: dict[DifferenceCause, Dollars] = Field(description="They add up to the difference in trading margin.")
    lines: list[DifferenceLine] = Field([], description="The same in detail.")
    is_material: bool = Field(False, description="Whether outstandings or the limit differ by enough to alert.")
    opening_from: date | None = Field(
        None, description="The assessment that supplies a part of our figure. Only the change since then is tested."
    )
    notes: list[str]


class Reconciled(NamedTuple):
    theirs: CompanyPosition
    difference: PositionDifference
    inferred: Inferred  # what still differs once the ledger has taken this assessment in


def threshold(credit_support: Dollars, parameters: Parameters, time: Instant) -> Dollars:
    """A difference is material past a share of credit support, and never below a least amount.

    >>> threshold(5_000_000, Parameters(), 0), threshold(20_000, Parameters(), 0)
    (50000.0, 1000)
    """
    share = parameters.at("aemo_difference_share", time)
    return max(share * credit_support, parameters.at("aemo_difference_floor", time))


def against_aemo(ledger: OurLedger, days: int = DAYS_COMPARED) -> list[Reconciled]:
    """Reconcile the latest assessments in turn, since a part of one difference may carry over to the next."""
    every, found = ledger.company.aemo.positions, list[Reconciled]()
    reached = (row.day for row in every if midnight(row.day) <= ledger.now.end)
    first = max(reached, default=0) + 1 - days
    if not (recent := [row for row in every if row.day >= first]):
        return []
    confirmed = [row for period in ledger.periods() for row in period.payments if row.is_aemos]
    # The ledger takes from an assessment whatever it has no rows for, so the fair test is of the ledger without it.
    without = [ledger.before(row, confirmed) for row in recent]
    for theirs, before, after in zip(recent, without, [*without[1:], ledger], strict=True):
        carried = found[-1].inferred if found else Inferred()
        found.append(_reconciled(theirs, before, after, carried))
    return found


def _reconciled(theirs: CompanyPosition, before: OurLedger, after: OurLedger, carried: Inferred) -> Reconciled:
    end, ran = midnight(theirs.day), AemoReports.ran_at(theirs)
    if why_not := _why_not_compared(before, theirs):
        return Reconciled(theirs, not_compared(before.company.id, theirs, why_not), carried)
    ours = before.assessed(end, ran)
    stands_alone = ours.position.opening_known and ours.position.trading_limit is not None
    if not (stands_alone or before.company.aemo.positions):
        before, ours = after, after.assessed(end, ran)
    evidence = CauseEvidence(before, ours)
    inferred = carried.explaining(_rest(ours, theirs, evidence), evidence)
    parts = evidence.compared | _stated(ours.position, theirs) | inferred.parts
    difference = _difference(ours.position, theirs, parts, before.now.parameters)
    if after.company.aemo.opening_at(end):
        ours = after.assessed(end, ran)
        inferred = inferred.absorbed(_rest(ours, theirs, CauseEvidence(after, ours)))
    return Reconciled(theirs, difference, inferred)


def _why_not_compared(ledger: OurLedger, theirs: CompanyPosition) -> str | None:
    if theirs.outstandings is None:
        return "AEMO's report gives no outstandings."
    if not ledger.now.opened <= midnight(theirs.day) <= ledger.now.end:
        return "The ledger does not reach this date."
    if theirs.day <= ledger.first_day_of_totals:
        return "The ledger now has only weekly totals for this date."
    return None


def _stated(ours: Position, theirs: CompanyPosition) -> Parts:
    pairs = {_LIMITS: (ours.trading_limit, theirs.trading_limit), _DEPOSITS: (ours.sda, theirs.deposit_balance)}
    return {reason: to_micro(Comparison.of(*pair).difference or 0) for reason, pair in pairs.items()}


def _rest(ours: OurAssessment, theirs: CompanyPosition, evidence: CauseEvidence) -> Micro:
    """Give the difference in what is owed that neither deposits nor the settlement runs account for."""
    explained = sum(evidence.compared.values(), _stated(ours.position, theirs)[_DEPOSITS])
    return to_micro(theirs.outstandings or 0) - to_micro(ours.position.outstandings) - explained


def not_compared(company_id: str, theirs: CompanyPosition, why: str) -> PositionDifference:
    return PositionDifference(
        company_id=company_id, **_side_by_side(None, theirs), causes=dict.fromkeys(CAUSES, 0), notes=[why]
    )


def _difference(ours: Position, theirs: CompanyPosition, parts: Parts, parameters: Parameters) -> PositionDifference:
    figures, lines = _side_by_side(ours, theirs), lines_of(parts)
    most = threshold(theirs.credit_support or ours.credit_support, parameters, AemoReports.ran_at(theirs))
    by_cause = {cause: total_micro(line.amount for line in lines if line.cause == cause) for cause in CAUSES}
    return PositionDifference(
        company_id=ours.company_id,
        **figures,
        causes={cause: to_dollars(amount) for cause, amount in by_cause.items()},
        lines=lines,
        is_material=any(abs(figures[name].difference or 0) > most for name in ("outstandings", "trading_limit")),
        opening_from=ours.opening_from,
        notes=[*_how_far_tested(ours, theirs), *ours.caveats],
    )


def _how_far_tested(ours: Position, theirs: CompanyPosition) -> list[str]:
    if ours.opening_from is None:
        return []
    return [_START if ours.opening_from == date_of(theirs.day) else _SINCE.format(ours.opening_from)]


def _side_by_side(ours: Position | None, theirs: CompanyPosition) -> dict[str, Any]:
    """Pair each figure. If AEMO's report gives no trading limit, its margin is taken against ours."""
    limit = ours.trading_limit if ours and theirs.trading_limit is None else theirs.trading_limit
    aemo = {
        "outstandings": theirs.outstandings,
        "trading_limit": theirs.trading_limit,
        "trading_margin": None
        if limit is None or theirs.outstandings is None
        else to_cent(limit - theirs.outstandings),
        "credit_support": theirs.credit_support,
        "sda": theirs.deposit_balance,
        "typical_accrual": theirs.typical_accrual,
    }
    pairs = {name: Comparison.of(getattr(ours, name, None), figure) for name, figure in aemo.items()}
    return {"prudential_date": date_of(theirs.day), "assessed_at": AemoReports.ran_at(theirs), **pairs}

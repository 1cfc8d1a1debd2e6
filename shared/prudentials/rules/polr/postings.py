"""What goes on statements, and so into outstandings: notified debts and rebates, as rows of `other amounts`."""

from collections.abc import Iterator
from typing import Any

from prudentials.events.inputs.facts import OtherAmount
from prudentials.market_time import DAY, MINUTE, Instant, show_time
from prudentials.rules.polr.assessment import GapAssessment


def postings(assessment: GapAssessment) -> Iterator[OtherAmount]:
    """Post notified debts and rebates. A debt that is only calculated is left out, as is an opt-in customer's.

    A reference holds no amount or date, so a corrected row replaces the one loaded before.
    """
    case, gap_id = assessment.case, assessment.case.gap.gap_id
    for name, debt in assessment.debts.items():
        if debt.notified and not case.entities[name].opted_in:
            yield OtherAmount(
                company_id=name,
                description=f"PoLR debt for {gap_id}",
                amount=-debt.amount or 0,
                kind="polr_debt",
                reference=gap_id,
                **_timing(debt.notified.notified_at, debt.notified.period_start),
            )
    for number, instalment in enumerate(assessment.rebates.instalments, 1):
        for name, amount in instalment.amounts.items():
            yield OtherAmount(
                company_id=name,
                description=f"RERT rebate for {gap_id}, of PoLR debt recovered by {show_time(instalment.at)}",
                amount=amount,
                kind="polr_rebate",
                reference=f"{gap_id[:90]}/{number}",
                **_timing(instalment.at, instalment.period_start),
            )


def _timing(known_at: Instant, period_start: Instant | None) -> dict[str, Any]:
    """A posting counts from when it is known, in the billing period named or else in the one then running.

    That one is paid last of those it could join, so a debt never leaves outstandings before it can have been paid.
    """
    if period_start is None:
        return {"at": known_at}
    return {"at": min(max(known_at, period_start + MINUTE), period_start + 7 * DAY), "known_at": known_at}

"""The JSON document of `prudentials polr`. Debts and rebates are both positive."""

from collections.abc import Iterator
from typing import Any

from prudentials.arrays import Floats
from prudentials.market_time import date_of, iso
from prudentials.money import to_cent
from prudentials.rules.polr.allocation import ASSUMPTION
from prudentials.rules.polr.assessment import GapAssessment

Records = Iterator[dict[str, Any]]


def document(assessments: list[GapAssessment]) -> dict[str, Any]:
    parts = {
        "liable_shares": _shares,
        "debts": _debts,
        "rebates": _rebates,
        "invoices": _invoices,
        "gap_periods": _period,
        "compliance_intervals": _intervals,
    }
    lists = {
        name: [record | {"gap_id": each.case.gap.gap_id} for each in assessments for record in records(each)]
        for name, records in parts.items()
    }
    return lists | {"assumption": ASSUMPTION}


def _columns(assessment: GapAssessment, **columns: Floats | None) -> Records:
    """Turn columns of figures into a row for each compliance interval."""
    lists = {name: None if values is None else values.round(9).tolist() for name, values in columns.items()}
    for at, end in enumerate(assessment.compliance.ends.tolist()):
        yield {"interval_end": iso(end)} | {name: values and values[at] for name, values in lists.items()}


def _shares(assessment: GapAssessment) -> Records:
    short = assessment.shortfalls
    for name, load in assessment.liability.loads.items():
        for record in _columns(
            assessment,
            liable_load_mw=load.mw,
            liable_share_mw=assessment.liability.shares_mw[name],
            madr_mwh=load.madr.sum(axis=0),
            wdrsq_mwh=load.wdrsq.sum(axis=0),
            net_contract_position_mw=short.positions_mw[name] if short and short.positions_mw else None,
            uncontracted_mw=short.mw[name] if short else None,
        ):
            yield {"entity_id": name} | record


def _debts(assessment: GapAssessment) -> Records:
    allocation = assessment.allocation
    for name, debt in assessment.debts.items():
        yield {
            "entity_id": name,
            "amount": debt.amount,
            "basis": "notified" if debt.notified else "calculated",
            "notified_amount": debt.amount if debt.notified else None,
            "calculated_amount": debt.calculated,
            "availability_liability": to_cent(allocation.availability[name]) if allocation else None,
            "usage_liability": to_cent(allocation.usage[name]) if allocation else None,
            "recovered": debt.recovered,
            "enters_ledger": bool(debt.notified) and name not in assessment.invoices,
        }


def _rebates(assessment: GapAssessment) -> Records:
    for name, amount in assessment.rebates.amounts.items():
        yield {"company_id": name, "amount": amount, "purchased_mwh": round(assessment.rebates.purchased_mwh[name], 9)}


def _invoices(assessment: GapAssessment) -> Records:
    for name, invoice in assessment.invoices.items():
        yield {
            "entity_id": name,
            "amount": invoice.debt.amount,
            "issued": date_of(invoice.issued),
            "due_date": date_of(invoice.due),
            "unpaid": invoice.unpaid,
            "interest": invoice.interest,
            "as_at": date_of(invoice.as_at),
        }


def _period(assessment: GapAssessment) -> Records:
    gap, rert, allocation = assessment.case.gap, assessment.rert, assessment.allocation
    yield {
        "region": gap.region,
        "from": iso(gap.start),
        "to": iso(gap.end),
        "one_in_two_peak_mw": gap.one_in_two_peak_mw,
        "highest_adjusted_peak_mw": assessment.liability.highest_adjusted_peak_mw,
        "rert_procured_mw": rert.procured_mw if rert else None,
        "rert_dispatched_mwh": round(float(rert.dispatched_mwh.sum()), 9) if rert else None,
        "rert_fixed_payments": rert.fixed_payments if rert else None,
        "rert_variable_payments": to_cent(float(rert.variable_payments.sum())) if rert else None,
        "fixed_polr_costs": to_cent(allocation.fixed_cost) if allocation else None,
        "variable_polr_costs": to_cent(float(allocation.variable_costs.sum())) if allocation else None,
        "recovered": assessment.rebates.recovered,
    }


def _intervals(assessment: GapAssessment) -> Records:
    liable, short, rert, allocation = (
        assessment.liability,
        assessment.shortfalls,
        assessment.rert,
        assessment.allocation,
    )
    return _columns(
        assessment,
        actual_demand_mw=assessment.compliance.actual_demand_mw,
        madr_mwh=liable.madr_mwh,
        wdrsq_mwh=liable.wdrsq_mwh,
        adjusted_peak_mw=liable.adjusted_peak_mw,
        uncontracted_mw=short.total_mw if short else None,
        rert_dispatched_mwh=rert.dispatched_mwh if rert else None,
        rert_variable_payments=rert.variable_payments.round(2) if rert else None,
        variable_polr_cost=allocation.variable_costs.round(2) if allocation else None,
    )

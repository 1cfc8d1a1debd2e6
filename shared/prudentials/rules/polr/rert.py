"""The four RERT aggregates from which PoLR costs are calculated (5.2, 5.3)."""

import math
from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Flags, Floats
from prudentials.money import Dollars, show, to_cent
from prudentials.rules.polr.case import Case, Compliance
from prudentials.rules.polr.tables import ReserveContract, ReserveDispatch


def fixed_payments(reserve_contract_costs: Dollars, usage_charges: Dollars, admin_costs: Dollars) -> Dollars:
    """ARFP = reserve contract costs − UC − operational and administrative costs (5.3(d)).

    >>> fixed_payments(1000, usage_charges=300, admin_costs=50)
    650.0
    """
    return to_cent(reserve_contract_costs - usage_charges - admin_costs)


@dataclass(frozen=True)
class Rert:
    """The arrays have a column for each compliance interval, and 0 where it is not a PoLR interval."""

    procured_mw: float  # ARP, 5.2(a)
    dispatched_mwh: Floats  # ARD, 5.2(b)
    variable_payments: Floats  # ARVP, 5.3(a)
    contract_costs: Dollars
    usage_charges: Dollars  # in every interval
    admin_costs: Dollars

    @property
    def fixed_payments(self) -> Dollars:
        return fixed_payments(self.contract_costs, self.usage_charges, self.admin_costs)

    @property
    def recoverable(self) -> Dollars:
        return to_cent(self.fixed_payments + float(self.variable_payments.sum()))


def aggregates(case: Case, compliance: Compliance, polr_intervals: Flags) -> Rert:
    contracts, dispatches = case.rows(ReserveContract), case.rows(ReserveDispatch)
    _check(contracts, dispatches)
    mwh, charges = np.zeros(len(compliance.ends)), np.zeros(len(compliance.ends))
    for row in sorted(dispatches, key=lambda row: row.reserve_id):
        if (column := compliance.column_of.get(row.interval_end)) is not None and polr_intervals[column]:
            mwh[column] += row.dispatched_mwh
            charges[column] += row.usage_charge
    return Rert(
        math.fsum(row.nominal_mw for row in contracts),
        mwh,
        charges,
        math.fsum(row.total_cost for row in contracts),
        math.fsum(row.usage_charge for row in dispatches),
        math.fsum(row.admin_cost for row in contracts),
    )


def _check(contracts: list[ReserveContract], dispatches: list[ReserveDispatch]) -> None:
    usage: dict[str, Dollars] = defaultdict(float)
    known = {row.reserve_id for row in contracts}
    for row in dispatches:
        if row.reserve_id not in known:
            raise row.refusal(f"{row.reserve_id} is not in rert_contracts. Correct it, or add it there")
        if row.usage_charge and not row.dispatched_mwh:
            raise row.refusal("it has a usage charge, but nothing was dispatched. Correct one of them")
        usage[row.reserve_id] += row.usage_charge
    for contract in contracts:
        if contract.total_cost and not contract.nominal_mw:
            raise contract.refusal("it has a cost, but no reserve. Give its nominal_mw")
        if fixed_payments(contract.total_cost, usage[contract.reserve_id], contract.admin_cost) < 0:
            raise contract.refusal(
                f"total_cost is less than its usage charges of {show(usage[contract.reserve_id])} plus admin_cost. "
                "Give the total with both included"
            )

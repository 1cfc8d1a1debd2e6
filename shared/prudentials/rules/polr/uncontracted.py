"""Uncontracted MW: the part of a liable share that an entity's net contract position does not cover."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from prudentials.arrays import Flags, Floats
from prudentials.market_time import show_time
from prudentials.rules.polr.case import Case
from prudentials.rules.polr.compliance import Compliance
from prudentials.rules.polr.tables import ContractPosition, ReportedShortfall


def uncontracted_mw(liable_share_mw: Floats, net_contract_position_mw: Floats) -> Floats:
    """Uncontracted MW is the liable share less the net contract position, if that is positive (2.5(d)), to the watt.

    >>> uncontracted_mw(np.array([75.0, 75.0]), np.array([60.0, 80.0])).tolist()
    [15.0, 0.0]
    """
    return np.maximum(liable_share_mw - net_contract_position_mw, 0).round(6)


@dataclass(frozen=True)
class Shortfalls:
    positions_mw: dict[str, Floats] | None  # None when the AER PoLR report gave the shortfalls
    mw: dict[str, Floats]

    @property
    def total_mw(self) -> Floats:
        return np.asarray(np.sum(list(self.mw.values()), axis=0))

    @property
    def polr_intervals(self) -> Flags:
        """Give the compliance intervals in which some entity was short."""
        return self.total_mw > 0


def shortfalls(case: Case, compliance: Compliance, shares_mw: Mapping[str, Floats]) -> Shortfalls | None:
    """Take shortfalls from the AER PoLR report, or else from contract positions. With neither, give None."""
    if reported := case.rows(ReportedShortfall):
        return Shortfalls(None, _reported(case, compliance, reported))
    if not case.rows(ContractPosition):
        return None
    positions = _positions(case, compliance)
    return Shortfalls(positions, {name: uncontracted_mw(shares_mw[name], positions[name]) for name in case.entities})


def _reported(case: Case, compliance: Compliance, rows: list[ReportedShortfall]) -> dict[str, Floats]:
    mw = {name: np.zeros(len(compliance.ends)) for name in case.entities}
    for row in rows:
        if row.interval_end not in compliance.column_of:
            raise row.refusal(f"{show_time(row.interval_end)} is not a compliance interval. Correct it, or the demand")
        mw[row.entity_id][compliance.column_of[row.interval_end]] = row.uncontracted_mw
    return mw


def _positions(case: Case, compliance: Compliance) -> dict[str, Floats]:
    given = {(row.entity_id, row.interval_end): row.net_contract_position_mw for row in case.rows(ContractPosition)}
    positions = {}
    for name in case.entities:
        usual = given.get((name, None), np.nan)
        positions[name] = np.array([given.get((name, end), usual) for end in compliance.column_of], np.float64)
        if len(missing := compliance.ends[np.isnan(positions[name])]):
            raise case.refusal(
                f"{name} has no net contract position for the interval ending {show_time(int(missing[0]))}. "
                "Add a row to contract_positions, with 0 if it holds no contracts"
            )
    return positions

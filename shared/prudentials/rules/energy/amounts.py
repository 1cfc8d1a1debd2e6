"""Trading amounts for energy. They are negative when the participant owes."""

from typing import TypeVar

import numpy as np

from prudentials.arrays import Floats, Ints
from prudentials.events.positions.energy import NANO
from prudentials.money import to_micro_array
from prudentials.rules.energy.hierarchy import Estimate
from prudentials.rules.energy.points import Points

Amounts = TypeVar("Amounts", float, Floats)


def adjusted_mwh(sent_out_mwh: Floats, consumed_mwh: Floats, ufe_mwh: Floats, dlf: Floats, tlf: Floats) -> Floats:
    """The energy at the regional reference node is ((sent out − consumed) × DLF − UFE) × TLF.

    >>> float(adjusted_mwh(*np.array([2, 12, 0.5, 1.05, 0.9])))
    -9.9
    >>> adjusted_mwh(np.array([2]), np.array([12]), *np.array([0.5, 1.05, 0.9])).tolist()
    [-9.9]
    """
    return ((sent_out_mwh - consumed_mwh) * dlf - ufe_mwh) * tlf


def tlf_in_force(points: Points, energy: Estimate) -> Floats:
    """A point's export loss factor applies in each interval in which it sends out more than it consumes."""
    tlf = points.tlf[:, np.newaxis]
    if np.array_equal(points.tlf, points.export_tlf):
        return tlf
    return np.where(energy.sent_out_mwh > energy.consumed_mwh, points.export_tlf[:, np.newaxis], tlf)


def adjusted_nano_mwh(points: Points, energy: Estimate) -> Ints:
    """Give adjusted energy in whole 10⁻⁹ MWh, so that a restatement takes away exactly what was added."""
    factors = points.dlf[:, np.newaxis], tlf_in_force(points, energy)
    mwh = adjusted_mwh(energy.sent_out_mwh, energy.consumed_mwh, energy.ufe_mwh, *factors)
    mwh *= NANO
    return np.rint(mwh, out=mwh).astype(np.int64)


def with_gst(amount: Amounts, gst: Amounts) -> Amounts:
    """GST is added to an amount for energy, and never to a reallocation.

    >>> with_gst(200, gst=0.25)
    250.0
    """
    return amount * (1 + gst)


def energy_amounts(nano_mwh: Ints, rrp: Floats, gst: Floats) -> Floats:
    """A trading amount is adjusted energy × RRP × (1 + GST). It is given in micro-dollars.

    >>> energy_amounts(np.array([-2_000_000_000]), np.array([300.0]), np.array([0.1])).tolist()
    [-660000000.0]
    """
    return to_micro_array(with_gst(nano_mwh / NANO * rrp, gst))

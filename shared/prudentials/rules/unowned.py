"""Energy that is still read at a point after its row has ended. It belongs to nobody, and must not pass for $0."""

import numpy as np

from prudentials.arrays import Ints
from prudentials.market_time import Span
from prudentials.rules import series
from prudentials.rules.points import Kind, Points
from prudentials.rules.series import Blocks


def unowned_intervals(lapsed: Points, span: Span, blocks: Blocks) -> Ints:
    """Count, for each stretch in which a point has no row, the intervals whose metering or own SCADA is not 0.

    A TNI's SCADA goes on whoever is connected there, so it is not a customer's own.
    """
    (meters, meter), (units, unit) = lapsed.meters(), lapsed.scada_series()
    metered = series.metering(blocks, meters, span)
    has_metering = ((metered.consumed_mwh != 0) | (metered.sent_out_mwh != 0))[meter]
    mw = np.nan_to_num(series.scada(blocks, units, span))[unit]
    is_own = np.array(meters)[meter] == np.array(units)[unit]
    has_scada = is_own[:, np.newaxis] & np.where(lapsed.kind[:, np.newaxis] == Kind.GENERATOR, mw > 0, mw != 0)
    counts: Ints = ((has_metering | has_scada) & lapsed.covered(span)).sum(axis=1)
    return counts

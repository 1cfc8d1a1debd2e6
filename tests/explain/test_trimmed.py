"""Once old intervals have left Redis, weeks and changes still add up. A day at $100 with GST owes $31,680."""

import pytest

from prudentials.errors import RefusedError
from prudentials.events.control import Trim
from prudentials.events.inputs.facts import Parameter
from prudentials.explain.changes import changes
from prudentials.explain.lines import Place
from tests.explain.opening import check_changes, explainer, frozen
from tests.ledger.scenario import SUNDAY, metering, point, prices, replay

DAY_OWED = 288 * 110


@pytest.fixture(scope="module")
def moments():
    """Three weeks of trading. The first is folded into one total, and the second keeps only its days'."""
    inputs = point(), prices(100, days=21), metering(1, days=21), Parameter(parameter="assume_paid", value=0)
    chain = replay(*inputs, until="2024-03-05 12:00")
    in_first = frozen(chain)
    in_second = frozen(chain.replay([], "2024-03-12 12:00"))
    chain.replay([], "2024-03-24")
    trim = Trim(at="2024-03-24", restate_from="2024-03-17", readings_from="2024-03-17", closed_before="2024-03-10")
    for name in ("estimator", "ledger"):
        chain.services[name].trim(trim)
    return in_first, in_second, explainer(chain)


def test_a_folded_week_is_one_line(moments):
    (line,) = moments[2].explain("X", Place(period=SUNDAY)).figure.lines
    assert (line.label, line.amount, line.opens) == ("Week of 2024-03-03", 7 * DAY_OWED, None)


def test_a_trimmed_day_points_to_the_record(moments):
    with pytest.raises(RefusedError, match="as it was known at an earlier time, such as 2024-03-22"):
        moments[2].explain("X", Place(day="2024-03-12"))


@pytest.mark.parametrize(("moment", "days"), [(0, 18.5), (1, 11.5)])
def test_trimming_is_not_mistaken_for_a_restatement(moments, moment, days):
    found = changes(moments[moment], moments[2], "X")
    assert check_changes(found) == {"new_trading": days * DAY_OWED}
    assert found.outstandings.lines[1].parts == []

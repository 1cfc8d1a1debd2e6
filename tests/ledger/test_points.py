"""What a point's row does to its energy. Each case is at $100 with GST, so that a MWh consumed owes $110."""

import pytest

from tests.ledger.scenario import SUNDAY, after, metering, point, prices, replay, scada


@pytest.mark.parametrize(("consumed", "sent_out", "owed"), [(10, 0, 10 * 1.04), (0, 10, -10 * 0.97), (3, 5, -2 * 0.97)])
def test_the_export_loss_factor_applies_under_net_export(consumed, sent_out, owed):
    battery = point("bidirectional", tlf=1.04, export_tlf=0.97)
    chain = replay(prices(100), battery, metering(consumed, sent_out=sent_out), until=after(SUNDAY, minutes=5))
    assert chain.position("X").outstandings == pytest.approx(owed * 110)


TEN_PAST = after(SUNDAY, minutes=10)
ENDED = {"valid_to": after(SUNDAY, minutes=5)}


@pytest.mark.parametrize(
    "inputs",
    [
        (point(**ENDED), metering(1)),
        (point("generator", **ENDED), scada("P", 12)),
        (point(**ENDED), point(company_id="Y", valid_from=after(SUNDAY, 1)), metering(1)),
    ],
    ids=["metering", "SCADA", "between two owners"],
)
def test_readings_after_a_points_row_has_ended_make_its_last_owner_incomplete(inputs):
    position = replay(prices(100), *inputs, until=TEN_PAST).position("X")
    assert (abs(position.outstandings), position.complete) == (110, False)
    assert "P (its readings go on after its points row ended) in up to 1 interval" in position.gaps[0]


@pytest.mark.parametrize(
    "inputs",
    [
        (point(**ENDED), point(company_id="Y", valid_from=ENDED["valid_to"]), metering(1)),
        (point("generator", **ENDED), scada("P", 0)),
        (point(tni="T", sole_at_tni=True, **ENDED), scada("T", 12)),
    ],
    ids=["a next owner", "a unit at rest", "the node's SCADA"],
)
def test_a_point_may_end_with_nothing_left_unowned(inputs):
    assert replay(prices(100), *inputs, until=TEN_PAST).position("X").complete


def test_late_readings_open_the_gap_and_a_further_row_closes_it():
    late = metering(1, known_at=after(SUNDAY, minutes=20))
    inputs = prices(100), point(**ENDED), late, point(valid_from=ENDED["valid_to"], known_at=after(SUNDAY, minutes=30))
    before, during, mended = (replay(*inputs, until=after(SUNDAY, minutes=m)).position("X") for m in (15, 25, 35))
    assert ["readings go on" in " ".join(each.gaps) for each in (before, during)] == [False, True]
    assert (mended.complete, mended.outstandings) == (True, 7 * 110)


@pytest.mark.parametrize(
    "inputs",
    [
        (point(point_id="nmi1"), metering(1, point="Nmi1")),
        (point("bidirectional", point_id="Batt1"), scada("batt1", -12)),
        (point(tni="node", sole_at_tni=True), scada("NODE", 12)),
        (point(point_id="p", company_id="Y", valid_to=after(SUNDAY)), point(valid_from=after(SUNDAY)), metering(1)),
    ],
    ids=["metering", "SCADA", "TNI", "two rows"],
)
def test_ids_match_whatever_their_letter_case(inputs):
    position = replay(prices(100), *inputs, until=TEN_PAST).position("X")
    assert (position.outstandings, position.complete) == (220, True)


def test_metering_that_nearly_matches_a_point_says_how():
    chain = replay(prices(100), point(point_id="123456789"), metering(1, point="0123456789"), until=TEN_PAST)
    assert any("has lost a leading zero" in problem.message for problem in chain.problems)

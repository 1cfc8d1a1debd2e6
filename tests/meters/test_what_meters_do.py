"""Each test has meters and points of its own, in one live system. A reading of 1 kWh each half-hour is 48 a day."""

import pytest

from prudentials.errors import RefusedError
from prudentials.events.actions.transfer_actions import TransferPoints
from prudentials.explain.lines import Place
from prudentials.explain.questions import Question
from prudentials.market_time import SLOT, midnight
from prudentials.state.meters.questions import MeterQuestions
from prudentials_services.app.credit.transfers import preview_transfer
from prudentials_services.app.inputs import preview
from prudentials_services.app.inputs.meters import one_meter
from prudentials_services.app.positions.explain import explain
from tests.meters.market import MONDAY, NOW, channel, live, meters, nem12, points

ACTUAL, MDP, MSATS, NONE = 1, 2, 3, 4


@pytest.fixture(scope="module")
def market(tmp_path_factory, redis_url):
    with live(tmp_path_factory.mktemp("files"), redis_url) as market:
        yield market


def ask(market):
    return MeterQuestions(market.running.redis, market.running.settings.namespace)


def test_readings_from_before_there_was_any_meters_table_count_once_one_names_them(market):
    market.load(points(A="ACME", OWN="ACME"), nem12(channel("OWN", MONDAY, 5)))
    early = market.load(nem12(channel("A1", MONDAY, 1), channel("A2", MONDAY, 2)))
    assert not market.views.meter_rounds.exist
    assert "A1, A2" in market.problem("unknown_point")

    market.load(meters("A1,A", "A2,A"))
    assert (market.kwh("A"), market.kwh("OWN")) == ((144, 0, {ACTUAL}), (240, 0, {ACTUAL}))
    assert market.problem("unknown_point") == market.problem("unclaimed_meters") == ""

    market.load(nem12(channel("A2", MONDAY, 3, hour=2), channel("OWN", MONDAY, 6, flag="S14", hour=2)))
    assert (market.kwh("A"), market.kwh("OWN")) == ((192, 0, {ACTUAL}), (288, 0, {MDP}))
    market.void(early)
    assert market.kwh("A") == (288, 0, {MSATS})  # A1 takes the mean, which is A2's 3


def test_channels_and_interval_lengths_add_up_after_each_loss_factor(market):
    readings = [
        channel("B1", MONDAY, 1),
        channel("B1", MONDAY, 0.5, suffix="E2"),
        channel("B1", MONDAY, 0.25, suffix="B1"),
        channel("b2", MONDAY, 1, minutes=15),
        channel("B3", MONDAY, 0.001, minutes=5),
    ]
    market.load(points(B="ACME"), meters("B1,B,1.05", "B2,b", "B3,B,2"), nem12(*readings))
    assert market.kwh("B") == (172.176, 12.6, {ACTUAL})  # 72 × 1.05 + 96 + 0.288 × 2, and 12 × 1.05
    largest = [(each.meter_id, round(each.consumed_mwh, 6)) for each in ask(market).largest("b", MONDAY, 2)]
    assert largest == [("B2", 0.096), ("B1", 0.0756)]


def test_a_substitute_is_made_actual_and_an_older_version_that_comes_late_changes_nothing(market):
    events = [(1, 24, "A"), (25, 48, "S14")]
    market.load(points(C="ACME"), meters("C1,C"), nem12(channel("C1", MONDAY, 1, flag="V", events=events, hour=2)))
    assert market.kwh("C") == (48, 0, {ACTUAL, MDP})
    actual = market.load(nem12(channel("C1", MONDAY, 2, hour=3)))
    market.load(nem12(channel("C1", MONDAY, 9, hour=1)))
    assert market.kwh("C") == (96, 0, {ACTUAL})
    market.void(actual)
    assert market.kwh("C") == (48, 0, {ACTUAL, MDP})
    day = ask(market).versions("c1", MONDAY)
    assert [(each.mwh, each.state, each.line) for each in day.versions] == [
        (0.432, "replaced", 3),
        (0.048, "counts", 3),
        (0.096, "voided", 3),
    ]
    assert [(each.point_id, each.line) for each in day.places] == [("C", 2)]


def test_a_backdated_move_to_another_retailer_restates_both_and_its_void_restores_them(market):
    market.load(
        points(D="ACME", E="BOLT"), meters("D1,D", "D2,D"), nem12(*(channel(m, MONDAY, 1) for m in ("D1", "D2")))
    )
    move = market.load(meters("D2,E,1,2025-03-03 06:00"))
    assert (market.kwh("D"), market.kwh("E")) == ((60, 0, {ACTUAL}), (36, 0, {ACTUAL}))
    assert ask(market).versions("D2", MONDAY).places[1].start == midnight(MONDAY) + 72 * SLOT
    market.void(move)
    assert (market.kwh("D"), market.kwh("E")) == ((96, 0, {ACTUAL}), (0, 0, {NONE}))


def test_a_meter_that_was_its_own_point_counts_once_after_it_moves(market):
    market.load(points(U1="ACME", U="BOLT"), nem12(channel("U1", MONDAY, 1)))
    move = market.load(meters("U1,U,1,2025-03-03 06:00"))
    assert (market.kwh("U1"), market.kwh("U")) == ((12, 0, {ACTUAL}), (36, 0, {ACTUAL}))
    assert (market.kwh("U1", MONDAY + 7), market.kwh("U", MONDAY + 7)) == ((0, 0, {ACTUAL}), (48, 0, {MSATS}))
    market.void(move)
    assert (market.kwh("U1"), market.kwh("U1", MONDAY + 7)) == ((48, 0, {ACTUAL}), (0, 0, {NONE}))


def test_an_absent_meter_takes_its_last_weekday_or_the_mean_and_the_point_says_what_share(market):
    day = MONDAY + 7
    market.load(points(F="BOLT"), meters("F1,F", "F2,F", "F3,F,1.5"))
    market.load(nem12(channel("F1", day, 1), channel("F2", day, 3)))
    assert market.kwh("F", day) == (48 * (1 + 3 + 1.5 * 2), 0, {MSATS})

    market.load(nem12(channel("F3", MONDAY, 4), sender="MDP2"))
    assert market.kwh("F", day) == (48 * (1 + 3 + 1.5 * 4), 0, {MSATS})
    [count] = market.views.meter_counts.points(day, ["F"])
    assert count.estimated_share == pytest.approx(0.6)
    assert [(each.provider, each.expected, each.received) for each in count.providers] == [
        ("MDP1", 2, 2),
        ("MDP2", 1, 0),
    ]
    assert "Meters have not reported" in market.problem("absent_meters")

    market.load(nem12(channel("F3", day, 2)))
    assert market.kwh("F", day) == (48 * (1 + 3 + 1.5 * 2), 0, {ACTUAL})


def test_readings_wait_for_their_standing_data_and_a_meter_may_be_its_own_point(market):
    market.load(points(G="ACME"), nem12(channel("G1", MONDAY + 8, 1), channel("G2", MONDAY + 8, 2)))
    assert "2 meters that no meters or points row names on 2025-03-11: G1, G2" in market.problem("unclaimed_meters")
    market.load(meters("G1,G"))
    market.load(points(G2="BOLT"))
    assert (market.kwh("G", MONDAY + 8), market.kwh("G2", MONDAY + 8)) == ((48, 0, {ACTUAL}), (96, 0, {ACTUAL}))
    assert market.problem("unclaimed_meters") == ""


def test_a_preview_shows_what_the_load_then_does(market):
    market.load(points(H="BOLT"), meters("H1,H"), nem12(channel("H1", MONDAY + 1, 1000)))
    revision = nem12(channel("H1", MONDAY + 1, 2000, hour=2))
    [change] = market.effect(revision, is_preview=True).changes
    assert market.kwh("H", MONDAY + 1)[0] == 48_000
    # 48 MWh more at $100 with GST, on the day and on the next Tuesday, whose like-day it is.
    assert change.after.outstandings - change.before.outstandings == pytest.approx(2 * 48 * 110)
    assert market.effect(revision).changes == [change]


def test_a_preview_that_leaves_meters_out_says_so_even_if_a_round_was_already_open(market, monkeypatch):
    monkeypatch.setattr(preview, "_MOST_METER_ROWS", 0)
    [problem] = (effect := market.effect(meters("V1,V"), is_preview=True)).problems
    assert effect.leaves_out_meters and "leaves out any change to single meters" in problem.message
    during_a_round = preview.SystemFigures(NOW, {}, [problem], [])
    assert preview.Effect.between(during_a_round, during_a_round).problems == [problem]


def test_a_bad_value_refuses_every_file_and_names_its_line(market):
    bad = nem12(channel("I1", MONDAY, 1), channel("I2", MONDAY, [1] * 47 + ["x"]))
    with pytest.raises(RefusedError, match='line 5: value 48 is "x"'):
        market.load(points(I="ACME"), meters("I1,I"), bad)
    market.load(points(I="ACME"), meters("I1,I"))
    assert market.kwh("I") == (0, 0, {NONE})


def test_two_versions_that_rank_alike_are_a_problem_until_one_is_voided(market):
    market.load(points(J="ACME"), meters("J1,J"))
    second = market.load(nem12(channel("J1", MONDAY, 1)), nem12(channel("J1", MONDAY, 2)))
    assert "J1" in market.problem("meter_conflict")
    market.void(second, lines=[3])
    assert (market.kwh("J"), market.problem("meter_conflict")) == ((48, 0, {ACTUAL}), "")


def test_a_file_in_the_wrong_unit_is_held_and_its_void_ends_the_hold(market):
    market.load(points(K="ACME"), meters("K1,K"), nem12(*(channel("K1", MONDAY + n, 10) for n in (2, 3))))
    slip = market.load(nem12(channel("K1", MONDAY + 4, 10_000)))
    assert market.kwh("K", MONDAY + 4) == (0, 0, {NONE})
    assert "void the meters' file" in market.problem("held")
    with pytest.raises(RefusedError, match="is the sum of single meters"):
        market.void("meter-totals-2025-03-07")
    market.void(slip)
    market.load(nem12(channel("K1", MONDAY + 4, 10)))
    assert (market.kwh("K", MONDAY + 4), market.problem("held")) == ((480, 0, {ACTUAL}), "")


def test_voiding_readings_cancels_the_call_notice_that_only_they_raised(market):
    market.load("company_id,category\nCORK,customer\n", "company_id,guarantee_id,amount\nCORK,G1,10000\n")
    market.load("company_id,osl,pm\nCORK,9000,1000\n", points(L="CORK"), meters("L1,L"))
    slip = market.load(nem12(channel("L1", MONDAY + 5, 5000)))  # 240 MWh at $110 is $26,400
    market.void(market.load("company_id,deposit,at\nACME,1,2025-03-03\n"))  # any action has everyone assessed
    assert [each.state for each in market.views.call_notices.every()] == ["raised"]
    assert [each.state for each in market.void(slip).notices] == ["cancelled"]


def test_a_point_used_nothing_before_its_first_meter_but_that_is_no_like_day(market):
    market.load("company_id,category\nDART,customer\n", points(N="DART"), meters("N1,N,1,2025-03-11"))
    assert market.kwh("N", MONDAY + 1) == (0, 0, {ACTUAL})
    [position] = [each for each in market.views.positions.snapshot().positions if each.company_id == "DART"]
    assert any("2025-03-11" in gap for gap in position.gaps)


def test_voiding_a_point_says_that_its_meters_count_for_nobody(market):
    registered = market.load(points(O="ACME"))
    market.load(meters("O1,O"), nem12(channel("O1", MONDAY, 1)))
    assert market.problem("unknown_point") == ""
    market.void(registered)
    assert "1 point that no points table names" in market.problem("unknown_point")


def test_a_table_that_is_sent_again_and_again_can_still_be_voided_back(market):
    market.load(points(R="ACME"), nem12(channel("R1", MONDAY, 1)))
    loads = [market.load(meters(f"R1,R,{dlf}")) for dlf in (1.1, 1.2, 1.3, 1.4)]
    market.void(loads[3])
    market.void(loads[2])
    assert market.kwh("R") == (57.6, 0, {ACTUAL})


def test_a_transfer_divides_a_point_of_many_meters_by_its_shares(market):
    """FAIL's one point uses 96 MWh on Monday, and as much on the next by estimate."""
    names, settings = ("FAIL", "EAST", "WEST"), market.running.settings
    market.load("company_id,category\n" + "".join(f"{name},customer\n" for name in names), points(T="FAIL"))
    market.load(meters("T1,T", "T2,T"), nem12(channel("T1", MONDAY, 1000), channel("T2", MONDAY, 1000)))

    def mwh():
        return [round(market.views.positions.position(name).outstandings / 110, 6) for name in names]

    def act(action):
        market.running.publisher.publish(action)
        market.running.wait_drained()

    def transfer(old, shares, start):
        return TransferPoints(id=old, company_id=old, shares=shares, effective_from=start, by="kim", reason="RoLR")

    first = transfer("FAIL", {"EAST": 70, "WEST": 30}, midnight(MONDAY + 7))
    assert [each.share for each in preview_transfer(settings, first, NOW).parties] == pytest.approx([-1, 0.7, 0.3])
    act(first)
    assert mwh() == [96, 67.2, 28.8]
    with pytest.raises(RefusedError, match="No meter T1"):
        one_meter(settings, {"EAST"}, "T1", MONDAY + 7)

    act(transfer("EAST", {"WEST": 100}, midnight(MONDAY + 7) + 144 * SLOT))
    assert mwh() == [96, 33.6, 62.4]
    place = Place(interval=midnight(MONDAY + 8), point="T")
    found = explain(settings, Question(company_id="WEST", place=place))
    assert (found.figure.amount, found.meters.largest) == (36.67, [])  # a third of a MWh, in two parts

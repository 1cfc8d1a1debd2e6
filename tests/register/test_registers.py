"""A corrected register replaces the one before. Where that is unclear, it is held."""

import pytest

from prudentials.events.actions.load_actions import ReleaseLoad
from prudentials.events.control import Barrier, Receipt
from prudentials.events.inputs.facts import Facts
from prudentials.events.topics import MARKET_TOPICS
from prudentials.rules.register.versions import standing_version
from tests.register.market import NO_MCL, Market, deposit, guarantee

A, B, C = (guarantee(name, amount) for name, amount in (("A", 1_000), ("B", 2_000), ("C", 4_000)))


@pytest.fixture
def market():
    market = Market(NO_MCL)
    market.first = market.upload("register.xlsx", A, B, C, deposit(100_000))
    return market


def held(market):
    """Beyond G1."""
    return market.x.credit_support - 80_000, market.x.sda


def changes(market, load):
    return next(each.changes for each in market.loads if each.id == load)


def test_it_adds_changes_and_drops_and_says_so_and_its_void_undoes_all_three(market):
    load = market.upload("register.xlsx", A, C, deposit(110_000), guarantee("D", 8_000))
    assert held(market) == (13_000, 110_000)
    assert changes(market, load) == [
        "Drop guarantee B for $2,000.00, of X",
        "Change the deposit of $100,000.00 at 2024-06-02 00:00, of X to the deposit of $110,000.00 at 2024-06-02 00:00",
        "Add guarantee D for $8,000.00, of X",
    ]
    assert [row.state for row in market.entries("guarantee") if row.of == "B"] == ["dropped"]
    market.void(load)
    assert held(market) == (7_000, 100_000)


def test_voiding_a_register_that_has_been_replaced_brings_nothing_back(market):
    second = market.upload("register.xlsx", A, C, deposit(110_000))
    market.upload("register.xlsx", A, C, deposit(110_000), guarantee("D", 8_000))
    market.void(second)
    assert held(market) == (13_000, 110_000)


def test_a_dropped_row_counts_again_when_a_later_register_has_it(market):
    market.upload("register.xlsx", A, C, deposit(100_000))
    market.upload("register.xlsx", A, B, C, deposit(100_000))
    assert held(market) == (7_000, 100_000)


def test_a_sheet_whose_only_row_is_deleted_drops_it(market):
    market.upload("register.xlsx", A, B, C)
    assert held(market) == (7_000, 0)


def test_a_deposit_whose_date_is_corrected_counts_once(market):
    market.upload("register.xlsx", A, B, C, deposit(100_000, "2024-05-02"))
    assert held(market) == (7_000, 100_000)


@pytest.mark.parametrize(
    ("name", "rows", "replacing", "adding"),
    [
        ("register v2.xlsx", [A, C, deposit(110_000)], (5_000, 110_000), (7_000, 210_000)),
        ("register.xlsx", [A], (1_000, 0), (7_000, 100_000)),
        ("register.xlsx", [guarantee("D", 8_000)], (8_000, 0), (15_000, 100_000)),
        ("bank.csv", [deposit(110_000)], (7_000, 110_000), (7_000, 210_000)),
        ("register.xlsx", [guarantee("A", 1e6), B, C, deposit(100_000)], (1_006_000, 100_000), (1_006_000, 100_000)),
    ],
)
@pytest.mark.parametrize("replaces", [True, False])
def test_what_is_unclear_is_held_until_an_officer_says_which(market, name, rows, replacing, adding, replaces):
    load = market.upload(name, *rows)
    assert held(market) == (7_000, 100_000) and "whether it replaces" in market.problem("held")
    assert "Say whether" in market.do(ReleaseLoad, load=load, company_id=None).message
    market.do(ReleaseLoad, load=load, replaces=replaces, company_id=None)
    assert (held(market), market.problem("held")) == (replacing if replaces else adding, None)


@pytest.mark.parametrize(
    ("name", "row", "then"),
    [
        ("amendment.csv", guarantee("B", 2_500), (7_500, 100_000)),
        ("new.csv", guarantee("D", 8_000), (15_000, 100_000)),
        ("bank.csv", deposit(5, "2024-06-03"), (7_000, 100_005)),
        ("register.xlsx", guarantee("A", 1, company_id="Y"), (7_000, 100_000)),
    ],
)
def test_a_file_that_plainly_adds_or_amends_is_taken_at_once(market, name, row, then):
    market.upload(name, row)
    assert (held(market), market.problem("held")) == (then, None)


def test_each_days_bank_file_adds_to_the_last_but_one_that_overlaps_it_is_asked_about():
    market = Market()
    market.upload("bank.csv", deposit(1, "2024-05-01"))
    market.upload("bank.csv", deposit(2, "2024-05-10"), deposit(4, "2024-05-20"))
    assert market.x.sda == 7
    market.upload("bank.csv", deposit(4, "2024-05-20"), deposit(8, "2024-05-30"))
    assert market.x.sda == 7 and "it lacks the deposit of $2.00" in market.problem("held")


def test_what_officers_entered_or_have_returned_is_not_dropped(market):
    market.lodge("E", 16_000)
    market.give_back("B")
    load = market.upload("register.xlsx", A, C, deposit(100_000))
    assert (held(market), changes(market, load)) == ((21_000, 100_000), [])


def test_a_register_that_is_cut_short_drops_nothing(market):
    begun = [Barrier(batch="cut", topic=topic, edge="begin") for topic in MARKET_TOPICS]
    about = {"load": "cut", "source": "register.xlsx"}
    market.send(*begun, Receipt(**about, contents="rows"), Facts(facts=[A, B, C], **about))
    market.restarts = False
    market.wait_until("2024-06-03 12:02")
    assert held(market) == (7_000, 100_000) and market.problem("unfinished_load")


def test_every_load_names_who_or_what_sent_it(market):
    market.add(guarantee("D", 1), load="bare").deposit(5, by="officer-2")
    senders = {load.id: load.by for load in market.loads}
    assert [senders[name] for name in (market.first, "bare", market.last.own_load)] == [
        "officer-1",
        "a producer on market.credit",
        "officer-2",
    ]


def test_a_line_that_is_loaded_again_with_another_column_read_is_no_conflict():
    old, new, other = (
        guarantee("A", 1_000, load="L", line=2, **more) for more in ({}, {"issuer": "ANZ"}, {"issuer": "NAB"})
    )
    assert standing_version([old, new]) == standing_version([new, old]) == (new, None)
    assert standing_version([new, other]).rival is not None

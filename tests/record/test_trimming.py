"""Trimming bounds the state and changes no position. The comparison is with a system that is never trimmed."""

from functools import cache

import pytest

from prudentials.events.actions.money_actions import LodgeDeposit
from prudentials.events.control import Trim, Void
from prudentials.events.inputs.facts import Facts, Point
from prudentials.events.inputs.readings import Metering, Prices
from prudentials.events.topics import CHAIN
from prudentials.market_time import DAY, HOUR, day_at, instant
from prudentials.record import trimming
from prudentials.state.energy.readings import StoredReadings
from prudentials.state.trims import last_trim
from prudentials.state.views import Views
from tests.chain import Chain

OPENING = instant("2025-01-05")  # a Sunday
WHO = {"by": "officer-1", "reason": "A test"}


def day(number):
    return OPENING + number * DAY


def half_hours(number):
    return {"first_interval": day(number) + HOUR // 2, "minutes": 30}


def metering(number, mwh=1.0, **more):
    return Metering(ids=["P"], consumed_mwh=[[mwh] * 48], **half_hours(number), **more)


def prices(number, rrp=100.0):
    """Victoria's stop on the fourth day, at $50, and are carried forward for ever."""
    regions = ["NSW1", "VIC1"][: 2 if number < 4 else 1]
    rows = [[rrp] * 288, [50.0] * 288][: len(regions)]
    return Prices(ids=regions, rrp=rows, first_interval=day(number) + 300, minutes=5)


def facts(*rows):
    return Facts(facts=list(rows))


def missed_payment(number):
    return facts({"table": "payments", "company_id": "A", "period_start": day(number), "amount": 0, "paid_at": day(40)})


class Trimmed(Chain):
    def __init__(self, trims=True, **settings):
        super().__init__(CHAIN, now=OPENING, go_live=OPENING, **{"closed_days": 65, **settings})
        self._trims = trims
        point = {"table": "points", "company_id": "A", "kind": "customer"}
        self.send(
            facts(
                {**point, "point_id": "P", "region": "NSW1"},
                {**point, "point_id": "V", "region": "VIC1", "company_id": "B"},
                {"table": "credit_support", "company_id": "A", "guarantee_id": "G", "amount": 200_000},
                {"table": "parameters", "parameter": "assume_paid", "value": 1},
            )
        )

    def run_to(self, last):
        for number in range((self.now - OPENING) // DAY, last):
            victoria = Metering(ids=["V"], consumed_mwh=[[2.0] * 48], **half_hours(number))
            # A spike on day 10 raises a notice, which the next day's deposit meets.
            self.send(prices(number, 9000.0 if number == 10 else 100.0), victoria)
            self.send(*[metering(number, 1 + number / 100, load=f"meters-{number}")] * (number < 100))
            self.wait_until(day(number + 1))
            if number == 11:
                self.act(LodgeDeposit(id="deposit", company_id="A", amount=900_000, **WHO))
            if self._trims and (trim := trimming.trim_due(Views.over(self.states), self.settings)):
                self.send(trim)
        return self


@cache
def pair():
    return Trimmed().run_to(126), Trimmed(trims=False).run_to(126)


def test_positions_are_those_of_a_system_that_was_never_trimmed_through_late_data_and_restarts():
    trimmed, whole = pair()
    assert trimmed.refused == [] and trimmed.positions == whole.positions
    assert trimmed.topics["positions"][-2].positions == whole.topics["positions"][-1].positions
    late = [
        metering(98, 7.0),  # a day that is restated, and the like-day of the days that have no metering
        prices(120, 300.0),
        missed_payment(7),  # a week with only its total left
        Void(id="void", load="meters-99", **WHO),
    ]
    for message in late:
        before = whole.position("A").outstandings
        for chain in (trimmed.restart(), whole):
            chain.send(message).wait_until(chain.now + 5)
        assert trimmed.positions == whole.positions and whole.position("A").outstandings != before
    # 48 half-hours a day of 2 MWh, at the last Victorian price of $50, with GST.
    assert trimmed.position("B").periods[0].amount == -7 * 48 * 2 * 50 * 1.1


def test_what_is_old_has_left_every_service():
    trimmed, whole = pair()
    trim = last_trim(trimmed.states["ledger"])
    # 42 days before day 126 is a Sunday, eight weeks before it is day 28, and 65 days before falls in day 56's week.
    assert (trim.restate_from, trim.readings_from, trim.closed_before) == (day(84), day(28), day(56))
    assert StoredReadings(trimmed.states["estimator"]).days()[0] == day_at(day(28))
    assert StoredReadings(trimmed.states["ledger"]).days()[:2] == [day_at(day(3)), day_at(day(28))]

    def rows(chain, service, table):
        return chain.states[service].table(table).fields()

    assert len(rows(trimmed, "ledger", "totals")) == 8 + 126 - 56
    for service, table in [
        ("ledger", f"energy:{day_at(day(83))}"),
        ("estimator", f"blocks:{day_at(day(27))}"),
        ("calls", "exports"),
        ("calls", "notices"),
    ]:
        assert rows(whole, service, table) and not rows(trimmed, service, table)
    assert "deposit" in set(rows(whole, "ledger", "audit")) - set(rows(trimmed, "ledger", "audit"))
    loads = {load.id for load in trimmed.loads}
    assert "meters-28" in loads and "meters-27" not in loads
    assert len(rows(whole, "sequencer", "seen")) - len(rows(trimmed, "sequencer", "seen")) == 3 * 28
    assert (
        trimmed.states["estimator"].table("facts").models(Point)[0].load in loads
    )  # the tables, which can still be voided


def test_a_reading_from_before_what_is_kept_is_refused_with_a_remedy():
    trimmed, _ = pair()
    trimmed.send(metering(27, 5.0))
    assert "It is for 2025-02-01, and readings are now kept only from 2025-02-02" in trimmed.refused.pop()[1]


def test_an_unpaid_period_with_no_statement_is_restated_for_longer_but_not_for_ever():
    chain = Trimmed(unsettled_days=70).run_to(35).send(missed_payment(7)).run_to(77)
    assert last_trim(chain.states["ledger"]).restate_from == day(7)
    before = chain.position("A").outstandings
    chain.send(metering(8, 2.08)).wait_until(chain.now + 5)
    assert chain.position("A").outstandings - before == pytest.approx(48 * 1 * 100 * 1.1)
    assert last_trim(chain.run_to(85).states["ledger"]).restate_from == day(14)


def test_a_trim_that_would_drop_what_is_needed_is_refused():
    chain = Trimmed().run_to(8)
    chain.send(Trim(at=day(8), restate_from=day(7), readings_from=day(7), closed_before=day(7)))
    assert "would drop what is still needed" in chain.refused.pop()[1]
    assert len(StoredReadings(chain.states["estimator"]).days()) == 8

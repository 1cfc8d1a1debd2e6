"""Any sequence of actions, loads, voids and restarts, by any entrance, against a small model of the register.

The model is a list of the events that stand. It knows nothing of the product's rules but what the manual says, and
works every figure out again from the whole list, so that a voided event has simply never happened.
"""

import os
import random
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import count

import pytest

from prudentials.events.actions import call_actions, corrections, money_actions
from prudentials.events.actions.load_actions import ReleaseLoad
from prudentials.events.control import Void
from prudentials.events.inputs.facts import Limits, Statement
from prudentials.market_time import MINUTE, instant
from tests.api.console import Console
from tests.desk.market import reallocation
from tests.register.market import AFTER_DUE, OPENED, WEEK, deposit, guarantee, past_due

PM, MCL, BASE = 10_000, 1_050_000, 1_000_000  # X starts with a trading limit of BASE, and $61,280 over it
STEPS, SEEDS = 50, int(os.environ.get("REGISTER_SEEDS", 8))
RARE = 39, 56  # seeds that void each copy of a register in turn, and a payment made before a default


@dataclass(frozen=True)
class Event:
    kind: str
    amount: int = 0
    name: str = ""
    rows: tuple = ()  # of a register: each guarantee's or deposit's name and amount
    load: str = ""
    step: int = 0


@dataclass
class Model:
    guarantees: Counter = field(default_factory=lambda: Counter(G1=80_000, BASE=BASE - 80_000 + PM))
    deposits: int = 0
    first_week: int = WEEK  # what is left to pay of it
    paid: int = 0
    reallocated: int = 0
    in_default: bool = False
    has_payment: bool = False
    stands: bool = True  # False if an event takes what is not there

    @classmethod
    def of(cls, events, register=None):
        model = cls()
        registers = [event.rows for event in events if event.kind == "register"] if register is None else [register]
        for name, amount in registers[-1] if registers else ():
            if name.startswith("F"):
                model.guarantees[name] = amount
            else:
                model.deposits += amount
        for event in events:
            model.apply(event)
        return model

    def apply(self, event):
        amount = event.amount
        if event.kind == "guarantee":
            self.guarantees[event.name] = amount
        if event.kind in ("return", "draw"):
            self.guarantees[event.name] -= amount
            self.stands &= self.guarantees[event.name] >= 0 and (self.in_default or event.kind == "return")
        if event.kind in ("deposit", "withdraw"):
            self.deposits += amount if event.kind == "deposit" else -amount
            self.stands &= self.deposits >= 0
        if event.kind == "confirm":
            amount = self.first_week
        if event.kind in ("pay", "draw", "confirm"):
            self.paid += amount
            self.first_week -= min(amount, max(0, self.first_week)) if event.kind == "draw" else amount
        if event.kind == "reallocation":
            self.reallocated += amount
            self.first_week -= amount
        self.has_payment |= event.kind in ("pay", "draw", "confirm", "default")
        self.in_default |= event.kind == "default"

    @property
    def support(self):
        return sum(self.guarantees.values())

    def outstandings(self, now):
        traded = 110 * ((now - instant(OPENED)) // (5 * MINUTE))
        return traded - self.paid - self.deposits - self.reallocated

    def margin(self, now):
        return self.support - PM - self.outstandings(now)


class Run:
    def __init__(self, seed, redis, namespace):
        billed = Statement(company_id="X", period_start=OPENED, statement="final", amount=-WEEK, issued_at="2024-07-03")
        limits = Limits(company_id="X", osl=MCL - PM, pm=PM, valid_from=OPENED)
        self.market = past_due(billed, limits, guarantee("BASE", BASE - 80_000 + PM), deposit(0, company_id="Y"))
        self.random, self.console = random.Random(seed), Console(redis, namespace, self.market)
        self.events, self.step, self.ids = [], 0, count()
        self.raised_in, self.seen = {}, Counter()

    @property
    def model(self):
        return Model.of(self.events)

    def amount(self):
        return self.random.choice([1_000, 10_000, 30_000, 70_000])

    def act(self, kind, path, allowed, event=None, **fields):
        """By the topic or by the API. It must be accepted exactly if the model allows it."""
        action = kind(id=f"a{next(self.ids)}", by="officer-1", reason="Chosen at random", company_id="X", **fields)
        before = self.figures()
        if self.random.random() < 0.5:
            accepted = self.market.act(action).state == "accepted"
        else:
            self.console.sync()
            body = {name: value for name, value in fields.items() if f"{{{name}}}" not in path}
            route = f"/api/v1/{path.format(**fields).replace('C/', 'companies/X/', 1)}"
            answer = self.console.client().post(route, json={"id": action.id, "reason": action.reason, **body})
            assert answer.status_code in (200, 422), answer.text
            accepted = answer.status_code == 200
        assert accepted == allowed, (action, self.market.audit.outcome(action.id), self.events)
        self.seen[action.type, accepted] += 1
        if not accepted:
            assert self.figures() == before
        elif event:
            self.events.append(replace(event, load=action.own_load, step=self.step))
        return accepted

    def figures(self):
        return self.market.positions, self.market.notices, self.market.entries()

    def lodge_guarantee(self):
        name, amount = self.random.choice(["A", "B"]), self.amount()
        allowed = self.may_release(self.model.guarantees[name] - amount, name)
        fields = {"guarantee_id": self.random.choice([name, name.lower()]), "amount": amount}
        self.act(money_actions.LodgeGuarantee, "C/guarantees", allowed, Event("guarantee", amount, name), **fields)

    def may_release(self, amount, guarantee_id=None):
        model = self.model
        keeps_the_mcl = not guarantee_id or model.support - amount >= MCL
        return amount <= 0 or (amount <= model.margin(self.market.now) and keeps_the_mcl)

    def return_guarantee(self):
        name, amount = self.random.choice(["A", "B"]), self.amount()
        allowed = amount <= self.model.guarantees[name] and self.may_release(amount, name)
        path, event = "C/guarantees/{guarantee_id}/return", Event("return", amount, name)
        self.act(money_actions.ReturnGuarantee, path, allowed, event, guarantee_id=name, amount=amount)

    def draw(self):
        name, amount = self.random.choice(["A", "B"]), self.amount()
        allowed = self.model.in_default and amount <= self.model.guarantees[name]
        path, event = "C/guarantees/{guarantee_id}/draw", Event("draw", amount, name)
        self.act(money_actions.DrawGuarantee, path, allowed, event, guarantee_id=name, amount=amount)

    def lodge_deposit(self):
        reference, amount = f"D{self.random.randrange(6)}", self.amount()
        allowed = all(event.name != reference for event in self.events)
        event = Event("deposit", amount, reference)
        self.act(money_actions.LodgeDeposit, "C/deposits", allowed, event, amount=amount, reference=reference)

    def return_deposit(self):
        amount = self.amount()
        allowed = amount <= self.model.deposits and self.may_release(amount)
        self.act(money_actions.ReturnDeposit, "C/deposits/return", allowed, Event("withdraw", amount), amount=amount)

    def pay(self):
        amount = self.random.choice([self.amount(), 10 * WEEK])
        allowed, fields = amount <= self.model.first_week, {"period_start": OPENED, "amount": -amount}
        self.act(money_actions.RecordPayment, "C/payments", allowed, Event("pay", amount), **fields)

    def confirm(self):
        allowed = not self.model.has_payment
        self.act(money_actions.ConfirmPayment, "C/payments/confirm", allowed, Event("confirm"), period_start=OPENED)

    def default(self):
        allowed = self.model.first_week > 0
        self.act(money_actions.DefaultOnPayment, "C/payments/default", allowed, Event("default"), period_start=OPENED)

    def issue(self):
        if raised := [notice for notice in self.market.notices if notice.state == "raised"]:
            allowed = self.model.margin(self.market.now) < 0
            if self.act(call_actions.IssueNotice, "notices/{notice_id}/issue", allowed, notice_id=raised[0].id):
                self.raised_in[raised[0].id] = self.step

    def load_a_register(self):
        """The last one again, with one row changed, added or deleted."""
        last = [event.rows for event in self.events if event.kind == "register"]
        rows = dict(last[-1] if last else {"F0": 1_000, "F1": 2_000, "R0": 3_000})
        name = self.random.choice(["F1", "F2", "R1", "R2"])
        rows[name] = self.random.choice([0, self.amount() + 1])
        kept = tuple((name, amount) for name, amount in rows.items() if amount)
        if Model.of(self.events, kept).stands:
            facts = [
                guarantee(name, amount) if name[0] == "F" else deposit(amount, reference=name) for name, amount in kept
            ]
            load = self.market.upload("register.xlsx", *facts)
            if self.market.problem("held"):
                self.market.do(ReleaseLoad, load=load, replaces=True)
            self.events.append(Event("register", rows=kept, load=load, step=self.step))

    def load_a_reallocation(self):
        """For the first week, whose statement has been issued."""
        row = reallocation(reallocation_id=f"R{self.step}", quantity=100, valid_from=OPENED, valid_to="2024-06-03")
        load = self.market.upload(f"reallocation-{self.step}.csv", row)
        self.events.append(Event("reallocation", 2_400, load=load, step=self.step))

    def repeat_a_deposit_in_a_file(self):
        if deposits := [event for event in self.events if event.kind == "deposit" and not event.rows]:
            event = self.random.choice(deposits)
            self.market.upload(f"bank-{self.step}.csv", deposit(event.amount, AFTER_DUE, reference=event.name.lower()))
            self.events[self.events.index(event)] = replace(event, rows=("repeated",))

    def correct(self):
        if deposits := [event for event in self.events if event.kind == "deposit" and not event.rows]:
            old, amount = self.random.choice(deposits), self.amount()
            after = [replace(each, amount=amount) if each is old else each for each in self.events]
            entry = next(
                row.id for row in self.market.entries("deposit") if row.reference == old.name and row.is_current
            )
            allowed = amount != old.amount and Model.of(after).stands
            if self.act(corrections.CorrectEntry, "C/entries/{entry}/correct", allowed, entry=entry, amount=amount):
                self.events = after

    def void(self):
        if self.events:
            event = self.random.choice(self.events)
            rest = [each for each in self.events if each is not event]
            if self.act(Void, "loads/{load}/void", Model.of(rest).stands, load=event.load):
                self.events = rest

    def take_a_step(self):
        self.step += 1
        self.market.wait_until(self.market.now + self.random.choice([MINUTE, 5 * MINUTE]))
        if self.random.random() < 0.2:
            self.market.restart()
        self.note_notices(self.step - 1)
        loads = [self.load_a_register, self.load_a_reallocation, self.repeat_a_deposit_in_a_file]
        security = [self.lodge_guarantee, self.lodge_deposit, self.return_guarantee, self.return_deposit] * 2
        rest = [self.pay, self.confirm, self.default, self.draw, self.issue, self.correct, *[self.void] * 4]
        self.random.choice([*loads, *security, *rest])()
        self.note_notices(self.step)

    def note_notices(self, step):
        for notice in self.market.notices:
            self.raised_in.setdefault(notice.id, step)

    def check(self):
        model, x = self.model, self.market.x
        assert (x.credit_support, x.sda) == (model.support, model.deposits), self.events
        assert x.outstandings == model.outstandings(self.market.now), self.events
        assert self.market.position("Y").outstandings == model.reallocated
        assert not self.market.refused and sum(notice.is_open for notice in self.market.notices) <= 1
        for notice in self.market.notices:
            if notice.state == "met":
                self.seen["met"] += 1
                assert self.most_received_since(notice) >= notice.amount, (notice, self.events)

    def most_received_since(self, notice):
        """By the events that stand: the most by which security and credits have since exceeded what it counted."""
        figures, since = notice.issue.figures if notice.issue else notice.figures, self.raised_in[notice.id]
        register = next((event.rows for event in reversed(self.events) if event.kind == "register"), ())
        models = [
            Model.of([e for e in self.events if e.step <= step], register) for step in range(since, self.step + 1)
        ]
        most = max(each.support + each.deposits + each.reallocated - models[0].reallocated for each in models)
        return most - figures.credit_support - figures.sda


@pytest.mark.parametrize("seed", sorted({*range(SEEDS), *RARE}))
def test_the_register_is_what_the_events_that_stand_make_it(seed, redis, namespace):
    run = Run(seed, redis, namespace)
    for _ in range(STEPS):
        run.take_a_step()
        run.check()
    assert run.seen["void", True] and any(not key[1] for key in run.seen if key != "met")

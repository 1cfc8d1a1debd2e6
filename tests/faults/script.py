"""A seeded story of a live market, and how it ends when nothing goes wrong."""

import random
from dataclasses import dataclass, field

from prudentials.events import codec
from prudentials.events.actions.call_actions import CancelNotice, IssueNotice
from prudentials.events.actions.money_actions import LodgeDeposit, LodgeGuarantee, ReturnDeposit
from prudentials.events.control import Void
from prudentials.events.inputs.facts import Facts, OtherAmount
from prudentials.events.inputs.readings import Prices
from prudentials.events.topics import CHAIN, PUBLIC_TOPICS
from prudentials.market_time import DAY, HOUR, SLOT, Span, day_at, iso, midnight
from prudentials.state.notices.notices import stored_call_notices
from prudentials_services.demo import timeline
from prudentials_services.demo.market import InventedMarket
from tests.chain import Chain
from tests.faults.feed_files import feed_files
from tests.system.oversized import daily_factors, expiring_guarantees

STEP = 2 * HOUR
MALFORMED = [b"\xff\xfe", b"{}", b'{"type": "prices", "v": 99}', b'{"type": "tick"}', b'{"type": "facts", "facts": 1}']


@dataclass
class Step:
    """Inputs arrive, then the clock moves to `now`, then officers act."""

    now: int
    inputs: list  # (topic, payload)
    files: dict = field(default_factory=dict)  # for the drop folder, by name
    actions: list = field(default_factory=list)


class Script:
    def __init__(self, seed, steps, files_at=(), downtime_at=()):
        self._random, self._market = random.Random(seed), InventedMarket(points=300, seed=seed)
        self.history = list(timeline.history(self._market))
        self.undisturbed = Chain(CHAIN, now=timeline.GO_LIVE, go_live=timeline.GO_LIVE).load(self.history)
        self.replayed = Chain(CHAIN).replay(self.history, until=timeline.GO_LIVE)
        self._sent, self._acted, self.malformed = [], [], 0
        self.steps = [self._step(number, number in files_at, number in downtime_at) for number in range(steps)]

    def _step(self, number, with_file, is_downtime):
        start = timeline.GO_LIVE + number * STEP
        feeds = list(self._market.feeds(Span(start, start + STEP)))
        messages = [*self._late(start), *self._oversized(number, start), self._mistyped(start)]
        published = timeline.payloads(messages if is_downtime else [*feeds, *messages])
        step = Step(
            start + STEP, self._with_repeats_and_rubbish(list(published)), feed_files(feeds) if is_downtime else {}
        )
        if with_file:
            fee = OtherAmount(company_id=self._company(), description="Fees", amount=-12_345.67 - number, at=start)
            step.files["fees"] = f"company_id,description,amount,at\n{fee.company_id},Fees,{fee.amount},{iso(start)}\n"
            messages.append(Facts(facts=[fee]))
        self.undisturbed.send(*feeds, *messages).wait_until(step.now)
        # A replay has no time of receipt, so a revision must say when it became known.
        dated = [each.model_copy(update={"known_at": start}) if isinstance(each, Prices) else each for each in messages]
        self.replayed.replay([*feeds, *dated], until=step.now)
        for turn in range(2):
            step.actions.append(action := self._action(f"action-{number}-{turn}", step.now))
            self.undisturbed.send(action)
            self.replayed.send(action)
            self._acted.append(action)
        self._sent += timeline.payloads(step.actions)
        return step

    def _late(self, start):
        """Metering days behind, and a revision of prices that have already been assessed."""
        if (day := timeline.last_metered_day(start + STEP)) > timeline.last_metered_day(start):
            yield from self._market.metering(day)
        if self._random.random() < 0.5:
            first, rrp = start - self._random.randrange(500) * SLOT, self._random.uniform(-50, 900)
            yield Prices(ids=["NSW1"], first_interval=first, minutes=5, rrp=[[round(rrp, 2)]])

    def _mistyped(self, start):
        """A price whose year is wrong."""
        first = start + self._random.choice([-365, 365]) * DAY
        return Prices(ids=["VIC1"], first_interval=first, minutes=5, rrp=[[self._random.randrange(17_000)]])

    def _oversized(self, number, start):
        """They come before the first fault. One company's position then travels in parts until its guarantees end."""
        if number == 1:
            yield daily_factors(midnight(day_at(start)), 0.99)
            yield expiring_guarantees(self._company(), start + 3 * STEP)

    def _with_repeats_and_rubbish(self, payloads):
        self._sent += payloads
        self.malformed += 1
        rubbish = self._random.choice(PUBLIC_TOPICS), self._random.choice(MALFORMED)
        payloads = [*payloads, rubbish, *self._random.choices(self._sent, k=4)]
        self._random.shuffle(payloads)
        return payloads

    def _company(self):
        return self._random.choice(self._market.companies).company_id

    def _action(self, action_id, now):
        who = {"id": action_id, "by": "officer-1", "reason": "Part of the story"}
        money = {**who, "company_id": self._company(), "amount": self._random.randrange(1, 90) * 1000}
        choices = [LodgeDeposit(**money), LodgeGuarantee(**money, guarantee_id=action_id), ReturnDeposit(**money)]
        for _, notice in sorted(stored_call_notices(self.undisturbed.states["calls"]).open.items()):
            about = {**who, "company_id": notice.company_id}
            choices += [
                IssueNotice(**about, notice_id=notice.id),
                CancelNotice(**about, notice_id=notice.id, until=now + 3 * HOUR),
                LodgeDeposit(**about, amount=notice.amount),
            ]
        if guarantees := [action for action in self._acted if isinstance(action, LodgeGuarantee)]:
            choices.append(Void(**who, load=self._random.choice(guarantees).own_load))
        return codec.load("desk.actions", codec.dump(self._random.choice(choices)))

"""A live chain on Monday 2024-03-04 at 12:00. X has a trading limit of 1,200,000 − 200,000 = $1,000,000."""

from uuid import uuid4

from prudentials.events.inputs.facts import Guarantee, Limits, OtherAmount
from prudentials.events.inputs.readings import Prices
from prudentials.market_time import SLOT, instant, spans_between
from prudentials.state.notices.alerts import StoredAlerts
from tests.chain import SERVICES, Chain
from tests.ledger.scenario import SUNDAY, messages

NOON = instant("2024-03-04 12:00")


def flat_prices(start, end, regions=("NSW1",), rrp=100.0):
    return [
        Prices(ids=list(regions), first_interval=span.start + SLOT, minutes=5, rrp=[[rrp] * span.count] * len(regions))
        for span in spans_between(start, end)
    ]


class Market:
    def __init__(self, *facts, restarts=False, **guarantee):
        self.chain, self._restarts, self._told = Chain((*SERVICES, "alerts"), now=NOON), restarts, 0
        security = (
            Limits(company_id="X", osl=1e6, pm=2e5),
            Guarantee(company_id="X", guarantee_id="G1", amount=1.2e6, **guarantee),
        )
        self.chain.load(messages(flat_prices(instant(SUNDAY), NOON), *security, *facts))

    @property
    def record(self):
        return StoredAlerts(self.chain.states["alerts"])

    def news(self):
        """Return the alerts raised since the last call."""
        assert self.chain.refused == []
        if self._restarts:
            self.chain.restart()
        alerts, self._told = self.record.between(self._told, self.record.count), self.record.count
        return alerts

    def until(self, time):
        start, self.chain.now = self.chain.now, instant(time) if isinstance(time, str) else time
        self.chain.send(*flat_prices(start, self.chain.now))
        return self.news()

    def owe(self, dollars, company="X"):
        """Add to what the company owes, from the next interval."""
        at = self.chain.now + SLOT
        self.chain.now += 1
        self.chain.send(*messages(OtherAmount(company_id=company, description="fees", amount=-dollars, at=at)))
        self.chain.now -= 1
        return self.until(at)

    def act(self, kind, **fields):
        outcome = self.chain.act(kind(**{"id": uuid4().hex, "by": "officer-1", "reason": "A test"} | fields))
        assert outcome.state == "accepted", outcome
        self.said = outcome.message
        return self.news()

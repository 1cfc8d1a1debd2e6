"""A live market of one company, X, that takes 24 MWh a day at $100: $2,640 a day with GST. It opens on a Sunday."""

import itertools

from prudentials.events.inputs.facts import Facts, Guarantee, Limits, Participant, RegionalParameters
from prudentials.market_time import DAY, instant, iso
from tests.chain import Chain
from tests.ledger.scenario import messages, metering, point, prices

OPENED = "2025-02-02"
_IDS = itertools.count()


def limits(**figures):
    return Limits(**{"company_id": "X", "osl": 80_000, "pm": 20_000, "mcl": 100_000} | figures)


def guarantee(amount=100_000, name="G", **more):
    return Guarantee(company_id="X", guarantee_id=name, amount=amount, **more)


class Market(Chain):
    """Its clock stands at a midnight, `days` after it opened."""

    def __init__(self, *facts, days=1, rrp=100, **settings):
        super().__init__(now=instant(OPENED) + days * DAY, **settings)
        own = (
            []
            if any(isinstance(fact, Participant) for fact in facts)
            else [Participant(company_id="X", category="customer")]
        )
        regional = [
            RegionalParameters(region="NSW1", season=season, price=price, vf_osl=2, vf_pm=2)
            for season, price in (("summer", 100), ("winter", 10))
        ]
        readings = prices(rrp, OPENED, days), metering(0.5, OPENED, days, minutes=30)
        self.load(messages(*own, *regional, point(), *facts, *readings))

    def trade(self, days=1, rrp=100, mwh=24, sent_out=0):
        for _ in range(days):
            day, self.now = iso(self.now), self.now + DAY
            self.load([*prices(rrp, day), *metering(mwh / 48, day, minutes=30, sent_out=sent_out / 48)]).restart()
        return self

    def add(self, *facts):
        return self.load([Facts(facts=list(facts))])

    def decide(self, kind, **fields):
        """The action that was sent, and its outcome."""
        action = kind(**{"id": f"action-{next(_IDS)}", "by": "officer-1", "reason": "Test", "company_id": "X"} | fields)
        return action, self.act(action)

    def raised(self, cause):
        """The message of X's open alarm, or None."""
        return next((alarm.message for alarm in self.alarms if alarm.cause == cause and alarm.is_open), None)

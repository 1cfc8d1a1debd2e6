"""A live market that is easy to add up. It opened on Sunday 2024-06-02, when Sydney keeps market time.

X consumes 1 MWh in each interval at $100: $110 with GST, $1,320 an hour and $31,680 a day. Its trading limit is
$80,000 − $10,000 and its typical accrual is $10,000 a day. Interval 637 takes it to $70,070, on Tuesday at 05:05.
At noon it owes 720 × $110 = $79,200 against a typical accrual of $25,000, so the call amount is $54,200.
"""

from itertools import count

from prudentials.events.actions import call_actions, money_actions
from prudentials.events.control import Void
from prudentials.events.inputs.facts import Facts, Guarantee, Limits, Participant, Reallocation
from prudentials.events.inputs.readings import Readings
from prudentials.market_time import instant
from prudentials.state.notices.exports import StoredExports, export_of
from prudentials.state.notices.notices import StoredDefaults, stored_call_notices
from tests.chain import Chain
from tests.ledger.scenario import messages, metering, point, prices

OPENED, NOON = "2024-06-02", "2024-06-04 12:00"
_numbers = count(1)


def company():
    return [
        Participant(company_id="X", category="customer", name="Example Retail"),
        point(),
        Limits(company_id="X", osl=70_000, pm=10_000, daily_typical_accrual=10_000),
        Guarantee(company_id="X", guarantee_id="G1", amount=80_000),
    ]


def reallocation(**more):
    terms = {"credit_company_id": "X", "debit_company_id": "Y", "region": "NSW1", "type": "dollar", "quantity": 1200}
    return Reallocation(**{"reallocation_id": "R1"} | terms | more)


class Market(Chain):
    def __init__(self, *more, now=NOON, days=6, restarts=False, **settings):
        super().__init__(now=now, **settings)
        self.restarts = restarts
        own = Facts(facts=company(), load="company")
        self.load(map(self._in_time, messages([own], prices(100, OPENED, days), metering(1, OPENED, days), *more)))

    def _in_time(self, message):
        """The days ahead become known as each begins."""
        is_ahead = isinstance(message, Readings) and message.start > self.now and not message.known_at
        return message.model_copy(update={"known_at": message.start}) if is_ahead else message

    def send(self, *sent, **named):
        if self.restarts:
            self.restart()
        return super().send(*sent, **named)

    def do(self, kind, by="officer-1", **fields):
        """Gives the outcome, and keeps the action as `last`."""
        self.last = kind(**{"id": f"a{next(_numbers)}", "by": by, "reason": "Because", "company_id": "X"} | fields)
        return self.act(self.last)

    def issue(self, **fields):
        return self.do(call_actions.IssueNotice, notice_id=self.notice.id, **fields)

    def deposit(self, amount, **fields):
        return self.do(money_actions.LodgeDeposit, amount=amount, **fields)

    def void(self, load):
        return self.do(Void, load=load, company_id=None)

    def add(self, *facts, load=None):
        return self.send(Facts(facts=list(facts), load=load))

    @property
    def notices(self):
        return stored_call_notices(self.states["calls"]).every()

    @property
    def notice(self):
        return self.notices[-1]

    @property
    def x(self):
        return self.position("X")

    @property
    def default(self):
        return StoredDefaults(self.states["calls"]).every()[0]

    @property
    def bulletins(self):
        return self._subjects("bulletin")

    def export(self, notice=None, stage=None):
        return StoredExports(self.states["calls"]).get(export_of(notice or self.notice, stage))


def at(time):
    return instant(time if len(time) > 5 else f"2024-06-04 {time}")

"""A small live market whose figures can be worked by hand.

Each company uses 1 MWh an interval at $100, so with GST it owes $110 an interval, $31,680 a day and $221,760 a week.
At 00:00 on Wednesday 9 September 2026 the weeks of 9 and 16 August are assumed paid, and those of 23 and 30 August are
unpaid: A = −443,520, B = −95,040 (three days), and outstandings are $538,560. The billing cycle is the shortened one
throughout, with no phase-in.
"""

from prudentials.events.inputs.facts import Facts, Guarantee, Limits, Parameter, Participant
from prudentials.market_time import instant
from tests.chain import Chain
from tests.ledger.scenario import metering, point, prices

OPENED, DAYS, NOW = "2026-08-09", 31, instant("2026-09-09")
MARKUP = "<b>Tom & Co</b>"
AWKWARD = "=A/B #1?"
# Each has a PM of $100,000. IDLE has no limits.
SUPPORT = {"ACME": 1_000_000, "BROKE": 600_000, "CLOSE": 700_000, AWKWARD: 2_000_000, "IDLE": None}
CYCLE = {"final_days": 7, "payment_days": 9}


def history():
    rows, readings = [], prices(100, OPENED, DAYS)
    for company, support in SUPPORT.items():
        name = MARKUP if company == AWKWARD else f"{company.title()} Energy"
        rows += [Participant(company_id=company, category="customer", name=name)]
        rows += [point(point_id=f"P-{company}", company_id=company)]
        readings += metering(1, OPENED, DAYS, f"P-{company}")
        if support:
            rows += [Limits(company_id=company, osl=support - 100_000, pm=100_000, daily_typical_accrual=20_000)]
            rows += [Guarantee(company_id=company, guarantee_id="G/1", amount=support)]
    cycle = [Parameter(parameter=name, value=days, valid_from=OPENED) for name, days in CYCLE.items()]
    return [Facts(facts=cycle), Facts(facts=rows, load="register", source="register.csv"), *readings]


def live_chain(**settings):
    services = ("sequencer", "estimator", "ledger", "calls", "reviews", "alerts")
    return Chain(services, now=NOW, go_live=NOW, **settings).load(history())

"""Companies whose winter limits can be worked by hand, on Monday 3 March 2025.

Each has a daily estimate of 24 MWh at $100, with volatility factors of 2 and the default PRAF of 1.05: with GST that is
$5,544 a day. So OSL = 35 × 5,544 → $195,000, PM = 7 × 5,544 → $39,000 and MCL = 42 × 5,544 → $240,000.
Until then each has an OSL of $80,000, a PM of $20,000 and a guarantee of $100,000.
"""

from prudentials.events.inputs.facts import Contact, DailyEstimate, Guarantee, Limits, Participant, RegionalParameters
from prudentials.market_time import DAY, instant
from tests.chain import Chain
from tests.ledger.scenario import messages, prices

OPENED = "2025-03-02"
MARKUP = '<script>alert("x")</script> =1+1 & Co'
WHY = {"reason": "Test"}


def company(name, title=None):
    return [
        Participant(company_id=name, category="customer", name=title or f"{name} Energy"),
        Contact(company_id=name, email=f"treasury@{name.lower()}.example"),
        DailyEstimate(company_id=name, region="NSW1", load_mwh=24),
        Limits(company_id=name, osl=80_000, pm=20_000),
        Guarantee(company_id=name, guarantee_id="G1", amount=100_000, issuer="Harbour Bank"),
    ]


def winter(price=100, **more):
    return RegionalParameters(region="NSW1", season="winter", price=price, vf_osl=2, vf_pm=2, **more)


def market(*facts, names=("A", "B", "C"), **settings):
    """The first company's name is markup."""
    rows = [row for name in names for row in company(name, MARKUP if name == names[0] else None)]
    services = ("sequencer", "estimator", "ledger", "calls", "reviews", "alerts")
    chain = Chain(services, now=instant(OPENED) + DAY, **settings)
    return chain.load(messages(*rows, winter(), *facts, prices(100, OPENED, 1)))


def accepted(answer):
    assert answer.status_code == 200, answer.text
    return answer.json()

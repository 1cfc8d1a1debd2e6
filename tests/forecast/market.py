"""A market whose forecast can be worked by hand.

X takes 1 MWh every five minutes at $100, so with GST it owes $110 an interval and $31,680 a day. The ledger opens on
Sunday 2024-03-03. At NOW, two weeks on, it owes $443,520; the first week's $221,760 is paid at 10:30 on 2024-04-09.
"""

from prudentials.events.inputs.facts import Guarantee
from prudentials.market_time import instant
from prudentials.rules.forecast.report import forecast_all
from prudentials.state.forecast.outlook import read_outlook
from tests.chain import Chain
from tests.ledger.scenario import messages, metering, point, prices

NOW = instant("2024-03-17")
OWED, A_DAY = 443_520, 31_680


def guarantee(amount=500_000, company_id="X", guarantee_id="G", **more):
    return Guarantee(company_id=company_id, guarantee_id=guarantee_id, amount=amount, **more)


def retailer(days=14):
    return [point(), prices(100, days=days), metering(1, days=days)]


def replayed(*inputs, until=NOW):
    return Chain(("sequencer", "estimator", "ledger")).replay(messages(*inputs), until)


def outlook_of(chain, days=7, **more):
    return read_outlook(chain.states["ledger"], chain.states["estimator"], days, **more)


def forecast(*inputs, days=7, price=100, until=NOW, company_id="X"):
    every = forecast_all(outlook_of(replayed(*inputs, until=until), days), price)
    return next(each for each in every if each.company_id == company_id)

"""One company's determination from a few facts. NSW1 has the 2017 paper's parameters: $50, and both factors 2."""

from prudentials.events.inputs.facts import DailyEstimate, Fact, Participant, RegionalParameters
from prudentials.market_time import instant
from prudentials.rules.limits.from_evidence import Determiner, LimitEvidence
from prudentials.rules.register.versions import FactBook
from prudentials.runtime.state import State
from prudentials.state.energy.readings import StoredReadings

MONDAY = "2025-02-03"  # no holiday follows for ten weeks
REGIONS = [
    RegionalParameters(region="NSW1", season="summer", price=50, vf_osl=2, vf_pm=2, saps_price=40),
    RegionalParameters(region="VIC1", season="summer", price=100, vf_osl=1.5, vf_pm=3),
]


def estimate(region="NSW1", **columns):
    return DailyEstimate(company_id="X", region=region, **columns)


def determined(*inputs, at=MONDAY, least_osl=None, **participant):
    """`inputs` are facts, and lists of metering blocks."""
    book, readings, days = FactBook(), StoredReadings(State()), set()
    who = Participant(**{"company_id": "X", "category": "customer"} | participant)
    for number, item in enumerate([who, *REGIONS, *inputs]):
        if isinstance(item, Fact):
            book.add(str(number), item)
        else:
            days |= {readings.add(block).span.day for block in item}
    evidence = LimitEvidence(instant(at), book, readings, sorted(days))
    return Determiner(evidence, "summer", instant(at)).determination("X", least_osl)


def settings(found):
    return found.osl, found.pm, found.mcl


def term(found, symbol, region=None):
    """Its value, or None if the working does not have it."""
    return next((t.value for t in found.terms if t.symbol == symbol and region in (None, t.region)), None)

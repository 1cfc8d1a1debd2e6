"""Facts that are within every limit, and that make what passes between services large."""

import random

from prudentials.events.inputs.facts import Facts, Guarantee, Parameter
from prudentials.market_time import DAY

GUARANTEES = 2500


def daily_factors(around, value):
    """Ten years of them, from five before a midnight."""
    days = range(-1825, 1825)
    return Facts(facts=[Parameter(parameter="scada_factor", value=value, valid_from=around + n * DAY) for n in days])


def expiring_guarantees(company_id, at):
    """A dollar each. The company's position lists their ids, which take a megabyte and hardly compress."""
    choose = random.Random(0).choices
    names = ("".join(map(chr, choose(range(0x20000, 0x2A6D0), k=100))) for _ in range(GUARANTEES))
    rows = [Guarantee(company_id=company_id, guarantee_id=name, amount=1, valid_to=at) for name in names]
    return Facts(facts=rows, load="guarantees")

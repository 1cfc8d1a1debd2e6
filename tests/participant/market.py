"""X takes 1 MWh every five minutes at $100, which with GST is $31,680 a day. AEMO agrees, unless a test says otherwise.

The ledger opens on Sunday 2026-10-18, and the week that starts then is paid on Thursday 5 November at 09:30.
"""

from prudentials.events.inputs.aemo_facts import CompanyPosition, SettledAmount
from prudentials.events.inputs.facts import Limits, Participant, Statement
from prudentials.market_time import DAY, HOUR, instant
from tests.forecast.market import A_DAY, guarantee
from tests.ledger.scenario import messages, metering, point, prices

OPENED = "2026-10-18"
A_WEEK = 7 * A_DAY


def trading(days, first=OPENED):
    return [*prices(100, first, days), *metering(1, first, days)]


def company(days):
    earlier = [
        Statement(company_id="X", period_start=week, statement="final", amount=0, issued_at="2026-10-17")
        for week in ("2026-09-27", "2026-10-04", "2026-10-11")
    ]
    limits = Limits(company_id="X", osl=700_000, pm=100_000, mcl=800_000)
    who = Participant(company_id="X", category="customer")
    return messages(
        who,
        point(),
        limits,
        guarantee(800_000, valid_to="2027-02-01"),
        *earlier,
        *map(settled, range(days - 1)),
        trading(days),
    )


def assessment(date, paid=0, extra=0, **more):
    """AEMO's position on a date, and its settlement run of the day before."""
    days = (instant(date) - instant(OPENED)) // DAY
    figures = {"credit_support": 800_000, "trading_limit": 700_000, "deposit_balance": 0} | more
    position = CompanyPosition(
        company_id="X", prudential_date=date, outstandings=days * A_DAY - paid + extra, **figures
    )
    return messages(position, settled(days - 1))


def settled(days_after_opening):
    day = instant(OPENED) + days_after_opening * DAY
    return SettledAmount(
        company_id="X", settlement_date=day, run=1, item="energy", amount=-28_800, revised_at=day + DAY + HOUR
    )

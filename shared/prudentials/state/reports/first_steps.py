"""What a new system needs, and which of it has arrived."""

from typing import NamedTuple

from prudentials.events.positions.published import Position
from prudentials.market_time import NEVER
from prudentials.rules.energy.series import subject_of
from prudentials.state.energy.readings import StoredReadings
from prudentials.state.ledger.books import Credit
from prudentials.state.views import Views

_RECENT_DAYS = 14


class FirstStep(NamedTuple):
    name: str
    gives: str
    from_aemo: str  # the files that bring it
    otherwise: str
    is_done: bool
    is_needed: bool = True  # for a complete position
    is_caveat: bool = False  # whether a position that lacks it says so itself


def first_steps(views: Views, credit: Credit, positions: list[Position]) -> list[FirstStep]:
    readings, companies = StoredReadings(views.estimator), credit.companies.values()

    return [
        FirstStep(
            "Prices",
            "The ledger opens at the first price.",
            "DISPATCH,PRICE or PRICE_AND_DEMAND",
            "the live NEMWEB feed",
            views.tick is not None,
        ),
        FirstStep(
            "Limits and credit support",
            "They set the trading limit.",
            "PRUDENTIAL,COMPANY_POSITION",
            "tables of limits and credit support",
            any(company.limits_at(NEVER) and company.guarantees for company in companies),
        ),
        FirstStep(
            "Energy",
            "Three weeks of it let later days be estimated.",
            "SETTLEMENTS,ENERGY_TRANSACTION and DAYTRACK",
            "NEM12 files with a table of points",
            _has_lately(readings, "metering"),
        ),
        FirstStep(
            "What was owed at the start",
            "Weeks from before the first price may be unpaid.",
            "PRUDENTIAL,COMPANY_POSITION",
            "a table of statements",
            bool(positions) and all(position.opening_known for position in positions),
            is_caveat=True,
        ),
        FirstStep(
            "Fees and ancillary services",
            "AEMO counts them in outstandings.",
            "SETTLEMENTS,MARKETFEES and FCAS_RECOVERY",
            "a table of other amounts",
            any(company.other_amounts for company in companies),
            is_needed=False,
        ),
        FirstStep(
            "Statements",
            "They fix the amounts to fund.",
            "BILLING,RUNTRK and ENERGY_TRANSACTION",
            "a table of statements",
            any(company.statements for company in companies),
            is_needed=False,
        ),
        FirstStep(
            "SCADA",
            "It values a generator or battery until its metering comes.",
            "DISPATCH,UNIT_SCADA",
            "the live NEMWEB feed",
            _has_lately(readings, "scada"),
            is_needed=False,
        ),
    ]


def _has_lately(readings: StoredReadings, subject: str) -> bool:
    blocks = (block for day in readings.days()[::-1][:_RECENT_DAYS] for block in readings.entries(day).values())
    return any(subject_of(block.stream) == subject for block in blocks)

"""An invented outage. Prices and dispatch hold for six hours at a time, so a whole week can be checked by hand."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from prudentials.formats.writing import Cell, table_text
from prudentials.market_time import HOUR, MINUTE, SLOT, Day, date_of, day_number, midnight, show_time

_BASE: Day = day_number(date(2026, 10, 25))
_ESTIMATED: Day = _BASE + 7
_BLOCK = 6 * HOUR
_REGION_OF = {"COALCO": "NSW1", "WINDCO": "VIC1"}
# Of what the generators are paid. The customers pay 2% more, which is the residue.
_SHARES = {("CITY", "customer"): -0.62, ("RURAL", "customer"): -0.4, ("NETWORK", "residue"): 0.02}
_TRANSFERS = {"CITY": -9000, "RURAL": -6000, "COALCO": 15_000}

# COALCO's MW and price, then WINDCO's, in each quarter of a day.
Block = tuple[float, float, float, float]
_BASE_DAY: list[Block] = [(300, 60, 100, 20), (400, 40, 200, 20), (400, 80, 200, 40), (500, 140, 100, 100)]
_ESTIMATED_DAY: list[Block] = [(300, 60, 100, 20), (500, 50, 100, 50), (300, 80, 300, 40), (600, 150, 50, 200)]
_UNUSUAL: dict[tuple[Day, int], Block] = {
    (_BASE, 1): (400, 0, 200, 0),
    (_BASE + 6, 1): (200, -20, 300, -20),
    (_ESTIMATED + 2, 3): (600, 600, 50, 800),
}

_README = """\
An invented outage that began on 2026-11-05. Edit any file and run the command again. Files are recognised
by their columns and not by their names. Times are market time and an interval is named by its end.
An amount is negative when the participant owes. It includes GST as a statement does.

    prudentials estimate-week .                       the results
    prudentials estimate-week . --company CITY        one company's working, to check by hand
    prudentials estimate-week . --out ../outage-out   the statements as a table for the monitor
    prudentials replay monitor ../outage-out          see them in outstandings
    prudentials explain monitor ../outage-out --company CITY    and in the explanation

The week of 2026-10-25 has preliminary statements. They become its final ones. It is also the base week.
The week of 2026-11-01 has no results. It is the base week scaled by prices and dispatch.

The symbols are those of section 5.2.1 of the Settlement Estimates Policy.

base_amounts.csv          CABp and GABp and RABp. A row of 360 minutes is spread evenly over 72 intervals.
                          Rows of five minutes work too. Each six hours adds up to zero.
base_weekly_amounts.csv   MTBp. These are carried over unchanged.
dispatch.csv              GDBp and GDEp with each generator's region r. Both weeks are in it.
monitor/prices_*.csv      PBr and PEr. AEMO's own price files work too.
monitor/statements.csv    The statements issued before the outage.
monitor/ (the rest)       Limits and credit support. Only for replay and explain.

The base week's prices are zero on Sunday morning and negative on Saturday morning.
The estimated week has a spike on Tuesday evening. Its nights are the same as the base week's.
"""


def outage_files() -> dict[str, str]:
    amounts = list(_base_amounts())
    totals = Counter[str](_TRANSFERS)
    for company, _, _, _, amount in amounts:
        totals[company] += round(amount)
    weekly = ((name, str(date_of(_BASE)), "transfer", "ancillary services", each) for name, each in _TRANSFERS.items())
    statements = ((name, str(date_of(_BASE)), "preliminary", totals[name], "2026-11-04") for name in sorted(totals))
    categories = {"CITY": "customer", "RURAL": "customer", "NETWORK": "mnsp"} | dict.fromkeys(_REGION_OF, "generator")
    return {
        "README.txt": _README,
        "base_amounts.csv": table_text(("company_id", "kind", "interval_end", "minutes", "trading_amount"), amounts),
        "base_weekly_amounts.csv": table_text(
            ("company_id", "period_start", "kind", "description", "weekly_amount"), weekly
        ),
        "dispatch.csv": table_text(("company_id", "region", "interval_end", "minutes", "dispatch_mw"), _dispatch()),
        **{
            f"monitor/prices_{region}.csv": table_text(("REGION", "SETTLEMENTDATE", "RRP"), _prices(region, 2 * n + 1))
            for n, region in enumerate(_REGION_OF.values())
        },
        "monitor/statements.csv": table_text(
            ("company_id", "period_start", "statement", "amount", "issued_at"), statements
        ),
        "monitor/participants.csv": table_text(("company_id", "category"), categories.items()),
        "monitor/limits.csv": "company_id,osl,pm\nCITY,16000000,4000000\nRURAL,7000000,2000000\n",
        "monitor/credit_support.csv": "company_id,guarantee_id,amount\nCITY,G-1,20000000\nRURAL,G-2,9000000\n",
    }


def _blocks(*weeks: Day) -> Iterator[tuple[int, Block]]:
    """List the blocks of time, each with its end."""
    for week in weeks:
        for day in range(week, week + 7):
            for quarter, usual in enumerate(_BASE_DAY if week == _BASE else _ESTIMATED_DAY):
                yield midnight(day) + (quarter + 1) * _BLOCK, _UNUSUAL.get((day, quarter), usual)


def _base_amounts() -> Iterator[tuple[str, str, str, int, float]]:
    for end, (coal_mw, coal_price, wind_mw, wind_price) in _blocks(_BASE):
        with_gst = _BLOCK / HOUR * 1.1
        paid = {"COALCO": coal_mw * coal_price * with_gst, "WINDCO": wind_mw * wind_price * with_gst}
        amounts = {(name, "generator"): amount for name, amount in paid.items()}
        amounts |= {who: share * sum(paid.values()) for who, share in _SHARES.items()}
        for (name, kind), amount in amounts.items():
            yield name, kind, show_time(end), _BLOCK // MINUTE, round(amount)


def _dispatch() -> Iterator[list[Cell]]:
    for end, block in _blocks(_BASE, _ESTIMATED):
        for (name, region), mw in zip(_REGION_OF.items(), block[::2], strict=True):
            yield [name, region, show_time(end), _BLOCK // MINUTE, mw]


def _prices(region: str, at: int) -> Iterator[tuple[str, str, float]]:
    for last, block in _blocks(_BASE, _ESTIMATED):
        yield from ((region, show_time(end), block[at]) for end in range(last - _BLOCK + SLOT, last + 1, SLOT))

"""An invented reliability gap period in South Australia, in figures round enough to check by hand."""

from collections.abc import Iterator
from datetime import date

from prudentials.formats.writing import table_text
from prudentials.market_time import HOUR, SLOT, Day, Span, date_of, day_number, instant, midnight, show_time

_HISTORY = range(day_number(date(2025, 12, 5)), day_number(date(2026, 1, 31)))
_GAP_DAYS = range(day_number(date(2026, 1, 19)), _HISTORY.stop)
_LEDGER_DAYS = range(day_number(date(2026, 11, 8)), day_number(date(2026, 11, 15)))

# In the intervals of note: the region's demand in MW, and how many MWh less than usual two sites took.
_PEAKS = {
    instant("2026-01-22 18:00"): (3050, {"SMELTER": 1.5, "MILL": 0.25}),
    instant("2026-01-22 18:05"): (3120, {"SMELTER": 2.6, "MILL": -0.2}),
    instant("2026-01-28 17:30"): (3080, {"SMELTER": 1, "MILL": 0.4}),
    instant("2026-01-28 17:35"): (3152, {"SMELTER": 2, "MILL": 0.5}),
    instant("2026-01-28 17:40"): (3000, {}),
}
# MWh in five minutes: at the least, more for each step of a five-day cycle, and more from 17:00 to 21:00.
_LOADS = {
    "SMELTER": (5, 0.1, 0.5),
    "MILL": (2, 0.05, 0.2),
    "GULF-HOMES": (20, 1, 8),
    "RANGES-SHOPS": (10, 0.5, 2),
    "QUARRY": (2.5, 0, 0),
    "COAST-HOMES": (15, 1, 5),
}

_README = """\
An invented reliability gap period. Edit any file and run the command again. Files are recognised by
their columns and not by their names. Times are market time and an interval is named by its end.

    prudentials polr .                     the results
    prudentials polr . --entity GULF       one entity's working, to check by hand
    prudentials polr . --out ../polr-out   the notified debts and rebates as a table for the monitor
    prudentials replay monitor ../polr-out                      see them in outstandings
    prudentials explain monitor ../polr-out --company GULF      and in the explanation

Clause numbers are those of the PoLR Cost Procedures. Only the first five are needed for liable shares.

gap_periods.csv                2.3 and 3.3  The days and hours covered and the one-in-two peak demand.
actual_demand.csv              2.5  An interval above that peak is a compliance interval. There are four.
liable_entities.csv            2.4  Three retailers and two opt-in customers.
points.csv                     3.1  Who is financially responsible for each point. Generators are left out.
metering/                      3.1 and 4.7  MWh at the meter in each five minutes. NEM12 works too.
opt_ins.csv                    3.1.4  MILLCO takes all of MILL from RANGES. QUARRYCO takes 40% of QUARRY.
demand_response_contracts.csv  4.3  A row for each point of a qualifying contract. The volume is the contract's.
wholesale_demand_response.csv  3.1.2  The settlement quantity (WDRSQ).
contract_positions.csv         2.5(d)  A row with no interval stands for all those without their own row.
rert_contracts.csv             5.2 and 5.3  The total cost includes the usage charges and the admin cost.
rert_dispatch.csv              5.2 and 5.3  The last row is outside the compliance intervals.
notified_debts.csv             7.2  What AEMO has billed. These override calculated debts and do not move
                               when you edit the other files. RANGES has none so its debt is a what-if.
recoveries.csv                 7.3  What AEMO has received (without interest). This is what is rebated.
interest_rates.csv             7.2(c)  QUARRYCO pays part of its invoice ten days late.
energy_purchases.csv           7.3  The rebate shares. Remove this file to take them from the metering.
monitor/                       Limits and a week of prices. Only for replay and explain.

Calculated debts rest on an assumption that is not checked against NER 3.15.9A(d)-(h).
"""

_TABLES = {
    "gap_periods.csv": """\
gap_id,region,from,to,days,from_hour,to_hour,one_in_two_peak_mw
SA-2026,SA1,2026-01-19,2026-01-30,weekdays,17,19,3000
""",
    "liable_entities.csv": """\
gap_id,entity_id,entity_type
SA-2026,COAST,market_participant
SA-2026,GULF,market_participant
SA-2026,RANGES,market_participant
SA-2026,MILLCO,large_opt_in
SA-2026,QUARRYCO,prescribed_opt_in
""",
    "points.csv": """\
point_id,company_id,region,kind,dlf,tlf
COAST-HOMES,COAST,SA1,customer,1.05,1
GULF-HOMES,GULF,SA1,customer,1.05,0.98
SMELTER,GULF,SA1,customer,1.02,1
GULF-SOLAR,GULF,SA1,generator,1,0.95
RANGES-SHOPS,RANGES,SA1,customer,1.04,1
QUARRY,RANGES,SA1,customer,1.1,1
MILL,RANGES,SA1,customer,1,0.99
""",
    "opt_ins.csv": """\
gap_id,entity_id,point_id,opted_in_portion
SA-2026,MILLCO,MILL,1
SA-2026,QUARRYCO,QUARRY,0.4
""",
    "demand_response_contracts.csv": """\
gap_id,contract_id,entity_id,point_id,unadjusted_volume_mw,from,to
SA-2026,DR-1,GULF,SMELTER,24,,
SA-2026,DR-2,MILLCO,MILL,12,,
""",
    "wholesale_demand_response.csv": """\
gap_id,wdr_point_id,interval_end,wdrsq_mwh
SA-2026,RANGES-SHOPS,2026-01-28 17:30,1
SA-2026,RANGES-SHOPS,2026-01-28 17:35,1.5
""",
    "contract_positions.csv": """\
gap_id,entity_id,interval_end,net_contract_position_mw
SA-2026,COAST,,320
SA-2026,GULF,,390
SA-2026,GULF,2026-01-22 18:00,440
SA-2026,RANGES,,180
SA-2026,MILLCO,,30
SA-2026,QUARRYCO,,10
""",
    "rert_contracts.csv": """\
gap_id,reserve_id,nominal_mw,total_cost,admin_cost
SA-2026,DIESEL,60,1510000,20000
SA-2026,COLD-STORE,40,760000,10000
""",
    "rert_dispatch.csv": """\
gap_id,reserve_id,interval_end,dispatched_mwh,usage_charge
SA-2026,DIESEL,2026-01-22 18:05,2,36000
SA-2026,DIESEL,2026-01-28 17:30,5,90000
SA-2026,COLD-STORE,2026-01-28 17:35,1,24000
SA-2026,DIESEL,2026-01-28 17:35,4,72000
SA-2026,DIESEL,2026-01-28 17:40,1,18000
""",
    "notified_debts.csv": """\
gap_id,entity_id,notified_debt,notified_at,due_date
SA-2026,GULF,240000,2026-11-09 10:00,
SA-2026,QUARRYCO,56500,2026-11-09 10:00,2026-12-09
""",
    "recoveries.csv": """\
gap_id,entity_id,recovered,recovered_at
SA-2026,QUARRYCO,20000,2026-11-13 10:00
SA-2026,GULF,240000,2026-11-27 10:00
SA-2026,QUARRYCO,36500,2026-12-19 10:00
""",
    "interest_rates.csv": """\
from,annual_interest_percent
2026-07-01,4.5
""",
    "energy_purchases.csv": """\
gap_id,company_id,purchased_mwh,paid_rert_fees
SA-2026,COAST,60000,yes
SA-2026,GULF,90000,yes
SA-2026,RANGES,50000,yes
""",
    "monitor/participants.csv": """\
company_id,category
COAST,customer
GULF,customer
RANGES,customer
""",
    "monitor/limits.csv": """\
company_id,osl,pm
COAST,6000000,1500000
GULF,8000000,2000000
RANGES,5000000,1000000
""",
    "monitor/credit_support.csv": """\
company_id,guarantee_id,amount
COAST,G-1,7500000
GULF,G-2,10000000
RANGES,G-3,6000000
""",
    "monitor/statements.csv": """\
company_id,period_start,statement,amount,issued_at
COAST,2026-11-01,preliminary,-3000000,2026-11-11
GULF,2026-11-01,preliminary,-5000000,2026-11-11
RANGES,2026-11-01,preliminary,-2500000,2026-11-11
""",
}


def polr_files() -> dict[str, str]:
    prices = (("SA1", show_time(end), 100) for day in _LEDGER_DAYS for end in _ends(day))
    return {
        "README.txt": _README,
        **_TABLES,
        "monitor/prices.csv": table_text(("REGION", "SETTLEMENTDATE", "RRP"), prices),
        "actual_demand.csv": table_text(("region", "interval_end", "actual_demand_mw"), _demand()),
        **{
            f"metering/{point}.csv": table_text(("point_id", "interval_end", "consumed_mwh"), _metering(point))
            for point in _LOADS
        },
    }


def _ends(day: Day) -> list[int]:
    return list(range(midnight(day) + SLOT, midnight(day + 1) + 1, SLOT))


def _is_evening(span: Span, end: int, last_hour: int) -> bool:
    return 17 * HOUR < end - span.start <= last_hour * HOUR


def _demand() -> Iterator[tuple[str, str, float]]:
    for day in (day for day in _GAP_DAYS if date_of(day).weekday() < 5):
        for end in (end for end in _ends(day) if _is_evening(Span.of_day(day), end, 19)):
            yield "SA1", show_time(end), _PEAKS[end][0] if end in _PEAKS else 2500 + 100 * (day % 5)


def _metering(point: str) -> Iterator[tuple[str, str, float]]:
    """Invent the metering. Only the points under contract need the 45 days before the gap."""
    least, step, evening = _LOADS[point]
    for day in _HISTORY if point in ("SMELTER", "MILL") else _GAP_DAYS:
        for end in _ends(day):
            usual = least + step * (day % 5) + evening * _is_evening(Span.of_day(day), end, 21)
            yield point, show_time(end), round(usual - (_PEAKS[end][1].get(point, 0) if end in _PEAKS else 0), 3)

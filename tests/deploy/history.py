"""Files for a small market that runs up to the wall clock.

Every company uses 1 MWh an interval at $100, so with GST it owes $110 an interval. Two days ago the ledger opened, so
each owes about $63,360. With a PM of $10,000, BROKE's trading limit is $10,000 and ACME's is $990,000.
"""

import time

from prudentials.market_time import DAY, HOUR, SLOT, show_time

OPENED = int(time.time()) // SLOT * SLOT - 2 * DAY
COMPANIES = ("ACME", "BROKE", "IDLE")


def write_history(folder):
    ends = [show_time(end) for end in range(OPENED + SLOT, int(time.time()) + HOUR, SLOT)]
    files = {
        "prices": [
            "REGION,SETTLEMENTDATE,TOTALDEMAND,RRP,PERIODTYPE",
            *(f"NSW1,{end.replace('-', '/')}:00,8000,100,TRADE" for end in ends),
        ],
        "participants": ["company_id,category", *(f"{name},customer" for name in COMPANIES)],
        "points": ["point_id,company_id,region,kind", *(f"{name},{name},NSW1,customer" for name in COMPANIES)],
        "metering": [
            "point_id,interval_end,consumed_mwh",
            *(f"{name},{end},1" for name in (*COMPANIES, "STRANGER") for end in ends),
        ],
        "limits": ["company_id,osl,pm", "ACME,990000,10000", "BROKE,10000,10000"],
        "support": ["company_id,guarantee_id,amount", "ACME,G1,1000000", "BROKE,G2,20000"],
    }
    folder.mkdir()
    for name, lines in files.items():
        (folder / f"{name}.csv").write_text("\n".join(lines) + "\n")
    return str(folder)

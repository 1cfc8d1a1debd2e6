"""Reports in AEMO's layouts, for a participant RET whose sums are easy.

Sunday 2026-12-20 starts week 52. The price is $100, so 1 MWh in every interval is $28,800 a day, or $31,680 with GST.
The week of 6 December is paid on the 24th, that of the 13th on 5 January, and that of the 20th on 11 January.
"""

from datetime import date, timedelta
from itertools import count

from prudentials.formats.loading import read_paths
from tests.chain import Chain
from tests.ledger.scenario import messages, prices

SUNDAY, DAY_OWED = "2026-12-20", 31_680
_numbers = count()


def on(day, time="00:00:00"):
    """Days count from the Sunday."""
    return f"{date.fromisoformat(SUNDAY) + timedelta(day):%Y/%m/%d} {time}"


def table(name, *rows):
    columns = list(rows[0])
    return [
        f"I,{name},1,{','.join(column.upper() for column in columns)}",
        *(f"D,{name},1,{','.join(str(row[column]) for column in columns)}" for row in rows),
    ]


def report(*tables, to="RET"):
    lines = [line for each in tables for line in each]
    return "\n".join([f"C,SETP.WORLD,REPORT,AEMO,{to},2026/12/21,01:10:00,1,,1", *lines, 'C,"END OF REPORT",0', ""])


def energy(day, mwh=-1, run=1, at="NSYW", meter="CUSTOMER", tlf=1, participant="RET"):
    """A day at one connection point. `mwh` is signed as AEMO signs it, and `tlf` may be a function of the period."""
    about = {"participantid": participant, "connectionpointid": at, "meter_type": meter, "regionid": "NSW1"}
    about |= {"ce_mwh": min(mwh, 0), "asoe_mwh": max(mwh, 0), "ufea_mwh": 0, "total_amount": mwh * 100}
    rows = (
        {"settlementdate": on(day), "versionno": run, "periodid": n, "tlf": tlf(n) if callable(tlf) else tlf} | about
        for n in range(1, 289)
    )
    return table("SETTLEMENTS,ENERGY_TRANSACTION", *rows)


def daytrack(day, run, status):
    return table("SETTLEMENTS,DAYTRACK", {"settlementdate": on(day), "expostrunstatus": status, "expostrunno": run})


def genset(day, at, *duids):
    about = {"settlementdate": on(day), "versionno": 1, "participantid": "RET", "connectionpointid": at}
    return table("SETTLEMENTS,ENERGY_GENSET_DETAIL", *(about | {"duid": duid} for duid in duids))


def fees(day, amount, run=1, **more):
    about = {"settlementdate": on(day), "runno": run, "participantid": "RET", "marketfeeid": "V_EST"} | more
    return table("SETTLEMENTS,MARKETFEES", *(about | {"periodid": n, "marketfeevalue": amount / 2} for n in (1, 2)))


def settled(name, day, run=1, **cells):
    about = {"settlementdate": on(day), "versionno": run, "runno": run, "participantid": "RET", "periodid": 1}
    return table(f"SETTLEMENTS,{name}", about | {"regionid": "NSW1"} | cells)


def position(day, outstandings, run=1, **cells):
    row = {"prudential_date": on(day), "runno": run, "company_id": "RET", "mcl": 7e6, "credit_support": 7e6}
    row |= {"prudential_margin": 1.5e6, "security_deposit_balance": 0, "outstandings": outstandings}
    return table("PRUDENTIAL,COMPANY_POSITION", row | {"lastchanged": on(day, "11:30:00")} | cells)


def billing_run(run, status, day, week=52):
    row = {"contractyear": 2026, "weekno": week, "billrunno": run, "status": status, "postdate": on(day, "08:00:00")}
    return table("BILLING,RUNTRK", row)


def billed(name, run, week=52, **cells):
    about = {"contractyear": 2026, "weekno": week, "billrunno": run, "participantid": "RET"}
    return table(f"BILLING,{name}", about | cells)


def billed_energy(run, amount, week=52):
    return billed("ENERGY_TRANSACTION", run, week, connectionpointid="NSYW", regionid="NSW1", total_amount=amount)


def provision(name, amount, day, week=52):
    row = {"security_deposit_id": name, "participantid": "RET", "transaction_date": on(day), "amount": amount}
    return table("BILLING_CONFIG,SECDEPOSIT_PROVISION", row | {"maturity_contractyear": 2026, "maturity_weekno": week})


def read(folder, *texts):
    """Give the messages of some reports, each in a file of its own."""
    paths = [folder / f"report-{next(_numbers)}.csv" for _ in texts]
    for path, text in zip(paths, texts, strict=True):
        path.write_text(text)
    with read_paths(paths) as batch:
        return list(batch.messages())


def replayed(folder, *inputs, days=1, until=None):
    """Replay reports, facts and lists of messages, with prices from the Sunday."""
    texts, others = [each for each in inputs if isinstance(each, str)], [e for e in inputs if not isinstance(e, str)]
    chain = Chain().replay(messages(prices(100, SUNDAY, days), read(folder, *texts), *others), until)
    assert not chain.refused
    return chain

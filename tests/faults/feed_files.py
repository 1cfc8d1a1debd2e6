"""The feeds of a stretch of time as the files that would wait in a drop folder."""

from prudentials.events.inputs.readings import Demand, Prices, Scada
from prudentials.formats.writing import table_text
from prudentials.market_time import show_time


def _cells(blocks, kind, field):
    return {
        (name, show_time(block.first_interval + column * block.seconds)): value
        for block in blocks
        if isinstance(block, kind)
        for name, row in zip(block.ids, getattr(block, field).tolist(), strict=True)
        for column, value in enumerate(row)
    }


def feed_files(blocks):
    demand, prices, scada = _cells(blocks, Demand, "mw"), _cells(blocks, Prices, "rrp"), _cells(blocks, Scada, "mw")
    regions = [[*key, demand[key], rrp, "TRADE"] for key, rrp in prices.items()]
    return {
        "prices": table_text(["REGION", "SETTLEMENTDATE", "TOTALDEMAND", "RRP", "PERIODTYPE"], regions),
        "scada": table_text(["scada_id", "interval_end", "mw"], [[*key, mw] for key, mw in scada.items()]),
    }

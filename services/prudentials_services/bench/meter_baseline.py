"""What the meters service is measured against: Polars summing the same files by point, and `nemreader` reading one."""

import importlib
import importlib.util
import time
from pathlib import Path

import numpy as np
import polars as pl

from prudentials.arrays import Floats
from prudentials.rules.meters.slots import SLOTS

_VALUES = [f"value_{slot}" for slot in range(SLOTS)]
_TEXT = _VALUES[:7]  # the columns in which a 200 record has text


def polars_totals(paths: list[Path], table: Path) -> tuple[float, list[str], Floats]:
    """Return the seconds taken, the points, and their MWh as [consumed or sent out, point, interval].

    It knows that every day is of five minutes and in kWh. It checks nothing, chooses no version and keeps nothing.
    """
    meters = pl.read_csv(table, schema={"meter_id": pl.String, "point_id": pl.String, "dlf": pl.Float64})
    schema = (
        {"record": pl.Int16, "meter_id": pl.String}
        | dict.fromkeys(_VALUES, pl.Float64)
        | dict.fromkeys(_TEXT, pl.String)
    )
    started = time.perf_counter()
    lines = pl.scan_csv(
        paths,
        has_header=False,
        skip_lines=1,
        schema=schema,
        quote_char=None,
        truncate_ragged_lines=True,
        missing_columns="insert",
    )
    is_channel = pl.col("record") == 200
    totals = (
        lines.with_columns(
            pl.when(is_channel).then("meter_id").forward_fill(),
            is_output=pl.when(is_channel).then(pl.col(_VALUES[2]).str.starts_with("B")).forward_fill(),
        )
        .filter(pl.col("record") == 300)
        .join(meters.lazy(), on="meter_id")
        .group_by("point_id", "is_output", "dlf")
        .agg(pl.col(_VALUES).cast(pl.Float64).sum())
        .group_by("point_id", "is_output")
        .agg((pl.col(_VALUES) * pl.col("dlf") / 1000).sum())
        .collect(engine="streaming")
    )
    seconds = time.perf_counter() - started
    points, rows = np.unique(totals["point_id"].to_numpy(), return_inverse=True)
    mwh = np.zeros((2, len(points), SLOTS))
    mwh[totals["is_output"].to_numpy().astype(np.int64), rows] = totals.select(_VALUES).to_numpy()
    return seconds, points.tolist(), mwh


def nemreader_values_per_second(path: Path) -> int | None:
    """Time `nemreader` on one file, on one core, if it is installed."""
    if not importlib.util.find_spec("nemreader"):
        return None
    reader = importlib.import_module("nemreader").NEMFile
    started = time.perf_counter()
    meters = reader(str(path), strict=False).nem_data().readings
    seconds = time.perf_counter() - started
    return round(sum(len(readings) for channels in meters.values() for readings in channels.values()) / seconds)

"""What the functions of `nem_prudentials` return. Columns are named as in each command's `--json`."""

from dataclasses import dataclass
from datetime import datetime

import polars as pl


@dataclass(frozen=True)
class ReplayFrames:
    as_at: datetime
    positions: pl.DataFrame
    call_notices: pl.DataFrame
    reviews: pl.DataFrame
    problems: pl.DataFrame


@dataclass(frozen=True)
class ExplanationFrames:
    as_at: datetime
    label: str
    amount: float
    lines: pl.DataFrame  # which add up to `amount`
    working: pl.DataFrame  # the terms and readings of one point or reallocation
    trading_limit: pl.DataFrame  # the lines of the trading limit, or of its change
    notes: list[str]


@dataclass(frozen=True)
class ForecastFrames:
    as_at: datetime
    until: datetime
    prices: str
    forecasts: pl.DataFrame  # the middle case
    cases: pl.DataFrame  # a row for each company and price case
    problems: pl.DataFrame


@dataclass(frozen=True)
class WhatIfFrames:
    prices: str
    before: pl.DataFrame
    after: pl.DataFrame
    cases: pl.DataFrame  # after the changes, as are the rest
    cures: pl.DataFrame
    returnable: pl.DataFrame
    band: pl.DataFrame
    problems: pl.DataFrame


@dataclass(frozen=True)
class StressFrames:
    as_at: datetime
    until: datetime
    prices: str
    breaches: pl.DataFrame
    totals: pl.DataFrame
    shares: pl.DataFrame
    caveats: pl.DataFrame
    unassessed: list[str]
    problems: pl.DataFrame


@dataclass(frozen=True)
class PlanFrames:
    summary: pl.DataFrame  # one row
    orders: pl.DataFrame
    stages: pl.DataFrame
    singles: pl.DataFrame
    problems: pl.DataFrame


@dataclass(frozen=True)
class LimitFrames:
    limits: pl.DataFrame
    terms: pl.DataFrame
    problems: pl.DataFrame
    unconfirmed_parameters: dict[str, str]


@dataclass(frozen=True)
class InputFrames:
    prices: pl.DataFrame
    demand: pl.DataFrame
    scada: pl.DataFrame
    metering: pl.DataFrame
    channels: pl.DataFrame  # from NEM12 files
    tables: dict[str, pl.DataFrame]  # each plain table that has rows, by its name
    problems: pl.DataFrame

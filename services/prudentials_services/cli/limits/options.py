"""What `mcl`, `regional` and `backtest` share: their options, and writing their tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from prudentials_services.app.credit.limits import LimitInputs, read_inputs
from prudentials_services.cli.terminal import progress_bar

AsAt = Annotated[str | None, typer.Option("--as-at", metavar="DATE", help="Use what is known by then. Default: today.")]
Percentile = Annotated[
    float | None,
    typer.Option(
        "--percentile", metavar="P", help="For volatility, from 50 to 100. Default: volatility_percentile, 98."
    ),
]
Calibrate = Annotated[bool, typer.Option("--calibrate", help="Choose the percentile that meets the 2% standard.")]
Proxies = Annotated[
    list[str] | None,
    typer.Option("--proxy", metavar="REGION=OTHER", help="Use OTHER's history where REGION has too little."),
]


def inputs_from(paths: Sequence[Path], as_at: str | None, percentile: float | None, calibrate: bool) -> LimitInputs:
    with progress_bar() as bar:
        return read_inputs(paths, as_at, percentile, calibrate, bar)

"""Write the Parquet or Feather file on standard input to a CSV file, of no more than a given size."""

import resource
import sys

import polars as pl
import polars.selectors as cs


def export(content: bytes, path: str, most_bytes: int) -> None:
    resource.setrlimit(resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
    frame = pl.scan_parquet(content) if content.startswith(b"PAR1") else pl.scan_ipc(content)
    simple = frame.select(~(cs.nested() | cs.binary() | cs.duration()))
    cells = simple.with_columns(cs.float().fill_nan(None), cs.temporal().cast(pl.String))
    # pandas saves whole-number ids as floats if any is empty. This form writes 77.0 as 77, so that it still matches.
    cells.sink_csv(path, float_scientific=False)


if __name__ == "__main__":
    export(sys.stdin.buffer.read(), sys.argv[1], int(sys.argv[2]))

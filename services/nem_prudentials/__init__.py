"""The prudential monitor from Python: files or data frames go in, and Polars frames come out.

Each function does what the command of the same name does, in a process of its own that ends before it returns.
Bad input raises `RefusedError`, and a failure of the machine raises `UnavailableError`, with the command's message.
"""

from nem_prudentials.functions import explain, forecast, mcl, plan, read, replay, stress, what_if
from prudentials.errors import RefusedError, UnavailableError

__all__ = [
    "RefusedError",
    "UnavailableError",
    "explain",
    "forecast",
    "mcl",
    "plan",
    "read",
    "replay",
    "stress",
    "what_if",
]

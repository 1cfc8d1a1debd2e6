"""Runs of positions as the ledger would publish them, and a desk that passes them to one service."""

import numpy as np

from prudentials.events import codec
from prudentials.events.control import Tick
from prudentials.events.positions.published import Position, Positions
from prudentials.events.topics import POSITIONS
from prudentials.market_time import SLOT, instant
from prudentials.runtime.state import State

OPENED = instant("2022-01-02")


def position(outstandings, company="ACME", *, support=1200, pm=200, sda=0, daily=None, days=10, **more):
    """By default the trading limit is $1,000. With no support the company is unassessed."""
    limit = None if support is None else round(support - pm, 2)
    return Position(
        **{
            "company_id": company,
            "a": 0,
            "b": -(outstandings + sda),
            "sda": sda,
            "outstandings": outstandings,
            "trading_limit": limit,
            "trading_margin": None if limit is None else round(limit - outstandings, 2),
            "typical_accrual": None if daily is None else daily * days,
            "status": "unassessed" if limit is None else "breach" if outstandings > limit else "ok",
            "complete": True,
            "opening_known": True,
            "accrued_liabilities": outstandings + sda,
            "credit_support": support or 0,
            "pm": pm,
            "daily_typical_accrual": daily,
            "accrual_days": days,
        }
        | more
    )


def tick(end, intervals=1, step=SLOT, **more):
    end = instant(end) if isinstance(end, str) else end
    return Tick(**{"opened": OPENED, "start": end - intervals * step, "end": end, "at": end} | more)


def run(when, outstandings, **figures):
    """One company, with its outstandings at each assessment up to `when`, a time or a tick."""
    when = when if isinstance(when, Tick) else tick(when, len(outstandings))
    cents = np.rint(np.array([outstandings]) * 100).astype(np.int64)
    return Positions(tick=when, positions=[position(outstandings[-1], **figures)], outstandings_cents=cents)


def at_once(when, *positions, **more):
    """Several companies at one assessment."""
    cents = np.array([round(row.outstandings * 100) for row in positions], dtype=np.int64).reshape(-1, 1)
    return Positions(tick=when, positions=list(positions), outstandings_cents=cents, **more)


class Desk:
    def __init__(self, kind, *, restarts=False):
        self.state, self._kind, self._restarts = State(), kind, restarts
        self._service = kind(self.state)

    def notices(self, message):
        if self._restarts:
            self._service = self._kind(self.state)
        return list(self._service.handle(codec.load(POSITIONS, codec.dump(message))))

    def __call__(self, message):
        """The subjects that opened or closed."""
        return [notice.subject for notice in self.notices(message)]

"""Ranks companies by how near they are to trouble."""

from prudentials.events.positions.published import Position

_RANKS = {"breach": 0, "warning": 1, "ok": 3, "unassessed": 4}
_UNASSESSED_DEBT = 2
TONES = {"breach": "critical", "warning": "warning", "ok": "ok", "unassessed": ""}


def risk_order(position: Position) -> tuple[int, float]:
    """By status, then by the margin as a share of the limit. A debt with no limits comes after the warnings."""
    if position.trading_limit is None or position.trading_margin is None:
        return _UNASSESSED_DEBT if position.outstandings > 0 else _RANKS["unassessed"], -position.outstandings
    return _RANKS[position.status], position.trading_margin / max(abs(position.trading_limit), 1)


def limit_used(position: Position) -> float | None:
    """Outstandings as a share of the trading limit. A limit that is not positive has no shares."""
    limit = position.trading_limit
    return max(position.outstandings, 0) / limit if limit and limit > 0 else None

"""The positions page: companies by risk, with what qualifies each figure, then call notices and reviews."""

from typing import TypeVar

from jinja2 import Environment, PackageLoader, StrictUndefined
from redis import Redis

from prudentials.events.notices import CallNotice, Review
from prudentials.events.positions import Position
from prudentials.market_time import show_time
from prudentials.money import show
from prudentials.records.notices import read_call_notices, read_open_alarms, read_reviews
from prudentials.records.positions import read_positions
from prudentials.records.problems import read_problems
from prudentials.runtime.health import read_health

S = TypeVar("S", CallNotice, Review)

CLOSED_SHOWN = 20
_RISK = {"breach": 0, "warning": 1, "ok": 3, "unassessed": 4}
_UNASSESSED_DEBT = 2

_TEMPLATES = Environment(
    loader=PackageLoader(__package__), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
)
_TEMPLATES.filters.update(money=show, time=show_time)


def render(redis: Redis, namespace: str) -> str:
    snapshot = read_positions(redis, namespace)
    return _TEMPLATES.get_template("positions.html").render(
        tick=snapshot.tick,
        positions=sorted(snapshot.positions, key=_by_risk),
        notices=_open_then_latest(read_call_notices(redis, namespace)),
        reviews=_open_then_latest(read_reviews(redis, namespace)),
        closed_shown=CLOSED_SHOWN,
        alarms=read_open_alarms(redis, namespace),
        problems=read_problems(redis, namespace),
        health=read_health(redis, namespace),
    )


def _by_risk(position: Position) -> tuple[int, float]:
    """By status, then by the margin as a share of the limit."""
    if position.trading_limit is None or position.trading_margin is None:
        return _UNASSESSED_DEBT if position.outstandings > 0 else _RISK["unassessed"], -position.outstandings
    return _RISK[position.status], position.trading_margin / max(abs(position.trading_limit), 1)


def _open_then_latest(oldest_first: list[S]) -> list[S]:
    newest_first = oldest_first[::-1]
    closed = [subject for subject in newest_first if not subject.is_open]
    return [subject for subject in newest_first if subject.is_open] + closed[:CLOSED_SHOWN]

"""What the pages that explain are given: their links, tabs and charts."""

from dataclasses import dataclass
from typing import Any
from urllib.parse import urlencode

from markupsafe import Markup

from prudentials.explain.lines import MARKS, Changes, Explanation, Figure, Place
from prudentials.market_time import DAY, HOUR, Instant, day_ended, iso, midnight
from prudentials.state.ledger.history import StoredHistory
from prudentials.state.ledger.positions import StoredPositions
from prudentials_services.api.charts import ChartSeries, line_chart
from prudentials_services.api.context import Context
from prudentials_services.api.filters import company_path

_MOST_POINTS = 100
_TONES = {"estimated": "quiet", "missing": "critical", "polr_debt": "violet", "polr_rebate": "violet"}
_TAGS = {mark: (words, _TONES.get(mark, "warning")) for mark, words in MARKS.items()}


@dataclass(frozen=True)
class Links:
    """They keep to the time at which things were known."""

    company_id: str
    as_known: Instant | None
    notice: str | None = None

    def _to(self, page: str, query: dict[str, str]) -> str:
        if self.notice and page == "explain":
            query = query | {"notice": self.notice}
        elif self.as_known:
            query = query | {"as_known": iso(self.as_known)}
        return f"{company_path(self.company_id)}/{page}{'?' * bool(query)}{urlencode(query)}"

    def explain(self, place: Place | None = None, **more: str) -> str:
        return self._to("explain", (place.query() if place else {}) | more)

    def changes(self, since: Instant | None = None) -> str:
        return self._to("changes", {"since": iso(since)} if since else {})


def a_day_before(context: Context, time: Instant | None) -> Instant | None:
    """Or when the ledger opened, if that is later."""
    tick = StoredPositions(context.state("ledger")).tick()
    return max(tick.opened, (time or tick.end) - DAY) if tick else None


def figure_values(found: Explanation, links: Links, every_line: bool) -> dict[str, Any]:
    place, figure = found.place, found.figure
    of_points = any(line.kind == "point" for line in figure.lines)
    shown = figure.largest(_MOST_POINTS) if of_points and not every_line else figure
    divisions = ("point", "interval", "source") if place.day else ("point", "source") if place.interval else ()
    tabs = [
        (f"By {by}", links.explain(place.model_copy(update={"by": by})), by == (place.by or "point"))
        for by in divisions
        if not (place.point or place.reallocation)
    ]
    return {
        "found": found,
        "figure": shown,
        "folded": len(shown.lines) < len(figure.lines),
        "links": links,
        "latest": Links(found.company_id, None).explain(place),
        "tabs": tabs,
        "tags": _TAGS,
        "chart": _interval_chart(figure),
    }


def _interval_chart(figure: Figure) -> Markup | None:
    amounts = {line.opens.interval: line.amount for line in figure.lines if line.kind == "interval" and line.opens}
    if len(amounts) < 2:
        return None
    series = ChartSeries("Owed for the interval", [end or 0 for end in amounts], list(amounts.values()), fill=True)
    return line_chart("The amount of each interval", [series], height=170)


def changes_values(context: Context, found: Changes, as_known: Instant | None) -> dict[str, Any]:
    links, ledger, now = Links(found.company_id, as_known), context.state("ledger"), found.as_at
    tick, kept = StoredPositions(ledger).tick(), StoredHistory(ledger).of(found.company_id, found.since, now)
    times = {"An hour": now - HOUR, "Today": midnight(day_ended(now)), "24 hours": now - DAY, "7 days": now - 7 * DAY}
    series = [
        ChartSeries("Outstandings, as published", kept.times, kept.outstandings, fill=True),
        ChartSeries("Trading limit", kept.times, kept.trading_limit, "critical", step=True),
    ]
    return {
        "found": found,
        "links": links,
        "then": Links(found.company_id, found.since),
        "latest": Links(found.company_id, None).changes(found.since),
        "tabs": [
            (label, links.changes(time), abs(time - found.since) < 600)
            for label, time in times.items()
            if tick and time >= tick.opened
        ],
        "tags": _TAGS,
        "chart": line_chart("Between the two times", series, height=200, from_zero=False)
        if len(kept.times) > 1
        else None,
    }

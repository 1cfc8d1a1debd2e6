"""Opens any of a company's figures, from the state of the ledger and the estimator at one moment."""

from functools import cached_property

import numpy as np

from prudentials.errors import RefusedError
from prudentials.explain import balances, clauses, trading
from prudentials.explain.company_books import CompanyBooks, company_named
from prudentials.explain.entries import day_name, week_of
from prudentials.explain.lines import Crumb, Explanation, Figure, Place, total
from prudentials.explain.trading import EnergyGrid, Leg, legs_of
from prudentials.explain.working import PointWorking, reallocation_steps
from prudentials.market_time import Day, Span, date_of, day_ended, day_number, last_interval_end, period_of, show_time
from prudentials.money import show
from prudentials.rules.energy.points import Points
from prudentials.runtime.state import State
from prudentials.state.energy.estimates import Estimates
from prudentials.state.ledger.books import Books
from prudentials.state.ledger.positions import StoredPositions
from prudentials.state.ledger.trading import Trading

# By then a day has its final statement, and is not yet trimmed.
_DAYS_UNTIL_METERED = 35


class Explainer:
    """Outstandings and billing periods need only the ledger. A day's points need the estimator too."""

    def __init__(self, ledger: State, estimator: State | None = None) -> None:
        self._ledger, self._estimator = ledger, estimator
        self._tick = StoredPositions(ledger).tick()
        self.books = Books(ledger)

    def is_current(self) -> bool:
        """Say whether the ledger has published nothing since its books were read."""
        return StoredPositions(self._ledger).tick() == self._tick

    @cached_property
    def trading(self) -> Trading:
        return Trading(self._ledger, self.books.facts)

    def _estimates(self, standing: CompanyBooks) -> Estimates:
        if self._estimator is None:
            raise ValueError("A day's points cannot be explained without the estimator's state.")
        return Estimates(self._estimator, standing.company.ids)

    def standing(self, company_id: str) -> CompanyBooks:
        return CompanyBooks(self.books, company_named(self.books, company_id))

    def explain(self, company_id: str, place: Place | None = None) -> Explanation:
        standing, place, limit = self.standing(company_id), checked(place or Place()), None
        if (day := day_of(place)) is not None:
            figure = self._trading_figure(standing, place, day)
        elif place.period:
            figure = self._period(standing, day_number(place.period))
        else:
            figure, limit = self._outstandings(standing), balances.trading_limit(standing)
        return Explanation(
            company_id=standing.company.id,
            as_at=standing.now.at,
            position=standing.position,
            place=place,
            trail=_trail(place),
            figure=figure,
            trading_limit=limit,
        )

    def _outstandings(self, standing: CompanyBooks) -> Figure:
        figure, published = balances.outstandings(standing), StoredPositions(self._ledger).position(standing.company.id)
        if published and published.outstandings != figure.amount:
            note = f"Data is arriving: the position last published has outstandings of {show(published.outstandings)}."
            return figure.model_copy(update={"notes": [note, *figure.notes]})
        return figure

    def _period(self, standing: CompanyBooks, day: Day) -> Figure:
        if period := standing.period_holding(day):
            return balances.period(standing, period)
        first, *_, last = (date_of(start) for start in [*standing.periods, standing.now.current])
        raise RefusedError(f"The ledger has nothing for the week of {date_of(day)}. Choose one from {first} to {last}.")

    def _trading_figure(self, standing: CompanyBooks, place: Place, day: Day) -> Figure:
        span, estimates = _span_of(standing, place, day), self._estimates(standing)
        points, legs = self._chosen(standing, estimates.points, place, span)
        grid, label = EnergyGrid.of(estimates, self.trading, points, span), _label(place)
        single, working = place.point or place.reallocation, []
        if place.by == "source":
            parts = trading.by_source(grid, legs, place)
        elif place.day and (single or place.by == "interval"):
            parts = trading.by_interval(grid, legs, place, span, self.trading.rrp(span))
        else:
            parts = trading.by_point(grid, legs, place)
        # A whole day is set against the ledger's own total, so that any difference shows.
        owed = balances.owed_for(standing.traded(day)) if place.day and not single else total(parts)
        if place.interval and place.point:
            point = PointWorking(estimates, self.trading, points, span)
            parts, working = point.parts(), point.steps()
        elif place.interval and place.reallocation:
            parts = [each._replace(line=each.line.model_copy(update={"opens": None})) for each in parts]
            working = [step for leg in legs for step in reallocation_steps(self.trading, leg, span)]
        clause = clauses.REALLOCATION if place.reallocation else clauses.ESTIMATES
        return Figure.of(label, owed, parts, clause=clause, working=working, notes=_notes(standing, day, place))

    def _chosen(self, standing: CompanyBooks, points: Points, place: Place, span: Span) -> tuple[Points, list[Leg]]:
        points = points.owned_by(standing.company.ids).during(span)
        points = points.take(np.flatnonzero(points.covered(span).any(axis=1)))
        legs = legs_of(self.trading, standing.company.ids, span, self.trading.rrp(span))
        if not (place.point or place.reallocation):
            return points, legs
        points = points.named([place.point] if place.point else [])
        legs = [leg for leg in legs if leg.terms.reallocation_id == place.reallocation]
        if len(points) or legs:
            return points, legs
        what = f"point {place.point!r}" if place.point else f"reallocation {place.reallocation!r}"
        when = f"at {show_time(span.end)}" if place.interval else f"on {date_of(span.day)}"
        raise RefusedError(f"{standing.company.id} has no {what} {when}. Leave it out to see those that it has.")


def checked(place: Place) -> Place:
    """Refuse a place that could not exist, before any work is done."""
    times = [name for name in ("period", "day", "interval") if getattr(place, name)]
    if len(times) > 1:
        raise RefusedError(f"Give only one of {' and '.join(times)}.")
    if place.point and place.reallocation:
        raise RefusedError("Give a point or a reallocation, not both.")
    if place.meter and not place.point:
        raise RefusedError("A meter is explained within its point. Give the point too.")
    if (place.point or place.reallocation or place.by) and not (place.day or place.interval):
        raise RefusedError(
            "Points, reallocations and sources are explained a day at a time. Give a day or an interval."
        )
    if place.interval and (ended := last_interval_end(place.interval)) != place.interval:
        raise RefusedError(
            f"No interval ends at {show_time(place.interval)}. The one before ends at {show_time(ended)}."
        )
    return place


def day_of(place: Place) -> Day | None:
    return day_ended(place.interval) if place.interval else day_number(place.day) if place.day else None


def _span_of(standing: CompanyBooks, place: Place, day: Day) -> Span:
    span = standing.span(day)
    if place.interval:
        span = span.within(last_interval_end(place.interval - 1), place.interval)
    if span.count and not standing.has_detail(day):
        held = date_of(min(day + _DAYS_UNTIL_METERED, day_ended(standing.now.end) - 1))
        raise RefusedError(
            f"The intervals of {date_of(day)} are now only in the record. Ask for the day as it was known at an "
            f"earlier time, such as {held}."
        )
    if span.count:
        return span
    asked, now = show_time(place.interval) if place.interval else date_of(day), standing.now
    raise RefusedError(
        f"The ledger has no trading for {asked}. Choose from {show_time(now.opened)} to {show_time(now.end)}."
    )


def _notes(standing: CompanyBooks, day: Day, place: Place) -> list[str]:
    period = standing.period_holding(day)
    if period and period.statements:
        return ["This is our own valuation. In outstandings, the week's statement replaces what it covers."]
    if period and period.is_paid:
        return [f"The week is {'taken as ' * period.assumed_paid}paid, so this is no longer in outstandings."]
    return [] if place.point or place.reallocation or place.interval else list(standing.traded(day).gaps)


def _label(place: Place) -> str:
    day = day_of(place)
    assert day is not None
    when = day_name(day) + (f", interval ending {trading.interval_name(place.interval)}" if place.interval else "")
    return f"{name}, {when}" if (name := _name(place)) else when


def _name(place: Place) -> str | None:
    return f"Reallocation {place.reallocation}" if place.reallocation else place.point


def _trail(place: Place) -> list[Crumb]:
    day, name = day_of(place), _name(place)
    above = [("Outstandings", Place())] if place.period or day is not None else []
    if day is not None:
        above.append((week_of(period_of(day)), Place(period=date_of(period_of(day)))))
        if name or place.interval:
            above.append((day_name(day), Place(day=date_of(day))))
        if name and place.interval:
            above.append((name, Place(day=date_of(day), point=place.point, reallocation=place.reallocation)))
    return [Crumb(label=label, opens=opens) for label, opens in above]

"""The forecasts that were noted each day, and the scorecards that the forecaster works out from them."""

from collections import defaultdict

from prudentials.compression import compress, decompress
from prudentials.events.codec import dump
from prudentials.events.notices.advice import NotedForecasts
from prudentials.market_time import DAY, Instant, day_at
from prudentials.rules.forecast.scorecard import (
    LEADS,
    SCORED_DAYS,
    PriceScores,
    Scorecard,
    ScoredForecast,
    scorecard,
    scored,
)
from prudentials.runtime.state import State
from prudentials.state.ledger.history import StoredHistory


class StoredNotes:
    """They cannot be worked out again, so the estimator keeps them, and they are on the record."""

    def __init__(self, estimator: State) -> None:
        self._table = estimator.table("noted_forecasts")

    @property
    def times(self) -> list[Instant]:
        return sorted(map(int, self._table.fields()))

    def has_day_of(self, time: Instant) -> bool:
        return day_at(time) in map(day_at, self.times)

    def add(self, noted: NotedForecasts) -> None:
        """Keep the first of each day, for as long as it is scored."""
        if self.has_day_of(noted.made_at):
            return
        self._table.put(str(noted.made_at), compress(dump(noted)))
        for time in self.times:
            if time <= noted.made_at - SCORED_DAYS * DAY:
                self._table.delete(str(time))

    def every(self) -> list[NotedForecasts]:
        return [NotedForecasts.model_validate_json(decompress(each)) for each in self._table.everything().values()]


class StoredScorecards:
    def __init__(self, forecast: State) -> None:
        self._companies, self._market = forecast.table("company_scores"), forecast.table("market_scores")

    def refresh(self, notes: StoredNotes, history: StoredHistory, now: Instant, prices: PriceScores) -> None:
        """Score the noted forecasts again if more of them have come due."""
        self._market.put_model("prices", prices)
        due = [[time, days] for time in notes.times for days in LEADS if time + days * DAY <= now]
        if due == self._market.get_json("due", []):
            return
        by_company = _scored_by_company(notes, history, now)
        for name in set(self._companies.fields()) - by_company.keys():
            self._companies.delete(name)
        for name, forecasts in by_company.items():
            self._companies.put_model(name, scorecard(forecasts, with_latest=True))
        every = [each for forecasts in by_company.values() for each in forecasts]
        self._market.put_model("all", scorecard(every, with_latest=False))
        self._market.put_json("due", due)

    def of(self, company_id: str | None) -> Scorecard:
        """Return one company's scorecard, or with None the whole market's."""
        table, name = (self._market, "all") if company_id is None else (self._companies, company_id)
        return table.get_model(name, Scorecard) or scorecard([], with_latest=False)

    def prices(self) -> PriceScores:
        return self._market.get_model("prices", PriceScores) or PriceScores(regions=[], runs=[])


def _scored_by_company(notes: StoredNotes, history: StoredHistory, now: Instant) -> dict[str, list[ScoredForecast]]:
    due = defaultdict(list)
    for noted in notes.every():
        for note in noted.forecasts:
            if noted.made_at + note.days * DAY <= now:
                due[note.company_id].append((noted.made_at, note))
    found = {}
    for name, own in due.items():
        published = history.of(name, start=min(made_at for made_at, _ in own))
        found[name] = [each for made_at, note in own if (each := scored(made_at, note, published))]
    return found

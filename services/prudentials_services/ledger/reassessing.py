"""Makes past assessments again, once real prices have replaced assumed ones or a void has withdrawn trading."""

from collections.abc import Iterator, Mapping

from prudentials.events.control import Repriced, Tick, Void
from prudentials.events.positions.published import Positions, Reassessed
from prudentials.market_time import ALWAYS, Instant, Span, last_interval_end, midnight, spans_between
from prudentials.regions import REGION_ROW
from prudentials.rules.register.companies import Company
from prudentials_services.ledger.accounts import Accounts
from prudentials_services.ledger.valuing import Valuer


class Reassessor:
    def __init__(self, accounts: Accounts, valuer: Valuer) -> None:
        self._accounts, self._valuer = accounts, valuer

    def before(self, present: Positions) -> Iterator[Reassessed]:
        """Give what must be put right ahead of an assessment. Most assessments need nothing."""
        tick = present.tick
        if tick.repriced:
            spans = self._spans(tick.repriced.start, tick)
            yield from self._runs(spans, self._traders(tick.repriced, spans), tick, None)
        if present.void:
            # Only the accruals taken at 24:00 are put right. A call notice is tested against the present.
            days = self._spans(present.void.loaded_at or ALWAYS, tick)
            last_intervals = [
                Span(span.end - span.step, span.end) for span in days if span.end == midnight(span.day + 1)
            ]
            yield from self._runs(last_intervals, self._moved_by_void(present), tick, present.void)

    def _spans(self, since: Instant, tick: Tick) -> list[Span]:
        start = max(since, tick.opened, midnight(self._valuer.first_day))
        return list(spans_between(last_interval_end(start), tick.end))

    def _traders(self, repriced: Repriced, spans: list[Span]) -> dict[str, Company]:
        gap = [span for span in spans if span.start < repriced.end]
        rows = [REGION_ROW[region] for region in repriced.regions]
        names = {name for span in gap for row in rows for name in self._valuer.traders_in(row, span)}
        return {name: each for name, each in self._accounts.companies.items() if not each.ids.isdisjoint(names)}

    def _moved_by_void(self, present: Positions) -> dict[str, Company]:
        pairs = zip(present.before_void or (), present.positions, strict=False)
        moved = [now.company_id for was, now in pairs if was and was.accrued_liabilities != now.accrued_liabilities]
        return {name: self._accounts.companies[name] for name in moved}

    def _runs(
        self, spans: list[Span], companies: Mapping[str, Company], tick: Tick, void: Void | None
    ) -> Iterator[Reassessed]:
        accounts = self._accounts.of_only(companies)
        for span in spans if companies else ():
            times = {"start": span.start, "end": span.end, "at": span.end}
            past = tick.model_copy(update=times | {"repriced": None, "action_id": None})
            for run in accounts.positions(past, self._valuer.amounts_in(span)):
                yield Reassessed(tick=tick, run=run, void=void)

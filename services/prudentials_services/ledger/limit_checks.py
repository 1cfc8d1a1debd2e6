"""Checks each company's limits against its facts and trading: at 24:00, and after an officer's action."""

from collections.abc import Iterator, Mapping

import numpy as np

from prudentials.events.control import Tick
from prudentials.events.inputs.entries import PointsReceived
from prudentials.events.inputs.facts import Election, Limits, Participant
from prudentials.events.positions.energy import NANO
from prudentials.events.positions.news import Concern, LimitCheck, LimitChecks
from prudentials.events.positions.published import Positions
from prudentials.market_time import NEVER, day_at
from prudentials.money import Dollars, cents_to_dollars
from prudentials.rules.limits import concerns, ex_ante
from prudentials.rules.limits.determination import offset_in_force
from prudentials.rules.register.companies import Company
from prudentials.rules.register.limits import ordinary_at
from prudentials.rules.register.versions import grouped
from prudentials.state.ledger.trading import Trading

_WEEK_DAYS = 7


def limit_checks(run: Positions, companies: Mapping[str, Company], trading: Trading) -> Iterator[LimitChecks]:
    tick = run.tick
    if not tick.assess or (tick.span.count and not tick.ends_day):
        return
    checker, columns = _Checker(tick, trading), run.positions.columns
    owed, accrued = (cents_to_dollars(each).tolist() for each in (columns.outstandings, columns.accrued_liabilities))
    rows = run.positions.company_terms.rows.items()
    checks = [checker.check(companies[name], owed[row], accrued[row]) for name, row in rows]
    yield LimitChecks(tick=tick, checks=checks)


class _Checker:
    def __init__(self, tick: Tick, trading: Trading) -> None:
        self._tick, self._trading, self._parameters = tick, trading, trading.facts.parameters
        self._elections = trading.facts.book.rows(Election)
        self._received = grouped(trading.facts.book.rows(PointsReceived), lambda row: row.company_id)

    def check(self, company: Company, outstandings: Dollars, accrued: Dollars) -> LimitCheck:
        transferred = concerns.points_transferred(company, self._received.get(company.id, []))
        if not company.limits:
            return LimitCheck(
                company_id=company.id, concerns={"points_transferred": transferred} if transferred else {}
            )
        now, parameters, limits = self._tick.at, self._parameters, company.limits_at(self._tick.at)
        found: dict[Concern, str | None] = {
            "points_transferred": transferred,
            "annual_review_due": concerns.annual_review(company, self._tick.opened, parameters, now),
            "season_limits_due": concerns.season_unprepared(company, parameters, now),
            "season_change_breach": concerns.season_change(company, outstandings, parameters, now),
        }
        ordinary = None
        if limits:
            found["credit_not_kept_ahead"] = self._credit(company, limits)
            found["volumes_beyond_assumed"] = self._volumes(company, limits, accrued)
            found["offset_changed"] = self._offset(company)
            if limits.substituted:
                ordinary = (row.osl, row.pm) if (row := ordinary_at(company.determinations, now)) else (0, 0)
        told = {cause: message for cause, message in found.items() if message}
        return LimitCheck(company_id=company.id, concerns=told, ordinary=ordinary)

    def _credit(self, company: Company, limits: Limits) -> str | None:
        if not limits.assumed_credit_mwh and not limits.assumed_dollar_credit:
            return None
        registered = ex_ante.Registered(self._trading.reallocations, company.ids, self._parameters, self._tick.at)
        mwh, dollars = ex_ante.totals(registered.credit_at_horizon(limits.offset or "limited"))
        return concerns.credit_not_kept(limits, mwh, dollars, self._parameters, self._tick.at)

    def _offset(self, company: Company) -> str | None:
        """Warn if a company's limits, including any yet to start, do not use the offset that it has elected."""
        latest, who = ordinary_at(company.determinations, NEVER), company.participant
        if not latest:
            return None
        who = who or Participant(company_id=company.id, category="customer")
        elections = [row for row in self._elections if row.company_id in company.ids]
        # Limits that name no offset have the one that was in force when they began, or were loaded.
        began = max(latest.valid_from or 0, latest.known)
        used = latest.offset or offset_in_force(who, elections, self._parameters, began)
        elected = offset_in_force(who, elections, self._parameters, max(self._tick.at, began))
        return concerns.offset_changed(company.id, used, elected)

    def _volumes(self, company: Company, limits: Limits, accrued: Dollars) -> str | None:
        if not company.participant or company.participant.stage != "new":
            return None
        daily = self._daily_mwh(company)
        return concerns.volumes_moved(
            limits, company.participant.category, daily, accrued, self._parameters, self._tick.at
        )

    def _daily_mwh(self, company: Company) -> tuple[float, float]:
        """Return a company's mean load and generation over the last week's whole days, from its net energy."""
        today, days = day_at(self._tick.end), []
        for day in range(max(today - _WEEK_DAYS, day_at(self._tick.opened)), today):
            energy = self._trading.energy.of(day)
            if rows := [row for (owner, _), row in energy.rows.items() if owner in company.ids]:
                mwh = energy.nano_mwh[rows] / NANO
                days.append((np.maximum(-mwh, 0).sum(), np.maximum(mwh, 0).sum()))
        load, generation = np.mean(days, axis=0).tolist() if days else (0, 0)
        return load, generation

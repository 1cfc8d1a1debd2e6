"""What AEMO's next assessment should say: our figure at its cut-off, less the differences that will still stand."""

from collections.abc import Sequence
from datetime import date
from typing import Literal

from pydantic import Field

from prudentials.events.fields import Model, Time
from prudentials.market_time import Instant, date_of, day_at, midnight, show_time
from prudentials.money import Dollars, Micro, payable, show, spare, to_cent, to_dollars
from prudentials.rules.breach import breaches, trading_margin
from prudentials.rules.forecast.projection import assessments_from
from prudentials.rules.forecast.report import Band
from prudentials.rules.reconciling.assessments import Reconciled
from prudentials.rules.reconciling.causes import CauseEvidence
from prudentials.rules.reconciling.ours import OurAssessment, OurLedger


class NextAssessment(Model):
    at: Time
    outstandings: Dollars
    trading_limit: Dollars | None
    trading_margin: Dollars | None
    anchored_on: date | None = Field(description="The date of the assessment by AEMO that it builds on.")
    adjustment: Dollars = Field(description="What is added to our own outstandings, for what AEMO counts differently.")
    trading_ahead: Dollars | None = Field(description="Forecast until its cut-off. Null if there is no forecast of it.")
    is_near: bool = Field(description="Whether the margin is within the warning share of the limit.")

    @property
    def tone(self) -> Literal["critical", "warning", "ok"]:
        return "critical" if breaches(self.outstandings, self.trading_limit) else "warning" if self.is_near else "ok"

    @property
    def headline(self) -> str:
        said = f"At {show_time(self.at)} AEMO should find outstandings of {show(self.outstandings, cents=False)}"
        if self.trading_margin is None:
            return f"{said}. No trading limit is known."
        if self.trading_margin < 0:
            return f"{said}, which is {show(payable(-self.trading_margin), cents=False)} over the trading limit."
        return f"{said}, which leaves a margin of {show(spare(self.trading_margin), cents=False)}."

    @property
    def basis(self) -> str:
        start = f"It builds on AEMO's assessment of {self.anchored_on}" if self.anchored_on else "It is our own figure"
        said = [f"{start}, with trading up to {show_time(midnight(day_at(self.at)))}."]
        if abs(self.adjustment) >= 1:
            more = "more" if self.adjustment > 0 else "less"
            said.append(f"It allows for AEMO counting {show(abs(self.adjustment), cents=False)} {more} than we do.")
        if self.trading_ahead is None:
            said.append("There is no forecast, so the trading still to come by then is left out.")
        elif self.trading_ahead:
            said.append(f"{show(self.trading_ahead, cents=False)} of it is a forecast of the trading still to come.")
        return " ".join(said)


def next_assessment(ledger: OurLedger, reconciled: Sequence[Reconciled], band: Band | None) -> NextAssessment:
    """`band` is the current forecast, if there is one."""
    now = ledger.now
    compared = [each for each in reconciled if each.difference.outstandings.difference is not None]
    anchor = compared[-1] if compared else None
    at = next(assessments_from(max(now.at, midnight(anchor.theirs.day + 1) if anchor else 0), now.parameters))
    cut_off = midnight(day_at(at))
    ours = ledger.assessed(max(min(cut_off, now.end), now.opened), at)
    ahead = _trading_ahead(ledger, cut_off, band)
    adjustment, limit = _anchored(ledger, ours, anchor) if anchor else (0, ours.position.trading_limit)
    owed = to_cent(ours.position.outstandings + adjustment + (ahead or 0))
    margin = None if limit is None else trading_margin(limit, owed)
    return NextAssessment(
        at=at,
        outstandings=owed,
        trading_limit=limit,
        trading_margin=margin,
        anchored_on=date_of(anchor.theirs.day) if anchor else None,
        adjustment=adjustment,
        trading_ahead=ahead,
        is_near=margin is None or margin < abs(limit or 0) * now.parameters.at("warning_share", at),
    )


def _trading_ahead(ledger: OurLedger, cut_off: Instant, band: Band | None) -> Dollars | None:
    if cut_off <= ledger.now.end:
        return 0
    if not band or cut_off not in band.times:
        return None
    without = ledger.assessed(ledger.now.end, cut_off).position.outstandings
    return to_cent(band.middle[band.times.index(cut_off)] - without)


def _anchored(ledger: OurLedger, ours: OurAssessment, anchor: Reconciled) -> tuple[Dollars, Dollars | None]:
    """Give what AEMO should count beyond our outstandings, and the trading limit that it should have."""
    evidence, theirs = CauseEvidence(ledger, ours), anchor.theirs
    then = ledger.assessed(midnight(theirs.day), anchor.difference.assessed_at).position
    # Which file is to blame is only an inference, so what AEMO counts beyond ours is never expected to go with it.
    beyond = {reason: amount for reason, amount in anchor.inferred.missing.items() if amount > 0}
    standing = evidence.compared | beyond | anchor.inferred.carried_to(evidence).parts
    deposits = _moved(theirs.deposit_balance, then.sda, ours.position.sda) or 0
    adjustment = to_cent(to_dollars(sum(standing.values(), Micro(0))) + ours.position.sda - deposits)
    return adjustment, _moved(theirs.trading_limit, then.trading_limit, ours.position.trading_limit)


def _moved(theirs: Dollars | None, ours_then: Dollars | None, ours_next: Dollars | None) -> Dollars | None:
    """Move AEMO's security as ours has moved since. A late entry of what AEMO already held must not count twice.

    >>> _moved(100, 100, 150), _moved(80, 100, 150), _moved(100, 0, 100)
    (150.0, 130.0, 100.0)
    """
    if theirs is None or ours_then is None or ours_next is None:
        return ours_next if theirs is None else theirs
    return to_cent(min(theirs + ours_next - ours_then, max(theirs, ours_next)))

"""The cheapest plan for one company, beside what each instrument would cost alone."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from prudentials.arrays import Floats
from prudentials.errors import RefusedError
from prudentials.events.inputs.facilities import Facility, Instrument
from prudentials.events.positions.published import Position
from prudentials.market_time import Instant, show_time
from prudentials.money import HALF_A_CENT, Dollars, payable, show, to_cent, to_dollars
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.plan.exposure import Exposure
from prudentials.rules.plan.offers import InstrumentOffer, mcl_at, offers, stage_edges
from prudentials.rules.plan.orders import orders_of
from prudentials.rules.plan.report import LABELS, Plan, Single, Stage
from prudentials.rules.plan.solver import Mix, allowed_breaches, cheapest, fewest_breaches

# Paths are drawn in batches, to bound the memory that a whole season of five-minute prices takes.
BATCH, SHAPING_SEEDS, TESTING_SEEDS = 250, range(1, 5), range(5, 13)


def plan(outlook: Outlook, facilities: Sequence[Facility], confidence: float) -> Plan:
    """Plan for the one company of an outlook, to the outlook's end."""
    (company,) = outlook.companies.values()
    now = outlook.position(company.id)
    search = _Search.of(outlook, facilities, confidence)
    singles = dict(map(search.single, dict.fromkeys(each.instrument for each in facilities)))
    # A mix of one instrument is a mix too, and with a limited number of paths it can come out cheaper.
    best = min([search.mix(), *filter(None, singles.values())], key=lambda mix: mix.cost)
    orders, count = orders_of(best, search.edges, outlook.now), search.testing.count
    ranked = sorted(singles, key=lambda each: (each.cost is None, each.cost or 0))
    cost, shortcomings = to_cent(best.cost), list(search.shortcomings(best))
    return Plan(
        company_id=company.id,
        name=company.name,
        as_at=outlook.now.at,
        starts=search.edges[0],
        until=outlook.horizon.end,
        confidence=confidence,
        holds=not shortcomings,
        cost=cost,
        breach_probability=best.breaches / count,
        breach_probability_without=search.testing.breaches([], np.zeros(0)) / count,
        breach_probability_before=search.testing.early_breaches / count,
        paths=count,
        orders=orders,
        stages=_joined(_stages(outlook, search.edges, best)),
        singles=ranked,
        saving=None if ranked[0].cost is None else to_cent(ranked[0].cost - cost),
        caveats=[*shortcomings, *search.before_it_starts(now), *now.caveats, *search.gaps],
    )


def check(outlook: Outlook, facilities: Sequence[Facility]) -> None:
    (company,) = outlook.companies.values()
    if not company.is_assessed(outlook.now.at):
        raise RefusedError(f"{company.id} has no trading limit to stay within. Load its limits first.")
    if not facilities:
        raise RefusedError(
            f"{company.id} has no facilities to plan with. Give a table with the columns company_id, instrument, "
            "annual_percent, premium, lead_days and facility_limit, and a row for each instrument that it can buy."
        )
    if len({(each.instrument, each.region) for each in facilities}) < len(facilities):
        raise RefusedError("An instrument is given twice. Give each once, and a reallocation once for each region.")


@dataclass(frozen=True)
class _Search:
    edges: list[Instant]
    offers: list[InstrumentOffer]
    below_mcl: Floats  # by how much the credit support that is lodged falls short, in each stage
    shaping: Exposure
    testing: Exposure
    confidence: float
    gaps: list[str]

    @classmethod
    def of(cls, outlook: Outlook, facilities: Sequence[Facility], confidence: float) -> "_Search":
        (company,), edges = outlook.companies.values(), stage_edges(outlook, facilities)
        found = list(offers(outlook, facilities, edges))
        regions = {offer.region for offer in found if offer.region}
        shaping, testing = (
            Exposure.joined([Exposure.of(outlook, outlook.market_paths(seed, BATCH), edges, regions) for seed in seeds])
            for seeds in (SHAPING_SEEDS, TESTING_SEEDS)
        )
        below = [mcl_at(company, time) - to_dollars(company.credit_support(time)) for time in edges[:-1]]
        gaps = outlook.gaps(company, outlook.prices.middle)
        return cls(edges, found, np.maximum(below, 0), shaping, testing, confidence, gaps)

    @property
    def allowed(self) -> int:
        return allowed_breaches(self.testing.count, self.confidence)

    @property
    def support_arrives(self) -> Instant:
        return min((each.arrives for each in self.offers if each.is_credit_support), default=self.edges[0])

    def _most_support(self, offers: Sequence[InstrumentOffer]) -> Floats:
        return sum((each.most for each in offers if each.is_credit_support), np.zeros(len(self.below_mcl)))

    def _below_mcl(self, offers: Sequence[InstrumentOffer]) -> str:
        """Say when these offers cannot make up the MCL, once any credit support could have arrived."""
        for start, short in zip(self.edges, self.below_mcl - self._most_support(offers), strict=False):
            if start >= self.support_arrives and short > HALF_A_CENT:
                return f"Credit support would be {_whole(short)} below the MCL from {show_time(start)}."
        return ""

    def _cheapest(self, offers: Sequence[InstrumentOffer], allowed: int) -> Mix:
        support = np.minimum(self.below_mcl, self._most_support(offers))
        return cheapest(offers, support, self.shaping, self.testing, allowed)

    def mix(self) -> Mix:
        """If too many paths breach whatever is bought, it holds the confidence on the rest."""
        if not self.offers:
            return Mix([], np.zeros(0), self.testing.breaches([], np.zeros(0)))
        unavoidable = fewest_breaches(self.offers, self.testing)
        if unavoidable <= self.allowed:
            return self._cheapest(self.offers, self.allowed)
        return self._cheapest(self.offers, unavoidable + round(self.allowed * (1 - unavoidable / self.testing.count)))

    def single(self, instrument: Instrument) -> tuple[Single, Mix | None]:
        offers = [each for each in self.offers if each.instrument == instrument]
        reason = self._below_mcl(offers) if offers else "The company has no load to reallocate."
        if not reason:
            breaches = fewest_breaches(offers, self.testing)
            if breaches <= self.allowed and (mix := self._cheapest(offers, self.allowed)).breaches <= self.allowed:
                chance = mix.breaches / self.testing.count
                return Single(instrument=instrument, cost=to_cent(mix.cost), breach_probability=chance), mix
            reason = f"All that can be had in time leaves a {breaches / self.testing.count:.1%} chance of a breach."
        return Single(instrument=instrument, cost=None, breach_probability=None, reason=reason), None

    def shortcomings(self, mix: Mix) -> Iterator[str]:
        if mix.breaches > self.allowed:
            yield (
                f"The facilities cannot hold a confidence of {self.confidence:.1%}, so this plan leaves a "
                f"{mix.breaches / self.testing.count:.1%} chance of a breach. Raise a limit, or add an instrument."
            )
        if below := self._below_mcl(self.offers):
            yield f"{below} Only a guarantee or cash counts towards it: add one, or raise its limit."

    def before_it_starts(self, now: Position) -> Iterator[str]:
        if now.status == "breach":
            yield "It is in breach now. A call notice can ask for more than the plan's first orders."
        elif (chance := self.testing.early_breaches / self.testing.count) >= 0.001:
            yield (
                f"Nothing can be in place before {show_time(self.edges[0])}. "
                f"The chance of a breach by then is {chance:.1%}."
            )
        arrives = self.support_arrives
        if short := self.below_mcl[np.array(self.edges[:-1]) < arrives].max(initial=0):
            yield f"Credit support is {_whole(short)} below the MCL, and none can arrive before {show_time(arrives)}."


def _whole(dollars: Dollars) -> str:
    return show(payable(dollars), cents=False)


def _joined(stages: Iterable[Stage]) -> list[Stage]:
    """Make one stage of each run that holds the same."""
    runs = (list(run) for _, run in groupby(stages, lambda stage: stage.model_dump(exclude={"starts", "ends"})))
    return [run[0].model_copy(update={"ends": run[-1].ends}) for run in runs]


def _stages(outlook: Outlook, edges: list[Instant], mix: Mix) -> Iterator[Stage]:
    (company,) = outlook.companies.values()
    for stage, (start, end) in enumerate(pairwise(edges)):
        held = dict.fromkeys(LABELS, 0.0)
        for offer, levels in zip(mix.offers, mix.levels, strict=True):
            held[offer.instrument] += levels[stage]
        yield Stage(
            starts=start,
            ends=end,
            mcl=mcl_at(company, start),
            credit_support=to_dollars(company.credit_support(start)),
            guarantee=held["guarantee"],
            cash=held["cash"],
            deposit=held["deposit"],
            reallocation_mw=round(held["reallocation"], 6),
        )

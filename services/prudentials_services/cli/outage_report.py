"""One company's working for its estimated statements. Neighbouring intervals with the same figures share a row."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from prudentials.arrays import Floats
from prudentials.market_time import date_of, midnight, show_time
from prudentials.money import show, to_cent
from prudentials.rules.outage.estimate import EstimatedWeek, OutageEstimates
from prudentials.wording import figure
from prudentials_services.cli.worksheets import grid, heading, prose


def report(estimates: OutageEstimates, name: str) -> Iterator[str]:
    yield f"Estimated statements for {name}"
    yield "Clause numbers are those of the Settlement Estimates Policy. An amount is negative when it is owed."
    own = [row for row in estimates.statements if row.company_id == name]
    for each in estimates.weeks:
        if any(row.period == each.week.start and row.estimated_from == "base_week" for row in own):
            yield from _scaled_week(each, name)
    yield from heading("Statements")
    for row in own:
        yield f"Week of {date_of(row.period)}, {row.statement}, issued {show_time(row.issued_at)}: {show(row.amount)}"
        yield f"  {row.marker}{', whose amount it repeats (5.1)' if row.estimated_from == 'preliminary' else ''}"
    if estimates.notes:
        yield from heading("Notes")
        yield from (line for note in estimates.notes for line in prose(f"- {note}"))


def _scaled_week(estimated: EstimatedWeek, name: str) -> Iterator[str]:
    scaled, base = estimated.scaled, estimated.scaled.base
    yield from heading(
        f"Week of {date_of(estimated.week.start)}, from the base week of {date_of(estimated.base.start)}"
    )
    yield from prose(
        "SF = Σ (dispatch × price) ÷ Σ (base dispatch × base price), over all generators (5.2.1(f)). Each row is a run "
        'of intervals with one SF, and its dollars are for the whole run. "Same" and "no base" mark where nothing '
        "changed, and where the base total is zero or nearly so: there the base week's amounts stand."
    )
    for kind, symbol, amounts in (("Customer", "CABp", base.customers), ("Residue", "RABp", base.residues)):
        if name in amounts:
            yield from ("", f"{kind} amount = {symbol} × SF")
            yield from _runs(estimated, {}, {symbol: amounts[name], "Amount": amounts[name] * scaled.factor})
    if name in base.generators:
        yield from ("", "Generator amount = GAE × own (dispatch × price) ÷ everyone's, where GAE = Σ GABp × SF")
        everyone = np.sum(list(base.generators.values()), axis=0)
        dollars = {"Σ GABp": everyone, "GAE": everyone * scaled.factor, "Amount": scaled.generators[name]}
        yield from _runs(estimated, _own_dispatch(estimated, name), dollars)
    yield ""
    yield from _totals(estimated, name)


def _own_dispatch(estimated: EstimatedWeek, name: str) -> dict[str, Floats]:
    market, columns = estimated.scaled.market, dict[str, Floats]()
    for (company, region), mw in market.dispatch_mw.items():
        if company == name:
            columns |= {f"Own MW, {region}": mw, f"{region} price": market.prices[region]}
    return columns


def _runs(estimated: EstimatedWeek, rates: dict[str, Floats], dollars: dict[str, Floats]) -> list[str]:
    scaled, week = estimated.scaled, estimated.week
    rates = {"Σ MW × price": scaled.value, "Base Σ": scaled.base_value, **rates}
    same = np.array([scaled.unchanged, scaled.unscalable, *rates.values()])
    edges = [0, *(np.flatnonzero((same[:, 1:] != same[:, :-1]).any(axis=0)) + 1).tolist(), same.shape[1]]

    def row(first: int, stop: int) -> list[str]:
        start, why = midnight(week.start) + first * week.step, _reason(estimated, first)
        value, base_value, *own = (figure(each[first], 4) for each in rates.values())
        amounts = (show(to_cent(each[first:stop].sum())) for each in dollars.values())
        return [show_time(start), str(stop - first), value, base_value, why, *own, *amounts]

    names = list(rates)
    total = [
        "Total",
        str(edges[-1]),
        *[""] * (len(rates) + 1),
        *(show(to_cent(each.sum())) for each in dollars.values()),
    ]
    headings = ["Starting", "Intervals", *names[:2], "SF", *names[2:], *dollars]
    return grid(headings, [*(row(*pair) for pair in pairwise(edges)), total])


def _reason(estimated: EstimatedWeek, at: int) -> str:
    scaled = estimated.scaled
    return "same: 1" if scaled.unchanged[at] else "no base: 1" if scaled.unscalable[at] else figure(scaled.factor[at])


def _totals(estimated: EstimatedWeek, name: str) -> Iterator[str]:
    scaled = estimated.scaled
    before, after = scaled.before[name], scaled.after[name]
    labels = {
        "customer": "Customer",
        "generator": "Generator",
        "residue": "Residue, with any given only for the week",
        "transfers": "Other transfers, MTEp = MTBp",
        "balancing": "Its part in keeping the week balanced, 5.2.1(b)",
    }
    rows = [
        [label, *(show(to_cent(getattr(week, part))) for week in (before, after))]
        for part, label in labels.items()
        if getattr(before, part) or getattr(after, part)
    ]
    total = [
        "Total, rounded so that the week adds up to the cent",
        show(to_cent(before.total)),
        show(scaled.totals[name]),
    ]
    yield from grid(["", "Base week", "Estimate"], [*rows, total])

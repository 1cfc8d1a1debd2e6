"""One entity's report: every step from the compliance intervals to its debt and rebate, with the arithmetic."""

import math
from collections.abc import Iterator

import numpy as np

from prudentials.market_time import Day, date_of, show_time
from prudentials.money import show
from prudentials.rules.polr.allocation import ASSUMPTION
from prudentials.rules.polr.assessment import GapAssessment
from prudentials.rules.polr.baseline import Baselines
from prudentials.rules.polr.tables import ReserveContract
from prudentials.wording import count_of, figure
from prudentials_services.cli.limits.worksheets import grid, heading, prose

Lines = Iterator[str]
_CLAUSES = {
    "(i)": "the latest {days} qualifying days with no compliance interval",
    "(ii)": "all {days} qualifying days with no compliance interval",
    "(iii)": "every qualifying day with no compliance interval, topped up to {days} with days that had one",
}


def parties(assessment: GapAssessment) -> set[str]:
    return {*assessment.case.entities, *assessment.rebates.amounts}


def summary(assessment: GapAssessment) -> list[str]:
    """Summarise a gap period as a title followed by sentences."""
    gap, compliance, highest = assessment.case.gap, assessment.compliance, assessment.liability.highest_adjusted_peak_mw
    return [
        f"{gap.gap_id}: {gap.region}, from {show_time(gap.start)} to {show_time(gap.end)}, market time",
        f"Demand exceeded the one-in-two peak of {figure(gap.one_in_two_peak_mw)} MW in {len(compliance.ends):,} of "
        f"{count_of(compliance.gap_intervals, 'gap trading interval')}.",
        f"The highest adjusted peak demand is {figure(highest)} MW." if highest else "Nobody has a liable share.",
    ]


def report(assessment: GapAssessment, name: str) -> Lines:
    entity = assessment.case.entities.get(name)
    title, *sentences = summary(assessment)
    yield f"PoLR report for {name} ({entity.entity_type.replace('_', ' ') if entity else 'not a liable entity'})"
    yield title
    yield from prose(" ".join(sentences))
    yield "Clause numbers are those of the PoLR Cost Procedures. An interval is named by its end."
    if entity and len(assessment.compliance.ends):
        yield from response_working(assessment, name)
        for section in (_liable_load, _peak_demand, _liable_share, _rert):
            yield from section(assessment, name)
    for section in (_debt, _invoice, _rebate):
        yield from section(assessment, name)
    if assessment.case.notes:
        yield from heading("Notes")
        yield from (line for note in assessment.case.notes for line in prose(f"- {note}"))
    yield ""


def _times(assessment: GapAssessment) -> list[str]:
    return [show_time(end) for end in assessment.compliance.ends.tolist()]


def _liable_load(assessment: GapAssessment, name: str) -> Lines:
    liable, per_hour = assessment.liability, assessment.compliance.per_hour
    load, points, opted_in = liable.loads[name], liable.region_points, assessment.case.entities[name].opted_in
    yield from heading(f"Liable load ({'3.1.3' if opted_in else '3.1.2'}), MW")
    yield f"LL = (|metered MWh × DLF| × own portion + MADR × DLF + WDRSQ) × TLF × {per_hour}"
    yield f"Metered is consumed less sent out. The own portion is {'the part' if opted_in else '1 less any'} opted in."
    width = max((len(points.ids[point]) for point in load.points), default=0)
    for at, (time, total) in enumerate(zip(_times(assessment), load.mw, strict=True)):
        yield f"  {time}  LL = {figure(total)}, the sum of"
        for row in np.flatnonzero(load.held[:, at]):
            point = load.points[row]
            metered, dlf, tlf = (figure(each[point, at], 9) for each in (liable.demand, points.dlf, points.tlf))
            madr, wdrsq, mw = (figure(each[row, at]) for each in (load.madr, load.wdrsq, load.point_mw))
            terms = f"|{metered} × {dlf}| × {figure(load.portion[row])} + {madr} × {dlf} + {wdrsq}"
            yield f"    {points.ids[point]:{width}}  ({terms}) × {tlf} × {per_hour} = {mw}"


def _peak_demand(assessment: GapAssessment, _: str) -> Lines:
    liable, compliance = assessment.liability, assessment.compliance
    yield from heading("Adjusted peak demand (3.2), MW")
    yield f"APD = actual demand + (every liable entity's MADR + WDRSQ, in MWh) × {compliance.per_hour}"
    columns = compliance.actual_demand_mw, liable.madr_mwh, liable.wdrsq_mwh, liable.adjusted_peak_mw
    for time, demand, madr, wdrsq, peak in zip(
        _times(assessment), *(map(figure, each) for each in columns), strict=True
    ):
        yield f"  {time}  {demand} + ({madr} + {wdrsq}) × {compliance.per_hour} = {peak}"
    yield f"HAPD, the highest, is {figure(liable.adjusted_peak_mw.max())}."


def _liable_share(assessment: GapAssessment, name: str) -> Lines:
    liable, short = assessment.liability, assessment.shortfalls
    ratio = f"min(1, {figure(assessment.case.gap.one_in_two_peak_mw)} ÷ {figure(liable.adjusted_peak_mw.max())})"
    yield from heading("Liable share (3.4), MW")
    yield "LS = LL × min(1, one-in-two peak ÷ HAPD)"
    for time, load, share in zip(_times(assessment), liable.loads[name].mw, liable.shares_mw[name], strict=True):
        yield f"  {time}  {figure(load)} × {ratio} = {figure(share)}"
    if short is None:
        return
    yield from heading("Uncontracted MW (2.5(d))")
    positions = short.positions_mw
    yield "max(0, LS − net contract position)" if positions else "As in the AER PoLR report"
    for at, time in enumerate(_times(assessment)):
        sum_ = f"max(0, {figure(liable.shares_mw[name][at])} − {figure(positions[name][at])}) = " if positions else ""
        yield f"  {time}  {sum_}{figure(short.mw[name][at])}  (everyone's: {figure(short.total_mw[at])})"


def _rert(assessment: GapAssessment, _: str) -> Lines:
    rert, short, allocation = assessment.rert, assessment.shortfalls, assessment.allocation
    if not (rert and short and allocation):
        return
    reserves = " + ".join(figure(row.nominal_mw) for row in assessment.case.rows(ReserveContract))
    costs = " − ".join(map(show, (rert.contract_costs, rert.usage_charges, rert.admin_costs)))
    yield from heading("Aggregate RERT (5.2, 5.3) and PoLR costs (5.4, 5.5)")
    yield f"ARP, procured = {reserves} = {figure(rert.procured_mw)} MW"
    yield "ARFP, fixed payments = contract costs − all usage charges − administrative costs"
    yield f"  {costs} = {show(rert.fixed_payments)}"
    yield "ARD, dispatched, and ARVP, variable payments, count only in PoLR intervals, when someone was short."
    mwh, paid, cost = rert.dispatched_mwh, rert.variable_payments, allocation.variable_costs
    rows = [
        [time, figure(mwh[at]), figure(mwh[at] * assessment.compliance.per_hour), show(paid[at]), show(cost[at])]
        for at, time in enumerate(_times(assessment))
        if short.polr_intervals[at]
    ]
    total = ["Total", figure(mwh.sum()), "", show(paid.sum()), show(cost.sum())]
    yield from grid(["PoLR interval", "ARD, MWh", "in MW", "ARVP", "Variable PoLR cost"], [*rows, total])
    yield f"The fixed PoLR cost is {show(allocation.fixed_cost)}. Each cost is the sum of everyone's liabilities."


def _debt(assessment: GapAssessment, name: str) -> Lines:
    if not (debt := assessment.debts.get(name)):
        return
    yield from heading("PoLR debt (6)")
    if allocation := assessment.allocation:
        yield from prose(ASSUMPTION)
        yield from allocation.working[name]
        parts = f"{show(allocation.availability[name])} + {show(allocation.usage[name])}"
        yield f"Calculated debt = min({parts}, {show(assessment.case.parameter('polr_debt_cap'))})"
        yield f"  = {show(debt.calculated)}, rounded so that the debts add up to the cent"
    if not debt.notified:
        yield "AEMO has notified no debt, so none enters the ledger."
        return
    yield f"Notified debt = {show(debt.amount)}, on {show_time(debt.notified.notified_at)} ({debt.notified.place})"
    if name in assessment.invoices:
        yield "It is invoiced outside settlement (7.2(b)), so it is in nobody's outstandings."
    else:
        yield "It goes on the next settlement statement (7.2(a)), and counts in outstandings from the notice."
    yield from (f"  Recovered {show(row.recovered)} on {show_time(row.recovered_at)}" for row in debt.recoveries)


def _invoice(assessment: GapAssessment, name: str) -> Lines:
    if not (invoice := assessment.invoices.get(name)):
        return
    year = figure(assessment.case.parameter("polr_interest_year_days"))
    yield from heading("Invoice and interest (7.2(b), (c))")
    yield f"Issued {date_of(invoice.issued)}, and due {invoice.due - invoice.issued} days later: {date_of(invoice.due)}"
    yield f"Interest = unpaid × annual rate × days overdue ÷ {year} (the method is not checked against NER 3.15.25)"
    for each in invoice.overdue:
        terms = f"{show(each.unpaid)} × {figure(each.annual_percent)}% × {each.end - each.start} ÷ {year}"
        yield f"  {date_of(each.start)} to {date_of(each.end)}  {terms} = {show(each.interest)}"
    yield f"As at {date_of(invoice.as_at)}: {show(invoice.unpaid)} unpaid, and {show(invoice.interest)} of interest"


def _rebate(assessment: GapAssessment, name: str) -> Lines:
    rebates = assessment.rebates
    yield from heading("Rebate (7.3)")
    if not rebates.amounts:
        threshold = show(assessment.case.parameter("polr_rebate_threshold"))
        yield f"None: {show(rebates.recovered)} has been recovered, and rebates start at {threshold}."
    elif name not in rebates.amounts:
        yield "None: it did not pay RERT fees on any energy purchased in the region."
    else:
        share = f"{figure(rebates.purchased_mwh[name])} ÷ {figure(math.fsum(rebates.purchased_mwh.values()))}"
        yield "Rebate = debt recovered × own MWh purchased ÷ everyone's, rounded so that they add up to the cent"
        yield f"  {show(rebates.recovered)} × {share} = {show(rebates.amounts[name])}, credited as"
        for each in rebates.instalments:
            yield f"  {show_time(each.at)}  {show(each.amounts[name])}, with {show(each.recovered_so_far)} recovered"


def response_working(assessment: GapAssessment, name: str) -> Iterator[str]:
    responses, days = assessment.liability.responses, assessment.compliance.days
    for number, contract in enumerate(responses.contracts):
        if contract.entity_id != name:
            continue
        for day in np.unique(days[responses.active[number]]).tolist():
            yield from heading(f"Demand response (4.7), MWh: {contract.point_id} on {date_of(day)}")
            baselines = responses.baselines[day]
            row = int(np.searchsorted(baselines.rows, responses.meters[number]))
            yield from _selected_days(assessment, baselines, row)
            yield from _readings(baselines, row)
            yield from _response(assessment, number, day, baselines.adjustment[row])


def _selected_days(assessment: GapAssessment, baselines: Baselines, row: int) -> Iterator[str]:
    selection, region = baselines.plan.selection, assessment.case.gap.region
    chosen = _CLAUSES[selection.clause].format(days=int(baselines.selected[row].sum()))
    window = count_of(int(assessment.case.parameter("polr_window_days")), "day")
    yield from prose(
        f"Selected days, 4.7.1(e){selection.clause}: {chosen}. Qualifying days are the weekdays of the {window} "
        f"before, other than {region[:-1]}'s public holidays."
    )
    if selection.cti_days:
        whose = "region's, MW" if assessment.case.parameter("polr_rank_by_region") else "point's, MWh"
        taken = baselines.selected[row, len(selection.non_cti_days) :]
        rows = zip(selection.cti_days, baselines.highest_demand[row], taken, strict=True)
        cells = ([str(date_of(day)), figure(demand), "yes" if used else "no"] for day, demand, used in rows)
        yield from grid(["Top-up day", f"Highest demand (the {whose})", "Selected"], cells)


def _readings(baselines: Baselines, row: int) -> Iterator[str]:
    plan, chosen, meter = baselines.plan, baselines.selected[row], int(baselines.rows[row])
    earlier, today = baselines.demands.at(meter, plan.earlier[chosen]), baselines.demands.at(meter, plan.today)
    days = [f"{date_of(day):%d %b}" for day, used in zip(plan.selection.days, chosen, strict=True) if used]
    means, width = baselines.unadjusted[row], len(plan.window)
    table = np.column_stack([earlier.T, means, today, today - means]).tolist()
    rows = [[show_time(end)[-5:], *map(figure, values)] for end, values in zip(plan.today.tolist(), table, strict=True)]
    lines = grid(["End", *days, "b", "c", "c − b"], rows)
    yield "b is the mean of the selected days, and c is this day's metering."
    yield lines[0]
    yield from ("  The adjustment window", *lines[1 : width + 1], "  The compliance intervals", *lines[width + 1 :])
    total = figure((today - means)[:width].sum())
    yield f"a = Σ (c − b) over the window ÷ {width} = {total} ÷ {width} = {figure(baselines.adjustment[row])}"


def _response(assessment: GapAssessment, number: int, day: Day, adjustment: float) -> Iterator[str]:
    responses, compliance = assessment.liability.responses, assessment.compliance
    contract, demand = responses.contracts[number], assessment.liability.demand[responses.points[number]]
    volume = figure(contract.unadjusted_volume_mw / compliance.per_hour)
    yield (
        f"MADR = max(0, b + a − c), up to {contract.contract_id}'s volume of "
        f"{figure(contract.unadjusted_volume_mw)} MW ÷ {compliance.per_hour} = {volume}"
    )
    for at in np.flatnonzero(responses.active[number] & (compliance.days == day)):
        own, whole, madr = (
            each[number, at] for each in (responses.uncapped, responses.contract_response, responses.madr)
        )
        unadjusted = responses.adjusted_baseline[number, at] - adjustment
        signed = f"{'−' if adjustment < 0 else '+'} {figure(abs(adjustment))}"
        line = f"max(0, {figure(unadjusted)} {signed} − {figure(demand[at])}) = {figure(own)}"
        if figure(madr) != figure(own):
            shared = f"{figure(own)} × {volume} ÷ the whole contract's {figure(whole)} = " if whole > own else ""
            line += f", capped at {shared}{figure(madr)}"
        yield f"  {show_time(int(compliance.ends[at]))}  {line}"

"""The part of an entity's report that shows each baseline, reading by reading, and the response measured from it."""

from collections.abc import Iterator

import numpy as np

from prudentials.market_time import Day, date_of, show_time
from prudentials.rules.polr.assessment import GapAssessment
from prudentials.rules.polr.baseline import Baselines
from prudentials.wording import count_of, figure
from prudentials_services.cli.worksheets import grid, heading, prose

_CLAUSES = {
    "(i)": "the latest {days} qualifying days with no compliance interval",
    "(ii)": "all {days} qualifying days with no compliance interval",
    "(iii)": "every qualifying day with no compliance interval, topped up to {days} with days that had one",
}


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

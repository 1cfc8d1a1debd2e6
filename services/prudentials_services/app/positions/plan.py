"""Finding the cheapest plan for one company, from files or from a running system."""

from dataclasses import replace

from prudentials.errors import RefusedError
from prudentials.events.inputs.facts import Limits
from prudentials.formats.values.typed import read_typed
from prudentials.market_time import DAY, midnight
from prudentials.money import show
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.plan.offers import facilities_of, mcl_at, next_season
from prudentials.rules.plan.report import Plan, PlanRequest, usual_confidence
from prudentials.state.forecast.outlook import read_outlook
from prudentials.state.reports.limit_evidence import running_determination
from prudentials.state.views import Views
from prudentials_services.app.replay import Source, opened


def request_from(confidence: str | None) -> PlanRequest:
    return read_typed(PlanRequest, {"confidence": confidence}, "--{}".format)


def plan(source: Source, company_id: str, asked: PlanRequest) -> Plan:
    from prudentials.rules.plan import plan as plan_rules  # SciPy is slow to import

    with opened(source) as subject:
        views, problems = subject.views, subject.problems
        books = views.books
        days = (midnight(next_season(books.now.at).end) - books.now.at) / DAY
        outlook = read_outlook(views.ledger, views.estimator, days, company_id=company_id)
        (company,) = outlook.companies.values()
        facilities = asked.facilities or facilities_of(company, books.facts.book)
        plan_rules.check(outlook, facilities)
        outlook, notes = _with_next_seasons_limits(outlook, views)
    confidence = asked.confidence or usual_confidence(outlook.now.parameters, outlook.now.at)
    found = plan_rules.plan(outlook, facilities, confidence)
    return found.model_copy(update={"caveats": [*found.caveats, *notes], "problems": problems})


def _with_next_seasons_limits(outlook: Outlook, views: Views) -> tuple[Outlook, list[str]]:
    """Until next season's limits have been set, allow for any rise that a determination would give today."""
    (company,), season = outlook.companies.values(), next_season(outlook.now.at)
    start = midnight(season.first)
    if any((row.valid_from or 0) >= start for row in company.determinations):
        return outlook, []
    unset = f"Its limits for {season.name} are not set yet."
    try:
        found = running_determination(views, company.id, season.season, start, None)
    except RefusedError as refusal:
        kept = show(mcl_at(company, start), cents=False)
        return outlook, [f"{unset} The plan keeps the MCL of {kept}, because they cannot be worked out. {refusal}"]
    standing = company.limits_at(start)
    pm, mcl = max(found.pm, standing.pm if standing else 0), max(found.mcl, mcl_at(company, start))
    limits = Limits(company_id=company.id, osl=found.osl, pm=pm, mcl=mcl, valid_from=start)
    note = (
        f"{unset} A determination today would give an MCL of {show(found.mcl, cents=False)}. The plan allows for a "
        "rise in the MCL or the prudential margin, and does not count on a fall."
    )
    return replace(outlook, companies={company.id: replace(company, limits=[*company.limits, limits])}), [note]

"""One company's forecast with and without some changes, and what would cure what is left."""

from pydantic import Field

from prudentials.events.control import Problem
from prudentials.events.fields import Model
from prudentials.rules.forecast.company_paths import simulate
from prudentials.rules.forecast.cures import Cure, Returnable, cures, returnable
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.report import Band, Forecast, forecast_of
from prudentials.rules.forecast.scenario import Scenario


class WhatIf(Model):
    scenario: Scenario
    prices: str
    before: Forecast
    after: Forecast
    cures: list[Cure] = Field(description="For the breach that remains after the changes, in the scenario's case.")
    returnable: Returnable = Field(description="After the changes.")
    units: list[str] = Field(description="Those that a scenario can lose.")
    band: Band = Field(description="After the changes.")
    problems: list[Problem] = Field([], description="With the inputs, as a replay lists them.")


def what_if(outlook: Outlook, scenario: Scenario) -> WhatIf:
    """Forecast the one company of an outlook with and without a scenario."""
    usual = outlook.market_paths()
    changed, market = scenario.applied(outlook), scenario.market(outlook, usual)
    (paths,) = simulate(changed, market)
    after = forecast_of(changed, paths, scenario.confidence)
    return WhatIf(
        scenario=scenario,
        prices=outlook.prices.describe(scenario.price if market.is_certain else None),
        before=forecast_of(outlook, next(simulate(outlook, usual)), scenario.confidence) if scenario.changes else after,
        after=after,
        cures=cures(changed, paths, scenario.case, scenario.region),
        returnable=returnable(changed.position(after.company_id), paths.cases, after.caveats),
        units=sorted({holding.unit for holding in outlook.flows.holdings if holding.unit}),
        band=Band.of(paths),
    )

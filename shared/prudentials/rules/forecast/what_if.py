"""One company's forecast with and without some changes, and what would cure what is left."""

from pydantic import Field

from prudentials.events.fields import Model
from prudentials.rules.forecast.cures import Cure, Returnable, cures, returnable
from prudentials.rules.forecast.outlook import Outlook
from prudentials.rules.forecast.report import Band, Forecast, forecast_all, forecast_of, project_cases
from prudentials.rules.forecast.scenario import Scenario, main_region


class WhatIf(Model):
    scenario: Scenario
    prices: str
    before: Forecast
    after: Forecast
    cures: list[Cure] = Field(description="For the breach that remains after the changes, in the scenario's case.")
    returnable: Returnable = Field(description="After the changes.")
    units: list[str] = Field(description="Those that a scenario can lose.")
    band: Band = Field(description="After the changes.")


def what_if(outlook: Outlook, scenario: Scenario) -> WhatIf:
    """Forecast the one company of an outlook with and without a scenario."""
    changed, prices = scenario.applied(outlook), scenario.prices(outlook)
    ((name, paths),) = project_cases(changed, prices).items()
    after, case = forecast_of(changed, prices, paths), scenario.case if scenario.case in prices else "middle"
    return WhatIf(
        scenario=scenario,
        prices=outlook.prices.describe(outlook.horizon, scenario.price if len(prices) == 1 else None),
        before=forecast_all(outlook)[0] if scenario.changes else after,
        after=after,
        cures=cures(changed.in_case(case), prices[case], paths[case], scenario.region or main_region(outlook)),
        returnable=returnable(changed.position(name), paths, after.caveats),
        units=sorted({holding.unit for holding in outlook.flows.holdings if holding.unit}),
        band=Band.of(paths),
    )

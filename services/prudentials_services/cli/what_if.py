"""`prudentials what-if`: try changes on one company, and find the cure."""

from typing import Annotated, Any

import typer

from prudentials.rules.forecast.scenario import Scenario
from prudentials_services.app.forecast import option_name, scenario_from, what_if
from prudentials_services.cli import forecast_tables, options
from prudentials_services.cli.terminal import AsJson, console, print_json

_FIELDS = Scenario.model_fields


def _change(name: str, metavar: str) -> Any:
    field = _FIELDS[name]
    return typer.Option(
        option_name(field.alias or name), metavar=metavar, help=field.description, rich_help_panel="Changes"
    )


def command(
    company: Annotated[str, typer.Option("--company", metavar="ID", help="Its id, or one of its participant ids.")],
    paths: options.MaybePaths = None,
    as_at: options.AsAt = None,
    days: options.Days = 7,
    case: Annotated[str, typer.Option(metavar="low|middle|high", help=_FIELDS["case"].description)] = "middle",
    price: Annotated[str | None, _change("price", "P")] = None,
    deposit: Annotated[str | None, _change("deposit", "DOLLARS")] = None,
    guarantee: Annotated[str | None, _change("guarantee", "DOLLARS")] = None,
    reallocation: Annotated[str | None, _change("reallocation", "MW")] = None,
    reallocation_type: Annotated[str | None, _change("reallocation_type", "TYPE")] = None,
    strike: Annotated[str | None, _change("strike", "P")] = None,
    region: Annotated[str | None, _change("region", "REGION")] = None,
    load_percent: Annotated[str | None, _change("load_percent", "PERCENT")] = None,
    lose: Annotated[list[str] | None, _change("lose", "UNIT")] = None,
    starts: Annotated[str | None, _change("starts", "TIME")] = None,
    ends: Annotated[str | None, _change("ends", "TIME")] = None,
    data: options.Data = None,
    redis: options.RedisUrl = None,
    kafka: options.Kafka = None,
    namespace: options.Namespace = None,
    as_json: AsJson = False,
) -> None:
    """Try a deposit, guarantee, reallocation, load, outage or price on one company. Shows the least cure too."""
    scenario = scenario_from(locals())
    with options.source_from(paths, as_at, data, redis, kafka, namespace) as source:
        answer = what_if(source, company, scenario)
    if as_json:
        print_json(answer)
    else:
        forecast_tables.print_what_if(console(), answer)

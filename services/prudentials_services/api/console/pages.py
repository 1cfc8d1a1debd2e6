"""Renders a page inside the console's frame: navigation, the market clock, and whatever puts the figures in doubt."""

from dataclasses import replace
from typing import Any

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from prudentials.rules.limits.mcl import maximum_credit_limit
from prudentials.runtime.process.health import read_health
from prudentials.users.accounts import User
from prudentials_services.api.console.features import features_of, is_own_copy
from prudentials_services.api.console.filters import FILTERS
from prudentials_services.api.context import Context

_GROUPS = ("Monitor", "Analyse", "Data", "System")

TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
TEMPLATES.filters.update(FILTERS)
TEMPLATES.globals["maximum_credit_limit"] = maximum_credit_limit
TEMPLATES.globals["ui"] = TEMPLATES.get_template("components.html").module


def fragment(template: str, /, **values: Any) -> Markup:
    return Markup(TEMPLATES.get_template(template).render(values))


def render(request: Request, template: str, /, **values: Any) -> HTMLResponse:
    """Render a page in the console's frame. The template also gets `request`, `user`, `tick` and `own_copy`."""
    context: Context = request.state.context
    user: User = request.state.user
    frame = {
        "request": request,
        "user": user,
        "tick": context.views.tick,
        "own_copy": is_own_copy(context),
        **_navigation(request, user),
        "services_down": [health for health in read_health(context.redis, context.namespace) if not health.ok],
        "catching_up": context.views.catch_up.get().since is not None,
        "to_issue": _notices_to_issue(context) if user.is_staff else 0,
        "demo": context.demo,
    }
    return HTMLResponse(fragment(template, **(frame | values)))


def _notices_to_issue(context: Context) -> int:
    """Count the raised notices that can be issued. One whose company is back within its limit needs no decision."""
    if not (raised := [notice.company_id for notice in context.open_notices.values() if notice.state == "raised"]):
        return 0
    if is_own_copy(context):
        return 0
    _, table = context.views.positions.read()
    return sum(position.status == "breach" for position in map(table.get, raised) if position)


def _navigation(request: Request, user: User) -> dict[str, Any]:
    """Give the navigation's links by group, the path of the section that the page is in, and that section's tabs."""
    links = [link for feature in features_of(request) for link in feature.links if user.role in link.roles]
    links = [link for link in links if link.when(request.state.context)]
    if is_own_copy(request.state.context):
        links = [replace(link, label=link.own_label or link.label) for link in links]
    links.sort(key=lambda link: (link.under is not None, link.order))
    path = request.url.path
    within = (link for link in links if f"{path}/".startswith(f"{link.path}/"))
    here = max(within, key=lambda link: len(link.path), default=None)
    section = here and (here.under or here.path)
    tabs = [(link.label, link.path, link is here) for link in links if section and section in (link.path, link.under)]
    by_group = {group: [link for link in links if link.group == group and not link.under] for group in _GROUPS}
    return {
        "navigation": {group: among for group, among in by_group.items() if among},
        "section": section,
        "section_tabs": tabs if tabs[1:] and here and here.path == path else [],
    }

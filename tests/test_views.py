"""Only `state/views.py` knows which service keeps which subject, and no two classes share a name."""

import ast
from collections import Counter
from pathlib import Path

import pytest

from prudentials.events.topics import CHAIN
from prudentials.runtime.state import State
from prudentials.state.views import Views

ROOT = Path(__file__).parent.parent
SERVICES = {*CHAIN, "forecast", "deliveries"}
OPENERS = {"State", "state", "_state", "of"}


def opened_by_name(source):
    """List the lines that open a state, or pick one from a mapping, with a service's name written out."""

    def names_a_service(node):
        return isinstance(node, ast.Constant) and node.value in SERVICES

    def last_name(node):
        return getattr(node, "attr", None) or getattr(node, "id", "")

    return [
        node.lineno
        for node in ast.walk(ast.parse(source))
        if (isinstance(node, ast.Call) and last_name(node.func) in OPENERS and any(map(names_a_service, node.args)))
        or (
            isinstance(node, ast.Subscript) and last_name(node.value).endswith("states") and names_a_service(node.slice)
        )
    ]


@pytest.mark.parametrize(
    "line", ['State(redis, ns, "ledger")', 'context.state("calls")', 'state.of("reviews")', 'self._states["ledger"]']
)
def test_the_check_sees_each_way_of_opening_a_state_by_name(line):
    assert opened_by_name(line) == [1]


def test_no_module_but_the_views_opens_a_service_s_state_by_name():
    modules = [path for folder in ("shared", "services") for path in (ROOT / folder).rglob("*.py")]
    found = {path.relative_to(ROOT).as_posix() for path in modules if opened_by_name(path.read_text(encoding="utf-8"))}
    assert found == {"shared/prudentials/state/views.py"}


def test_views_over_some_states_read_what_is_uncommitted_and_find_the_other_services_empty():
    views = Views.over({"reviews": State()})
    views.accruals.append("ACME", 12.34)
    assert (views.accruals.of("ACME"), views.call_notices.every(), views.tick) == ([1234], [], None)


def test_no_class_name_is_defined_twice():
    sources = [path for folder in ("shared", "services") for path in (ROOT / folder).rglob("*.py")]
    tops = (node for path in sources for node in ast.parse(path.read_text()).body)
    names = Counter(node.name for node in tops if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []

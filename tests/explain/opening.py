"""Opens explanations as far as they go, checking each on the way."""

from decimal import Decimal

from prudentials.explain.explainer import Explainer
from prudentials.explain.lines import Place
from prudentials.runtime.state import State


def explainer(chain):
    return Explainer(chain.states["ledger"], chain.states["estimator"])


def frozen(chain):
    """An explainer of the ledger as it is now, which the chain's later work leaves alone."""
    copy = State()
    for name, table in chain.states["ledger"].tables.items():
        copy.table(name).pending.update(table.pending)
    return Explainer(copy)


def check_sum(whole, lines):
    assert sum(Decimal(str(line.amount)) for line in lines) == Decimal(str(whole.amount)), whole
    for line in lines:
        assert line.kind != "unexplained", whole
        if line.kind == "rounding":
            assert abs(line.amount) <= 0.005 * len(lines) + 0.0101, whole
        if line.parts:
            check_sum(line, line.parts)


def open_down(explainer, company, random, place=None, most=3):
    """Opens some lines of each figure at random. Each must open on its own amount. Returns the kinds seen."""
    figure = explainer.explain(company, place or Place()).figure
    check_sum(figure, figure.lines)
    if place and place.day and not (place.by or place.point or place.reallocation):
        for by in ("interval", "source"):
            other = explainer.explain(company, Place(day=place.day, by=by)).figure
            check_sum(figure, other.lines)
    lines = [line for _, line in figure.walk()]
    kinds, opening = {line.kind for line in lines}, [line for line in lines if line.opens]
    for line in random.sample(opening, min(len(opening), most if place else 3)):
        amount, below = open_down(explainer, company, random, line.opens, most)
        assert amount == line.amount, line
        kinds |= below
    return figure.amount, kinds


def check_changes(found):
    for figure, field in ((found.outstandings, "outstandings"), (found.trading_limit, "trading_limit")):
        check_sum(figure, figure.lines)
        before, after = (Decimal(str(getattr(each, field, 0) or 0)) for each in (found.before, found.after))
        assert Decimal(str(figure.amount)) == after - before
    return {line.kind: line.amount for line in found.outstandings.lines if line.amount}

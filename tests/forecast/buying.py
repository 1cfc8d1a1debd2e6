"""Buying a plan: its orders as rows of the plain tables, and its chance of a breach on paths that it has never seen."""

import numpy as np

from prudentials.events.inputs.facts import Deposit, Guarantee, Reallocation
from prudentials.rules.forecast.company_paths import simulate


def rows_of(plan):
    rows = []
    for number, order in enumerate(plan.orders):
        name, dates = f"PLAN-{number}", {"valid_from": order.starts, "valid_to": order.ends}
        own = {"company_id": plan.company_id, "known_at": plan.as_at}
        if order.instrument == "deposit":
            rows.append(Deposit(**own, deposit=order.amount, at=order.starts, reference=name))
            rows.append(Deposit(**own, deposit=-order.amount, at=order.ends, reference=f"{name}-BACK"))
        elif order.instrument == "reallocation":
            terms = {"credit_company_id": plan.company_id, "debit_company_id": "OTHER", "region": order.region}
            rows.append(Reallocation(reallocation_id=name, type="energy", quantity=order.amount, **terms, **dates))
        else:
            rows.append(Guarantee(**own, guarantee_id=name, amount=order.amount, form=order.instrument, **dates))
    return rows


def fresh_breach_probability(outlook, plan, batches=8, count=250):
    """The outlook's ledger has the plan's rows. It is assessed each hour, on seeds that no plan uses."""
    fresh = (next(simulate(outlook, outlook.market_paths(1000 + seed, count))) for seed in range(batches))
    return float(np.mean([paths.breach_probability(plan.until - 1, plan.starts) for paths in fresh]))

"""The limits in force, from a company's determinations and the OSLs that reviews substitute."""

from collections.abc import Iterable, Sequence

from prudentials.events.inputs.entries import SubstitutedOsl
from prudentials.events.inputs.facts import Limits
from prudentials.market_time import ALWAYS, Instant
from prudentials.rules.notices.reviews import proposed_mcl
from prudentials.rules.parameters import Parameters


def latest_in_force(rows: Iterable[Limits], time: Instant) -> Limits | None:
    started = (row for row in rows if (row.valid_from or ALWAYS) <= time)
    return max(started, key=lambda row: (row.valid_from or ALWAYS, row.known, row.pm, row.company_id), default=None)


def ordinary_at(determinations: Iterable[Limits], time: Instant) -> Limits | None:
    """Give the latest limits in force that no review substituted, which are those of clauses 5 and 6."""
    return latest_in_force((row for row in determinations if not row.substituted), time)


def with_substitutions(
    determinations: Sequence[Limits], substitutions: Iterable[SubstitutedOsl], parameters: Parameters
) -> list[Limits]:
    """Add a row for each substitution. It has the review's OSL (9.5.2(a)), but never less than clause 5's (9.5.2(b)).

    Its other figures are those of the ordinary limits in force when it starts, whenever they were determined.
    """
    rows = list(determinations)
    for each in sorted(substitutions, key=lambda each: (each.valid_from, each.known)):
        ordinary = ordinary_at(determinations, each.valid_from) or Limits(company_id=each.company_id, osl=0, pm=0)
        before = latest_in_force(rows, each.valid_from)
        osl = max(each.osl, before.osl) if each.review_id and before and before.substituted else each.osl
        changed = each.provenance | {"valid_from": each.valid_from}
        if osl > ordinary.osl:
            mcl = max(proposed_mcl(osl, ordinary.osl, ordinary.pm, parameters, each.valid_from), ordinary.mcl or 0)
            changed |= {"osl": osl, "mcl": float(mcl), "substituted": True}
        rows.append(ordinary.model_copy(update=changed))
    return rows

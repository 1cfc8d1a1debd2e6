"""The estimator's stored facts and readings, with the estimates that follow from them."""

from prudentials.events.inputs.aemo_facts import CompanyPosition, SettlementRun
from prudentials.events.inputs.facts import BillingDates, Parameter, Participant
from prudentials.rules.energy.estimation import Estimation
from prudentials.runtime.state import State
from prudentials.state.energy.readings import StoredReadings
from prudentials.state.ledger.facts import StoredFacts

# The ledger has these too. They say whose points are one company's, and what each of AEMO's runs was.
ABOUT_SETTLED_POINTS = (Participant, CompanyPosition, SettlementRun)


class Estimates(Estimation):
    facts: StoredFacts
    readings: StoredReadings

    def __init__(self, estimator: State, owners: set[str] | None = None) -> None:
        # The ledger reports ties in the facts that it shares.
        facts = StoredFacts(estimator, quiet=(Parameter, BillingDates, *ABOUT_SETTLED_POINTS), owners=owners)
        super().__init__(facts, StoredReadings(estimator))

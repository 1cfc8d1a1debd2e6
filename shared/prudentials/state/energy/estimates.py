"""The estimator's stored facts and readings, with the estimates that follow from them."""

from prudentials.events.inputs.facts import BillingDates, Parameter
from prudentials.rules.energy.estimation import Estimation
from prudentials.runtime.state import State
from prudentials.state.energy.readings import StoredReadings
from prudentials.state.ledger.facts import StoredFacts


class Estimates(Estimation):
    facts: StoredFacts
    readings: StoredReadings

    def __init__(self, estimator: State, owners: set[str] | None = None) -> None:
        # The ledger reports ties in the facts that it shares.
        facts = StoredFacts(estimator, quiet=(Parameter, BillingDates), owners=owners)
        super().__init__(facts, StoredReadings(estimator))

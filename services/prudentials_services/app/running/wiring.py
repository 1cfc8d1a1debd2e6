"""Which class is which service of the chain."""

import time
from collections.abc import Callable
from functools import partial

from prudentials.runtime.service import ServiceFactory
from prudentials.runtime.settings import Settings
from prudentials_services.alerts.service import Alerts
from prudentials_services.calls.service import Calls
from prudentials_services.estimator.service import Estimator
from prudentials_services.ledger.service import Ledger
from prudentials_services.reviews.service import Reviews
from prudentials_services.sequencer.service import Sequencer

Clock = Callable[[], float]


def factory_for(name: str, settings: Settings, clock: Clock = time.time) -> ServiceFactory:
    by_name: dict[str, ServiceFactory] = {
        "sequencer": partial(Sequencer, settings=settings, clock=clock),
        "estimator": Estimator,
        "ledger": Ledger,
        "calls": Calls,
        "reviews": Reviews,
        "alerts": Alerts,
    }
    return by_name[name]


def factories(settings: Settings) -> Callable[[str], ServiceFactory]:
    return partial(factory_for, settings=settings)

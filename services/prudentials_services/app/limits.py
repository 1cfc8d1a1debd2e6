"""A determination on a running system, as the API's worker processes call it."""

from prudentials.events.inputs.facts import Season
from prudentials.events.notices.determinations import Determination
from prudentials.market_time import Instant
from prudentials.money import Dollars
from prudentials.runtime.settings import Settings
from prudentials.runtime.state import State
from prudentials.runtime.transport.connections import open_redis
from prudentials.state.reports.limit_evidence import running_determination


def determine(
    settings: Settings, company_id: str, season: Season, effective: Instant, least_osl: Dollars | None
) -> Determination:
    with open_redis(settings.redis_url or "") as redis:
        ledger, estimator = (State(redis, settings.namespace, name) for name in ("ledger", "estimator"))
        return running_determination(ledger, estimator, company_id, season, effective, least_osl)

"""Working out a call notice's figures again from what is known now."""

from prudentials.events.notices.call_life import Figures
from prudentials.runtime.settings import Settings
from prudentials.runtime.transport.connections import open_redis
from prudentials.state.reports.revised import as_known_now
from prudentials.state.views import Views


def rework(settings: Settings, company_id: str, frozen: Figures, received_at: int | None) -> Figures:
    with open_redis(settings.redis_url or "") as redis:
        return as_known_now(Views(redis, settings.namespace).ledger, company_id, frozen, received_at)

"""The health of the two ways in which people hear from the monitor: the delivery of alerts, and the console."""

from redis import Redis

from prudentials.records.deliveries import CourierStatus
from prudentials.runtime.health import CONSOLE, Health, read_beat

DELIVERY = "delivery"


def delivery_health(courier: CourierStatus | None) -> Health:
    """Its error names no channel, since anyone may read /healthz."""
    if courier is None:
        error = "Nothing is sending alerts. Check the alerts service."
    elif courier.error:
        error = "Sending alerts keeps failing. Read the log of the alerts service."
    elif any(channel.error for channel in courier.channels):
        error = "A channel is failing, and its alerts are waiting. `prudentials status` says which."
    else:
        return Health(service=DELIVERY, ok=True)
    return Health(service=DELIVERY, ok=False, running=courier is not None, error=error)


def console_health(redis: Redis, namespace: str) -> Health:
    return read_beat(redis, namespace, CONSOLE)

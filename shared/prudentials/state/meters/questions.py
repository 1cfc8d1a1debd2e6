"""Questions about single meters. The answers are on the workers' disks, so they are asked for through Redis."""

import secrets
import time
from collections.abc import Callable, Collection, Iterable
from typing import Literal, cast

from pydantic import Field
from redis import Redis

from prudentials.errors import UnavailableError
from prudentials.events.fields import Model, Time
from prudentials.events.meters.blocks import id_array, partition_of
from prudentials.events.meters.messages import METER_PARTITIONS
from prudentials.market_time import Day
from prudentials.runtime.process.partitions import METERS, read_partitions

_PATIENCE_SECONDS, _KEPT_SECONDS = 30, 600


class MeterEnergy(Model):
    """Gives what one meter added to a point on one day, after its loss factor."""

    meter_id: str
    dlf: float
    consumed_mwh: float
    sent_out_mwh: float
    basis: Literal["actual", "mdp_estimate", "earlier_weekday", "point_mean"] = Field(
        description="That of its worst interval. The energy leaves out the intervals that take the point's mean."
    )


class MeterVersion(Model):
    """Gives one channel's day as one NEM12 record stated it, before any loss factor."""

    suffix: str
    load: str
    source: str
    line: int
    updated_at: Time | None
    received_at: Time | None
    minutes: int
    quality: Literal["actual", "mdp_estimate", "null"] = Field(description="That of its worst interval.")
    mwh: float
    state: Literal["counts", "replaced", "voided"]


class MeterPlace(Model):
    """Gives the row of the meters table by which a meter was in a point for some of a day."""

    point_id: str
    dlf: float
    start: Time
    end: Time
    source: str = Field(description="Empty for a meter that is its own point.")
    line: int


class MeterDay(Model):
    places: list[MeterPlace] = Field([], description="In order of time.")
    versions: list[MeterVersion] = Field([], description="By channel, with the earliest first.")


class MeterQuestion(Model):
    id: str
    about: Literal["point", "meter"]
    name: str
    day: Day
    most: int = 0


class Answer(Model):
    largest: list[MeterEnergy] = Field([], description="Of one partition.")
    meter: MeterDay = MeterDay()
    failure: str | None = None


def _push(redis: Redis, key: str, model: Model, seconds: int) -> None:
    redis.rpush(key, model.to_json())
    redis.expire(key, seconds)


def tell(redis: Redis, namespace: str, name: str, answer: Model) -> None:
    """Leave a worker's answer for whoever waits under this name."""
    _push(redis, f"{namespace}:runtime:meter-answers:{name}", answer, _KEPT_SECONDS)


def listen(redis: Redis, namespace: str, name: str) -> bytes | None:
    """Wait up to a second for an answer."""
    found = cast("list[bytes] | None", redis.blpop([f"{namespace}:runtime:meter-answers:{name}"], 1))
    return found[1] if found else None


class MeterQuestions:
    """Asks the workers of a running system or a replay. It raises `UnavailableError` if one does not answer."""

    def __init__(self, redis: Redis, namespace: str) -> None:
        self._redis, self._namespace = redis, namespace

    def largest(self, point_id: str, day: Day, most: int = 10) -> list[MeterEnergy]:
        """List a point's largest meters on a day, by what they consumed and sent out together."""
        question = MeterQuestion(id=secrets.token_hex(8), about="point", name=point_id.upper(), day=day, most=most)
        found = [each for answer in self._ask(question, range(METER_PARTITIONS)) for each in answer.largest]
        return sorted(found, key=lambda each: (-each.consumed_mwh - each.sent_out_mwh, each.meter_id))[:most]

    def versions(self, meter_id: str, day: Day) -> MeterDay:
        """Give a meter's points on a day, and every version of its readings. Both are empty for an unknown meter."""
        question = MeterQuestion(id=secrets.token_hex(8), about="meter", name=meter_id.upper(), day=day)
        [answer] = self._ask(question, partition_of(id_array([question.name]), METER_PARTITIONS).tolist())
        return answer.meter

    def _key(self, partition: int) -> str:
        return f"{self._namespace}:runtime:meter-questions:{partition}"

    def _ask(self, question: MeterQuestion, partitions: Collection[int]) -> list[Answer]:
        statuses = read_partitions(self._redis, self._namespace)
        if any(each.service == METERS and each.partition in partitions and not each.worker for each in statuses):
            raise UnavailableError("The meters service is not running, and it alone holds single meters. Start it.")
        for partition in partitions:
            _push(self._redis, self._key(partition), question, _PATIENCE_SECONDS)
        answers, deadline = list[Answer](), time.monotonic() + _PATIENCE_SECONDS
        while len(answers) < len(partitions):
            if found := listen(self._redis, self._namespace, question.id):
                answers.append(Answer.model_validate_json(found))
            elif time.monotonic() > deadline:
                raise UnavailableError("The meters service is too busy to answer. Try again when its load is in.")
        if failure := next((answer.failure for answer in answers if answer.failure), None):
            raise UnavailableError(failure)
        return answers

    def answer(self, partitions: Iterable[int], work_out: Callable[[int, MeterQuestion], Answer]) -> None:
        """Answer one waiting question for each of a worker's partitions."""
        keys = {partition: self._key(partition) for partition in partitions}
        for partition, key in keys.items() if keys and self._redis.exists(*keys.values()) else ():
            if stored := cast("bytes | None", self._redis.lpop(key)):
                question = MeterQuestion.model_validate_json(stored)
                try:
                    answer = work_out(partition, question)
                except UnavailableError as error:
                    answer = Answer(failure=str(error))
                tell(self._redis, self._namespace, question.id, answer)

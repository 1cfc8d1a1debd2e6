"""The faults. Each strikes on entry, with messages in flight, and lasts until its step has been assessed."""

import shutil
import signal
import time
from contextlib import contextmanager

from tests.faults.cluster import until


@contextmanager
def killed(cluster, *names):
    for name in names:
        cluster.kill(name)
    for name in names:
        cluster.start(name)
    yield
    # One that starts while a server is down exits, and here nothing would restart it.
    until(lambda: all(map(cluster.has_started, names)))


@contextmanager
def switched_off(cluster):
    """Every service is down while the block moves the clock and fills the drop folder."""
    for name in cluster.workers:
        cluster.kill(name)
    yield
    for name in cluster.workers:
        cluster.start(name)
    until(lambda: all(map(cluster.has_started, cluster.workers)))


def with_standbys(cluster, names):
    """Returns the active worker of each."""
    for name in names:
        if len(cluster.workers[name]) < 2:
            cluster.start(name)

    def active(name):
        roles = {cluster.role(process): process for process in cluster.workers[name]}
        return roles.keys() == {"active", "standby"} and roles["active"]

    return [until(lambda name=name: active(name)) for name in names]


@contextmanager
def frozen(cluster, *names):
    """The step can only be assessed by the standbys. The frozen workers then wake, with state that is out of date."""
    workers = with_standbys(cluster, names)
    for worker in workers:
        worker.send_signal(signal.SIGSTOP)
    try:
        yield
    finally:
        for worker in workers:
            worker.send_signal(signal.SIGCONT)


@contextmanager
def frozen_and_replaced(cluster, name):
    """With no broker to choose between them, both work once the first wakes, until it is stopped."""
    [worker] = cluster.workers[name]
    worker.send_signal(signal.SIGSTOP)
    cluster.start(name)
    try:
        yield
    finally:
        worker.send_signal(signal.SIGCONT)
    time.sleep(1)
    cluster.workers[name].remove(worker)
    worker.terminate()
    assert worker.wait(60) == 0


@contextmanager
def kafka_restarted(cluster):
    cluster.kill_kafka()
    cluster.start_kafka()
    yield


@contextmanager
def redis_restarted(cluster):
    cluster.kill_redis()
    cluster.start_redis()
    yield


def redis_failed_over(cluster):
    """The services keep their connections to the old primary, which now refuses their writes."""
    return cluster.failing_over()


@contextmanager
def redis_wiped(cluster):
    """It comes back empty, under services that are still running."""
    cluster.kill_redis()
    shutil.rmtree(cluster.redis_folder)
    cluster.start_redis()
    yield


@contextmanager
def redis_wiped_before_it_was_archived(cluster):
    """The archive service is down for a step, so that the latest commits are only in Redis and on Kafka."""
    cluster.kill("archive")
    yield
    with redis_wiped(cluster):
        cluster.start("archive")
    until(lambda: cluster.has_started("archive"))

"""A primary and its replica behind one address, which is a link to the primary's socket."""

from contextlib import contextmanager

from redis import Redis

from prudentials.runtime.process.programs import free_port
from prudentials.runtime.process.redis_server import local_redis
from tests.runtime.toys import eventually

REWRITING = "aof_rewrite_in_progress", "aof_rewrite_scheduled"  # until then, a replica that is killed comes back empty


def _on_loopback(url):
    """Replication needs a port."""
    with Redis.from_url(url) as server:
        server.config_set("bind", "127.0.0.1", "repl-diskless-sync-delay", 0)
        server.config_set("port", port := free_port())
    return port


def point(link, url):
    """Make the link lead to this server, and return the link's own URL."""
    (draft := link.with_suffix(".new")).symlink_to(url.removeprefix("unix://"))
    draft.replace(link)
    return f"unix://{link}"


@contextmanager
def replica_of(primary_url, folder):
    with local_redis(folder) as url, Redis.from_url(url) as replica:
        _on_loopback(url)
        replica.replicaof("127.0.0.1", _on_loopback(primary_url))
        eventually(lambda: replica.info("replication")["master_link_status"] == "up")
        eventually(
            lambda: (disk := replica.info("persistence"))["aof_enabled"] and not any(disk[it] for it in REWRITING)
        )
        yield url


def fail_over(link, primary_url, replica_url):
    """The old primary stays up as a replica, and keeps its clients' connections, as a managed Redis's does."""
    with Redis.from_url(primary_url) as primary:
        eventually(lambda: primary.info("replication")["slave0"]["state"] == "online")
        primary.execute_command("FAILOVER")
        eventually(lambda: primary.info("replication")["master_failover_state"] == "no-failover")
        assert primary.info("replication")["role"] == "slave"
    point(link, replica_url)

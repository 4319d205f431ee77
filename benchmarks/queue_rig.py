"""What the queue's benchmarks share: the tests' harness, and a server that goes away afterwards."""

import json
import platform
import signal
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from service.clusters import PRIMARY_NAME, Replicated, replication
from service.harness import RedisServer, Site, WorkerProcess, celery_message, plan, wait_until

from taktline.service.celery_pool import allowed_cpus

__all__ = [
    "PRIMARY_NAME",
    "Replicated",
    "Site",
    "WorkerProcess",
    "celery_message",
    "enqueue",
    "paused",
    "plan",
    "replication",
    "temporary_site",
    "wait_until",
]


@contextmanager
def temporary_site(*server_options: str, kind: Callable[..., Any] = RedisServer) -> Iterator[Site]:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # or the workers would be left running
    with tempfile.TemporaryDirectory(prefix="taktline-bench-") as folder:
        server = kind(folder, *server_options).start()
        site = Site(server, folder, "taktline")
        try:
            info = server.redis.info("server")
            name = f"Valkey {info['valkey_version']}" if "valkey_version" in info else f"Redis {info['redis_version']}"
            print(f"{name}, Python {platform.python_version()}, CPUs: {allowed_cpus()}\n", flush=True)
            yield site
        finally:
            site.close()
            server.stop()


@contextmanager
def paused(worker: WorkerProcess) -> Iterator[None]:
    """Lets a backlog build up, so that the producer takes no CPU from what is measured."""
    worker.signal_all(signal.SIGSTOP)
    try:
        yield
    finally:
        worker.signal_all(signal.SIGCONT)


def enqueue(site: Site, requests: Iterable[object]) -> None:
    with site.redis.pipeline(transaction=False) as batch:
        for request in requests:
            batch.xadd(site.key("requests"), {"request": json.dumps(request)})
            if len(batch) == 1000:
                batch.execute()
        batch.execute()

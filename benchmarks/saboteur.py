"""The faults of the chaos run."""

import os
import random
import signal
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress

import redis
from queue_rig import PRIMARY_NAME, Replicated, Site, WorkerProcess, replication

WORKERS = 3
NEXT_QUEUE = "next"
LEASE_SECONDS = 3
# Deaths come so thick here that three could hit one innocent request, which would rightly be answered `failed`.
SETTINGS = {
    "concurrency": 2,
    "lease_seconds": LEASE_SECONDS,
    "grace_seconds": 1,
    "max_attempts": 20,
    "celery_queues": NEXT_QUEUE,
}
_LAG_SECONDS = 0.5


class Saboteur:
    def __init__(self, site: Site, dice: random.Random) -> None:
        self._site, self._dice = site, dice
        self._servers: Replicated = site.server
        self._workers = [site.start_worker(wait=False, **SETTINGS) for _ in range(WORKERS)]
        for worker in self._workers:
            worker.wait_until_ready()
        self._sequels: dict[object, tuple[float, Callable[[], None]]] = {}
        self.deeds: Counter[str] = Counter()

    def strike(self) -> None:
        to_workers = [self.kill_worker, self.pause_worker, self.restart_worker, self.kill_process]
        to_redis = [self.kill_redis, self.restart_redis, self.drop_connections]
        failovers = [self.fail_over_by_a_kill, self.fail_over_with_a_lag, self.fail_over_on_request]
        deed = self._dice.choice(to_workers * 3 + to_redis + failovers)
        first, seconds = self._dice.randrange(WORKERS), self._dice.uniform(0.2, 2 * LEASE_SECONDS)
        # A worker that is still starting has nothing to lose, and Redis takes one fault at a time.
        in_turn = self._workers[first:] + self._workers[:first]
        victim = next((worker for worker in in_turn if _is_ready(worker) and worker not in self._sequels), None)
        if victim and (deed in to_workers or self._is_redis_whole()):
            deed(victim, seconds)
            self.deeds[deed.__name__.replace("_", " ")] += 1

    def finish_what_is_due(self) -> None:
        for victim in [victim for victim, (moment, _) in self._sequels.items() if moment <= time.monotonic()]:
            self._sequels.pop(victim)[1]()

    def is_done(self) -> bool:
        return not self._sequels and self._is_redis_whole()

    def unbidden_exits(self) -> int:
        return sum(worker.process.poll() is not None for worker in self._workers)

    def kill_worker(self, worker: WorkerProcess, _seconds: float) -> None:
        self._replace(worker, signal.SIGKILL)

    def restart_worker(self, worker: WorkerProcess, _seconds: float) -> None:
        self._replace(worker, signal.SIGTERM)

    def pause_worker(self, worker: WorkerProcess, seconds: float) -> None:
        worker.signal_all(signal.SIGSTOP)
        self._sequels[worker] = (time.monotonic() + seconds, lambda: worker.signal_all(signal.SIGCONT))

    def kill_process(self, worker: WorkerProcess, _seconds: float) -> None:
        pids = worker.pool_pids()
        for pid in self._dice.sample(pids, len(pids) // 2):
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)

    def kill_redis(self, _worker: WorkerProcess, seconds: float) -> None:
        self._interrupt_redis(signal.SIGKILL, seconds)

    def restart_redis(self, _worker: WorkerProcess, seconds: float) -> None:
        self._interrupt_redis(signal.SIGTERM, seconds)

    def drop_connections(self, _worker: WorkerProcess, _seconds: float) -> None:
        self._site.redis.client_kill_filter(_type="normal", skipme=True)

    def fail_over_by_a_kill(self, _worker: WorkerProcess, _seconds: float) -> None:
        self._kill_the_primary()

    def fail_over_with_a_lag(self, _worker: WorkerProcess, _seconds: float) -> None:
        """The replica is cut off while requests go on coming, so the primary dies with writes that only it has."""
        self._servers.replica.process.send_signal(signal.SIGSTOP)
        self._site.redis.client_kill_filter(_type="slave")
        self._sequels[self._servers] = (time.monotonic() + _LAG_SECONDS, self._kill_the_primary)

    def fail_over_on_request(self, _worker: WorkerProcess, _seconds: float) -> None:
        self._servers.sentinel.redis.execute_command("SENTINEL", "FAILOVER", PRIMARY_NAME)
        self._sequels[self._servers] = (time.monotonic() + 2, self._servers.wait_for_promotion)

    def _kill_the_primary(self) -> None:
        self._servers.primary.stop(signal.SIGKILL)
        self._servers.replica.process.send_signal(signal.SIGCONT)
        self._servers.wait_for_promotion()
        self._servers.start_replica()

    def _is_redis_whole(self) -> bool:
        with suppress(redis.RedisError):
            if self._servers not in self._sequels:
                self._servers.ask_sentinel()
                is_following = replication(self._servers.replica).get("master_link_status") == "up"
                return is_following and self._servers.can_fail_over()
        return False

    def _replace(self, worker: WorkerProcess, how: signal.Signals) -> None:
        if worker.process.poll() is None:
            worker.signal_all(how)
            self._workers[self._workers.index(worker)] = self._site.start_worker(wait=False, **SETTINGS)

    def _interrupt_redis(self, how: signal.Signals, seconds: float) -> None:
        """Too briefly for Sentinel to act."""
        self._servers.primary.stop(how)
        time.sleep(seconds / 4)
        self._servers.primary.start()


def _is_ready(worker: WorkerProcess) -> bool:
    with worker.log_file.open() as log:
        return any('"ready"' in line for line in log)

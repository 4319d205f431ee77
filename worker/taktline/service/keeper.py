"""The thread that keeps this worker's leases alive and the queue tidy."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress

import redis
import structlog

from taktline.service.outages import Outage
from taktline.settings import Settings
from taktline.store import overview
from taktline.store.failover import ClusterRefused
from taktline.store.leases import Claim, Leases

log = structlog.get_logger()

Chore = Callable[[Leases], None]
Holdings = Callable[[], tuple[int, list[Claim]]]
"""Gives the number of busy slots, and every claim in hand."""


class Keeper:
    def __init__(self, settings: Settings, leases: Leases, slots: int) -> None:
        self._leases = leases
        self._slots = slots
        self._lease_seconds = settings.lease_seconds
        self._tidy_seconds = min(settings.retention_seconds / 2, 10)
        self._state = "starting"
        self._chores: deque[Chore] = deque()
        self._wake = threading.Event()
        self._stopping = False
        self._beat_outage = Outage(leases.server, "renew leases")
        self._chore_outage = Outage(leases.server, "hand over a request")
        self._tidy_outage = Outage(leases.server, "remove old results")
        self._last_beat = self._last_tidy = -math.inf
        self._in_touch_since = math.inf
        self.refusal: ClusterRefused | None = None
        """Set if the server is one that no waiting will make usable."""
        self._hazards: set[str] = set()
        self._thread: threading.Thread | None = None

    def start(self, holdings: Holdings) -> None:
        self._thread = threading.Thread(target=self._run, args=(holdings,), name="keeper", daemon=True)
        self._thread.start()

    def stop(self, seconds: float) -> None:
        """Finish the chores and leave the list of workers, if Redis allows it in this time."""
        self._stopping = True
        self._wake.set()
        if self._thread is not None:
            self._thread.join(seconds)

    def announce(self, state: str) -> None:
        self._state = state
        self._wake.set()

    def soon(self, chore: Chore) -> None:
        """Run `chore` on this thread, again and again until Redis takes it."""
        self._chores.append(chore)
        self._wake.set()

    def problem(self) -> str | None:
        if self._beat_outage.problem is None and time.monotonic() - self._last_beat > self._lease_seconds:
            return f"no answer from Redis at {self._leases.server.address}"
        return self._beat_outage.problem

    def may_judge_leases(self) -> bool:
        """After an outage every lease looks expired. Their holders get half a lease to come back first."""
        now, half = time.monotonic(), self._lease_seconds / 2
        return now - self._last_beat < half <= now - self._in_touch_since

    def _run(self, holdings: Holdings) -> None:
        while not (self._stopping and not self._chores):
            pause = min(self._lease_seconds / 5, 1)
            try:
                self._beat(*holdings())
            except ClusterRefused as refusal:
                self.refusal = refusal
                return
            except Exception as error:
                pause = min(pause, self._beat_outage.note(error))
            else:
                self._beat_outage.clear()
                self._do_chores()
                self._tidy()
            if not (self._stopping and not self._chores) and self._wake.wait(pause):
                self._wake.clear()
        with suppress(redis.RedisError):
            self._leases.sign_off()

    def _beat(self, busy: int, claims: list[Claim]) -> None:
        self._leases.heartbeat(self._state, self._slots, busy, claims)
        now = time.monotonic()
        if now - self._last_beat >= self._lease_seconds / 2:
            self._in_touch_since = now
        self._last_beat = now

    def _do_chores(self) -> None:
        for _ in range(len(self._chores)):
            try:
                self._chores[0](self._leases)
            except Exception as error:
                self._chore_outage.note(error)
                self._chores.append(self._chores[0])
            else:
                self._chore_outage.clear()
            self._chores.popleft()

    def _tidy(self) -> None:
        if time.monotonic() - self._last_tidy < self._tidy_seconds:
            return
        self._last_tidy = time.monotonic()
        try:
            self._warn_of_hazards()
            self._leases.tidy()
        except Exception as error:
            self._tidy_outage.note(error)
        else:
            self._tidy_outage.clear()

    def _warn_of_hazards(self) -> None:
        known, self._hazards = self._hazards, overview.hazards(self._leases.server)
        for hazard in sorted(self._hazards - known):
            log.warning("Redis may lose data", cause=hazard)

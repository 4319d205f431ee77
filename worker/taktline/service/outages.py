"""Waiting out Redis's bad moments: restarts, dropped connections, full memory, failovers."""

import time
from collections.abc import Callable
from typing import TypeVar

import redis
import structlog

from taktline.store.connection import Server
from taktline.store.failover import QueueError

log = structlog.get_logger()
T = TypeVar("T")

_FIRST_PAUSE = 0.02
_LONGEST_PAUSE = 0.5
_REMINDER_SECONDS = 60


class Outage:
    """Tracks one activity's trouble with Redis, and logs it once a minute instead of at every try."""

    def __init__(self, server: Server, activity: str, *, waiting_for: str = "Redis") -> None:
        self.problem: str | None = None
        self._server = server
        self._activity = activity
        self._waiting_for = waiting_for
        self._pause = _FIRST_PAUSE
        self._logged_at = 0.0

    def note(self, error: Exception) -> float:
        """Record a failed try, and return how long to pause before the next."""
        now = time.monotonic()
        if self.problem is None or now - self._logged_at > _REMINDER_SECONDS:
            self._logged_at = now
            if self._waiting_for != "Redis":
                log.warning(
                    f"waiting for {self._waiting_for}",
                    to=self._activity,
                    error=f"{type(error).__name__}: {error!s:.300}",
                )
            elif isinstance(error, redis.RedisError | QueueError):
                log.warning("waiting for Redis", to=self._activity, redis=self._server.address, error=str(error))
            else:
                log.error("unexpected error", to=self._activity, exc_info=error)
        self.problem = f"cannot {self._activity} on Redis at {self._server.address}: {error}"
        self._server.reconnect()
        pause, self._pause = self._pause, min(self._pause * 2, _LONGEST_PAUSE)
        return pause

    def clear(self) -> None:
        if self.problem is not None:
            log.info(f"{self._waiting_for} is back", to=self._activity)
            self.problem, self._pause = None, _FIRST_PAUSE

    def outlast(self, step: Callable[[], T]) -> T:
        """Repeat `step` until Redis takes it. It must be safe to repeat: its reply may be all that was lost."""
        while True:
            try:
                value = step()
            except redis.RedisError as error:
                time.sleep(self.note(error))
            else:
                self.clear()
                return value

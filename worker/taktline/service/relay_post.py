"""Keeps one relay running in the pool. All of this runs on the pool's thread."""

import time
from typing import Any

import structlog

from taktline.service.celery_pool import CeleryPool
from taktline.service.celery_relay import RelaySwitches

log = structlog.get_logger()

_RESTART_SECONDS = 0.5
_ACCEPT_SECONDS = 5  # a job that is written to a process as it dies is never heard of again


class _Term:
    """One run of the relay. It listens to the pool."""

    def __init__(self) -> None:
        self.is_running = False
        self.replace_at = time.monotonic() + _ACCEPT_SECONDS

    def accepted(self, pid: int) -> None:
        self.is_running = True

    def returned(self, value: Any) -> None:
        self.is_running, self.replace_at = False, time.monotonic() + _RESTART_SECONDS

    def died(self, cause: str) -> None:
        log.warning("the relay to Celery ended, and is started again", cause=cause)
        self.returned(None)


class RelayPost:
    def __init__(self, pool: CeleryPool, switches: RelaySwitches) -> None:
        self._pool = pool
        self._switches = switches
        self._term: _Term | None = None

    def keep_filled(self) -> None:
        if self._term is None or (not self._term.is_running and time.monotonic() >= self._term.replace_at):
            self._switches.term += 1
            self._term = _Term()
            self._pool.apply(("relay", self._switches.term), self._term)

    def dismiss(self) -> bool:
        """Have the relay tell what is due and end. True once it has."""
        self._switches.term += 1
        return self._term is None or not self._term.is_running

"""A producer's side of the queue. It runs no script, so a narrow ACL user is enough."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple, TypeVar

import redis

from taktline.store.connection import Server, block_ms

T = TypeVar("T")

_CANCEL_SECONDS = 3600
_UNATTENDED_CANCEL_SECONDS = 30 * 24 * 3600
_READER = "taktline-client"
_COMMANDS_AT_ONCE = 32


class StoredResult(NamedTuple):
    position: str
    json: str | None
    """None if it was deleted by hand while a group had yet to acknowledge it."""


class Mailbox:
    """Any number of threads may use it. They take turns at a few connections."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._redis = server.redis
        self._keys = server.keys
        self._turn = threading.Semaphore(min(_COMMANDS_AT_ONCE, server.max_connections))

    def submit(self, request: bytes, *, urgent: bool, traceparent: str | None) -> str:
        """Add the request and return its entry id."""
        optional = {"urgent": "1" if urgent else None, "traceparent": traceparent}
        fields = {"request": request} | {name: value for name, value in optional.items() if value}
        return str(self._write(lambda: self._redis.xadd(self._keys.requests, fields)).decode())

    def cancel(self, request_id: str) -> None:
        # A cancel in the same millisecond as the reuse of an id is taken for one left over from its last use.
        time.sleep(0.003)
        self._write(partial(self._set_cancel, request_id))

    def result_for_id(self, request_id: str) -> str | None:
        return self._follow(self._keys.result(request_id))

    def result_for_entry(self, entry: str) -> str | None:
        return self._follow(self._keys.answer(entry))

    def results_after(self, position: str, count: int, wait: float | None) -> list[StoredResult]:
        return _stored(self._server.blocking.xread({self._keys.results: position}, count=count, block=_block(wait)))

    def create_group(self, group: str, position: str) -> None:
        """A group that exists keeps its place. It is tried first: a full server refuses even a needless CREATE."""
        with self._turn:
            with suppress(redis.ResponseError):
                self._redis.xreadgroup(group, _READER, {self._keys.results: "0"}, count=1)
                return
            try:
                self._redis.xgroup_create(self._keys.results, group, id=position, mkstream=True)
            except redis.ResponseError as error:
                if "BUSYGROUP" not in str(error):
                    raise

    def results_for_group(self, group: str, count: int, wait: float | None) -> list[StoredResult]:
        """Those that the group was given and has not acknowledged, or else new ones."""
        read = partial(self._server.blocking.xreadgroup, group, _READER, count=count)
        return _stored(read({self._keys.results: "0"})) or _stored(read({self._keys.results: ">"}, block=_block(wait)))

    def acknowledge(self, group: str, position: str) -> None:
        self._write(lambda: self._redis.xack(self._keys.results, group, position))

    def last_position(self) -> str:
        with self._turn:
            last = self._redis.xrevrange(self._keys.results, count=1)
        return str(last[0][0].decode()) if last else "0"

    def has_workers(self) -> bool:
        with self._turn:
            return bool(self._redis.exists(self._keys.workers))

    def _write(self, command: Callable[[], T]) -> T:
        with self._turn:
            return self._server.through_failover(command)

    def _set_cancel(self, request_id: str) -> None:
        """Any worker answers a cancel at once. While there is none, the key must last until one comes."""
        if self._redis.exists(self._keys.workers):
            self._redis.set(self._keys.cancel(request_id), 1, ex=_CANCEL_SECONDS)
        else:
            life = _UNATTENDED_CANCEL_SECONDS
            self._redis.set(self._keys.cancel(request_id), f"for {life}", ex=life)

    def _follow(self, pointer: str) -> str | None:
        with self._turn:
            position = self._redis.get(pointer)
            entries = self._redis.xrange(self._keys.results, position, position) if position else None
        return entries[0][1][b"result"].decode() if entries else None


def _block(wait: float | None) -> int | None:
    return None if wait is None else block_ms(wait)


def _stored(reply: Any) -> list[StoredResult]:
    return [
        StoredResult(at.decode(), fields[b"result"].decode() if fields else None)
        for _, entries in reply or ()
        for at, fields in entries
    ]

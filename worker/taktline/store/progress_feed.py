"""Progress messages for any number of waiting threads, over one connection."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import redis

from taktline.store.connection import Server

_MESSAGES_KEPT = 16

_Inbox = deque[bytes]


class ProgressFeed:
    """It has no thread: whichever waiter looks first reads for all."""

    def __init__(self, server: Server) -> None:
        self._server = server
        self._lock = threading.Lock()
        self._inboxes: dict[bytes, dict[object, _Inbox]] = {}
        self._subscription: Any = None
        self._subscribed: set[bytes] = set()
        self._source: object = None

    @contextmanager
    def of(self, request_id: str) -> Iterator[Callable[[], bytes | None]]:
        """Give a function that returns the next progress message, if one has come. Its first call subscribes."""
        channel, waiter, inbox = self._server.keys.progress(request_id).encode(), object(), _Inbox((), _MESSAGES_KEPT)

        def next_message() -> bytes | None:
            if self._lock.acquire(blocking=False):
                try:
                    self._read()
                # Progress is a courtesy: losing it must not cost the result.
                except (redis.ConnectionError, redis.TimeoutError):
                    self._hang_up()
                finally:
                    self._lock.release()
            return inbox.popleft() if inbox else None

        with self._lock:
            self._inboxes.setdefault(channel, {})[waiter] = inbox
        try:
            yield next_message
        finally:
            with self._lock:
                del self._inboxes[channel][waiter]
                if not self._inboxes[channel]:
                    del self._inboxes[channel]
                if not self._inboxes:
                    self._hang_up()

    def close(self) -> None:
        with self._lock:
            self._hang_up()

    def _read(self) -> None:
        # After a fork the connection is the parent's, and after a failover it may lead to the old primary.
        source = (os.getpid(), self._server.redis.node)
        if self._subscription is None or source != self._source:
            self._hang_up()
            self._subscription, self._source = redis.client.PubSub(self._server.redis.new_pool()), source
        if new := self._inboxes.keys() - self._subscribed:
            self._subscription.subscribe(*new)
        self._subscribed |= new
        while message := self._subscription.get_message():
            if message["type"] == "message":
                for inbox in self._inboxes.get(message["channel"], {}).values():
                    inbox.append(message["data"])
        # A user that may subscribe need not be allowed to unsubscribe, so idle channels go with the connection.
        if len(self._subscribed) > 2 * len(self._inboxes) + 100:
            self._hang_up()

    def _hang_up(self) -> None:
        if self._subscription is not None:
            self._subscription.close()
        self._subscription, self._subscribed = None, set()

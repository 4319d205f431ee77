"""An operator's side of the queue: its state, the server's memory and the dead letters."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, datetime

from taktline.store import scripts
from taktline.store.connection import Server

_FIRST_RELEASE = "0.1.0"  # whose heartbeat has no version


@dataclass(frozen=True)
class WorkerState:
    name: str
    state: str
    slots: int
    busy: int
    version: str


@dataclass(frozen=True)
class QueueState:
    backlog: int
    """Every unanswered request, running ones included."""
    running: int
    oldest_request_age_seconds: float
    oldest_waiting_age_seconds: float
    results: int
    dead_letters: int
    junk: int
    workers: list[WorkerState]
    celery_untold: int
    """Calls whose answer is overdue at Celery's result backend; at most 1,000 are counted."""


@dataclass(frozen=True)
class Memory:
    used_bytes: int
    limit_bytes: int
    """0 where there is no limit."""


@dataclass(frozen=True)
class DeadLetter:
    position: str
    request_id: str
    failed_at: datetime
    attempts: int
    cause: str
    request: bytes


def survey(server: Server) -> QueueState:
    reply = server.run(scripts.SURVEY, server.keys.celery_prefix)
    now, backlog, running, oldest, oldest_waiting, results, dead, junk, untold, flat = reply
    beats = {name.decode(): json.loads(beat) for name, beat in zip(flat[::2], flat[1::2], strict=True)}
    workers = [
        WorkerState(name, beat["state"], beat["slots"], beat["busy"], beat.get("version", _FIRST_RELEASE))
        for name, beat in sorted(beats.items())
        if beat["expires"] >= now
    ]
    return QueueState(backlog, running, oldest / 1000, oldest_waiting / 1000, results, dead, junk, workers, untold)


def memory(server: Server) -> Memory | None:
    info = server.info("memory")
    return Memory(info.get("used_memory", 0), info.get("maxmemory", 0)) if info else None


def hazards(server: Server) -> set[str]:
    """What in the server's set-up could lose requests or results."""
    info, found = server.info("default"), set()
    if (policy := info.get("maxmemory_policy", "noeviction")) != "noeviction":
        found.add(f"Redis's eviction policy, {policy}, can drop our keys; set maxmemory-policy to noeviction")
    if info.get("aof_enabled") == 0:
        found.add("Redis has no append-only file, so a crash loses recent requests; set appendonly to yes")
    return found


def dead_letters(server: Server) -> Iterator[DeadLetter]:
    """The dead letters that exist now, oldest first, so that retrying them cannot loop."""
    newest = server.redis.xrevrange(server.keys.dead, count=1)
    start = "-"
    while newest and (entries := server.redis.xrange(server.keys.dead, start, newest[0][0], count=10)):
        for at, fields in entries:
            position = at.decode()
            yield DeadLetter(
                position=position,
                request_id=fields[b"request_id"].decode(),
                failed_at=datetime.fromtimestamp(int(position.partition("-")[0]) // 1000, UTC),
                attempts=int(fields[b"attempts"]),
                cause=fields[b"cause"].decode(),
                request=fields[b"request"],
            )
        start = f"({position}"


def retry(server: Server, letter: DeadLetter) -> bool:
    """Put the request back on the queue with no attempts used. False if someone else just did."""
    return bool(server.run(scripts.RETRY_DEAD, letter.position))


def discard(server: Server, letter: DeadLetter) -> bool:
    return bool(server.redis.xdel(server.keys.dead, letter.position))

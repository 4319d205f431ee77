"""Mixed requests to three workers behind Sentinel, while workers and Redis are killed, paused and failed over.

Exits 1 if any result is lost, doubled or wrong. What a failover loses because it had not reached the replica is
counted apart: the producer notices those requests and sends them again, as the guarantees tell it to.
"""

import argparse
import json
import random
import sys
import time
from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

import redis
from queue_rig import Replicated, Site, celery_message, plan, temporary_site, wait_until
from saboteur import LEASE_SECONDS, NEXT_QUEUE, Saboteur

from taktline.settings import load_queue_settings
from taktline.store.connection import Server

KINDS = {
    "quick": 70,
    "search": 2,
    "long": 0.15,
    "urgent": 3,
    "celery": 8,
    "linked": 2,
    "repeat": 5,
    "rival": 3,
    "invalid": 3,
    "junk": 2,
    "cancel": 2,
}
LONG_SECONDS = 8  # enough to be saved, and to meet a fault afterwards
BURST = 50

# Adds a request together with its number, and only after its predecessor. So the server says what it has.
SEND = """
local marker, number, kind, id, content = KEYS[1], tonumber(ARGV[1]), unpack(ARGV, 2)
if tonumber(redis.call('HGET', marker, 'number') or -1) == number - 1 then
  local entry = ''
  if kind == 'cancel' then redis.call('SET', 'taktline:cancel:' .. id, 1, 'EX', 3600) end
  if kind == 'celery' or kind == 'linked' then
    redis.call('LPUSH', 'taktline', content)
  else
    entry = redis.call('XADD', 'taktline:requests', '*', 'request', content, 'urgent', kind == 'urgent' and 1 or 0)
  end
  redis.call('HSET', marker, 'number', number, 'entry', entry)
end
return redis.call('HMGET', marker, 'number', 'entry')
"""


@dataclass
class Sent:
    kind: str
    request: Any
    entry: str | None = None
    """Unknown for a Celery message, which is found by its id."""
    primary: object = None

    @property
    def request_id(self) -> str:
        return "" if self.kind == "junk" else self.request["request_id"]

    @property
    def task_id(self) -> str | None:
        return f"task-{self.request_id}" if self.kind in ("celery", "linked") else None

    def content(self) -> bytes | str:
        if self.task_id is None:
            return self.request if self.kind == "junk" else json.dumps(self.request)
        link = {"task": "next", "args": [], "kwargs": {}, "options": {"queue": NEXT_QUEUE}}
        body = json.dumps([[self.request], {}, {"callbacks": [link] if self.kind == "linked" else None}])
        return celery_message(None, task_id=self.task_id, body=body)


def mixed_requests(count: int, dice: random.Random) -> Iterator[Sent]:
    plain: list[Any] = [plan("r0", metadata={"n": 0})]
    yield Sent("quick", plain[0])
    for number in range(1, count):
        (kind,) = dice.choices(list(KINDS), list(KINDS.values()))
        options: dict[str, Any] = {"algorithm": dice.choice(["zak", "given"]), "units": dice.randint(1, 30)}
        if kind in ("search", "long") or (kind == "urgent" and dice.random() < 0.2):
            seconds = LONG_SECONDS if kind == "long" else dice.uniform(0.02, 0.2)
            options = {"algorithm": "auto", "units": 40, "time_limit": seconds}
        options["detail"] = "full" if number % 10 == 0 else "summary"
        request = plan(f"r{number}", stations=dice.randint(3, 12), seed=number, metadata={"n": number}, **options)
        if kind == "repeat":
            request = dice.choice(plain[-10:])
        elif kind == "rival":
            request["request_id"] = dice.choice(plain[-10:])["request_id"]
        elif kind == "invalid":
            request["products"][0]["times"][0] = -1
        elif kind == "junk":
            request = dice.randbytes(dice.randint(0, 50))
        elif kind in ("quick", "search", "long", "urgent"):
            plain.append(request)
        yield Sent(kind, request)


class Producer:
    """Sends the requests in order, and reads results as they come. It follows Sentinel as `Client` does."""

    def __init__(self, site: Site, requests: list[Sent]) -> None:
        self.next = self.unreplicated = self.vanished = 0
        self.positions_read: list[bytes] = []
        self._requests = requests
        self._redis = Server(load_queue_settings(**site.settings)).redis
        self._results = site.key("results")

    def send_next(self) -> None:
        """Also goes back to the first request that the server turns out not to have."""
        number = min(self.next, len(self._requests) - 1)
        sent = self._requests[number]
        try:
            last, entry = self._redis.eval(SEND, 1, "chaos", number, sent.kind, sent.request_id, sent.content())
        except redis.RedisError:
            time.sleep(0.05)
            return
        if (last := int(last or -1)) == number:
            sent.entry, sent.primary = entry.decode() or None, self._redis.node
        for missing in self._requests[last + 1 : self.next]:
            self.unreplicated += missing.primary != self._redis.node
            self.vanished += missing.primary == self._redis.node
        self.next = last + 1

    def read_results(self) -> None:
        with suppress(redis.RedisError):
            start = b"(" + self.positions_read[-1] if self.positions_read else "-"
            self.positions_read += [position for position, _ in self._redis.xrange(self._results, start)]


def makespan_of(sequence: list[str], request: Any) -> int:
    """Worked out here, so that a result is held against something other than the solver."""
    times = {product["id"]: product["times"] for product in request["products"]}
    cycles: dict[int, int] = defaultdict(int)
    for launch, product in enumerate(sequence):
        for station, work in enumerate(times[product]):
            cycles[launch + station] = max(cycles[launch + station], work)
    return sum(cycles.values())


def is_right(sent: Sent, result: Any, schedules: dict[str, list[Any]]) -> bool:
    if sent.kind == "junk":
        return result["status"] == "rejected" and result["request_id"] == sent.entry
    request = sent.request
    if (result["request_id"], result.get("metadata")) != (request["request_id"], request["metadata"]):
        return False
    if sent.kind in ("invalid", "cancel"):
        return result["status"] == ("rejected" if sent.kind == "invalid" else "cancelled")
    under_its_id = schedules[request["request_id"]]
    if "sequence" not in result:
        beaten = bool(under_its_id) and under_its_id[0]["metadata"] != request["metadata"]
        return beaten and result["errors"][0]["code"] == "id_conflict"
    return (
        result == under_its_id[0]  # a second solve would differ, if only in its seconds
        and result["solver"]["stopped_by"] != "cancel"
        and sorted(result["sequence"]) == sorted(product["id"] for product in request["products"])
        and result["lower_bound"] <= result["makespan"] == makespan_of(result["sequence"], request)
    )


def judge(site: Site, all_sent: list[Sent]) -> dict[str, int]:
    entries = {sent.entry for sent in all_sent}
    answers, schedules = defaultdict(list), defaultdict(list)
    for fields in site.answers():
        result = json.loads(fields["result"])
        answers[fields["entry"] if fields["entry"] in entries else fields["request_id"]].append(result)
        if "sequence" in result:
            schedules[fields["request_id"]].append(result)
    faults = {"lost": 0, "doubled": 0, "wrong": 0}
    for sent in all_sent:
        results = answers.pop(sent.entry or sent.request["request_id"], [])
        faults["lost"] += not results
        faults["doubled"] += len(results) > 1
        faults["wrong"] += sum(not is_right(sent, result, schedules) for result in results)
    faults["wrong"] += len(answers)
    return faults


def judge_celery(site: Site, all_sent: list[Sent]) -> tuple[dict[str, int], int]:
    """Each call must have the stream's result in the backend, and each link be sent. Also counts links sent again."""
    on_the_stream = {fields["request_id"]: fields["result"] for fields in site.answers()}
    links = Counter(json.loads(message)["headers"]["parent_id"] for message in site.redis.lrange(NEXT_QUEUE, 0, -1))
    faults = {"Celery results missing or wrong": 0, "links not sent": 0}
    for sent in (sent for sent in all_sent if sent.task_id):
        stored = json.loads(site.redis.get(f"celery-task-meta-{sent.task_id}") or "{}")
        expected = ("SUCCESS", json.loads(on_the_stream.get(sent.request_id, "null")))
        if (stored.get("status"), stored.get("result")) != expected:
            faults["Celery results missing or wrong"] += 1
            print(f"{sent.task_id} has {stored}, not {expected}", file=sys.stderr)
        faults["links not sent"] += sent.kind == "linked" and not links[sent.task_id]
    return faults, links.total() - len(links)


def run(site: Site, producer: Producer, saboteur: Saboteur, dice: random.Random, options: argparse.Namespace) -> None:
    next_strike = 0.0
    while producer.next < options.requests:
        producer.send_next()
        # In bursts, so that the faults meet busy workers.
        if producer.next % BURST == 0:
            time.sleep(BURST / options.rate * dice.random() * 2)
            producer.read_results()
        saboteur.finish_what_is_due()
        if producer.next >= next_strike:
            saboteur.strike()
            next_strike = producer.next + dice.expovariate(1 / (options.calm * options.rate))

    def is_drained() -> bool:
        saboteur.finish_what_is_due()
        producer.send_next()
        keys = [site.namespace, site.key("calls"), site.key("news")]
        is_sent = saboteur.is_done() and producer.next == options.requests
        return is_sent and not site.redis.xlen(site.key("requests")) and not site.redis.exists(*keys)

    with suppress(AssertionError):  # what is left counts as lost
        wait_until(is_drained, seconds=300)
    time.sleep(3 * LEASE_SECONDS)  # time for a worker that was paused to publish a second result


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=5000)
    parser.add_argument("--rate", type=float, default=100, help="requests a second")
    parser.add_argument("--calm", type=float, default=3, help="mean seconds between two faults")
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    all_sent = list(mixed_requests(options.requests, random.Random(options.seed)))
    dice = random.Random(f"faults {options.seed}")
    # With `everysec`, Redis itself may lose its last writes when it is killed.
    with temporary_site("--appendfsync", "always", kind=partial(Replicated, down_after_ms=3000)) as site:
        producer, saboteur, started = Producer(site, all_sent), Saboteur(site, dice), time.monotonic()
        run(site, producer, saboteur, dice, options)

        celery_faults, links_repeated = judge_celery(site, all_sent)
        faults = judge(site, all_sent) | celery_faults | {"workers that exited unbidden": saboteur.unbidden_exits()}
        faults["lost"] += producer.vanished
        kept = {position for position, _ in site.redis.xrange(site.key("results"))}
        logs = [entry for worker in site.workers for entry in worker.logs()]
        solves = [entry for entry in logs if entry["event"] == "solving"]
        fenced = sum(entry["event"] == "no longer leased to this worker" for entry in logs)
        print(f"{len(all_sent):,} requests in {time.monotonic() - started:.0f} s, seed {options.seed}")
        print(
            "Kinds:", ", ".join(f"{count:,} {kind}" for kind, count in Counter(sent.kind for sent in all_sent).items())
        )
        deeds = ", ".join(f"{count} {deed}" for deed, count in sorted(saboteur.deeds.items()))
        print(f"Faults: {saboteur.deeds.total()} ({deeds})")
        print(
            f"Solves started again: {sum(entry['attempt'] > 1 for entry in solves)}; "
            f"resumed: {sum('resumed_at' in entry for entry in solves)}; stopped by a lost lease: {fenced}; "
            f"links sent again: {links_repeated}"
        )
        print(
            f"Unreplicated at a failover: {producer.unreplicated} accepted requests, which were sent again, and "
            f"{len(set(producer.positions_read) - kept)} results that had been read, which were answered again"
        )
        print(", ".join(f"{name}: {count}" for name, count in faults.items()))
        for entry in [entry for entry in logs if "exception" in entry][:3]:
            print(entry["exception"], file=sys.stderr)
    sys.exit(any(faults.values()))


if __name__ == "__main__":
    main()

"""How soon an urgent request starts, and a cancel is answered, with every slot searching and a backlog waiting."""

import argparse
import statistics
import time
from collections.abc import Callable
from datetime import datetime

from queue_rig import Site, WorkerProcess, enqueue, plan, temporary_site, wait_until

SLOTS = 2
FLOOD = 1000


def search(name: str, seconds: float) -> object:
    return plan(name, units=100, stations=15, algorithm="auto", time_limit=seconds)


def seconds_to_start(site: Site, worker: WorkerProcess, name: str) -> float:
    entry = site.add(search(name, 0.05), urgent=1)
    wait_until(lambda: site.redis.exists(site.key(f"answer:{entry}")))
    started = datetime.fromisoformat(worker.wait_for_log("solving", entry=entry)["timestamp"])
    return started.timestamp() - int(entry.partition("-")[0]) / 1000


def seconds_to_cancel(site: Site, name: str) -> float:
    started = time.perf_counter()
    site.redis.set(site.key(f"cancel:{name}"), 1, ex=3600)
    wait_until(lambda: site.redis.exists(site.key(f"result:{name}")))
    return time.perf_counter() - started


def report(what: str, samples: int, measure: Callable[[int], float]) -> None:
    seconds = []
    for number in range(samples):
        time.sleep(0.037 * (number % 7))  # to meet the worker's beat in its different phases
        seconds.append(measure(number))
    print(f"{what}: median {statistics.median(seconds):.2f} s, at most {max(seconds):.2f} s", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backlog", type=int, default=10_000)
    parser.add_argument("--samples", type=int, default=30)
    options = parser.parse_args()
    with temporary_site() as site:
        worker = site.start_worker(concurrency=SLOTS)
        enqueue(site, [search(f"busy-{slot}", 3600) for slot in range(SLOTS)])
        wait_until(lambda: len(worker.logs("solving")) == SLOTS)
        site.add_together([plan(f"r{number}", seed=number) for number in range(options.backlog)])
        print(f"Right behind a backlog that came all at once: {seconds_to_start(site, worker, 'first'):.2f} s")
        report("From an urgent XADD to its start", options.samples, lambda n: seconds_to_start(site, worker, f"u{n}"))
        step = options.backlog // options.samples
        report("From a cancel to its answer", options.samples, lambda n: seconds_to_cancel(site, f"r{n * step}"))

        processes = len(worker.pool_pids())
        for number in range(FLOOD):
            site.add(search(f"flood-{number}", 3600), urgent=1)
        time.sleep(2)
        running = worker.metric("taktline_urgent_solves_in_progress")
        print(
            f"{FLOOD:,} urgent searches: {running:.0f} run, in {len(worker.pool_pids())} processes ({processes} before)"
        )


if __name__ == "__main__":
    main()

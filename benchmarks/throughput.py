"""taktline's rate on small requests beside that of a Celery task that does nothing, and its latencies when idle.

Both use the same server and two processes, and take turns at draining a backlog: first from the stream beside a task
that stores nothing, then as Celery tasks beside one that stores its result.
"""

import argparse
import cProfile
import os
import pstats
import statistics
import sys
import time
import uuid
from collections.abc import Callable
from contextlib import redirect_stderr
from functools import partial

from celery import Celery
from queue_rig import Site, WorkerProcess, enqueue, paused, plan, temporary_site, wait_until

PROCESSES = 2
BARE_QUEUE = "bare"
WARM_UP = 200
ROUND_TRIPS = 100


def bare_app(url: str) -> Celery:
    app = Celery("bare", broker=url, backend=url)
    app.conf.update(task_acks_late=True, worker_prefetch_multiplier=1, task_default_queue=BARE_QUEUE)

    @app.task(name="nothing", ignore_result=True)
    def nothing() -> None:
        pass

    @app.task(name="stored")
    def stored(_request: object) -> None:
        pass

    return app


def run_bare_worker(url: str) -> None:
    quiet = ["--without-gossip", "--without-mingle", "--without-heartbeat", "--loglevel=warning"]
    bare_app(url).worker_main(["worker", f"--concurrency={PROCESSES}", *quiet])


def small_requests(count: int) -> list[object]:
    return [plan(uuid.uuid4().hex, units=10, stations=5, seed=seed) for seed in range(count)]


def drain_rate(worker: WorkerProcess, count: int, fill: Callable[[], None], left: Callable[[], int]) -> float:
    with paused(worker):
        fill()
    started = time.perf_counter()
    while left():
        if time.perf_counter() - started > 60 + count / 20:
            sys.exit(f"The backlog does not drain:\n{worker.log_file.read_text()[-2000:]}")
        time.sleep(0.02)
    return count / (time.perf_counter() - started)


def compare_rates(site: Site, worker: WorkerProcess, count: int, rounds: int) -> None:
    app = bare_app(site.server.url)
    bare = WorkerProcess(site.folder, command=(sys.executable, __file__, "--bare-worker", site.server.url))
    site.workers.append(bare)

    def bare_rate(count: int) -> float:
        def fill() -> None:
            for _ in range(count):
                app.send_task("nothing", ignore_result=True)

        return drain_rate(bare, count, fill, lambda: site.redis.llen(BARE_QUEUE) + site.redis.hlen("unacked"))

    def our_rate(count: int) -> float:
        stream = site.key("requests")
        return drain_rate(worker, count, lambda: enqueue(site, small_requests(count)), lambda: site.redis.xlen(stream))

    def rate_of_gets(its_worker: WorkerProcess, task: str, queue: str, count: int) -> float:
        """Until every result is in the backend. They are fetched afterwards, so as not to take CPU from the workers."""
        ids = [uuid.uuid4().hex for _ in range(count)]
        waiting = [f"celery-task-meta-{task_id}" for task_id in reversed(ids)]

        def fill() -> None:
            with bare_app(site.server.url) as sender:
                sender.backend_cls = "disabled"
                for task_id, request in zip(ids, small_requests(count), strict=True):
                    sender.send_task(task, [request], queue=queue, task_id=task_id)

        def left() -> int:
            while waiting and all(b'"SUCCESS"' in (meta or b"") for meta in site.redis.mget(waiting[-50:])):
                del waiting[-50:]
            return len(waiting)

        rate = drain_rate(its_worker, count, fill, left)
        app.AsyncResult(ids[-1]).get(timeout=1)
        return rate

    def round_trip_ms(task: str, queue: str) -> float:
        milliseconds = []
        for request in small_requests(ROUND_TRIPS):
            started = time.perf_counter()
            app.send_task(task, [request], queue=queue).get(timeout=60)
            milliseconds.append((time.perf_counter() - started) * 1000)
        return statistics.median(milliseconds)

    take_turns("From the stream", bare_rate, our_rate, count, rounds)
    theirs, ours = ("stored", BARE_QUEUE), ("taktline.solve", site.namespace)
    take_turns(
        "As Celery tasks", partial(rate_of_gets, bare, *theirs), partial(rate_of_gets, worker, *ours), count, rounds
    )
    print(f"One send_task(...).get(): {round_trip_ms(*ours):.1f} ms, beside {round_trip_ms(*theirs):.1f} ms")
    bare.kill()
    solved = worker.metric("taktline_solve_seconds_count")
    if solved != 2 * (WARM_UP + count * rounds) + ROUND_TRIPS:
        sys.exit(f"Only {solved:.0f} of the requests were solved.")


def take_turns(
    title: str, bare_rate: Callable[[int], float], our_rate: Callable[[int], float], count: int, rounds: int
) -> None:
    bare_rate(WARM_UP), our_rate(WARM_UP)
    print(f"{title}\n\n| Round | Bare Celery, tasks/s | taktline, requests/s | Ratio |\n|---|---|---|---|")
    ratios = []
    for number in range(1, rounds + 1):
        theirs, ours = bare_rate(count), our_rate(count)
        ratios.append(ours / theirs)
        print(f"| {number} | {theirs:,.0f} | {ours:,.0f} | {ratios[-1]:.2f} |", flush=True)
    print(f"\nMedian ratio: {statistics.median(ratios):.2f}\n")


def report_latency(site: Site, samples: int) -> None:
    milliseconds = []
    position = site.redis.xrevrange(site.key("results"), count=1)[0][0]
    for request in small_requests(samples):
        time.sleep(0.03)
        started = time.perf_counter()
        site.add(request)
        ((_, ((position, _),)),) = site.redis.xread({site.key("results"): position}, block=30_000)
        milliseconds.append((time.perf_counter() - started) * 1000)
    percentiles = statistics.quantiles(milliseconds, n=100, method="inclusive")
    print(f"From XADD to the result on an idle pool: median {percentiles[49]:.1f} ms, 99% {percentiles[98]:.1f} ms")


def report_cancel_latency(site: Site, samples: int) -> None:
    milliseconds = []
    for number in range(samples):
        name = f"cancelled-{number}"
        position = site.redis.xrevrange(site.key("results"), count=1)[0][0]
        site.add(plan(name, units=500, stations=20, algorithm="auto", time_limit=600))
        wait_until(lambda name=name: site.redis.hexists(site.key("running"), name))
        time.sleep(0.13 * (number + 1))  # to meet the solve in its different phases
        started = time.perf_counter()
        site.redis.set(site.key(f"cancel:{name}"), 1, ex=3600)
        site.redis.xread({site.key("results"): position}, block=30_000)
        milliseconds.append((time.perf_counter() - started) * 1000)
    median, longest = statistics.median(milliseconds), max(milliseconds)
    print(f"From a cancel to the schedule, 500 units on 20 stations: median {median:.0f} ms, at most {longest:.0f} ms")


def report_profile(site: Site, count: int) -> None:
    """Where a pool process spends its time, found by running its task in this one."""
    from taktline import solver
    from taktline.service.answering import Answerer
    from taktline.service.logs import configure_logging
    from taktline.service.slots import shared_slots
    from taktline.settings import load_settings
    from taktline.store.connection import Server
    from taktline.store.leases import Leases

    settings = load_settings(**site.settings, log_format="json")
    leases = Leases(Server(settings), settings, "profiled")
    leases.join_group()
    solver.warm_up("zak")
    answer = Answerer(leases, shared_slots(1), max_threads=1, cpus=1)
    enqueue(site, small_requests(count))
    with open(os.devnull, "w") as nowhere, redirect_stderr(nowhere), cProfile.Profile() as profile:
        configure_logging(settings)
        while bundle := leases.take_next():
            answer(bundle, 0, None, may_solve=True)
    pstats.Stats(profile).strip_dirs().sort_stats("cumulative").print_stats(30)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--requests", type=int, default=5000, help="in each round")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--profile", action="store_true", help="profile the task instead")
    parser.add_argument("--bare-worker", metavar="URL", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.bare_worker:
        run_bare_worker(options.bare_worker)
        return
    with temporary_site() as site:
        if options.profile:
            report_profile(site, options.requests)
            return
        # Its lease must outlast the pauses in which a backlog is built up.
        worker = site.start_worker(concurrency=PROCESSES, lease_seconds=120)
        compare_rates(site, worker, options.requests, options.rounds)
        report_latency(site, samples=300)
        report_cancel_latency(site, samples=10)


if __name__ == "__main__":
    main()

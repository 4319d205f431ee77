"""From a request to its result."""

import os
import time
import uuid
from collections.abc import Callable
from typing import NamedTuple

from taktline import __version__
from taktline.contract import Request, RequestRejected, RequestSource, Result, from_ticks, parse_request
from taktline.contract.collector import collector_paused
from taktline.scheduling import auto
from taktline.scheduling.bounds import simple
from taktline.scheduling.outcome import answer_at_once
from taktline.scheduling.runtime.budget import Limits
from taktline.scheduling.runtime.compiling import announcing
from taktline.scheduling.runtime.incumbent import Incumbent
from taktline.scheduling.warming import load_kernels
from taktline.translation.plans import plan_of
from taktline.translation.results import result_of

_PROGRESS_INTERVAL = 0.5
# Set aside from the time limit to write the result.
_SECONDS_PER_OPERATION = 5e-7


class Progress(NamedTuple):
    """The state of a running solve."""

    makespan: int | float
    lower_bound: int | float
    seconds: float


def warm_up(algorithm: str = "auto", *, on_compile: Callable[[], None] | None = None) -> None:
    """Load or compile the kernels of an algorithm. It starts no threads, so a process may fork afterwards."""
    with announcing(on_compile):
        load_kernels(search=algorithm == "auto")


def solve(
    request: RequestSource,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    max_threads: int | None = None,
) -> Result:
    """Sequence a request in this process. A bad request gives a `rejected` result.

    `on_progress` is called at most twice a second and `should_stop` every few milliseconds, both on the calling
    thread. Once `should_stop` is true, the best schedule so far is returned. Loading or compiling the kernels, on
    first use, does not count against the time limit.
    """
    started = time.monotonic()
    try:
        request = parse_request(request)
    except RequestRejected as rejection:
        return rejection.result(uuid.uuid4().hex)
    spent = time.monotonic() - started
    return solve_parsed(request, on_progress=on_progress, should_stop=should_stop, max_threads=max_threads, spent=spent)


def solve_parsed(
    request: Request,
    *,
    on_progress: Callable[[Progress], None] | None = None,
    should_stop: Callable[[], bool] | None = None,
    max_threads: int | None = None,
    spent: float = 0,
) -> Result:
    """`solve` for a request from `parse_request`, which has `spent` so many seconds of the time limit."""
    options = request.options
    if (
        request.rules
        or request.orders
        or request.calendar
        or request.line.set_for
        or any(product.release is not None or product.weight for product in request.products)
    ):
        raise NotImplementedError("rules, orders, releases, weights, calendars and set_for cannot be scheduled yet")
    load_kernels(search=options.algorithm == "auto")

    started = time.monotonic()
    with collector_paused():
        plan = plan_of(request)
    if options.algorithm == "auto":
        operations = len(plan.baseline) * plan.line.times.shape[1] if options.detail == "full" else 0
        limits = Limits(
            deadline=started + options.time_limit - spent - operations * _SECONDS_PER_OPERATION,
            seconds=options.time_limit,
            work=options.work_limit,
            gap_tolerance=options.gap_tolerance,
            threads=min(options.threads, max_threads or (options.threads if options.work_limit else _cpus())),
            seed=options.seed,
        )
        outcome = auto.optimise(plan, limits, _Watcher(started, on_progress, should_stop))
    else:
        outcome = answer_at_once(plan, heuristic=options.algorithm == "zak")
    solver = {
        "algorithm": options.algorithm,
        "bound": outcome.bound.name,
        "stopped_by": outcome.stopped_by,
        "seconds": round(time.monotonic() - started, 6),
        "version": __version__,
    }
    with collector_paused():
        return result_of(request, request.request_id or uuid.uuid4().hex, plan, outcome, solver)


def zak_bound(request: RequestSource) -> int | float:
    """The paper's lower bound on the makespan, alone. A bad request raises `RequestRejected`."""
    return from_ticks(simple.zak_bound(plan_of(parse_request(request))))


def _cpus() -> int:
    """More threads than these only get in each other's way, but a work limit must not depend on the machine."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Watcher:
    """Passes a cancel into the search, and its progress out."""

    def __init__(
        self, started: float, on_progress: Callable[[Progress], None] | None, should_stop: Callable[[], bool] | None
    ) -> None:
        self._started = self._reported = started
        self._on_progress, self._should_stop = on_progress, should_stop

    def __call__(self, best: Incumbent) -> None:
        if self._should_stop and self._should_stop():
            best.stop("cancel")
        if self._on_progress and (now := time.monotonic()) - self._reported >= _PROGRESS_INTERVAL:
            self._reported = now
            seconds = round(now - self._started, 3)
            self._on_progress(Progress(from_ticks(best.score.makespan), from_ticks(best.bound.makespan), seconds))

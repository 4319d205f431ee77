"""The `auto` algorithm: search and proof take turns in rounds of growing length, on one thread or several."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from dataclasses import replace

from taktline.scheduling.model.line import Ints, Plan
from taktline.scheduling.model.remainder import Remainder, remainder_of
from taktline.scheduling.outcome import Outcome, answer_at_once
from taktline.scheduling.prover import Prover
from taktline.scheduling.runtime.budget import Budget, Limits, Stop
from taktline.scheduling.runtime.incumbent import Incumbent
from taktline.scheduling.search.plain.searcher import search_plain
from taktline.scheduling.search.staged.searcher import search_with_terms
from taktline.scheduling.zak import zak_sequence

_MOST_THREADS = 64
_OPERATIONS_OF_ALL_THREADS = 4_000_000  # each thread holds its own orders and prices
_POLL_SECONDS = 0.01


def optimise(plan: Plan, limits: Limits, watch: Callable[[Incumbent], None], start: Ints | None = None) -> Outcome:
    """The best sequence that the limits allow. `watch` is called every few milliseconds, on this thread.

    `start` is a whole sequence of lots to go on from, such as the best of a solve that was interrupted.
    """
    rest = remainder_of(plan).merged()
    if len(rest.counts) <= 1:
        return answer_at_once(plan, heuristic=False, only_order=True)._replace(stopped_by="proof")
    best = Incumbent(rest, limits.gap_tolerance)
    best.offer(rest.kinds_in(zak_sequence(plan)))
    if start is not None:
        best.offer(rest.kinds_in(start))
    most_threads = min(_MOST_THREADS, _OPERATIONS_OF_ALL_THREADS // (rest.units * rest.stations))
    limits = replace(limits, threads=min(limits.threads, most_threads))
    with suppress(Stop):
        _run_threads(rest, best, Budget(best, limits, lambda: watch(best)))
    best.stop("work_limit")
    return best.outcome()


def _run_threads(rest: Remainder, best: Incumbent, budget: Budget) -> None:
    budget.spend(0)
    prover = Prover(rest)
    prover.open(budget)
    limits = budget.limits
    budgets = [budget, *(Budget(best, limits) for _ in range(1, limits.threads))]
    if limits.work:
        for each in budgets:
            each.incumbent = best.view()
    with ThreadPoolExecutor(limits.threads) as pool:
        others = [pool.submit(_search, rest, budgets[thread], thread, None) for thread in range(1, len(budgets))]
        try:
            _search(rest, budget, 0, prover)
            while wait(others, _POLL_SECONDS).not_done:
                budget.poll()
            for other in others:
                other.result()
        except BaseException:
            best.stop("cancel")  # or the pool would wait for the other threads to use up their time
            raise


def _search(rest: Remainder, budget: Budget, thread: int, prover: Prover | None) -> None:
    search = search_with_terms if rest.terms else search_plain
    with suppress(Stop):
        search(rest, budget, thread, prover.run_round if prover else None)

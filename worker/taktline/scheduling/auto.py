"""The `auto` algorithm: search and proof take turns in rounds of growing length, on one thread or several."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from taktline.scheduling.model.line import Ints, Plan
from taktline.scheduling.model.remainder import Remainder, remainder_of
from taktline.scheduling.outcome import Outcome, answer_at_once
from taktline.scheduling.prover import Prover
from taktline.scheduling.runtime.budget import Budget, Limits, Stop
from taktline.scheduling.runtime.incumbent import Incumbent
from taktline.scheduling.runtime.threads import most_threads, run_on_threads
from taktline.scheduling.search.plain.searcher import search_plain
from taktline.scheduling.search.staged.searcher import search_with_terms
from taktline.scheduling.zak import zak_sequence

# For each operation. Once a search is stopped it still ends its step, and has its best sequence timed exactly.
_CLOSING_SECONDS = 5e-8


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
    operations = rest.units * rest.stations
    threads = min(limits.threads, most_threads(operations))
    limits = replace(limits, deadline=limits.deadline - operations * _CLOSING_SECONDS, threads=threads)
    with suppress(Stop):
        _search_and_prove(rest, Budget(best, limits, lambda: watch(best)))
    best.stop("work_limit")
    return best.outcome()


def _search_and_prove(rest: Remainder, budget: Budget) -> None:
    """Every thread searches, and the first also proves."""
    budget.spend(0)
    prover, search = Prover(rest), search_with_terms if rest.terms else search_plain
    prover.open(budget)
    run_on_threads(lambda own, thread: search(rest, own, thread, None if thread else prover.run_round), budget)

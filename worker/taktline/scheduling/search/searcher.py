"""One thread's search: rounds of episodes, each a first order and an annealing, and then work on the best."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from taktline.scheduling.constraints import Constraints, DueDates, constraints_of
from taktline.scheduling.model.line import Floats
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.runtime.budget import Budget, Limits
from taktline.scheduling.search.constrained_chain import STRICT, ConstrainedChain, Kinds, kinds_of
from taktline.scheduling.search.plain.annealing import Annealer, Found, temperature_for
from taktline.scheduling.search.plain.chain import PlainChain
from taktline.scheduling.search.plain.moves import SEGMENTS, SWAP
from taktline.scheduling.search.plain.narrowing import Narrow, narrowed
from taktline.scheduling.search.plain.starts import Starts
from taktline.scheduling.search.recipes import Recipe, Tuner

_GROWTH = 3.5
# Annealing gains most around the temperature at which this share of a good order's uphill swaps is taken.
_CRITICAL_SHARE = 0.0012
_MOLTEN_SHARE = 0.05
# In critical temperatures.
_BEAM, _WARM, _GENTLE, _COLD = 1.9, 2.1, 1.3, 0.45
_BEAM_SHARE = 0.65  # of an episode
_POLISH_SHARE, _REBUILD_SHARE = 0.15, 0.55  # of a round
_MINIATURE, _MINIATURE_SECONDS = 100, 0.005  # so many units settle in so much time


class Tables(NamedTuple):
    """What all threads read and none writes."""

    rest: Remainder
    narrow: Narrow
    constrained: tuple[Kinds, DueDates] | None


def tables_of(rest: Remainder, constraints: Constraints | None) -> Tables:
    return Tables(rest, narrowed(rest), (kinds_of(rest, *constraints), constraints.dates) if constraints else None)


class Searcher:
    def __init__(self, tables: Tables, limits: Limits, thread: int) -> None:
        rest, self._narrow, constrained = tables
        self._rest, self._random, repeats = rest, np.random.default_rng((limits.seed, thread)), bool(rest.counts[0] > 1)
        plain, kinds = PlainChain(self._narrow, rest.units), np.arange(len(rest.counts))
        self._starts = Starts(rest, self._narrow, plain, backwards=bool(thread % 2))
        self._tuner = Tuner(self._random, thread, constrained=bool(constrained), dated=bool(rest.due_dates))
        self._annealer = self._plain_annealer = Annealer(plain, kinds, repeats, self._random)
        self._constrained = None
        if constrained:
            self._constrained = ConstrainedChain(rest, *constrained)
            groups = rest.line.families if rest.changeovers else kinds
            has_runs = repeats or len(np.unique(groups)) < len(groups)
            self._annealer = Annealer(self._constrained, groups, has_runs, self._random)
        # Narrow beams spend their time in Python, where two would only take turns. The others then anneal.
        self._builds = limits.threads == 1 or thread == 1 or limits.seconds > 6e-4 * rest.units
        self._plain_critical = self._plain_molten = self._beam_critical = 0.0

    def first_descent(self, budget: Budget, seconds: float) -> None:
        """A quick answer, and from it the scale of temperature for a line without changeovers."""
        if self._constrained:
            self._annealer.cool(self._starts.grouped, 0.01, 0.01, budget, seconds / 2)
            seconds /= 2
        rough = max(0.01, 0.2 * float(self._narrow.durations.std()))
        found = self._plain_annealer.cool(budget.incumbent.sequence, rough, rough / 30, budget, seconds)
        swaps = self._plain_annealer.sample(SWAP, found.order, budget)
        self._plain_critical, self._plain_molten = self._critical_for(swaps), temperature_for(swaps, _MOLTEN_SHARE)
        long = self._rest.units > 1.5 * _MINIATURE
        self._beam_critical = self._critical_in_miniature(rough, budget) if long else self._plain_critical

    def _critical_in_miniature(self, rough: float, budget: Budget) -> float:
        """A long plan's own reading depends on how far its descent has come, and too cold a beam goes astray."""
        units = self._random.choice(self._rest.kind_of, _MINIATURE, replace=False)
        annealer = Annealer(
            PlainChain(self._narrow, _MINIATURE), np.arange(len(self._rest.counts)), False, self._random
        )
        for _ in annealer.cooling(units, rough, rough / 30, budget, _MINIATURE_SECONDS):
            pass
        return self._critical_for(annealer.sample(SWAP, annealer.chain.best_order.copy(), budget))

    def run_round(self, budget: Budget, seconds: float, *, last: bool) -> None:
        end, units = budget.now() + seconds, self._rest.units
        # Beyond this an episode gains less than a fresh start would.
        enough = 1.5e-6 * units**3 * (3 if self._constrained else 1)
        starved = seconds < 2e-4 * units
        # A wider beam gains little from here on, and rebuilding parts of the best order gains more.
        ample = seconds > 1e-4 * units**2 and not self._constrained and self._tuner.best.start == "beam"
        rebuilding = seconds * _REBUILD_SHARE if ample else 0
        polishing = seconds * _POLISH_SHARE / (2 if ample else 1)
        episodes = min(60, max(4 if ample else 1 if last or starved else 3, int((seconds - rebuilding) / enough)))
        found = self._explore(budget, end - rebuilding - polishing, self._tuner.recipes(episodes, last=last))
        if ample and found:
            self._rebuild(found, budget, end - polishing, min(400, max(20, int(2 * rebuilding / enough))))
        self._polish(budget, end)

    def _explore(self, budget: Budget, end: float, recipes: list[Recipe]) -> Found | None:
        """Returns the best fresh order of these episodes, whose recipe carries over to the next round."""
        best = None
        for episode, recipe in enumerate(recipes):
            if (share := (end - budget.now()) / (len(recipes) - episode)) > 0:
                found = self._episode(recipe, budget, share)
                # A warm start inherits the work of all earlier rounds, so its score says little about its recipe.
                if recipe.start != "warm" and (best is None or found.score < best.score):
                    best, self._tuner.best = found, recipe
        return best

    def _rebuild(self, best: Found, budget: Budget, end: float, tries: int) -> None:
        """Build random stretches anew, between the units that stay. A fresh order has more to give than an old one."""
        units, random, critical = self._rest.units, self._random, self._plain_critical
        for left in range(tries, 0, -1):
            size, seconds = int(units * random.uniform(0.45, 0.8)), (end - budget.now()) / left
            start = int(np.clip(random.integers(-units // 5, units - size + units // 5 + 1), 0, units - size))
            if left <= tries // 5:
                best = Found(budget.incumbent.score, budget.incumbent.sequence)
            if size > 1 and seconds > 0:
                temperature = _BEAM * self._beam_critical * random.uniform(0.7, 1.4)
                order = self._starts.built(best.order, [(start, start + size)], temperature, budget, 0.8 * seconds)
                found = self._annealer.cool(order, 1.1 * critical, _COLD * critical, budget, 0.2 * seconds)
                best = found if found.score <= best.score else best

    def _episode(self, recipe: Recipe, budget: Budget, seconds: float) -> Found:
        end, order, hot = budget.now() + seconds, budget.incumbent.sequence, _WARM
        beam_seconds, runs = seconds * _BEAM_SHARE, [(0, len(order))] * (recipe.start == "beam")
        if recipe.start == "grouped":
            order, runs, beam_seconds = self._starts.grouped, self._starts.runs, beam_seconds / 2
        if self._builds and (parts := self._starts.parts_for(runs, budget.work_in(beam_seconds))):
            temperature = _BEAM * self._beam_critical * recipe.beam_heat * self._random.uniform(0.93, 1.07)
            order = self._starts.built(order, parts, temperature, budget, beam_seconds)
            hot = _GENTLE if recipe.start == "beam" else hot

        critical, molten = self._plain_critical, self._plain_molten
        if self._constrained:
            critical, molten = self._temperatures(self._constrained, recipe.weight, budget, end - budget.now())
        if recipe.start == "molten":
            order, hot = self._starts.grouped, molten / critical
        return self._annealer.cool(order, hot * recipe.heat * critical, _COLD * critical, budget, end - budget.now())

    def _polish(self, budget: Budget, end: float) -> None:
        recipe, critical, chain = self._tuner.best, self._plain_critical, self._constrained
        strict_from = end - (end - budget.now()) / 2 * bool(self._rest.due_dates)
        if chain:
            critical, _ = self._temperatures(chain, max(4, recipe.weight), budget, strict_from - budget.now())
        hot, cold = _GENTLE * recipe.heat * critical, _COLD * critical
        self._annealer.cool(budget.incumbent.sequence, hot, cold, budget, strict_from - budget.now())
        if chain and self._rest.due_dates:
            chain.weight, critical = STRICT, self._plain_critical_in(chain)
            self._annealer.cool(
                budget.incumbent.sequence, _GENTLE * critical, _COLD * critical, budget, end - budget.now()
            )

    def _temperatures(
        self, chain: ConstrainedChain, weight: float, budget: Budget, seconds: float
    ) -> tuple[float, float]:
        """Set the weight of tardiness, and find the critical and the molten temperature under it."""
        chain.weight, order, units = float(weight), budget.incumbent.sequence, self._rest.units
        most = int(np.clip(budget.work_in(seconds) / (400 + 4 * units), 500, 10_000))
        swaps, segments = (self._annealer.sample(shape, order, budget, most) for shape in (SWAP, SEGMENTS))
        # Nearly every swap breaks a run of one family, so swaps alone would overrate the temperature.
        ceiling = max(self._critical_for(segments) / 4, 2 * self._plain_critical_in(chain))
        # An annealing without the time to settle does better colder.
        haste = min(1, max(seconds, 1e-4) / (2e-3 * units * min(1, units / 400))) ** 0.3
        return 1.3 * min(self._critical_for(swaps), ceiling) * haste, temperature_for(swaps, _MOLTEN_SHARE) * haste

    def _plain_critical_in(self, chain: ConstrainedChain) -> float:
        return self._plain_critical * self._narrow.ticks_per_step / chain.kinds.tick

    def _critical_for(self, uphill: Floats) -> float:
        # A short plan has too few swaps for so small a share to mean anything.
        return temperature_for(uphill, max(_CRITICAL_SHARE, min(0.1, 3 / self._rest.units**2)))


def search_with_terms(
    rest: Remainder, budget: Budget, thread: int, prove: Callable[[Budget, float], None] | None
) -> None:
    # The first thread sees to early answers and the bound, so the others can stake nearly all on one long round.
    last_within = 2.2 if prove else 25
    budget.spend(1)
    searcher = Searcher(tables_of(rest, constraints_of(rest)), budget.limits, thread)
    planned = max(1e-4, min(0.003 + 2e-5 * rest.units, budget.left() / 4))
    searcher.first_descent(budget, planned)
    while True:
        budget.spend(1)
        planned = min(_GROWTH * planned, budget.limits.seconds)
        last = budget.left() < last_within * planned
        seconds = max(budget.left(), 1e-3) if last else planned
        end = budget.now() + seconds
        if prove:
            prove(budget, seconds)
        searcher.run_round(budget, max(end - budget.now(), min(seconds / 10, budget.left())), last=last)


def load_term_kernels(rest: Remainder | None = None) -> None:
    """Load or compile what a search of this remainder needs, or of any."""

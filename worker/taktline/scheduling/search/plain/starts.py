"""First orders for the annealing: beams over the whole plan, or over the runs of a grouped order."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from taktline.scheduling.model.line import Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.runtime.budget import Budget
from taktline.scheduling.search.plain.beam import beam_search, least_beam_work
from taktline.scheduling.search.plain.chain import PlainChain
from taktline.scheduling.search.plain.narrowing import Narrow

Part = tuple[int, int]  # places from and to

_SHORTEST_PART = 12  # units that are worth a beam of their own
_LONG_PLAN = 400


class Starts:
    def __init__(self, rest: Remainder, narrow: Narrow, chain: PlainChain, *, backwards: bool) -> None:
        self._rest, self._narrow, self._chain, self._backwards = rest, narrow, chain, backwards

    @cached_property
    def grouped(self) -> Ints:
        """Earliest date first, and each family together."""
        return self._rest.kind_of[np.lexsort(self._group_keys[:, self._rest.kind_of])]

    @cached_property
    def runs(self) -> list[Part]:
        """The parts of the grouped order within which little but the makespan is at stake."""
        rest = self._rest
        # With a date for each unit, neighbours in a long plan are due at nearly the same time.
        least = 2 * math.isqrt(rest.units) if rest.units > _LONG_PLAN and not rest.changeovers else 1
        edges = [0]
        for edge in (np.flatnonzero(np.diff(self._group_keys[:, self.grouped]).any(axis=0)) + 1).tolist():
            if edge - edges[-1] >= least:
                edges.append(edge)
        return list(pairwise([*edges, rest.units]))

    def parts_for(self, runs: list[Part], work: float) -> list[Part]:
        """The runs, each cut into as few parts as so much work can build. Those that it cannot build are left out."""
        parts: list[Part] = []
        for start, end in runs:
            pieces, share = 1, work * (end - start) / self._rest.units
            while (size := (end - start) // pieces) >= _SHORTEST_PART:
                if pieces * least_beam_work(size, min(size, len(self._rest.counts)), self._rest.stations) <= share:
                    parts += pairwise(np.linspace(start, end, pieces + 1).astype(np.int64).tolist())
                    break
                pieces *= 2
                if size < 2 * _LONG_PLAN:
                    break
        return parts

    def built(self, order: Ints, parts: list[Part], temperature: float, budget: Budget, seconds: float) -> Ints:
        """`order` with each part in a new order. Calls take turns to build from the front and from the back."""
        order, finish, left = order.copy(), budget.now() + seconds, sum(end - start for start, end in parts)
        self._backwards = not self._backwards
        for start, end in parts:
            share = (finish - budget.now()) * (end - start) / left
            left -= end - start
            if share > 0:
                order[start:end] = self._beam(order, (start, end), temperature, budget, share)
        return order

    def _beam(self, order: Ints, part: Part, temperature: float, budget: Budget, seconds: float) -> Ints:
        self._chain.start(order)
        opening, closing = self._chain.straddling(*part)
        units, work = order[slice(*part)], self._narrow.durations
        # Among more kinds the best fit is closer, as at a lower temperature.
        temperature *= max(0.8, math.log(100) / math.log(max(100, len(np.unique(units)))))
        if not self._backwards:
            return beam_search(Narrow(work, opening), units, closing, temperature, budget, seconds)
        # A line run in reverse, stations and launches alike, has the same cycles.
        mirrored = Narrow(work[:, ::-1], np.roll(closing[::-1], -1))
        return beam_search(mirrored, units, np.roll(opening[::-1], -1), temperature, budget, seconds)[::-1]

    @cached_property
    def _group_keys(self) -> Ints:
        line = self._rest.line
        return np.vstack((line.families * bool(self._rest.changeovers), line.due))

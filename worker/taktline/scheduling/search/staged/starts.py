"""First sequences, as a planner would make them: by date, then family by family; or evenly mixed, for the rules."""

import heapq
import math
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from taktline.scheduling.model.line import NEVER_DUE, Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.search.staged.tours import tour_of

_MOST_DATES = 40  # that each get a bucket of their own
_BUCKET_COUNTS = (4, 16, 2, 8, 32, 3, 6, 12, 24, 64)
_MOST_FAMILIES = 1_500  # in one tour; the table of their pairs is the limit
_TRIES = 6  # of a tour, shared among the buckets
_KIND_WORK = 3_000  # of making one start
_FEWEST_KINDS = 8  # in a stretch that is worth a beam
_LEAST_COVER = 0.5  # the share of the units that such stretches must hold


class Starts:
    def __init__(self, rest: Remainder, random: np.random.Generator) -> None:
        self._rest, self._random = rest, random
        self.work = _KIND_WORK * min(len(rest.counts), _MOST_FAMILIES)

    def __iter__(self) -> Iterator[Ints]:
        """The most promising first."""
        rest, kinds = self._rest, self.by_date
        if rest.changeovers:
            for cuts in self._bucket_cuts():
                kinds_in_turn = self._toured(np.split(kinds, cuts))
                yield kinds_in_turn.repeat(rest.counts[kinds_in_turn])
        yield kinds.repeat(rest.counts[kinds])
        if rest.plan.rules:
            yield self._level()

    def regrouped(self, sequence: Ints) -> Ints:
        """With each run of one family sorted by date, which makes its orders whole again."""
        runs = np.diff(self._families[sequence], prepend=-1).astype(bool).cumsum()
        return sequence[np.lexsort((np.argsort(self.by_date)[sequence], runs))]

    def runs_in(self, sequence: Ints, *, by_family: bool) -> list[tuple[int, int]]:
        """The stretches of about one date that have many kinds; none if they cover only a small part of the plan."""
        rest = self._rest
        new_family, new_date = (
            np.diff(values[sequence]) != 0 for values in (self._families * by_family, self._moments)
        )
        # With a date for each unit, neighbours in a long plan are due at nearly the same time.
        shortest, edges = 2 * math.isqrt(rest.units), [0]
        for edge in (np.flatnonzero(new_family | new_date) + 1).tolist():
            if new_family[edge - 1] or edge - edges[-1] >= shortest:
                edges.append(edge)
        runs = [run for run in pairwise([*edges, rest.units]) if len(set(sequence[slice(*run)])) >= _FEWEST_KINDS]
        return runs if sum(end - start for start, end in runs) >= _LEAST_COVER * rest.units else []

    @cached_property
    def _families(self) -> Ints:
        return self._rest.line.families * bool(self._rest.changeovers)

    @cached_property
    def _moments(self) -> Ints:
        """[kind]: its date, or in a plan without any its release."""
        rest = self._rest
        return self._due if rest.due_dates or not rest.releases else rest.releases.of_kinds

    def _level(self) -> Ints:
        """Each kind at even intervals."""
        counts = self._rest.counts
        kinds = np.arange(len(counts)).repeat(counts)
        turns = np.arange(len(kinds)) - (counts.cumsum() - counts)[kinds] + self._random.random(len(counts))[kinds]
        return kinds[np.argsort(turns / counts[kinds], kind="stable")]

    @cached_property
    def _due(self) -> Ints:
        rest = self._rest
        return rest.due_dates.due if rest.due_dates else np.full(len(rest.counts), NEVER_DUE)

    @cached_property
    def by_date(self) -> Ints:
        """The kinds, always the one that is due first among those that are released by then."""
        rest, due = self._rest, self._due.tolist()
        if not rest.releases:
            return np.argsort(self._due, kind="stable")
        releases, lengths = rest.releases.of_kinds.tolist(), (rest.durations.max(axis=1) * rest.counts).tolist()
        held = sorted(range(len(due)), key=releases.__getitem__, reverse=True)
        ready: list[tuple[int, int]] = []
        clock, kinds = 0, []
        while held or ready:
            clock = clock if ready else max(clock, releases[held[-1]])
            while held and releases[held[-1]] <= clock:
                heapq.heappush(ready, (due[held[-1]], held.pop()))
            kinds.append(heapq.heappop(ready)[1])
            clock += lengths[kinds[-1]]
        return np.array(kinds)

    def _bucket_cuts(self) -> Iterator[Ints]:
        """Ways to cut `by_date` into buckets: at every date where there are few, not at all, and into equal parts."""
        rest, kinds = self._rest, self.by_date
        dates = np.flatnonzero(np.diff(self._moments[kinds])) + 1
        if 0 < len(dates) < _MOST_DATES:
            yield dates
        yield dates[:0]
        launched = rest.counts[kinds].cumsum()[dates - 1]
        for count in _BUCKET_COUNTS:
            if count <= len(dates):
                picks = launched.searchsorted(np.arange(1, count) * rest.units / count)
                yield dates[np.unique(picks.clip(0, len(dates) - 1))]

    def _toured(self, buckets: list[Ints]) -> Ints:
        """Each bucket family by family, from the family that ended the one before."""
        changeovers, family_of = self._rest.changeovers, self._rest.line.families
        assert changeovers
        toured: list[Ints] = []
        for at, bucket in enumerate(buckets):
            families, places = np.unique(family_of[bucket], return_inverse=True)
            if len(families) <= _MOST_FAMILIES:
                costs, first = changeovers.between(families, families), changeovers.at_first(families)
                if toured:
                    first = changeovers.between(family_of[toured[-1][-1:]], families)[0]
                last = np.zeros(len(families), np.int64)
                if at + 1 < len(buckets):
                    last = changeovers.between(families, np.unique(family_of[buckets[at + 1]])[:_MOST_FAMILIES]).min(
                        axis=1
                    )
                tour = tour_of(costs, first, last, self._random, -(-_TRIES // len(buckets)))
                places = np.argsort(tour)[places]
            toured.append(bucket[np.argsort(places, kind="stable")])
        return np.concatenate(toured)

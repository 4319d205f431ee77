"""Beam search: launch by launch, keep the partial sequences whose cycles so far and prices to come are least."""

import numpy as np

from taktline.scheduling.grid import level_floors, levels_of
from taktline.scheduling.model.line import Floats, Ints
from taktline.scheduling.runtime.budget import Budget
from taktline.scheduling.runtime.lanes import LARGEST, as_vectors, vectors
from taktline.scheduling.search.plain.beam_kernels import (
    CHUNK,
    KIND_BITS,
    Launches,
    Nodes,
    Ranking,
    Shortlist,
    extend,
    rank,
    reprice,
)
from taktline.scheduling.search.plain.narrowing import Narrow
from taktline.scheduling.search.plain.pricing import LEAST_ROUNDS, Prices, Stretch, prices_for, round_work

_DEPTH = 100  # levels of time; the annealing afterwards sees the finer differences
_MOST_TEMPERATURES = 120  # the span of the levels, which keeps exp(-length) and 16-bit ranks meaningful
_PRICING_SHARE = 0.3  # of the time
_SAMPLE = 256  # nodes that stand for the beam
_WIDEST = 100_000  # a step of this width still returns within some tens of milliseconds
_MOST_BYTES = 120_000_000  # for the nodes and their history, over all threads
_STEP_WORK = 2_000


def least_beam_work(units: int, kinds: int, stations: int) -> float:
    """The work of a beam that is only just worth running."""
    pricing = LEAST_ROUNDS * round_work(units, kinds, stations, _DEPTH)
    return pricing + units * (_STEP_WORK + 6 * _node_work(kinds, stations))


def _node_work(kinds: int, stations: int) -> float:
    return 8 + stations * (0.2 + 0.06 * -(-kinds // CHUNK))


def beam_search(narrow: Narrow, order: Ints, closing: Ints, temperature: float, budget: Budget, seconds: float) -> Ints:
    """A new order for the units in `order`, between `narrow.opening` and the work in `closing`, in about `seconds`."""
    kinds, counts = np.unique(order, return_counts=True)
    numerous_first = np.argsort(-counts, kind="stable")
    kinds, counts = kinds[numerous_first], counts[numerous_first]
    beam = _Beam(Narrow(narrow.durations[kinds], narrow.opening), counts, closing, temperature, budget)
    return kinds[beam.run(budget.now() + seconds)]


class _Beam:
    def __init__(self, narrow: Narrow, counts: Ints, closing: Ints, temperature: float, budget: Budget) -> None:
        self.budget, self.units = budget, int(counts.sum())
        self.kinds, self.stations = narrow.durations.shape
        self.chunks, self.repeated = -(-self.kinds // CHUNK), int((counts > 1).sum())
        times = np.concatenate((narrow.durations.reshape(-1), narrow.opening, closing))
        floors = level_floors(times, _DEPTH)
        self.closing = levels_of(closing, floors)
        random = np.random.default_rng(0).integers(-(2**63), 2**63 - 1, self.kinds + self.stations)
        self.launches = Launches(
            levels_of(narrow.durations, floors),
            _level_lengths(times, floors, temperature),
            np.zeros(self.kinds),
            random[: self.kinds],
            random[self.kinds :],
        )
        padded = np.zeros((self.chunks * CHUNK, self.stations), np.int64)
        padded[: self.kinds] = self.launches.levels + np.arange(self.stations) * len(floors)
        self.operation_slots = padded.reshape(self.chunks, CHUNK, -1).transpose(0, 2, 1).reshape(-1, CHUNK)

        node_bytes = 2 * (self.stations + 8 * self.chunks + 2 * self.repeated + 24) + 64 + 4 * self.units
        self.widest = max(1, min(_WIDEST, _MOST_BYTES // budget.limits.threads // node_bytes))
        self.nodes, self.children, self.count = self._nodes(), self._nodes(), 1
        self.nodes.open[0] = levels_of(narrow.opening, floors)
        self.nodes.waiting[0] = np.packbits(np.arange(self.chunks * CHUNK) < self.kinds, bitorder="little").view("<i8")
        self.nodes.counts[0] = counts[: self.repeated]
        vector, room = vectors(1, CHUNK), 2 * self.widest + CHUNK
        self.shortlist = Shortlist(
            np.empty(room),
            np.empty(room, np.int64),
            np.empty(1024, np.int64),
            np.empty(self.stations, np.int16),
            vector,
            vector.view(np.int16),
        )

    def run(self, end: float) -> Ints:
        budget, node_work = self.budget, _node_work(self.kinds, self.stations)
        history, pace, started = [], _Pace(node_work), budget.now()
        allowed = budget.work_in(end - started) * _PRICING_SHARE / 5
        prices, priced_at, ranked_cycles = self._reprice(self.units, allowed), 0, None
        pricing_seconds = budget.now() - started
        repricings = _repricings(self.units, int((end - started) * _PRICING_SHARE / max(pricing_seconds, 1e-6)))
        for place in range(self.units):
            left = self.units - place
            if repricings and left == repricings[-1]:
                prices, priced_at, ranked_cycles = self._reprice(repricings.pop(), allowed), place, None
            cycles = prices.grid.merged_cycles[place - priced_at :][: self.stations]
            if ranked_cycles != (cycles[0], cycles[-1]):
                ranking, ranked_cycles = self._ranking(prices, cycles), (cycles[0], cycles[-1])
            started, parents = budget.now(), self.count
            seconds = end - started - len(repricings) * pricing_seconds * 0.8
            history.append(self._step(ranking, min(self.widest, pace.width(seconds, left))))
            budget.spend(_STEP_WORK + (parents + self.count) / 2 * node_work)
            pace.observe((parents + self.count) / 2, budget.now() - started)

        draining = self.launches.lengths[np.maximum(self.nodes.open[: self.count], self.closing)]
        node = int((self.nodes.closed[: self.count] + draining.sum(axis=1)).argmin())
        order = np.empty(self.units, np.int64)
        for place in reversed(range(self.units)):
            node, order[place] = divmod(int(history[place][node]), 1 << KIND_BITS)
        return order

    def _step(self, ranking: Ranking, width: int) -> Ints:
        cutoff, stride = np.inf, self.count // _SAMPLE
        if stride >= 4:
            # A sample's cutoff spares most of the trimming.
            keep = 3 * width // (2 * stride) + 16
            _, cutoff = rank(self.nodes, (0, self.count, stride), ranking, self.shortlist, min(keep, width), cutoff)
        listed, _ = rank(self.nodes, (0, self.count, 1), ranking, self.shortlist, width, cutoff)
        extensions, table = self.shortlist.extensions[:listed], np.zeros(2 << listed.bit_length(), np.int64)
        self.count = extend(self.nodes, extensions, self.launches, self.children, table)
        self.nodes, self.children = self.children, self.nodes
        return extensions[: self.count].astype(np.uint32)

    def _nodes(self) -> Nodes:
        return Nodes(
            np.zeros((self.widest, self.stations), np.uint8),
            np.zeros((self.widest, self.chunks), np.int64),
            np.zeros((self.widest, self.repeated), np.int16),
            np.zeros(self.widest),
            np.zeros(self.widest),
            np.zeros(self.widest, np.int64),
        )

    def _reprice(self, left: int, allowed_work: float) -> Prices:
        sample = np.arange(0, self.count, 1 + self.count // _SAMPLE)
        waiting = np.unpackbits(self.nodes.waiting[sample].astype("<i8").view(np.uint8), axis=1, bitorder="little")
        counts = waiting[:, : self.kinds].mean(axis=0)
        counts[: self.repeated] = self.nodes.counts[sample].mean(axis=0)
        opening = (self.nodes.open[sample, :, None] <= np.arange(len(self.launches.lengths))).mean(axis=0)
        stretch = Stretch(self.launches.lengths, self.launches.levels, counts, opening, self.closing)
        prices = prices_for(stretch, left, self.budget, allowed_work)
        self.launches.prices[:] = prices.units
        reprice(self.nodes, self.count, prices.units)
        return prices

    def _ranking(self, prices: Prices, cycles: Ints) -> Ranking:
        by_level = prices.cycles[cycles, np.arange(self.stations)]
        scale = (LARGEST - self.stations - 2) / max(1.0, by_level[:, -1].sum() + prices.units.max())
        narrow = np.rint(by_level * scale).astype(np.int16)
        units = np.zeros(self.chunks * CHUNK)
        units[: self.kinds] = np.rint((prices.units.max() - prices.units) * scale)
        operations = as_vectors(narrow.take(self.operation_slots), CHUNK)
        return Ranking(narrow, operations, as_vectors(units.reshape(-1, CHUNK), CHUNK), float(scale))


class _Pace:
    """Fits the width to the time left, from what the last steps cost."""

    def __init__(self, node_work: float) -> None:
        self._nodes, self._seconds = 20.0, 20 * node_work * 1e-8

    def observe(self, nodes: float, seconds: float) -> None:
        self._nodes = 0.8 * self._nodes + nodes
        self._seconds = 0.8 * self._seconds + seconds

    def width(self, seconds: float, steps: int) -> int:
        return max(1, int(seconds / steps * self._nodes / max(self._seconds, 1e-9)))


def _repricings(units: int, affordable: int) -> list[int]:
    """With how many units left to price them anew, ascending: the fewer they are, the faster their mix drifts."""
    fewest = 10
    count = min(affordable, int(np.log(max(1, units / fewest)) / np.log(1.6)))
    return sorted({int(fewest * (units / fewest) ** ((step + 0.5) / (count + 0.5))) for step in range(count)})


def _level_lengths(times: Ints, floors: Ints, temperature: float) -> Floats:
    """The mean time of each level, in temperatures, with the widest steps cut down if they span too many."""
    levels = levels_of(times, floors)
    counts = np.bincount(levels, minlength=len(floors))
    means = np.where(counts, np.bincount(levels, times, len(floors)) / np.maximum(counts, 1), floors)
    steps = np.diff(means) / temperature
    while steps.sum() > _MOST_TEMPERATURES:
        steps = np.minimum(steps, 0.8 * steps.max())
    return np.concatenate(([0], steps.cumsum()))

"""One step of the beam: rank every extension of every partial sequence, and keep the best distinct ones."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from taktline.scheduling.grid import Levels
from taktline.scheduling.model.line import Floats, Ints
from taktline.scheduling.runtime.compiling import inlined, kernel
from taktline.scheduling.runtime.lanes import (
    LARGEST,
    Vectors,
    bits_below,
    greater,
    load,
    lowest_bit,
    plus,
    splat,
    store,
)

CHUNK = 64  # kinds ranked by one vector
KIND_BITS = 15  # an extension is `node << KIND_BITS | kind`
_NODE_BITS = 24

Shorts = NDArray[np.int16]


class Nodes(NamedTuple):
    """Partial sequences of one length."""

    open: Levels  # [node, cycle]: the longest work so far in the coming cycles
    waiting: Ints  # [node, chunk]: a bit for each kind with units left
    counts: Shorts  # [node, kind]: the units left of the leading kinds, which are those with several
    closed: Floats  # the length of the finished cycles
    owed: Floats  # the prices of the units left
    keys: Ints  # a hash of the units left


class Ranking(NamedTuple):
    """The prices of one step in 16 bits. They rise with the level, so the price of a maximum is the greater price."""

    cycles: Shorts  # [station, level]
    operations: Vectors  # [chunk * stations + station]: `cycles` at each kind's level
    units: Vectors  # [chunk]: the dearest unit's price less each kind's
    scale: float


class Shortlist(NamedTuple):
    ranks: Floats
    extensions: Ints
    histogram: Ints
    node_prices: Shorts  # [station], scratch
    vector: Vectors  # scratch
    lanes: Shorts  # the same memory


class Launches(NamedTuple):
    """What launching each kind does to a node."""

    levels: Levels  # [kind, station]
    lengths: Floats  # [level]
    prices: Floats
    keys: Ints  # random
    station_keys: Ints  # random


@kernel
def rank(
    nodes: Nodes, visit: tuple[int, int, int], ranking: Ranking, shortlist: Shortlist, keep: int, cutoff: float
) -> tuple[int, float]:
    """Shortlist the `keep` best extensions under `cutoff` of the nodes in `range(*visit)`.

    Returns their number and the cutoff that they meet.
    """
    stations, listed = len(ranking.cycles), 0
    node_prices = shortlist.node_prices
    for node in range(visit[0], visit[1], visit[2]):
        base = (nodes.closed[node] + nodes.owed[node]) * ranking.scale
        for station in range(stations):
            node_prices[station] = ranking.cycles[station, nodes.open[node, station]]
        for chunk in range(nodes.waiting.shape[1]):
            if not nodes.waiting[node, chunk]:
                continue
            ranks = load(ranking.units, chunk)
            for station in range(stations):
                operations = load(ranking.operations, chunk * stations + station)
                ranks = plus(ranks, greater(operations, splat(ranks, node_prices[station])))
            room = splat(ranks, int(max(0.0, min(float(LARGEST), cutoff - base + 1))))
            hits = nodes.waiting[node, chunk] & bits_below(ranks, room)
            store(shortlist.vector, 0, ranks)
            while hits:
                lane = lowest_bit(hits)
                hits &= hits - 1
                shortlist.ranks[listed] = base + shortlist.lanes[lane]
                shortlist.extensions[listed] = node << KIND_BITS | chunk * CHUNK + lane
                listed += 1
            if listed >= 2 * keep:
                listed, cutoff = keep, _trim(shortlist, listed, keep)
    if listed > keep:
        listed, cutoff = keep, _trim(shortlist, listed, keep)
    return listed, cutoff


@inlined
def _trim(shortlist: Shortlist, listed: int, keep: int) -> float:
    """Keep the best by a histogram, which unlike a sort leaves the parents in memory order. Returns the cutoff."""
    ranks, histogram = shortlist.ranks, shortlist.histogram
    low = high = ranks[0]
    for entry in range(listed):
        low, high = min(low, ranks[entry]), max(high, ranks[entry])
    bins = min(len(histogram), 4 * listed)
    scale = (bins - 1) / (high - low + 1e-3)
    for slot in range(bins):
        histogram[slot] = 0
    for entry in range(listed):
        histogram[np.uint32((ranks[entry] - low) * scale)] += 1
    last, room = 0, keep
    while histogram[last] < room:
        room -= histogram[last]
        last += 1
    kept = 0
    for entry in range(listed):
        slot = int((ranks[entry] - low) * scale)
        squeezed = (slot == last) & (room > 0)
        room -= squeezed
        ranks[kept], shortlist.extensions[kept] = ranks[entry], shortlist.extensions[entry]
        kept += (slot < last) | squeezed
    return float(low + (last + 1) / scale)


@kernel
def extend(parents: Nodes, extensions: Ints, launches: Launches, children: Nodes, table: Ints) -> int:
    """Build the children, keeping the cheapest of those in the same state. Compacts `extensions` to match."""
    stations, repeated, born = parents.open.shape[1], parents.counts.shape[1], 0
    for entry in range(len(extensions)):
        extension = extensions[entry]
        parent, kind = extension >> KIND_BITS, extension & (1 << KIND_BITS) - 1
        before, launched, after = parents.open[parent], launches.levels[kind], children.open[born]
        closed = parents.closed[parent] + launches.lengths[max(before[0], launched[0])]
        state = key = parents.keys[parent] + launches.keys[kind]
        for station in range(stations - 1):
            level = max(before[station + 1], launched[station + 1])
            after[station] = level
            state += level * launches.station_keys[station]

        tag, slot = state >> _NODE_BITS | 1, state >> 4 & len(table) - 1
        while table[slot] and table[slot] >> _NODE_BITS != tag:
            slot = slot + 1 & len(table) - 1
        if table[slot]:
            twin = table[slot] & (1 << _NODE_BITS) - 1
            if closed < children.closed[twin] and children.keys[twin] == key:
                children.closed[twin], extensions[twin] = closed, extension
            continue

        table[slot], extensions[born] = tag << _NODE_BITS | born, extension
        children.closed[born], children.keys[born] = closed, key
        children.owed[born] = parents.owed[parent] - launches.prices[kind]
        for chunk in range(parents.waiting.shape[1]):
            children.waiting[born, chunk] = parents.waiting[parent, chunk]
        for other in range(repeated):
            children.counts[born, other] = parents.counts[parent, other] - (other == kind)
        if kind >= repeated or not children.counts[born, kind]:
            children.waiting[born, kind // CHUNK] ^= 1 << kind % CHUNK
        born += 1
    return born


@kernel
def reprice(nodes: Nodes, count: int, prices: Floats) -> None:
    for node in range(count):
        owed = 0.0
        for chunk in range(nodes.waiting.shape[1]):
            bits = nodes.waiting[node, chunk]
            while bits:
                kind = chunk * CHUNK + lowest_bit(bits)
                bits &= bits - 1
                owed += prices[kind] * (nodes.counts[node, kind] if kind < nodes.counts.shape[1] else 1)
        nodes.owed[node] = owed

"""Annealing moves that see changeovers and due dates.

The cuts are those of the plain chain, over each unit's work with its changeovers. A moved piece is launched unit by
unit until every station is set as it was before, which is one unit where none skips a station, and is then joined in
O(K). Due dates add a pass over the units whose completion moves.
"""

from typing import NamedTuple

import numpy as np

from taktline.scheduling.constraints import DueDates
from taktline.scheduling.model.line import NEVER_DUE, Floats, Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.runtime.compiling import inlined, kernel
from taktline.scheduling.runtime.draws import allowance, copy_into, pick, scramble
from taktline.scheduling.runtime.lanes import (
    Lanes,
    Vectors,
    as_vectors,
    differ,
    equal,
    greater,
    greatest,
    lane,
    load,
    outside,
    plus,
    shift_down,
    shift_up,
    splat,
    store,
    total,
    vectors,
    within,
)
from taktline.scheduling.search.plain.moves import (
    BATCH,
    SAMPLES,
    SLOTS,
    Styles,
    draw_move,
    exchange,
)
from taktline.scheduling.terms.changeovers import ChangeoverTable

WIDTHS = (16, 32, 256)
# At this weight no tardiness is traded for makespan.
STRICT = 1e4

_LARGEST = 2**30


class Kinds(NamedTuple):
    """Families count from 1 here, so that 0 is a station that is not set."""

    work: Vectors
    changing: Vectors  # a mask of the stations where it works and some changeover takes time
    families: Ints
    changeovers: Vectors  # [row + column]
    rows: Ints  # [family before]
    columns: Ints  # [kind after]
    last: Ints  # its last station
    latest: Ints  # the latest start of its last operation at which it is on time
    dated: bool
    straddling: Vectors  # one mask: the K - 1 lanes that straddle a cut
    reach: int  # K - 1
    width: int
    tick: int  # the ticks in one unit of these times


class Dates(NamedTuple):
    """A slot is `place + reach`; the fixed units that are still on the line take the slots before the first."""

    starts: Ints  # [cycle]
    cycles: Ints  # [slot]: the cycle that completes the unit
    deadlines: Ints  # [slot]: the latest start of that cycle at which it is on time


class Cuts(NamedTuple):
    order: Ints
    rows: Vectors  # [place]: its work and changeovers
    set_for: Vectors  # [cut]
    before: Vectors
    after: Vectors
    dates: Dates
    trial: Dates  # for the move being priced
    lateness: Ints  # [slot]
    tardiness: Ints  # [slot]: of the units before it
    vector: Vectors  # scratch
    lanes: Ints  # the same memory
    spare: Ints


class Focus(NamedTuple):
    """A delay early in a late plan makes many units later, so moves there are drawn more often and judged hotter."""

    weight: float  # of tardiness against makespan
    stakes: Floats  # [place]: what one step of delay costs there
    places: Ints  # each as often as it should be drawn


def kinds_of(rest: Remainder, table: ChangeoverTable, dates: DueDates) -> Kinds:
    line, width = rest.line, next(width for width in WIDTHS if width >= rest.stations)
    finishing = line.times[np.arange(len(line.routes)), line.routes - 1]
    dated = dates.kinds != NEVER_DUE
    tick = int(np.gcd.reduce(np.concatenate(([rest.grain], (dates.kinds - finishing)[dated], dates.fixed))))
    tick = max(tick, -(-int(max(rest.durations.max() + table.times.max(), rest.opening.max())) // _LARGEST))
    # Times round up and dates down, so what is on time here is on time.
    return Kinds(
        as_vectors(-(-rest.durations // tick), width, 32),
        as_vectors(((line.times > 0) & table.times.any(axis=(0, 1))) * -1, width, 32),
        line.families + 1,
        as_vectors(-(-table.times.reshape(-1, rest.stations) // tick), width, 32),
        np.roll(table.before, 1) * table.times.shape[1],
        table.after[line.families],
        line.routes - 1,
        np.where(dated, (dates.kinds - finishing) // tick, NEVER_DUE),
        bool(rest.due_dates),
        as_vectors(np.full((1, rest.stations - 1), -1), width, 32),
        rest.stations - 1,
        width,
        tick,
    )


class ConstrainedChain:
    """One order under annealing, and the best that it has been since `start`."""

    def __init__(self, rest: Remainder, kinds: Kinds, dates: DueDates) -> None:
        self.kinds, units, slots = kinds, rest.units, rest.units + kinds.reach
        self.weight = 1.0
        self._stakes, self._places = np.ones(units), np.arange(3 * units) // 3
        first_cut = np.eye(units + 1, 1, dtype=np.int32)
        vector = vectors(1, kinds.width, 32)
        self.cuts = cuts = Cuts(
            np.zeros(units, np.int64),
            vectors(units, kinds.width, 32),
            as_vectors(first_cut * (rest.fixed.set_for + 1), kinds.width, 32),
            as_vectors(first_cut * -(-rest.opening // kinds.tick), kinds.width, 32),
            vectors(units + 1, kinds.width, 32),
            Dates(*np.zeros((3, slots + 1), np.int64)),
            Dates(*np.zeros((3, slots + 1), np.int64)),
            np.zeros(slots, np.int64),
            np.zeros(slots + 1, np.int64),
            vector,
            vector.view(np.int32),
            np.zeros(units, np.int64),
        )
        cuts.dates.deadlines.fill(NEVER_DUE)
        # No unit may complete in a later cycle than the number of its slot.
        fixed = slice(kinds.reach - len(dates.fixed), kinds.reach)
        cuts.dates.cycles[fixed], cuts.dates.deadlines[fixed] = dates.fixed_cycles, dates.fixed // kinds.tick
        self.best_order = np.zeros(units, np.int64)
        self.best_score = np.zeros(2, np.int64)  # tardiness and cost

    def start(self, order: Ints) -> None:
        self.cuts.order[:] = self.best_order[:] = order
        refresh(self.kinds, self.cuts, 0, len(order))
        self.best_score[:] = self.cuts.tardiness[-1], self.cuts.dates.starts[-1]

    def run(self, styles: Styles, temperature: float, work: float) -> None:
        focus = Focus(self.weight, self._stakes, self._places)
        if self.kinds.dated:
            _aim(focus, self.cuts.lateness[self.kinds.reach :], styles.draws[0])
        _anneal(self.kinds, self.cuts, styles, focus, temperature, work, (self.best_order, self.best_score))


@kernel
def _aim(focus: Focus, lateness: Ints, draws: int) -> None:
    late, roots = 0, 0.0
    for place in range(len(lateness) - 1, -1, -1):
        late += lateness[place] > 0 and focus.weight < STRICT
        focus.stakes[place] = 1 + focus.weight * late
        roots += np.sqrt(focus.stakes[place])
    place, step = 0, roots / len(focus.places)
    ahead = np.sqrt(focus.stakes[0]) - step * pick(scramble(draws), 1000) / 1000
    for slot in range(len(focus.places)):
        while ahead <= 0 and place < len(lateness) - 1:
            place += 1
            ahead += np.sqrt(focus.stakes[place])
        focus.places[slot] = place
        ahead -= step


@inlined
def _launch(kinds: Kinds, set_for: Lanes, kind: int) -> tuple[Lanes, Lanes, int]:
    """The unit's work with its changeovers, how it leaves the stations set, and its deadline."""
    changing = load(kinds.changing, kind)
    family, nothing = splat(set_for, kinds.families[np.uint64(kind)]), splat(set_for, 0)
    others, changeovers = outside(within(set_for, changing), equal(set_for, family)), nothing
    while differ(others, nothing):
        other = greatest(others)
        theirs = equal(others, splat(others, other))
        times = load(kinds.changeovers, kinds.rows[np.uint64(other)] + kinds.columns[np.uint64(kind)])
        changeovers, others = plus(changeovers, within(times, theirs)), outside(others, theirs)
    deadline = kinds.latest[np.uint64(kind)] - lane(changeovers, kinds.last[np.uint64(kind)]) if kinds.dated else 0
    set_for = plus(within(family, changing), outside(set_for, changing))
    return plus(load(kinds.work, kind), changeovers), set_for, deadline


@kernel
def refresh(kinds: Kinds, cuts: Cuts, start: int, end: int) -> int:
    """Bring everything up to date after the places from `start` to `end` have changed. Returns the steps it took."""
    units, reach, dates = len(cuts.order), kinds.reach, cuts.dates
    place, set_for = start, load(cuts.set_for, start)
    while place < units and (place < end or differ(set_for, load(cuts.set_for, place))):
        store(cuts.set_for, place, set_for)
        row, set_for, dates.deadlines[place + reach] = _launch(kinds, set_for, cuts.order[place])
        dates.cycles[place + reach] = place + kinds.last[cuts.order[place]]
        store(cuts.rows, place, row)
        place += 1
    store(cuts.set_for, place, set_for)
    low, end, high = max(0, start - reach), place, min(units, place + reach)

    later = load(cuts.after, end)
    for place in range(end - 1, low - 1, -1):
        later = within(greater(load(cuts.rows, place), shift_up(later)), load(kinds.straddling, 0))
        store(cuts.after, place, later)
    earlier, clock, was = load(cuts.before, start), dates.starts[start], dates.starts[high]
    for place in range(start, high):
        earlier = greater(earlier, load(cuts.rows, place))
        clock += lane(earlier, 0)
        earlier = shift_down(earlier)
        store(cuts.before, place + 1, earlier)
        dates.starts[place + 1] = clock
    shifted = dates.starts[high + 1 : units + 1]
    for cycle in range(len(shifted)):
        shifted[cycle] += clock - was
    _close(cuts, load(cuts.before, units), dates.starts[units:], reach)

    if not kinds.dated:
        return 4 * (high - low) + len(shifted) // 16
    for slot in range(start, units + reach):
        cuts.lateness[slot] = dates.starts[np.uint64(dates.cycles[slot])] - dates.deadlines[slot]
        cuts.tardiness[slot + 1] = cuts.tardiness[slot] + max(0, cuts.lateness[slot])
    return 4 * (high - low) + len(shifted)


@inlined
def _close(cuts: Cuts, lengths: Lanes, starts: Ints, count: int) -> None:
    """Write the starts that follow `starts[0]` after cycles of these lengths."""
    store(cuts.vector, 0, lengths)
    clock = starts[0]
    for cycle in range(count):
        clock += cuts.lanes[cycle]
        starts[cycle + 1] = clock


@inlined
def exchange_cost(kinds: Kinds, cuts: Cuts, a: int, b: int, c: int, d: int) -> tuple[int, int, int]:
    """The change in tardiness and in length if `[a, b)` and `[c, d)` change places, and the steps it took."""
    units, reach, dates, trial = len(cuts.order), kinds.reach, cuts.dates, cuts.trial
    ahead, set_for, clock = load(cuts.before, a), load(cuts.set_for, a), dates.starts[a]
    to, steps = a, 0
    trial.starts[a] = clock
    for piece in range(4):
        place, end = (c, d) if piece == 0 else (b, c) if piece == 1 else (a, b) if piece == 2 else (d, units)
        while place < end and ((piece < 3 and end - place < reach) or differ(set_for, load(cuts.set_for, place))):
            kind = cuts.order[np.uint64(place)]
            row, set_for, deadline = _launch(kinds, set_for, kind)
            ahead = greater(ahead, row)
            clock += lane(ahead, 0)
            ahead = shift_down(ahead)
            if kinds.dated:
                new = np.uint64(to + reach)
                trial.cycles[new], trial.deadlines[new] = to + kinds.last[np.uint64(kind)], deadline
                trial.starts[np.uint64(to + 1)] = clock
            place, to, steps = place + 1, to + 1, steps + 3
        if place == end and piece < 3:
            continue

        joined = greater(ahead, load(cuts.after, place))
        delay = clock + total(joined) - dates.starts[np.uint64(place + reach)]
        if kinds.dated:
            # Of the last piece, only the units that may complete within the join need their own dates.
            size = end - place if piece < 3 else min(reach, end - place)
            _close(cuts, joined, trial.starts[to:], reach)
            _add(trial.starts[to + reach :], dates.starts[place + reach : place + size + reach + 1], delay)
            _add(trial.cycles[to + reach :], dates.cycles[place + reach : place + size + reach], to - place)
            copy_into(trial.deadlines[to + reach :], dates.deadlines[place + reach : place + size + reach])
            to += size
        ahead, set_for, clock = load(cuts.before, end), load(cuts.set_for, end), dates.starts[np.uint64(end)] + delay
    if not kinds.dated:
        return 0, delay, steps

    tardiness = cuts.tardiness[a]
    for slot in range(a, a + reach):
        cycle = dates.cycles[np.uint64(slot)]
        start = trial.starts[np.uint64(cycle)] if cycle > a else dates.starts[np.uint64(cycle)]
        tardiness += max(0, start - dates.deadlines[np.uint64(slot)])
    cycles, deadlines = trial.cycles[a + reach : to + reach], trial.deadlines[a + reach :]
    for unit in range(len(cycles)):
        tardiness += max(0, trial.starts[np.uint64(cycles[unit])] - deadlines[unit])
    later = cuts.lateness[to + reach :]
    for unit in range(len(later)):
        tardiness += max(0, later[unit] + delay)
    return tardiness - cuts.tardiness[-1], delay, steps + 30 + 3 * reach + (to - a) // 2 + len(later) // 12


@inlined
def _add(target: Ints, source: Ints, amount: int) -> None:
    for place in range(len(source)):
        target[place] = source[place] + amount


@kernel
def _anneal(
    kinds: Kinds, cuts: Cuts, styles: Styles, focus: Focus, temperature: float, work: float, best: tuple[Ints, Ints]
) -> None:
    (best_order, best_score), draws = best, styles.draws[0]
    while work > 0:
        style = styles.slots[scramble(~draws) % SLOTS]
        steps = 0
        for _ in range(BATCH):
            draws += 1
            bits = scramble(draws)
            one = focus.places[pick(bits, len(focus.places))]
            a, b, c, d = draw_move(bits, one, styles.shapes[style], styles.spans[style], cuts.order, styles.groups)
            if a == b:
                continue
            later, longer, priced = exchange_cost(kinds, cuts, a, b, c, d)
            steps += 15 + priced
            styles.samples[draws & SAMPLES - 1] = change = (focus.weight * later + longer) / focus.stakes[a]
            if change > temperature * allowance(bits):
                continue
            exchange(cuts.order, cuts.spare, a, b, c, d)
            steps += 30 + refresh(kinds, cuts, a, d)
            styles.taken[style] += change != 0
            tardiness, cost = cuts.tardiness[-1], cuts.dates.starts[-1]
            if tardiness < best_score[0] or (tardiness == best_score[0] and cost < best_score[1]):
                best_score[0], best_score[1] = tardiness, cost
                copy_into(best_order, cuts.order)
        spent = BATCH + steps * (0.1 + kinds.width / 400)
        styles.work[style] += spent
        work -= spent
    styles.draws[0] = draws

"""The conveyor as the proof follows it: a launch, and a lower bound on the makespan after it."""

from dataclasses import dataclass

import numpy as np

from taktline.scheduling.exact.outlook import Tables
from taktline.scheduling.model.advance import Conveyor, advance
from taktline.scheduling.model.line import Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.model.score import Aim, Score
from taktline.scheduling.model.timeline import WIDTHS
from taktline.scheduling.runtime.draws import scramble
from taktline.scheduling.runtime.lanes import Vectors, as_vectors, load, store, vectors
from taktline.scheduling.runtime.plugs import Packed
from taktline.scheduling.terms.path import Follower, Path, Sets

_MAKESPAN = int(Aim.MAKESPAN)


@dataclass
class _Line(Path):
    width: int
    of_kinds: Vectors  # their durations
    launching: Vectors  # the memory of `durations`
    ahead: Vectors  # [depth]
    ahead_lanes: Ints  # the same memory
    empty_from: Ints  # [depth]: a cycle
    routes: Ints
    releases: Ints  # [kind]
    last_releases: Ints  # [set]
    # The outlook.
    layers: int
    setup_count: int
    setups: Ints
    rows: Ints
    ends: Ints


def launching_vector(rest: Remainder) -> Vectors:
    return vectors(1, next(width for width in WIDTHS if width >= rest.stations), 64)


def follow_line(rest: Remainder, path: Path, sets: Sets, launching: Vectors, outlook: Tables) -> Follower:
    width = len(path.durations)
    ahead = as_vectors(np.tile(rest.opening, (rest.units + 1, 1)), width, 64)
    state = _Line(
        **vars(path),
        width=width,
        of_kinds=as_vectors(rest.durations, width, 64),
        launching=launching,
        ahead=ahead,
        ahead_lanes=ahead.view(np.int64),
        empty_from=np.full(rest.units + 1, len(rest.fixed.cycle_lengths) - rest.first_cycle),
        routes=rest.line.routes,
        releases=outlook.releases,
        last_releases=sets.greatest(outlook.releases),
        layers=outlook.rows.shape[1],
        setup_count=outlook.rows.shape[2],
        setups=outlook.setups,
        rows=outlook.rows,
        ends=outlook.ends,
    )

    def targets(score: Score) -> dict[Aim, int]:
        return {Aim.MAKESPAN: score.makespan - rest.offset}

    return Follower(Packed(state), _prepare, _launch, _carry, targets=targets, work=2 + width / 32 + rest.stations / 8)


def _prepare(path: _Line, depth: int) -> float:
    store(path.launching, 0, load(path.of_kinds, path.sequence[depth]))
    return 0.0


def _launch(path: _Line, depth: int) -> float:
    kind, turn, stations, starts = path.sequence[depth], path.cycle[depth], path.stations, path.starts
    starts[0], empty_from = path.clock[depth], path.empty_from[depth]
    conveyor = Conveyor(load(path.ahead, depth), starts[0], 0)
    ahead, clock, cycles = advance(conveyor, load(path.launching, 0), path.releases[kind], empty_from - turn, starts)
    store(path.ahead, depth + 1, ahead)
    path.clock[depth + 1], path.cycle[depth + 1] = clock, turn + cycles
    path.empty_from[depth + 1] = max(empty_from, turn + cycles - 1 + path.routes[kind])

    # Up to any cycle, take what is known of each. From there on, take what the waiting units need on their own.
    waiting, rows, lanes = path.waiting[depth + 1], path.rows, path.ahead_lanes
    may_wait = clock < path.last_releases[waiting]
    floors = ((waiting * path.layers + may_wait) * path.setup_count + path.setups[kind]) * (2 * stations + 1)
    end, known = path.ends[waiting] if may_wait else 0, (depth + 1) * path.width
    for cycle in range(stations):
        end = max(end, clock + rows[floors + stations + cycle])
        clock += max(lanes[known + cycle], rows[floors + cycle])
        starts[cycles + cycle + 1] = clock
    path.least[_MAKESPAN] = max(end, clock + rows[floors + 2 * stations])
    return 0.0


def _carry(path: _Line, depth: int) -> float:
    key = path.waiting[depth + 1] + 1
    for cycle in range(path.stations - 1):
        key = scramble(key) + path.ahead_lanes[(depth + 1) * path.width + cycle]
    path.key[0] = key
    return 0.0

"""Due dates as the proof follows them: the tardiness of the launched units, and a bound on that of the others.

For that bound, one station, a gate, is taken as the only one at which units hold each other up. The least tardiness of
a set of waiting units then depends only on when the gate is done with them all. That moment is the same for each
smaller set that follows, so one pass over the sets fills a table for a grid of such moments.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from taktline.scheduling.model.line import Ints
from taktline.scheduling.model.score import Aim, Score
from taktline.scheduling.runtime.compiling import kernel
from taktline.scheduling.runtime.draws import scramble
from taktline.scheduling.runtime.plugs import Packed
from taktline.scheduling.terms.path import COSTS, Follower, Path, Sets

if TYPE_CHECKING:
    from taktline.scheduling.model.remainder import Remainder
    from taktline.scheduling.terms.due_dates import DueDateTerm

_TARDINESS = int(Aim.TARDINESS)
_MOST_BITS = 60  # of the greatest tardiness; the grid reaches a few times as far as the horizon
_MOST_MOMENTS = 128  # a finer grid cuts no more of the tree
_MOST_CELLS = 2**20  # of one gate's table, which then takes some hundredths of a second to fill


@dataclass
class _Deadlines(Path):
    """Units are the pending ones and then the launches."""

    pending: int
    cycles: Ints  # [unit]: the cycle that completes it
    deadlines: Ints  # [unit]: the latest start of that cycle at which it is on time
    weights: Ints  # [unit]
    of_kinds: Ints  # [kind, (last station, due plus the transfer, weight)]
    shift: int  # so many low bits of each unit's tardiness are dropped, to keep the sum within 64 bits
    gate_count: int
    gates: Ints  # [gate, (station, first moment, log2 of the step between moments)]
    moments: int
    loads: Ints  # [set, gate]
    to_go: Ints  # [set, gate, moment]


class _Gate(NamedTuple):
    moments: Ints
    loads: Ints  # [set]
    leads: Ints  # [kind]: from its start at the gate to its completion; very negative if it never gets there
    earliest: Ints  # [kind]: its completion if it is launched at its release and never held up


def follow_due_dates(term: "DueDateTerm", path: Path, sets: Sets) -> Follower:
    rest, pending = term.rest, term.pending
    weights = [*pending.weights.tolist(), *term.weights[rest.kind_of].tolist()]
    shift = max(0, (sum(weights) * term.horizon).bit_length() - _MOST_BITS)
    stations = _gate_stations(rest)
    moments = int(np.clip(_MOST_CELLS // sets.size, 1, _MOST_MOMENTS))
    gates, loads = np.zeros((len(stations), 3), np.int64), np.zeros((sets.size, len(stations)), np.int64)
    to_go = np.zeros((sets.size, len(stations), moments), np.int64)
    for number, station in enumerate(stations):
        gate, log_step = _gate_at(rest, sets, station, moments)
        gates[number], loads[:, number] = (station, gate.moments[0], log_step), gate.loads
        _fill(to_go, number, gate, sets.kinds, sets.strides, term.due, term.weights, shift)

    def targets(score: Score) -> dict[Aim, int]:
        return {Aim.TARDINESS: -(term.certain - score.tardiness >> shift)}

    cycles, deadlines, unit_weights = (np.concatenate((known, np.zeros(rest.units, np.int64))) for known in pending)
    state = _Deadlines(
        **vars(path),
        pending=len(pending.cycles),
        cycles=cycles,
        deadlines=deadlines,
        weights=unit_weights,
        of_kinds=np.column_stack((rest.line.routes - 1, term.due + rest.line.transfer, term.weights)),
        shift=shift,
        gate_count=len(stations),
        gates=gates,
        moments=moments,
        loads=loads,
        to_go=to_go,
    )
    return Follower(Packed(state), judge=_judge, carry=_carry, targets=targets, work=1 + len(weights) / 8)


def _gate_stations(rest: "Remainder") -> list[int]:
    """Where the shortest and the longest routes end, and the busiest station."""
    routes = rest.line.routes
    return sorted({int(routes.min()) - 1, int(routes.max()) - 1, int((rest.counts @ rest.durations).argmax())})


def _gate_at(rest: "Remainder", sets: Sets, station: int, moments: int) -> tuple[_Gate, int]:
    """A gate, and log2 of the step between its moments. They reach to where a poor sequence would end."""
    line, durations = rest.line, rest.durations
    releases = rest.releases.of_kinds if rest.releases else np.zeros(len(durations), np.int64)
    loads = sets.sums(durations[:, station])
    changeovers = rest.units * int(line.changeovers.times.max(initial=0))
    span = int(releases.max()) + rest.cost(rest.kind_of) + min(changeovers, rest.cost(rest.kind_of)) - int(loads[-1])
    log_step = (span // moments).bit_length()
    leads = np.where(line.routes > station, durations[:, station:].sum(axis=1) - line.transfer, -(2**62))
    earliest = releases + durations.sum(axis=1) - line.transfer
    # Moments past the span are never needed, and could overflow.
    grid = np.array([min(moment << log_step, span) for moment in range(moments)])
    return _Gate(loads[-1] + grid, loads, leads, earliest), log_step


@kernel
def _fill(
    to_go: Ints, number: int, gate: _Gate, kinds: Ints, strides: Ints, due: Ints, weights: Ints, shift: int
) -> None:
    moments = gate.moments
    for waiting in range(1, len(kinds)):
        least = to_go[waiting, number]
        for moment in range(len(moments)):
            least[moment] = 2**63 - 1
        for kind in range(len(strides)):
            if kinds[waiting] >> kind & 1:
                others, lead = to_go[waiting - strides[kind], number], gate.leads[kind] - gate.loads[waiting]
                earliest, date, weight = gate.earliest[kind], due[kind], weights[kind]
                for moment in range(len(moments)):
                    late = max(0, max(moments[moment] + lead, earliest) - date)
                    least[moment] = min(least[moment], weight * (late >> shift) + others[moment])


def _judge(path: _Deadlines, depth: int) -> float:
    kind, launched = path.sequence[depth], path.pending + depth
    turn, now, last = path.cycle[depth], path.cycle[depth + 1], path.of_kinds[3 * kind]
    path.cycles[launched], path.weights[launched] = now - 1 + last, path.of_kinds[3 * kind + 2]
    path.deadlines[launched] = path.of_kinds[3 * kind + 1] - path.durations[last]

    certain, expected = path.costs[depth * COSTS + _TARDINESS], 0
    for unit in range(launched + 1):
        cycle = path.cycles[unit]
        if cycle >= turn:
            cost = path.weights[unit] * (max(0, path.starts[cycle - turn] - path.deadlines[unit]) >> path.shift)
            certain, expected = certain + cost * (cycle < now), expected + cost * (cycle >= now)

    to_go, row = 0, path.waiting[depth + 1] * path.gate_count
    for gate in range(path.gate_count):
        done = path.starts[now - turn + path.gates[3 * gate]] + path.loads[row + gate]
        moment = min(done - path.gates[3 * gate + 1] >> path.gates[3 * gate + 2], path.moments - 1)
        if moment >= 0:
            to_go = max(to_go, path.to_go[(row + gate) * path.moments + moment])
    path.costs[(depth + 1) * COSTS + _TARDINESS] = certain
    path.least[_TARDINESS] = certain + expected + to_go
    return 0.0


def _carry(path: _Deadlines, depth: int) -> float:
    """The dated units on the line. Sums that lack their low bits cannot be compared, so then no two paths are alike."""
    key, now = path.key[0], path.cycle[depth + 1]
    for unit in range(path.pending + depth + 1):
        if path.weights[unit] and path.cycles[unit] >= now:
            key = scramble(scramble(scramble(key) + path.cycles[unit] - now) + path.deadlines[unit])
            key += path.weights[unit]
    for earlier in range(depth + 1 if path.shift else 0):
        key = scramble(key) + path.sequence[earlier]
    path.key[0] = key
    return 0.0

"""Depth-first branch and bound over the launches, in exact ticks, with changeovers and due dates.

The stack lives in arrays, so the search can pause for the clock and resume. Cycle lengths include the transfer.
"""

from typing import NamedTuple

import numpy as np

from taktline.scheduling.bounds.simple import cycle_floors
from taktline.scheduling.bounds.walk import NO_GUIDE, Guide
from taktline.scheduling.constraints import Constraints, least_changeovers
from taktline.scheduling.model.line import NEVER_DUE, Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.runtime.budget import WORK_PER_SLICE, Budget
from taktline.scheduling.runtime.compiling import inlined, kernel
from taktline.scheduling.runtime.draws import scramble
from taktline.scheduling.terms.changeovers import UNSET, ChangeoverTable

MOST_UNITS = 64

_MEMO_SIZE = 2**21
_PAUSED, _IMPROVED, _EXHAUSTED = range(3)


class _Problem(NamedTuple):
    work: Ints  # [kind, station]
    times: Ints  # the same without the transfer
    routes: Ints
    families: Ints
    changeovers: ChangeoverTable
    least_changeovers: Ints  # [family, station]; empty without changeovers
    due: Ints  # [kind]; empty without due dates
    by_due: Ints  # the kinds, earliest first
    by_first: Ints  # and by their work at the first station
    lead_times: Ints  # [kind]: the least time from its launch to its completion
    floors: Ints  # [cycle]
    floors_after: Ints  # [cycle]: the sum of the floors from there on
    keys: Ints  # random


class _Stack(NamedTuple):
    """Row d describes the line after d launches."""

    order: Ints
    left: Ints  # [kind]: units not launched
    families_left: Ints  # [family, station]: operations not launched
    tried: Ints  # [depth]: the kind to try next
    open: Ints  # [depth, cycle]: the longest work so far in cycles d, d + 1, ...
    set_for: Ints  # [depth, station]
    loads: Ints  # [depth, station]: the work not launched, with a least changeover for each family
    clock: Ints  # [depth]: the start of cycle d
    tardiness: Ints  # [depth]: of the units completed before it
    used: Ints  # [depth]: a hash of the units launched
    owed: Ints  # [depth]: the guide's prices of the others
    deadline_cycles: Ints  # for the fixed units and then each launch, the cycle that completes it
    deadlines: Ints  # and the latest start of that cycle at which it is on time
    starts: Ints  # [cycle], scratch
    memo: Ints  # [slot, (state, budget, tardiness)]
    depth: Ints  # one element


class BranchAndBound:
    def __init__(self, rest: Remainder, constraints: Constraints) -> None:
        table, dates = constraints
        switches = least_changeovers(rest, table)
        self._rest, self._certain = rest, dates.certain
        line, floors, depths = rest.line, cycle_floors(rest), rest.units + 1
        floors = np.concatenate((floors, np.zeros(2, np.int64)))
        self._problem = _Problem(
            rest.durations,
            line.times,
            line.routes,
            line.families,
            table,
            switches if rest.changeovers else switches[:0],
            dates.kinds if rest.due_dates else dates.kinds[:0],
            np.argsort(dates.kinds),
            np.argsort(rest.durations[:, 0]),
            rest.durations.sum(axis=1) - line.transfer,
            floors,
            floors[::-1].cumsum()[::-1].copy(),
            np.random.default_rng(0).integers(0, 2**63 - 1, len(rest.counts)),
        )
        families_left = np.zeros_like(switches)
        np.add.at(families_left, line.families, (line.times > 0) * rest.counts[:, None])
        self._stack = stack = _Stack(
            order=np.zeros(rest.units, np.int64),
            left=rest.counts.copy(),
            families_left=families_left,
            deadline_cycles=np.concatenate((dates.fixed_cycles, np.zeros(rest.units, np.int64))),
            deadlines=np.concatenate((dates.fixed, np.zeros(rest.units, np.int64))),
            starts=np.zeros(rest.stations + 1, np.int64),
            memo=np.zeros((min(_MEMO_SIZE, 4**rest.units), 3), np.int64),
            depth=np.zeros(1, np.int64),
            **{name: np.zeros((depths, rest.stations), np.int64) for name in ("open", "set_for", "loads")},
            **{name: np.zeros(depths, np.int64) for name in ("tried", "clock", "tardiness", "used", "owed")},
        )
        stack.open[0], stack.set_for[0] = rest.opening, rest.fixed.set_for
        stack.loads[0] = rest.counts @ rest.durations + switches.sum(axis=0)
        self._dearest = switches.max(axis=0)
        self._node_work = (
            5 + rest.stations * (0.4 + 0.5 * bool(rest.changeovers)) + rest.units / 3 * bool(rest.due_dates)
        )

    def run(self, budget: Budget, seconds: float, guide: Guide = NO_GUIDE) -> None:
        """Go on from where the last call stopped, and prove the best order optimal if the tree runs out."""
        rest, stack, best, end = self._rest, self._stack, budget.incumbent, budget.now() + seconds
        if guide.memory:
            stack.owed[:] = guide.prices @ rest.counts - np.append(0, guide.prices[stack.order].cumsum())
        nodes = int(WORK_PER_SLICE / self._node_work)
        while budget.now() < end:
            target = best.score.tardiness - self._certain, best.score.makespan - rest.offset - rest.grain
            state, visited = _explore(self._problem, stack, guide, self._dearest, target, nodes)
            if state == _IMPROVED:
                best.offer(stack.order)
            elif state == _EXHAUSTED:
                best.prove("branch_and_bound")
            budget.spend(2_000 + visited * self._node_work)


@kernel
def _explore(
    problem: _Problem, stack: _Stack, guide: Guide, dearest: Ints, target: tuple[int, int], nodes: int
) -> tuple[int, int]:
    """Seek an order less tardy than `target[0]`, or as tardy with cycles that sum to at most `target[1]`."""
    depth, units, kinds = stack.depth[0], len(stack.order), len(stack.left)
    state, visited = _PAUSED, 0
    while visited < nodes and state == _PAUSED:
        kind = stack.tried[depth]
        while kind < kinds and not stack.left[kind]:
            kind += 1
        if kind == kinds:
            if not depth:
                state = _EXHAUSTED
                break
            depth -= 1
            _take_back(problem, stack, stack.order[depth])
            continue

        stack.tried[depth] = kind + 1
        visited += 1
        _launch(problem, stack, depth, kind)
        if guide.memory:
            stack.owed[depth + 1] = stack.owed[depth] - guide.prices[kind]
        tardiness = _least_tardiness(problem, stack, depth + 1) if len(problem.due) else 0
        promising = tardiness < target[0] or (
            tardiness == target[0] and _least_cost(problem, stack, guide, dearest, depth + 1) <= target[1]
        )
        if promising and depth + 1 == units:
            state = _IMPROVED
        elif promising and not _seen_better(problem, stack, depth + 1):
            depth += 1
            stack.tried[depth] = 0
            continue
        _take_back(problem, stack, kind)
    stack.depth[0] = depth
    return state, visited


@inlined
def _launch(problem: _Problem, stack: _Stack, depth: int, kind: int) -> None:
    stations, last = stack.open.shape[1], problem.routes[kind] - 1
    work, before, after = problem.work[kind], stack.open[depth], stack.open[depth + 1]
    stack.order[depth] = kind
    stack.left[kind] -= 1
    stack.used[depth + 1] = stack.used[depth] + problem.keys[kind]
    for station in range(stations - 1):
        after[station] = max(before[station + 1], work[station + 1])
    for station in range(stations):
        stack.loads[depth + 1, station] = stack.loads[depth, station] - work[station]
    length, finishing = max(before[0], work[0]), problem.times[kind, last]

    if len(problem.least_changeovers):
        table, family = problem.changeovers, problem.families[kind]
        for station in range(stations):
            set_for = stack.set_for[depth, station]
            stack.set_for[depth + 1, station] = family if problem.times[kind, station] else set_for
            if not problem.times[kind, station]:
                continue
            stack.families_left[family, station] -= 1
            if not stack.families_left[family, station]:
                stack.loads[depth + 1, station] -= problem.least_changeovers[family, station]
            if set_for != family:
                changeover = table.times[table.before[set_for], table.after[family], station]
                if station:
                    after[station - 1] = max(after[station - 1], work[station] + changeover)
                else:
                    length = max(length, work[0] + changeover)
                if station == last:
                    finishing += changeover

    stack.clock[depth + 1] = stack.clock[depth] + length
    if len(problem.due):
        unit = len(stack.deadlines) - len(stack.order) + depth
        stack.deadline_cycles[unit], stack.deadlines[unit] = depth + last, problem.due[kind] - finishing
        tardiness = stack.tardiness[depth]
        for earlier in range(unit + 1):
            if stack.deadline_cycles[earlier] == depth:
                tardiness += max(0, stack.clock[depth] - stack.deadlines[earlier])
        stack.tardiness[depth + 1] = tardiness


@inlined
def _take_back(problem: _Problem, stack: _Stack, kind: int) -> None:
    stack.left[kind] += 1
    if len(problem.least_changeovers):
        for station in range(stack.open.shape[1]):
            stack.families_left[problem.families[kind], station] += problem.times[kind, station] > 0


@inlined
def _least_tardiness(problem: _Problem, stack: _Stack, depth: int) -> int:
    """Exact once every unit is launched."""
    stations, starts = stack.open.shape[1], stack.starts
    starts[0] = stack.clock[depth]
    for cycle in range(stations):
        starts[cycle + 1] = starts[cycle] + max(stack.open[depth, cycle], problem.floors[depth + cycle])
    tardiness = stack.tardiness[depth]
    for unit in range(len(stack.deadlines) - len(stack.order) + depth):
        if stack.deadline_cycles[unit] >= depth:
            tardiness += max(0, starts[stack.deadline_cycles[unit] - depth] - stack.deadlines[unit])

    # Each waiting unit as if it went next; or else the earliest completions matched with the earliest dates.
    apart, lead_time, route, finishing = 0, NEVER_DUE, stations, NEVER_DUE
    for kind in range(len(stack.left)):
        if stack.left[kind]:
            last = problem.routes[kind] - 1
            completion = max(starts[0] + problem.lead_times[kind], starts[last] + problem.times[kind, last])
            apart += stack.left[kind] * max(0, completion - problem.due[kind])
            lead_time, route = min(lead_time, problem.lead_times[kind]), min(route, last)
            finishing = min(finishing, problem.times[kind, last])
    matched, launch, place, lightest, spare = 0, starts[0], 0, -1, 0
    for kind in problem.by_due:
        for _ in range(stack.left[kind]):
            cycle = min(route + place, stations)
            beyond = problem.floors_after[depth + cycle] - problem.floors_after[depth + route + place]
            completion = max(launch + lead_time, starts[cycle] + beyond + finishing)
            matched += max(0, completion - problem.due[kind])
            while not spare:
                lightest += 1
                spare = stack.left[problem.by_first[lightest]]
            spare -= 1
            place += 1
            launch += problem.work[problem.by_first[lightest], 0]
    return int(tardiness + max(apart, matched))


@inlined
def _least_cost(problem: _Problem, stack: _Stack, guide: Guide, dearest: Ints, depth: int) -> int:
    """Exact once every unit is launched."""
    stations, units = stack.open.shape[1], len(stack.order)
    start = least = guide_start = stack.clock[depth]
    for station in range(stations):
        # The station's load, after the cycles before its next unit and before those after its last.
        load = stack.loads[depth, station]
        if len(problem.least_changeovers):
            family = stack.set_for[depth, station]
            if family == UNSET:
                load -= dearest[station]
            elif stack.families_left[family, station]:
                load -= problem.least_changeovers[family, station]
        least = max(least, start + load + problem.floors_after[units + station])
        if station == guide.station:
            guide_start = start
        start += max(stack.open[depth, station], problem.floors[depth + station])
    least = max(least, start + problem.floors_after[depth + stations])

    if 0 < guide.memory <= depth:
        state = 0
        for back in range(guide.memory):
            state = state * len(stack.left) + stack.order[depth - 1 - back]
        to_go = guide.to_go[depth - guide.memory, state] + stack.owed[depth]
        least = max(least, guide_start + to_go * guide.ticks // guide.steps)
    return int(least)


@inlined
def _seen_better(problem: _Problem, stack: _Stack, depth: int) -> bool:
    """Whether the same state was reached no later and no more tardily. Remembers it otherwise."""
    stations = stack.open.shape[1]
    # Different launches seldom meet in one state until the first of them has left the line.
    if depth > len(stack.order) - 3 or (2 * depth < stations and len(stack.left) == len(stack.order)):
        return False
    state = stack.used[depth]
    for station in range(stations):
        state = scramble(state + stack.open[depth, station]) + stack.set_for[depth, station]
    if len(problem.due):
        for unit in range(len(stack.deadlines) - len(stack.order) + depth):
            if stack.deadline_cycles[unit] >= depth:
                state = scramble(scramble(state + stack.deadline_cycles[unit]) + stack.deadlines[unit])
    entry = stack.memo[scramble(state) & len(stack.memo) - 1]
    if entry[0] == state and entry[1] <= stack.clock[depth] and entry[2] <= stack.tardiness[depth]:
        return True
    entry[0], entry[1], entry[2] = state, stack.clock[depth], stack.tardiness[depth]
    return False

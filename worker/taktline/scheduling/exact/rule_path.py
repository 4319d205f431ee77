"""The rules as the proof follows them, all at once, and each only through its `counter` and its `memory`.

What the waiting units must still cost in violations depends only on their set and on the launches that the rules
remember. Whenever the proof has tried every next launch from such a state, it notes the least cost that it saw there.
"""

from dataclasses import dataclass

import numpy as np

from taktline.scheduling.model.line import Ints
from taktline.scheduling.model.moves import no_move
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.model.score import Aim, Score
from taktline.scheduling.runtime.compiling import inlined
from taktline.scheduling.runtime.draws import scramble
from taktline.scheduling.runtime.plugs import Packed, call
from taktline.scheduling.terms.path import COSTS, Follower, Path
from taktline.scheduling.terms.rules.rule import Launches, Symbols, by_aim, counted

_HARD, _HIGH, _LOW = int(Aim.HARD), int(Aim.HIGH), int(Aim.LOW)
_MOST_NOTES = 2**19
_UNTRIED = -1

Violations = tuple[int, int, int]  # hard, high and low, weighted, and compared in this order


@dataclass
class _Rules(Path):
    count: int
    rules: Ints  # [rule, (plug, state, aim, weight)]
    symbols: Symbols  # the launches that the plugs read
    first_free: int
    memory: int  # the longest
    marks: Ints  # [launches ago, kind]: random, but equal for kinds that no rule can tell apart so long ago
    keys: Ints  # [depth]
    to_go: Ints  # [depth, 3]: a lower bound on the violations still to come
    best_tried: Ints  # [depth, 3]: the least such bound over the next launches tried so far
    notes: Ints  # [slot, (key, to_go)]
    last_slot: int


def follow_rules(rest: Remainder, path: Path) -> Follower:
    rules, frozen, depths = rest.plan.rules, rest.plan.frozen, rest.units + 1
    launches = Launches.of(rest.lots, rest.plan.baseline[:frozen], rules[0].past, rest.kind_of)
    counters = [rule.counter(launches) for rule in rules]
    hard, high, low = by_aim(rules, [int(counted(*counter)[:frozen].sum()) for counter in counters])

    def targets(score: Score) -> dict[Aim, int]:
        return {Aim.HARD: score.hard - hard, Aim.HIGH: score.high - high, Aim.LOW: score.low - low}

    memory, random = min(rest.units, max(rule.memory for rule in rules)), np.random.default_rng(0)
    marks = np.zeros((memory, path.kinds), np.int64)
    for rule in rules:
        alike = np.unique(rule.traits(rest.lots), axis=0, return_inverse=True)[1].reshape(-1)
        marks[: rule.memory] ^= random.integers(2**63, size=(min(memory, rule.memory), path.kinds))[:, alike]
    plugs = zip(rules, counters, strict=True)
    slots = min(_MOST_NOTES, 4**rest.units)
    state = _Rules(
        **vars(path),
        count=len(rules),
        rules=np.array([(plug, state.address, rule.aim, rule.weight) for rule, (state, plug) in plugs], np.int64),
        symbols=launches.symbols,
        first_free=launches.first_free,
        memory=memory,
        marks=marks,
        keys=np.zeros(depths, np.int64),
        to_go=np.zeros((depths, 3), np.int64),
        best_tried=np.full((depths, 3), _UNTRIED),
        notes=np.zeros((slots, 4), np.int64),
        last_slot=slots - 1,
    )
    # A rule without a memory may count the whole plan.
    read = sum(min(rule.memory, len(launches.symbols)) or frozen + rest.units for rule in rules)
    work = 2 + len(rules) + read / 3
    return Follower(Packed(state), _prepare, None, _carry, _take_back, targets, work, keeps=counters)


@inlined
def _read(rows: Ints, at: int) -> Violations:
    return rows[at], rows[at + 1], rows[at + 2]


@inlined
def _write(rows: Ints, at: int, violations: Violations) -> None:
    rows[at], rows[at + 1], rows[at + 2] = violations


def _prepare(path: _Rules, depth: int) -> float:
    place, before, after = path.first_free + depth, depth * COSTS, (depth + 1) * COSTS
    path.symbols[place] = path.sequence[depth]
    for aim in (_HARD, _HIGH, _LOW):
        path.costs[after + aim] = path.costs[before + aim]
    for rule in range(0, 4 * path.count, 4):
        found = call(path.rules[rule], (path.rules[rule + 1], no_move(), place, place + 1))
        path.costs[after + path.rules[rule + 2]] += int(found) * path.rules[rule + 3]

    key = scramble(path.waiting[depth + 1] + 1)
    for ago in range(min(depth + 1, path.memory)):
        key ^= path.marks[ago * path.kinds + path.sequence[depth - ago]]
    path.keys[depth + 1], note = key, 4 * (key & path.last_slot)
    to_go = _read(path.notes, note + 1) if path.notes[note] == key else (0, 0, 0)
    _write(path.to_go, 3 * (depth + 1), to_go)
    path.best_tried[3 * (depth + 1)] = _UNTRIED
    path.least[_HARD] = path.costs[after + _HARD] + to_go[0]
    path.least[_HIGH] = path.costs[after + _HIGH] + to_go[1]
    path.least[_LOW] = path.costs[after + _LOW] + to_go[2]
    return 0.0


def _carry(path: _Rules, depth: int) -> float:
    path.key[0] = scramble(scramble(path.key[0]) + 1) + path.keys[depth + 1]
    return 0.0


def _take_back(path: _Rules, depth: int) -> float:
    to_go, tried = _read(path.to_go, 3 * (depth + 1)), _read(path.best_tried, 3 * (depth + 1))
    if tried > to_go:
        to_go, note = tried, 4 * (path.keys[depth + 1] & path.last_slot)
        path.notes[note] = path.keys[depth + 1]
        _write(path.notes, note + 1, to_go)
    before, after = depth * COSTS, (depth + 1) * COSTS
    through = (
        path.costs[after + _HARD] - path.costs[before + _HARD] + to_go[0],
        path.costs[after + _HIGH] - path.costs[before + _HIGH] + to_go[1],
        path.costs[after + _LOW] - path.costs[before + _LOW] + to_go[2],
    )
    if path.best_tried[3 * depth] == _UNTRIED or through < _read(path.best_tried, 3 * depth):
        _write(path.best_tried, 3 * depth, through)
    return 0.0

"""The proof that knows every term: depth-first branch and bound over the launches, on the five ordered aims.

It names no term. Each one follows the path through plugs that say what it costs and what it carries, and the same plugs
make the key under which a state is remembered. The path lives in arrays, so the proof can pause and resume.
"""

from typing import NamedTuple

import numpy as np

from taktline.scheduling.exact.line_path import follow_line, launching_vector
from taktline.scheduling.exact.outlook import Outlook, fits
from taktline.scheduling.exact.rule_path import follow_rules
from taktline.scheduling.model.line import Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.model.score import Aim
from taktline.scheduling.runtime.budget import WORK_PER_SLICE, Budget
from taktline.scheduling.runtime.compiling import inlined, kernel
from taktline.scheduling.runtime.draws import scramble
from taktline.scheduling.runtime.lanes import lowest_bit
from taktline.scheduling.runtime.plugs import call
from taktline.scheduling.terms.path import COSTS, Follower, Path, Sets
from taktline.scheduling.terms.rules import Rule

MOST_UNITS = 64

_MOST_SEEN = 2**20
_WORK_PER_CALL = 2_000
_PAUSED, _IMPROVED, _EXHAUSTED = range(3)
_STAGES = ("prepare", "judge", "carry", "take_back")
_PREPARE, _JUDGE, _CARRY, _TAKE_BACK = range(len(_STAGES))


class _Tree(NamedTuple):
    # These are the path's.
    sequence: Ints
    waiting: Ints
    clock: Ints
    costs: Ints
    least: Ints
    key: Ints

    plugs: Ints  # [stage, follower, (plug, state)], each stage's ending with a 0
    kinds: Ints  # [set]
    strides: Ints
    untried: Ints  # [depth]: a bit for each kind
    depth: Ints  # one element
    seen: Ints  # [slot, (key, clock, costs)]
    remembers: Ints  # [depth]: whether its states are worth looking up
    target: Ints  # [aim]: the score to beat


class BranchAndBound:
    @staticmethod
    def suits(rest: Remainder) -> bool:
        return rest.units <= MOST_UNITS and fits(rest) and rest.is_provable

    def __init__(self, rest: Remainder) -> None:
        sets, launching, depths = Sets(rest.counts), launching_vector(rest), rest.units + 1
        path = Path(
            stations=rest.stations,
            kinds=len(rest.counts),
            sequence=np.zeros(rest.units, np.int64),
            waiting=np.full(depths, sets.size - 1),
            clock=np.zeros(depths, np.int64),
            cycle=np.zeros(depths, np.int64),
            costs=np.zeros((depths, COSTS), np.int64),
            durations=launching.view(np.int64),
            starts=np.zeros(2 * rest.stations + 2, np.int64),
            least=np.zeros(len(Aim), np.int64),
            key=np.zeros(1, np.int64),
        )
        self._outlook = Outlook(rest, sets)
        self._followers = [
            follow_line(rest, path, sets, launching, self._outlook.tables),
            *(term.follower(path, sets) for term in rest.terms if not isinstance(term, Rule)),
            *([follow_rules(rest, path)] if rest.plan.rules else []),
        ]
        self._work_per_launch = sum(follower.work for follower in self._followers)
        self._tree = _Tree(
            *(path.sequence, path.waiting, path.clock, path.costs, path.least, path.key),
            plugs=_plugs_of(self._followers),
            kinds=sets.kinds,
            strides=sets.strides,
            untried=np.full(depths, sets.kinds[-1]),
            depth=np.zeros(1, np.int64),
            seen=np.zeros((min(_MOST_SEEN, 4**rest.units), 2 + COSTS), np.int64),
            remembers=_depths_to_remember(rest),
            target=np.zeros(len(Aim), np.int64),
        )

    def run(self, budget: Budget, seconds: float) -> None:
        """Go on from where the last call stopped, and prove the best sequence optimal if the tree runs out."""
        tree, best, end = self._tree, budget.incumbent, budget.now() + seconds
        while budget.now() < end:
            if not self._outlook.is_ready:
                budget.spend(_WORK_PER_CALL + self._outlook.fill_some())
                continue
            score = best.score
            for follower in self._followers:
                for aim, value in follower.targets(score).items():
                    tree.target[aim] = value
            state, launches = _explore(tree, 1 + int(WORK_PER_SLICE / self._work_per_launch))
            if state == _IMPROVED:
                best.offer(tree.sequence)
            elif state == _EXHAUSTED:
                best.prove("branch_and_bound")
            budget.spend(_WORK_PER_CALL + launches * self._work_per_launch)


def _plugs_of(followers: list[Follower]) -> Ints:
    plugs = np.zeros((len(_STAGES), len(followers) + 1, 2), np.int64)
    for stage, name in enumerate(_STAGES):
        for place, follower in enumerate(each for each in followers if getattr(each, name)):
            plugs[stage, place] = follower.state.plug(getattr(follower, name)), follower.state.address
    return plugs


def _depths_to_remember(rest: Remainder) -> Ints:
    """A look-up costs as much as a few launches, so it does not pay near the leaves.

    Nor does it early on a wide line, where paths seldom meet unless units repeat or a wait has emptied the line.
    """
    depths = np.arange(rest.units + 1)
    meet = (2 * depths >= rest.stations) | (len(rest.counts) < rest.units) | (not rest.keeps_plain_bounds)
    return (meet & (depths <= rest.units - 3)).astype(np.int64)


@kernel
def _explore(tree: _Tree, most_launches: int) -> tuple[int, int]:
    """Seek a sequence that beats the target. Returns why it stopped, and how many launches it tried."""
    depth, state, launches = tree.depth[0], _PAUSED, 0
    while launches < most_launches and state == _PAUSED:
        untried = tree.untried[depth]
        if untried:
            kind = tree.sequence[depth] = lowest_bit(untried)
            tree.untried[depth] = untried & untried - 1
            waiting = tree.waiting[depth + 1] = tree.waiting[depth] - tree.strides[kind]
            launches += 1
            if _launch_may_win(tree, depth):
                if not waiting:
                    state = _IMPROVED
                elif not (tree.remembers[depth + 1] and _seen_better(tree, depth)):
                    depth += 1
                    tree.untried[depth] = tree.kinds[waiting]
                    continue
        elif depth:
            depth -= 1
        else:
            return _EXHAUSTED, launches
        _run(tree.plugs, _TAKE_BACK, depth)
    tree.depth[0] = depth
    return state, launches


@inlined
def _run(plugs: Ints, stage: int, depth: int) -> None:
    follower = 0
    while plugs[stage, follower, 0]:
        call(plugs[stage, follower, 0], (plugs[stage, follower, 1], depth))
        follower += 1


@inlined
def _launch_may_win(tree: _Tree, depth: int) -> bool:
    least, target = tree.least, tree.target
    _run(tree.plugs, _PREPARE, depth)
    # The first two aims need no timing.
    if (least[0], least[1]) > (target[0], target[1]):
        return False
    _run(tree.plugs, _JUDGE, depth)
    for aim in range(COSTS):
        if least[aim] != target[aim]:
            return bool(least[aim] < target[aim])
    return bool(least[COSTS] < target[COSTS])


@inlined
def _seen_better(tree: _Tree, depth: int) -> bool:
    """Whether this launch leads to a state that was reached no later and no dearer. Remembers it otherwise."""
    _run(tree.plugs, _CARRY, depth)
    key, clock, costs = tree.key[0], tree.clock[depth + 1], tree.costs[depth + 1]
    seen = tree.seen[scramble(key) & len(tree.seen) - 1]
    if seen[0] == key and seen[1] <= clock:
        aim = 0
        while aim < COSTS - 1 and seen[2 + aim] == costs[aim]:
            aim += 1
        if seen[2 + aim] <= costs[aim]:
            return True
    seen[0], seen[1] = key, clock
    for aim in range(COSTS):
        seen[2 + aim] = costs[aim]
    return False

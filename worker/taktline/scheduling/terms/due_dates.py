"""Due dates: a unit that is complete after its date is tardy by the difference, which counts `weight` times."""

from dataclasses import dataclass
from operator import mul
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from taktline.scheduling.model.line import NEVER_DUE, Ints, Line
from taktline.scheduling.terms.due_date_path import follow_due_dates
from taktline.scheduling.terms.path import Follower, Path, Sets
from taktline.scheduling.terms.term import Term

if TYPE_CHECKING:
    from taktline.scheduling.model.remainder import Remainder


def tardiness_at(line: Line, lots: Ints, completions: Ints) -> Ints:
    return (completions - line.due[lots]).clip(0)


def weighted_tardiness(line: Line, lots: Ints, tardiness: Ints) -> int:
    # Python's integers, since the sum can pass 64 bits.
    late = tardiness.nonzero()
    return sum(map(mul, line.weights[lots[late]].tolist(), tardiness[late].tolist()))


class Pending(NamedTuple):
    """The fixed units with a date that are still on the line, and so can be delayed by the free ones."""

    cycles: Ints  # the cycle that completes each
    deadlines: Ints  # the latest start of that cycle at which it is on time
    weights: Ints


@dataclass(frozen=True)
class DueDateTerm(Term):
    """On a clock that starts with the remainder's cycle 0. Dates before then are moved up to it."""

    rest: "Remainder"
    of_lots: Ints  # [lot, (due, weight)]; (NEVER_DUE, 0) where no sequence can miss the date
    due: Ints  # [kind]
    weights: Ints  # [kind]
    pending: Pending
    certain: int  # the weighted tardiness that this leaves out, which every sequence has

    @classmethod
    def of(cls, rest: "Remainder") -> Self | None:
        line, fixed = rest.plan.line, rest.fixed
        if line.due.min() == NEVER_DUE:
            return None
        dated = line.due < _horizon(rest)
        last = line.routes[fixed.lots] - 1
        cycles = fixed.entries + last - rest.first_cycle
        is_pending = (cycles >= 0) & dated[fixed.lots]
        if not is_pending.any() and not dated[rest.lots].any():
            return None
        finishing = fixed.changeovers[np.arange(len(last)), last] + line.times[fixed.lots, last]
        deadlines = line.due[fixed.lots] - finishing - rest.start
        pending = Pending(cycles[is_pending], deadlines[is_pending].clip(0), line.weights[fixed.lots[is_pending]])
        free = rest.plan.baseline[rest.plan.frozen :]
        certain = weighted_tardiness(line, fixed.lots, np.where(is_pending, (-deadlines).clip(0), fixed.tardiness))
        certain += weighted_tardiness(line, free, tardiness_at(line, free, np.full(len(free), rest.start)))
        of_lots = np.column_stack((np.where(dated, (line.due - rest.start).clip(0), NEVER_DUE), line.weights * dated))
        return cls(rest, of_lots, of_lots[rest.lots, 0], of_lots[rest.lots, 1], pending, certain)

    @property
    def never_shortens(self) -> bool:
        return True

    @property
    def is_provable(self) -> bool:
        return True

    @property
    def horizon(self) -> int:
        """No unit is more tardy than this."""
        return _horizon(self.rest) - self.rest.start

    def follower(self, path: Path, sets: Sets) -> Follower:
        return follow_due_dates(self, path, sets)

    def traits(self, lots: Ints) -> Ints:
        """Dates that have passed stay apart too, since a kind's lot stands for all of its units in `rest.line`."""
        dated = self.of_lots[lots, 1] > 0
        return np.column_stack((self.of_lots[lots], self.rest.plan.line.due[lots] * dated))


def _horizon(rest: "Remainder") -> int:
    """A moment by which every sequence is complete."""
    line = rest.plan.line
    longest = int(max(rest.durations.max(initial=0) + line.changeovers.times.max(initial=0), rest.opening.max()))
    # After the last release no slot stays empty.
    return min(NEVER_DUE, max(rest.start, int(line.releases.max())) + (rest.units + rest.stations + 1) * longest)

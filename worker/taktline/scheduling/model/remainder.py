"""The part of a plan that is still free, in the form that searches and bounds work on."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from taktline.scheduling.model.line import Ints, Line, Plan
from taktline.scheduling.model.timeline import Timeline, time_sequence
from taktline.scheduling.terms.changeovers import ChangeoverTerm
from taktline.scheduling.terms.due_dates import DueDateTerm
from taktline.scheduling.terms.releases import ReleaseTerm
from taktline.scheduling.terms.term import Term


@dataclass(frozen=True)
class Remainder:
    """The free units, by kind, and what the fixed ones leave behind. Cycle 0 is the first that can launch a free unit.

    The transfer time is folded into `durations`: it is added to every operation of a route, so a cycle that holds a
    unit grows by one transfer and an empty one costs nothing. On a plain line, a sequence's makespan is then `offset`
    plus the sum over cycles of the greatest duration or `opening` in each.
    """

    plan: Plan
    fixed: Timeline  # of the on-line and frozen units alone
    first_cycle: int  # the number of cycle 0 in `fixed`
    lots: Ints  # [kind]: a lot that stands for it
    kind_of: Ints  # [free unit], in the baseline's sequence
    counts: Ints  # [kind]
    durations: Ints  # [kind, station]
    opening: Ints  # [cycle], as many as stations: the longest duration of the fixed units in it
    offset: int

    @property
    def units(self) -> int:
        return len(self.kind_of)

    @property
    def stations(self) -> int:
        return len(self.opening)

    @property
    def start(self) -> int:
        """When cycle 0 starts, on the plan's clock."""
        return self.offset + self.plan.line.transfer

    @cached_property
    def line(self) -> Line:
        """The line with kinds in place of lots."""
        line = self.plan.line
        return Line._make(values[self.lots] if isinstance(values, np.ndarray) else values for values in line)

    @cached_property
    def changeovers(self) -> ChangeoverTerm | None:
        return ChangeoverTerm.of(self)

    @cached_property
    def due_dates(self) -> DueDateTerm | None:
        return DueDateTerm.of(self)

    @cached_property
    def releases(self) -> ReleaseTerm | None:
        return ReleaseTerm.of(self)

    @cached_property
    def terms(self) -> tuple[Term, ...]:
        """Those that can matter to the sequence of the free units. A line without any is plain."""
        return *filter(None, (self.changeovers, self.due_dates, self.releases)), *self.plan.rules

    @property
    def keeps_plain_bounds(self) -> bool:
        """Whether a bound on the makespan without the terms also holds with them."""
        return all(term.never_shortens for term in self.terms)

    @property
    def is_provable(self) -> bool:
        return all(term.is_provable for term in self.terms)

    @cached_property
    def grain(self) -> int:
        """Every cycle's length is a multiple of this. A wait for a release is not."""
        times = np.concatenate((self.durations.reshape(-1), self.opening, self.plan.line.changeovers.times))
        return max(1, int(np.gcd.reduce(times)))

    def makespan_of_at_least(self, cost: float) -> int:
        """The least possible makespan, given a bound on the sum of the cycles."""
        return self.offset - math.ceil(cost) // -self.grain * self.grain

    def cost(self, sequence: Ints) -> int:
        """The makespan of a sequence of kinds, less `offset`, if the line were plain."""
        cycles = np.concatenate((self.opening, np.zeros(len(sequence), np.int64)))
        for station, column in enumerate(self.durations[sequence].T):
            window = cycles[station : station + len(sequence)]
            np.maximum(window, column, out=window)
        return int(cycles.sum())

    def lots_in(self, sequence: Ints) -> Ints:
        """The whole sequence of lots for a sequence of kinds. Units of one kind keep the baseline's sequence."""
        lots = self.plan.baseline.copy()
        free = lots[self.plan.frozen :]
        free[np.argsort(sequence, kind="stable")] = free[np.argsort(self.kind_of, kind="stable")]
        return lots

    def kinds_in(self, lots: Ints) -> Ints:
        """The sequence of kinds in a whole sequence of lots."""
        kinds = np.zeros(len(self.plan.line.times), np.int64)
        kinds[self.plan.baseline[self.plan.frozen :]] = self.kind_of
        return kinds[lots[self.plan.frozen :]]

    def merged(self) -> "Remainder":
        """With lots that neither the line nor a term can tell apart made one kind, the most numerous kind first."""
        line = self.line
        twin = numbered(np.column_stack((line.times, line.routes, *(term.traits(self.lots) for term in self.terms))))
        counts = np.bincount(twin[self.kind_of])
        kept = np.argsort(-counts, kind="stable")
        firsts = np.unique(twin, return_index=True)[1][kept]
        return replace(
            self,
            lots=self.lots[firsts],
            kind_of=np.argsort(kept)[twin[self.kind_of]],
            counts=counts[kept],
            durations=self.durations[firsts],
        )


def numbered(rows: Ints) -> Ints:
    """A number for each row, from 0 in order of first appearance, that is the same for equal rows."""
    seen: dict[bytes, int] = {}
    return np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows], np.int64)


def remainder_of(plan: Plan) -> Remainder:
    line, frozen = plan.line, plan.frozen
    stations = line.times.shape[1]
    fixed = time_sequence(plan, plan.baseline[:frozen])
    counts = np.bincount(plan.baseline[frozen:], minlength=len(line.times))
    lots = counts.nonzero()[0].copy()
    durations = line.times[lots]
    if line.transfer:
        durations += line.transfer * (np.arange(stations) < line.routes[lots, None])
    first_cycle = int(fixed.entries[-1]) + 1 if frozen else 0
    pending = fixed.cycle_lengths[first_cycle:] + line.transfer
    return Remainder(
        plan,
        fixed,
        first_cycle,
        lots,
        kind_of=lots.searchsorted(plan.baseline[frozen:]),
        counts=counts[lots],
        durations=durations,
        opening=np.concatenate((pending, np.zeros(stations - len(pending), np.int64))),
        offset=int((fixed.cycle_starts + fixed.cycle_lengths)[first_cycle - 1]) if frozen else -line.transfer,
    )

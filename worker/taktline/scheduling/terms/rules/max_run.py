"""At most `length` launches in a row. Each one beyond that is a violation."""

from dataclasses import dataclass

from taktline.scheduling.model.line import Ints
from taktline.scheduling.model.moves import Move
from taktline.scheduling.runtime.plugs import Plug
from taktline.scheduling.terms.rules.rule import OTHER, Launches, Reading, label_at, label_counts
from taktline.scheduling.terms.rules.runs import RunRule, Runs, runs_change
from taktline.scheduling.terms.term import Pricing


@dataclass(frozen=True, kw_only=True)
class MaxRun(RunRule, kind="max_run"):
    def counting(self, reading: Reading) -> tuple[Reading, Plug]:
        return self.runs(reading), _count

    def pricing(self, launches: Launches) -> Pricing:
        return self.runs_pricing(launches, _change)

    def least_violations(self, sequence: Ints) -> int:
        """The other launches can part a label's units into only so many runs."""
        counts = label_counts(self.match.lots[sequence])
        return int((counts - self.length * (len(sequence) - counts + 1)).clip(0).sum())


def _count(rule: Runs, move: Move, start: int, end: int) -> float:
    previous, run, violations = OTHER, 0, 0
    for place in range(max(0, start - rule.length), end):
        label = label_at(rule, move, place)
        previous, run = label, run + 1 if label == previous else 1
        if place >= start:
            rule.found[place] = label != OTHER and run > rule.length
            violations += rule.found[place]
    return float(violations)


def _change(rule: Runs, move: Move) -> float:
    return runs_change(rule, move, 1)

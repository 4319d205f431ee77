"""The judges of a remainder's terms, set up on a sequence."""

from collections.abc import Container
from functools import cached_property

import numpy as np

from taktline.scheduling.model.line import Ints
from taktline.scheduling.model.remainder import Remainder, numbered
from taktline.scheduling.model.score import Aim
from taktline.scheduling.search.staged.chain import Chain, Judge, commit_all
from taktline.scheduling.search.staged.length import Steps, length_pricing, steps_of
from taktline.scheduling.search.staged.timing import timing_pricing, waiting_pricing
from taktline.scheduling.terms.rules.rule import Launches, Rule, counted

_JUDGE_WORK, _PLACE_WORK = 12_000, 3
_LINE_AS_RULES = 4  # the line takes about as long to set up as so many rules


class Bench:
    """Sets up chains for one remainder."""

    def __init__(self, rest: Remainder) -> None:
        self.rest = rest
        self._kinds = np.arange(len(rest.counts))
        judges = len(rest.plan.rules) + _LINE_AS_RULES
        self.setup_work = judges * (_JUDGE_WORK + _PLACE_WORK * len(rest.plan.baseline))
        """Of setting a chain up and scoring its result."""

    @cached_property
    def steps(self) -> Steps:
        return steps_of(self.rest)

    @cached_property
    def line_classes(self) -> Ints:
        """[kind]: equal where the times and the changeovers are."""
        rest = self.rest
        families = [rest.changeovers.traits(rest.lots)] if rest.changeovers else []
        return numbered(np.column_stack((rest.line.times, rest.line.routes, *families)))

    def rules_of(self, aims: Container[Aim]) -> list[Rule]:
        """In the sequence of their judges in a chain that follows these aims."""
        return [rule for rule in self.rest.plan.rules if rule.aim in aims]

    def chain(self, sequence: Ints, aims: Container[Aim], seed: int) -> Chain:
        """A chain that follows these aims. The line's judges, if any, come last."""
        rest, rules = self.rest, self.rest.plan.rules
        launches = Launches.of(rest.lots, rest.fixed.sequence, rules[0].past if rules else 0, sequence)
        judges = [
            Judge(
                rule.pricing(launches),
                rule.aim,
                rule.weight,
                rule.traits(rest.lots)[:, 0],
                counted(*rule.counter(launches)).sum(),
            )
            for rule in self.rules_of(aims)
        ]
        rule_count = len(judges)
        if Aim.MAKESPAN in aims or Aim.TARDINESS in aims:
            judges += self._line_judges(
                launches, timed=bool(rest.releases or (rest.due_dates and Aim.TARDINESS in aims))
            )
        return Chain(launches, judges, rule_count, seed)

    def _line_judges(self, launches: Launches, *, timed: bool) -> list[Judge]:
        rest = self.rest
        pricings = [length_pricing(rest, self.steps, launches)]
        cuts = pricings[0].state.state
        if timed:
            pricings.append(timing_pricing(rest, self.steps, cuts))
        for state, _, commit, *_ in pricings:
            assert commit
            commit_all(state.plug(commit), state.address, cuts.first, cuts.total)

        length = cuts.clocks[-1] + cuts.before["lanes"][-1].sum()
        # The waiting is priced as the difference from the length, so the length cannot sit a move out.
        judges = [Judge(pricings[0], Aim.MAKESPAN, 1, self._kinds if rest.releases else self.line_classes, length)]
        if timed:
            timing = pricings[1].state.state
            judges.append(Judge(pricings[1], Aim.TARDINESS, 1, self._kinds, timing.weights @ timing.lateness.clip(0)))
        if rest.releases:
            waiting = timing.starts[timing.cycles[-1] + cuts.reach] - length
            judges.append(Judge(waiting_pricing(pricings[1]), Aim.MAKESPAN, 1, self._kinds, waiting))
        return judges

"""What an algorithm returns, and the two algorithms that answer at once."""

from typing import NamedTuple

from taktline.scheduling.bounds.simple import Bound, least_score, simple_bound
from taktline.scheduling.model.line import Plan
from taktline.scheduling.model.remainder import remainder_of
from taktline.scheduling.model.timeline import Timeline, time_sequence
from taktline.scheduling.zak import zak_sequence
from taktline.stop_reasons import StopReason


class Outcome(NamedTuple):
    timeline: Timeline
    baseline: Timeline
    bound: Bound
    proven: bool
    stopped_by: StopReason


def answer_at_once(plan: Plan, *, heuristic: bool, only_order: bool = False) -> Outcome:
    """Zak's sequence, or else the baseline, with the bounds that cost next to nothing."""
    baseline = time_sequence(plan, plan.baseline)
    timeline = time_sequence(plan, zak_sequence(plan)) if heuristic else baseline
    rest, score = remainder_of(plan), timeline.score
    if only_order or len(rest.lots) <= 1:
        return Outcome(timeline, timeline, Bound(score.makespan, "only_order"), proven=True, stopped_by="done")
    bound = simple_bound(rest)
    proven = score.makespan == bound.makespan and score == least_score(rest, bound)
    return Outcome(timeline, baseline, bound, proven, stopped_by="done")

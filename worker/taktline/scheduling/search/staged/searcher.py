"""One thread's search on a line with terms: rounds of growing length, each of which takes the open aims in turn."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle, islice
from typing import NamedTuple

import numpy as np

from taktline.scheduling.model.line import Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.model.score import Aim
from taktline.scheduling.runtime.budget import Budget
from taktline.scheduling.search.plain.parts import PartBuilder
from taktline.scheduling.search.staged.annealing import Annealer, Found
from taktline.scheduling.search.staged.batches import batched
from taktline.scheduling.search.staged.judges import Bench
from taktline.scheduling.search.staged.stages import Stage, Stages
from taktline.scheduling.search.staged.starts import Starts


@dataclass(frozen=True)
class SearchParameters:
    growth: float = 6  # of a round over the one before; the last has most of the time
    first_seconds: float = 0.01  # a round is at least this long, and `first_seconds_per_unit` more
    first_seconds_per_unit: float = 4e-5
    starts_share: float = 0.08  # of the time, for first sequences

    # What each aim gets of a round, against the later ones that are still open. What it leaves goes to them.
    rules_weight: float = 5
    tardiness_weight: float = 8
    low_weight: float = 3.5
    makespan_weight: float = 2.5
    stalled_weight: float = (
        0.3  # a factor for the tardiness or the low rules, after a round in which they gained nothing
    )

    # Beyond this work for each pair of units, an annealing gains less than a fresh start would.
    enough_work: float = 2_500
    most_episodes: int = 40
    orders_share: float = 0.3  # of an episode, for whole orders
    order_restarts: int = 3
    beam_share: float = 0.6  # of an episode that begins with a beam
    beam_heat: float = 0.5  # the annealing after it must not melt it
    mending_share: float = 0.4
    winner_weight: float = 4  # of the opening that won last, against each other one
    polish_share: float = 0.08
    heats: tuple[float, ...] = (1, 2, 0.6, 4)  # of warm starts in turn, where the time allows several

    # Batches are planned where a changeover takes so many cycles, with this share of a round.
    long_changeover: float = 3
    batching_share: float = 0.3
    # Units that are well mixed take less than their longest operations, by an amount that is not known beforehand.
    paces: tuple[float, ...] = (0.975, 1.0, 0.95)
    most_repairs: int = 10


PARAMETERS = SearchParameters()


def search_with_terms(
    rest: Remainder, budget: Budget, thread: int, prove: Callable[[Budget, float], None] | None
) -> None:
    budget.spend(1)
    searcher = _Searcher(rest, budget, thread)
    seconds = PARAMETERS.first_seconds + PARAMETERS.first_seconds_per_unit * rest.units
    # Rounds are fitted to the time from the last one backwards.
    rounds = int(np.log(max(1, budget.left() / seconds)) / np.log(PARAMETERS.growth))
    while True:
        budget.spend(1)
        seconds = max(budget.left() / PARAMETERS.growth**rounds, 1e-3)
        end, rounds = budget.now() + seconds, max(0, rounds - 1)
        if prove:
            prove(budget, seconds)
        searcher.run_round(max(end, budget.now() + min(seconds / 10, budget.left())))


class _Start(NamedTuple):
    sequence: Ints
    heat: float  # of the annealing that follows, over the usual


class _Searcher:
    def __init__(self, rest: Remainder, budget: Budget, thread: int) -> None:
        self._rest, self._budget, self._best, self._thread = rest, budget, budget.incumbent, thread
        self._random = np.random.default_rng((budget.limits.seed, thread))
        self._starts, bench = Starts(rest, self._random), Bench(rest)
        self._start = self._best_start(bench)
        self._stages, self._annealer = Stages(bench), Annealer(bench, budget, self._random)
        self._heats = islice(cycle(PARAMETERS.heats), thread, None)
        self._winner, self._has_time_to_spare = self._openings()[-1], False
        self._score_before: tuple[int, ...] = ()

    def _best_start(self, bench: Bench) -> Ints:
        """The best but for the rules."""
        budget, found = self._budget, []
        end = budget.now() + PARAMETERS.starts_share * budget.left()
        for sequence in self._starts:
            found.append(Found(self._best.offer(sequence), sequence))
            budget.spend(bench.setup_work + self._starts.work)
            if budget.now() > end:
                break
        return min(found, key=lambda start: (start.score.tardiness, start.score.makespan)).sequence

    def run_round(self, end: float) -> None:
        turns = [
            (self._keep_the_rules, PARAMETERS.rules_weight * self._is_open(Aim.HARD, Aim.HIGH)),
            (self._meet_the_dates, PARAMETERS.tardiness_weight * self._promise(Aim.TARDINESS)),
            (self._keep_the_low_rules, PARAMETERS.low_weight * self._promise(Aim.LOW)),
            (self._shorten, PARAMETERS.makespan_weight),
        ]
        self._score_before = self._best.score
        for at, (improve, weight) in enumerate(turns):
            if weight:
                improve(self._after(weight / sum(later for _, later in turns[at:]), end))

    def _promise(self, aim: Aim) -> float:
        """A bound seldom shows that an aim has come as far as it can, but a whole round without a gain suggests it."""
        if not self._is_open(aim):
            return 0
        return PARAMETERS.stalled_weight if self._best.score[: aim + 1] == self._score_before[: aim + 1] else 1

    def _keep_the_rules(self, end: float) -> None:
        stages = self._stages
        if {Aim.HARD, Aim.HIGH} <= {rule.aim for rule in self._rest.plan.rules}:
            if self._is_open(Aim.HARD):
                self._improve(stages.hard(), self._after(0.5, end))
            # Priced together, they let a hard rule be broken on the way. That pays only while none stays broken.
            self._improve(stages.high() if self._best.score.hard else stages.hard_and_high(), end)
        else:
            self._improve(stages.hard() if self._is_open(Aim.HARD) else stages.high(), end)

    def _meet_the_dates(self, end: float) -> None:
        if not self._is_on_time:
            self._plan_batches(end)
        for left in range(self._episodes_until(end), 0, -1):
            if self._is_on_time:
                return
            finish, sequence = self._after(1 / left, end), self._best.sequence
            if not self._rest.plan.rules:  # They seldom let an order stay whole.
                until, stage = self._after(PARAMETERS.orders_share, finish), self._stages.late_orders()
                restarts = range(PARAMETERS.order_restarts, 0, -1)
                sequence = _best_of(
                    [self._cool(stage, self._start, self._after(1 / n, until)) for n in restarts]
                ).sequence
            self._cool(self._stages.late_units(), sequence, finish)

    def _keep_the_low_rules(self, end: float) -> None:
        self._improve(self._stages.low(lenient=self._is_on_time), end)

    def _shorten(self, end: float) -> None:
        """Episodes with different openings compete, and the winner gets most of the next turn's time."""
        explored = self._after(1 - PARAMETERS.polish_share, end)
        self._plan_batches(explored)
        episodes = self._episodes_until(explored)
        self._has_time_to_spare = episodes > 1
        for left in range(episodes, 0, -1):
            finish, openings, scores = self._after(1 / left, explored), self._openings(), {}
            shares = [PARAMETERS.winner_weight if opening == self._winner else 1 for opening in openings]
            for at, opening in enumerate(openings):
                until = self._after(shares[at] / sum(shares[at:]), finish)
                if start := opening(until):
                    scores[opening] = self._cool(self._stages.units(start.heat), start.sequence, until).score
            self._winner = min(scores, key=scores.__getitem__)
        self._improve(self._stages.polish(), end)

    def _openings(self) -> list[Callable[[float], _Start | None]]:
        """The last always gives a start."""
        rest = self._rest
        if rest.plan.rules:
            return [self._mended, self._warmed] if rest.changeovers else [self._warmed]
        if not rest.changeovers:
            return [self._built, self._warmed]
        # Making the orders whole again may lose what the tardiness has gained.
        return [self._built, self._rebatched] if self._is_on_time else [self._built, self._rebatched, self._warmed]

    def _warmed(self, _: float) -> _Start:
        return _Start(self._best.sequence, next(self._heats) if self._has_time_to_spare else 1)

    def _rebatched(self, end: float) -> _Start:
        sequence = self._starts.regrouped(self._best.sequence)
        return _Start(
            self._cool(self._stages.batches(), sequence, self._after(PARAMETERS.orders_share, end)).sequence, 1
        )

    def _mended(self, end: float) -> _Start:
        until = self._after(PARAMETERS.mending_share, end)
        return _Start(self._cool(self._stages.mending(), self._start, until).sequence, 1)

    def _built(self, end: float) -> _Start | None:
        """A beam over each stretch of one family and about one date, where there are such stretches."""
        sequence = self._starts.regrouped(self._best.sequence)
        runs, seconds = self._starts.runs_in(sequence), (end - self._budget.now()) * PARAMETERS.beam_share
        built = self._parts.built(sequence, runs, self._budget, seconds) if runs else None
        return None if built is None else _Start(built, PARAMETERS.beam_heat)

    def _plan_batches(self, end: float) -> None:
        rest, scales, budget = self._rest, self._stages.scales, self._budget
        if scales.changeover < PARAMETERS.long_changeover * scales.cycle:
            return
        end = self._after(PARAMETERS.batching_share, end)
        seconds = (end - budget.now()) / 2 / len(PARAMETERS.paces)
        plans = [
            plan for pace in PARAMETERS.paces for plan in batched(rest, self._starts.by_date, pace, budget, seconds)
        ]
        found = [
            Found(self._best.offer(sequence), sequence)
            for sequence in (plan.repeat(rest.counts[plan]) for plan in plans)
        ]
        # Worth a repair are those that no other beats in both tardiness and makespan, the least late first.
        found.sort(key=lambda plan: (plan.score.tardiness, plan.score.makespan))
        shortest = np.minimum.accumulate([plan.score.makespan for plan in found])
        front = [plan for plan, least in zip(found, shortest, strict=True) if plan.score.makespan == least]
        front = front[: PARAMETERS.most_repairs]
        for at, plan in enumerate(front):
            self._cool(self._stages.repair(), plan.sequence, self._after(1 / (len(front) - at), end))

    @cached_property
    def _parts(self) -> PartBuilder:
        return PartBuilder(self._rest, self._random, self._thread)

    @property
    def _is_on_time(self) -> bool:
        return not self._is_open(Aim.TARDINESS)

    def _is_open(self, *aims: Aim) -> bool:
        return any(self._best.score[aim] > self._best.least[aim] for aim in aims)

    def _episodes_until(self, end: float) -> int:
        work = self._budget.work_in(end - self._budget.now())
        return int(np.clip(work / (PARAMETERS.enough_work * self._rest.units**2), 1, PARAMETERS.most_episodes))

    def _after(self, share: float, end: float) -> float:
        """The moment at which this share of the time until `end` has passed."""
        return (now := self._budget.now()) + share * (end - now)

    def _cool(self, stage: Stage, sequence: Ints, end: float) -> Found:
        return self._annealer.cool(stage, sequence, end - self._budget.now())

    def _improve(self, stage: Stage, end: float) -> None:
        self._cool(stage, self._best.sequence, end)


def _best_of(found: list[Found]) -> Found:
    return min(found, key=lambda each: each.score)

"""Raises the bound and seeks a proof, with whichever methods suit the instance and the time."""

import math

from taktline.scheduling.bounds.positions import PositionBound
from taktline.scheduling.bounds.simple import Bound
from taktline.scheduling.bounds.station_load import station_load_bound
from taktline.scheduling.bounds.walk import WalkBound, window_width
from taktline.scheduling.constraints import constraints_of, least_changeovers
from taktline.scheduling.exact import branch_and_bound
from taktline.scheduling.exact.halves import halves_work, order_count, shortest_order
from taktline.scheduling.exact.two_stations import two_station_order
from taktline.scheduling.model.line import Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.runtime.budget import Budget

# Shares of a round's time.
_POSITIONS_SHARE = 0.1
_WALK_SHARE = 0.2
_LIKELY_PROOF_SHARE = 0.6
_UNLIKELY_PROOF_SHARE = 0.02

_FEW_ORDERS = math.factorial(9)
_REACHABLE_ORDERS = math.factorial(17)
_REACHABLE_GAP = 0.035


class Prover:
    def __init__(self, rest: Remainder) -> None:
        self._rest, self._constraints = rest, constraints_of(rest) if rest.terms else None
        self._orders = order_count(rest.counts.tolist()) if rest.units <= branch_and_bound.MOST_UNITS else math.inf
        self._positions: PositionBound | None = None
        self._walk: WalkBound | None = None
        self._tree: branch_and_bound.BranchAndBound | None = None
        self._relaxation_solved = not rest.keeps_plain_bounds  # the plain line has no more to say

    def open(self, budget: Budget) -> None:
        """What takes no time worth planning for."""
        rest = self._rest
        if rest.keeps_plain_bounds and self._constraints and rest.changeovers:
            budget.incumbent.raise_bound(
                station_load_bound(rest, least_changeovers(rest, self._constraints.changeovers))
            )
        if rest.keeps_plain_bounds and rest.stations == 2:
            self._settle(budget, two_station_order(rest), "gilmore_gomory")
        if self._orders <= _FEW_ORDERS:
            self._branch(budget, 0.02)

    def run_round(self, budget: Budget, seconds: float) -> None:
        """Use a part of a round of so many seconds."""
        rest, best = self._rest, budget.incumbent
        if not self._relaxation_solved and halves_work(rest) <= budget.work_in(min(3 * seconds, 0.6 * budget.left())):
            self._settle(budget, shortest_order(rest, best.sequence, budget), "enumeration")
        if not self._relaxation_solved:
            self._relax(budget, seconds)
        if self._orders < math.inf:
            close = best.score.makespan - best.bound.makespan <= _REACHABLE_GAP * best.score.makespan
            guided = self._walk is not None and self._walk.width == rest.stations
            likely = self._orders <= _REACHABLE_ORDERS or (close and guided)
            self._branch(budget, seconds * (_LIKELY_PROOF_SHARE if likely else _UNLIKELY_PROOF_SHARE))

    def _relax(self, budget: Budget, seconds: float) -> None:
        rest, share = self._rest, seconds * _POSITIONS_SHARE
        if self._positions or PositionBound.suits(rest, budget.work_in(share)):
            self._positions = self._positions or PositionBound(rest)
            self._positions.run(budget, share)
        # A walk starts once a round has time for a few of its steps, as wide as the whole solve can afford.
        width = window_width(rest, budget.left() * _WALK_SHARE)
        worthwhile = width >= 3 and 2 * width > rest.stations
        if not self._walk and worthwhile and window_width(rest, 20 * seconds * _WALK_SHARE) >= width:
            self._walk = WalkBound(rest, width)
        if self._walk:
            self._walk.run(budget, seconds * _WALK_SHARE)

    def _branch(self, budget: Budget, seconds: float) -> None:
        if self._tree or branch_and_bound.BranchAndBound.suits(self._rest):
            self._tree = self._tree or branch_and_bound.BranchAndBound(self._rest)
            self._tree.run(budget, seconds)

    def _settle(self, budget: Budget, shortest: Ints, method: str) -> None:
        """Take the shortest order without changeovers and due dates: with them, it is still a bound."""
        self._relaxation_solved = True
        budget.incumbent.raise_bound(Bound(self._rest.offset + self._rest.cost(shortest), method))
        budget.incumbent.offer(shortest)
        budget.spend(0)

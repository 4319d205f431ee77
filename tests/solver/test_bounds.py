"""Each bound and each exact method alone, against every order."""

from contextlib import suppress

import numpy as np
import pytest

from solver.conveyor import EVERY_COMBINATION, every_order, random_request, remainder, score, work_budget
from taktline.scheduling.bounds.positions import PositionBound
from taktline.scheduling.bounds.simple import sorted_columns_bound, tardiness_bound, zak_bound
from taktline.scheduling.bounds.station_load import station_load_bound
from taktline.scheduling.bounds.walk import WalkBound
from taktline.scheduling.constraints import constraints_of, least_changeovers
from taktline.scheduling.exact.halves import shortest_order
from taktline.scheduling.exact.two_stations import two_station_order
from taktline.scheduling.runtime.budget import Stop


def remainders(features, count, **shape):
    for seed in range(count):
        rest = remainder(random_request(seed, features, **shape))
        if len(rest.counts) > 1:
            yield rest, [score(rest, np.array(order)) for order in every_order(rest)]


def bound_of(rest, method):
    budget = work_budget(rest)
    budget.incumbent.bound = budget.incumbent.bound._replace(makespan=-1)
    budget.incumbent.stopped_by = None
    with suppress(Stop):
        method.run(budget, 0.003)
    return budget.incumbent.bound.makespan


@pytest.mark.parametrize("features", EVERY_COMBINATION, ids="+".join)
def test_no_order_beats_a_bound(features):
    for rest, scores in remainders(features, 10):
        bounds = [
            zak_bound(rest.plan),
            sorted_columns_bound(rest),
            station_load_bound(rest, least_changeovers(rest, constraints_of(rest).changeovers)).makespan,
            bound_of(rest, PositionBound(rest)),
            *(bound_of(rest, WalkBound(rest, width)) for width in range(3, min(rest.stations, rest.units, 5) + 1)),
        ]
        assert 0 <= min(bounds) <= max(bounds) <= min(score.makespan for score in scores)
        assert tardiness_bound(rest) <= min(scores).tardiness


@pytest.mark.parametrize("seed", range(6))
def test_bounds_hold_where_the_middle_of_a_long_plan_is_merged(seed):
    rest = remainder(random_request(seed, ("on_line",), units=300, stations=2))
    optimum = score(rest, two_station_order(rest)).makespan
    assert sorted_columns_bound(rest) <= optimum
    assert 0.9 * optimum <= bound_of(rest, PositionBound(rest)) <= optimum


@pytest.mark.parametrize("features", [(), ("on_line", "frozen")], ids="+".join)
def test_halves_find_the_shortest_order(features):
    for rest, scores in remainders(features, 25):
        budget = work_budget(rest)
        budget.incumbent.stopped_by = None
        assert score(rest, shortest_order(rest, rest.kind_of, budget)) == min(scores)


@pytest.mark.parametrize("features", [(), ("on_line", "frozen")], ids="+".join)
def test_two_stations_are_solved_exactly(features):
    for rest, scores in remainders(features, 40, stations=2):
        if rest.stations == 2:
            assert score(rest, two_station_order(rest)) == min(scores)

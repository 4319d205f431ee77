"""Each bound and each proof of the plain line alone, against every sequence."""

import math
import random
from contextlib import suppress

import numpy as np
import pytest

from solver.conveyor import EVERY_COMBINATION, every_order, random_request, remainder, score, work_budget
from taktline import solve
from taktline.scheduling.bounds import shapes
from taktline.scheduling.bounds.ascent import TupleBound
from taktline.scheduling.bounds.bands import Bands
from taktline.scheduling.bounds.multipliers import Weights
from taktline.scheduling.bounds.relaxed import relaxed
from taktline.scheduling.bounds.shapes import Shape
from taktline.scheduling.bounds.simple import simple_bound, tardiness_bound, zak_bound
from taktline.scheduling.bounds.station_load import station_load_bound
from taktline.scheduling.bounds.tuples import TupleGraph
from taktline.scheduling.exact.guided import GuidedProof
from taktline.scheduling.exact.halves import shortest_sequence
from taktline.scheduling.exact.two_stations import two_station_sequence
from taktline.scheduling.runtime.budget import Stop

PLAIN = [(), ("on_line",), ("on_line", "frozen")]
WITH_EVERY_TERM = [
    *EVERY_COMBINATION,
    ("releases",),
    ("on_line", "frozen", "releases"),
    ("changeovers", "set_for"),
    ("changeovers", "orders", "releases"),
    ("on_line", "frozen", "changeovers", "due", "set_for", "orders", "weights", "releases", "rules"),
]


def remainders(features, count, **shape):
    for seed in range(count):
        rest = remainder(random_request(seed, features, **shape))
        if len(rest.counts) > 1:
            yield rest, [score(rest, np.array(sequence)) for sequence in every_order(rest)]


def endless_budget(rest):
    """One that holds no bound yet, and does not stop when a bound meets the baseline."""
    budget = work_budget(rest)
    budget.incumbent.bound = budget.incumbent.bound._replace(makespan=-1)
    budget.incumbent.stopped_by = None
    budget.spend = lambda work: setattr(budget, "work", budget.work + work)
    return budget


def tuple_bound(rest, seconds):
    budget, tuples = endless_budget(rest), TupleBound(rest, relaxed(rest), seconds)
    while not tuples.finished:
        tuples.run(budget, seconds)
    return budget.incumbent.bound.makespan


def graphs(rest, draws, ends=(True, False)):
    """A graph of each shape at random multipliers, and the makespan that it says no sequence beats."""
    line, budget = relaxed(rest), endless_budget(rest)
    bands = Bands(line)
    for width in range(2, min(line.stations, line.units, 5) + 1):
        for has_ends in ends:
            graph = TupleGraph(Shape(line, width, has_ends), bands, draws)
            odds = draws.random((*graph.is_used.shape, len(bands.edges) - 1)) ** 4
            graph.weigh(Weights(graph.is_used, odds).shares, budget)
            launches = line.durations.mean(axis=1) * draws.uniform(0.8, 1.2, line.kinds)
            entries = draws.random(line.families.max() + 1) * line.changeovers.mean()
            cycles = int(graph.floors.sum()) + math.ceil(graph.price(launches, entries, budget))
            yield graph, rest.offset + cycles * rest.grain


@pytest.mark.parametrize("features", WITH_EVERY_TERM, ids="+".join)
def test_no_sequence_beats_a_bound(features):
    draws = np.random.default_rng(0)
    for rest, scores in remainders(features, 8):
        bounds = [zak_bound(rest.plan), simple_bound(rest).makespan, tuple_bound(rest, 0.04)]
        bounds += [bound for _, bound in graphs(rest, draws)]
        if rest.changeovers:
            bounds.append(station_load_bound(rest, rest.changeovers.least).makespan)
        assert max(bounds) <= min(score.makespan for score in scores)
        assert tardiness_bound(rest) <= min(score.tardiness for score in scores)


@pytest.mark.parametrize("seed", range(6))
def test_the_tuple_bound_holds_where_periods_of_a_long_plan_are_left_out(seed, monkeypatch):
    monkeypatch.setattr(shapes, "_LONGEST_PERIOD", 24)
    rest = remainder(random_request(seed, ("on_line",), units=150, stations=2))
    assert Shape(relaxed(rest), 2, has_ends=True).repeats
    optimum = score(rest, two_station_sequence(rest)).makespan
    assert 0.97 * optimum <= tuple_bound(rest, 0.3) <= optimum


def line_of(times, **line):
    products = [{"id": f"p{number}", "times": row} for number, row in enumerate(times)]
    return {"products": products, "line": line}


def random_times(units, stations, least=1, most=99):
    draw = random.Random(1)
    return [[draw.randint(least, most) for _ in range(stations)] for _ in range(units)]


def test_bounds_allow_for_an_empty_slot_that_shortens_the_plan():
    request = line_of([[1, 1, 9], [9, 1, 1]])
    request["products"][1]["release"] = 2
    rest = remainder(request)
    shortest = min(score(rest, np.array(sequence)).makespan for sequence in every_order(rest))
    assert shortest < rest.offset + min(rest.cost(np.array(sequence)) for sequence in every_order(rest))
    assert simple_bound(rest).makespan == shortest
    assert tuple_bound(rest, 0.05) <= shortest


def test_a_late_release_is_followed_by_the_work_that_waits_for_it():
    request = line_of([[5, 5], [7, 7], [6, 6]])
    request["products"][1] |= {"release": 100, "quantity": 3}
    result = solve(request | {"options": {"algorithm": "given"}})
    assert (result.lower_bound, result.solver.bound) == (128, "releases")


@pytest.mark.parametrize("station", [1, 4])
def test_the_tuple_bound_sees_that_colours_run_from_light_to_dark(station):
    washes = [{"from": f"p{light}", "to": f"p{dark}", "time": 25} for dark in range(12) for light in range(dark)]
    washes = [wash | {"station": station} for wash in [*washes, {"time": 100_000}]]
    rest = remainder(line_of(random_times(12, 4, 40, 70), changeovers=washes))
    optimum = score(rest, np.arange(12)).makespan
    assert 0.98 * optimum <= tuple_bound(rest, 0.3) <= optimum


def test_kinds_that_differ_only_in_their_dates_are_one_to_the_tuple_bound():
    request = line_of([[3, 4], [3, 4], [5, 1]])
    for product, due in zip(request["products"], (5, 6, 7), strict=True):
        product["due"] = due
    assert relaxed(remainder(request)).counts.tolist() == [2, 1]


@pytest.mark.parametrize("features", PLAIN, ids="+".join)
def test_the_guided_proof_finds_the_optimum_from_the_baseline(features):
    draws = np.random.default_rng(0)
    for rest, scores in remainders(features, 30):
        for graph, _ in graphs(rest, draws):
            budget = work_budget(rest)
            with suppress(Stop):
                GuidedProof(rest, graph).run(budget, 1000)
            assert budget.incumbent.outcome().proven
            assert budget.incumbent.score == min(scores)


@pytest.mark.parametrize("stations", [3, 6, 14])
def test_the_guided_proof_agrees_with_enumeration_on_a_tuned_graph(stations):
    rest = remainder(line_of(random_times(10, stations)))
    tuples, budget = TupleBound(rest, relaxed(rest), 1), work_budget(rest)
    tuples.run(endless_budget(rest), 1)
    with suppress(Stop):
        GuidedProof(rest, tuples.graph).run(budget, 1000)
    assert budget.incumbent.outcome().proven
    assert budget.incumbent.score == score(rest, shortest_sequence(rest, rest.kind_of, endless_budget(rest)))


def test_twenty_units_on_five_stations_are_proven():
    result = solve(line_of(random_times(20, 5)) | {"options": {"work_limit": 10**9, "time_limit": 600, "threads": 1}})
    assert (result.status, result.solver.stopped_by) == ("optimal", "proof")


@pytest.mark.parametrize("features", PLAIN, ids="+".join)
def test_halves_find_the_shortest_sequence(features):
    for rest, scores in remainders(features, 20):
        assert score(rest, shortest_sequence(rest, rest.kind_of, endless_budget(rest))) == min(scores)


@pytest.mark.parametrize("features", PLAIN, ids="+".join)
def test_two_stations_are_solved_exactly(features):
    for rest, scores in remainders(features, 30, stations=2):
        if rest.stations == 2:
            assert score(rest, two_station_sequence(rest)) == min(scores)

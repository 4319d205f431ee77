"""What ends a solve, and what the result says."""

import json
import threading

import numpy as np
import pytest

from solver.conveyor import random_request
from taktline import solve


def plan(units=60, stations=10, **options):
    rows = np.random.default_rng(units).integers(1, 100, (units, stations)).tolist()
    return {
        "products": [{"id": n, "times": row} for n, row in enumerate(rows)],
        "options": {"time_limit": 600} | options,
    }


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("features", [None, ("changeovers", "due")], ids=["plain", "constrained"])
def test_a_work_limit_gives_the_same_schedule_every_time(threads, features):
    request = random_request(2, features, units=50, stations=6) if features else plan()

    def run(seed):
        result = solve(
            request | {"options": {"time_limit": 600, "work_limit": 10**7, "threads": threads, "seed": seed}}
        )
        assert result.solver.stopped_by == "work_limit"
        return result.sequence, result.lower_bound

    first = run(1)
    assert run(1) == first
    # In so short a solve, two seeds may end with the same beam's sequence.
    assert any(run(seed) != first for seed in (2**63 - 1, 2, 3, 4))


def test_search_beats_the_heuristic_by_far():
    heuristic = solve(plan(algorithm="zak"))
    result = solve(plan(work_limit=2 * 10**7))
    assert result.makespan < 0.85 * heuristic.makespan
    assert result.lower_bound > 1.05 * heuristic.lower_bound
    assert (heuristic.solver.stopped_by, result.solver.bound) == ("done", "tuples")


@pytest.mark.parametrize("time_limit", [1e-9, 0.05])
def test_the_time_limit_ends_a_solve(time_limit):
    result = solve(plan(time_limit=time_limit, work_limit=2**63 - 1))
    assert (result.status, result.solver.stopped_by) == ("feasible", "time_limit")


def test_the_gap_tolerance_ends_a_solve():
    result = solve(plan(gap_tolerance=0.27))
    assert result.solver.stopped_by == "gap_tolerance"
    assert 0.2 < result.gap <= 0.27


@pytest.mark.parametrize("threads", [1, 2])
def test_a_cancel_returns_the_best_so_far(threads):
    reports = []
    result = solve(plan(threads=threads), on_progress=reports.append, should_stop=lambda: bool(reports))
    assert (result.status, result.solver.stopped_by) == ("feasible", "cancel")
    assert reports[0].lower_bound <= result.lower_bound < result.makespan <= reports[0].makespan
    assert reports[0].seconds >= 0.5


def test_an_error_in_a_callback_stops_the_other_threads():
    def fail(_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(plan(threads=2), on_progress=fail)


@pytest.mark.parametrize(("units", "stations"), [(300, 1), (500, 2), (16, 4), (11, 20)])
def test_proofs(units, stations):
    result = solve(plan(units, stations, work_limit=10**9))
    assert (result.status, result.gap, result.solver.stopped_by) == ("optimal", 0, "proof")


def test_times_are_exact_and_whole_numbers_print_whole():
    products = [{"id": "a", "times": [0.1, 0.2, 0.7, 0.0000005, 0.0000015]}]
    result = json.loads(solve({"products": products}).to_json(), parse_float=str)
    assert result["units"][0]["ends"] == ["0.1", "0.3", 1, 1, "1.000002"]


def test_tardiness_may_pass_64_bits_of_ticks():
    products = [{"id": "a", "times": [1], "quantity": 20, "due": 0}, {"id": "b", "times": [2], "due": 0}]
    result = solve({"products": products, "start_time": 10**12, "sequence": ["b"]})
    assert (result.status, result.total_tardiness) == ("optimal", 21 * 10**12 + sum(range(21)) + 22)


def test_stations_and_bottlenecks():
    request = {
        "line": {"stations": ["a", "b", "unused"], "changeovers": [{"station": 2, "time": 4}]},
        "products": [{"id": "x", "times": [3, 3], "due": 9}, {"id": "y", "times": [9, 3], "quantity": 0}],
        "on_line": [{"product": "y", "station": 2}],
    }
    result = solve(request)
    assert [(cycle.end, cycle.bottleneck) for cycle in result.cycles] == [(3, 1), (10, 2)]
    assert [(unit.first_station, unit.changeovers, unit.tardiness) for unit in result.units] == [
        (2, [0], None),
        (1, [0, 4], 1),
    ]
    loads = [(station.busy, station.utilization, station.bottleneck_cycles) for station in result.stations]
    assert loads == [(3, 0.3, 1), (6, 0.6, 1), (0, 0, 0)]
    summary = solve(request | {"options": {"detail": "summary"}})
    assert (summary.cycles, summary.units, summary.stations) == (None, None, result.stations)


def test_a_plan_with_no_work_has_no_gap():
    result = solve({"products": [{"id": "a", "times": [0, 0]}, {"id": "b", "times": [0]}]})
    assert (result.status, result.makespan, result.gap) == ("optimal", 0, 0)


def test_a_bad_request_is_rejected():
    result = solve({"request_id": "r", "products": []})
    assert (result.request_id, result.status, result.errors[0].path) == ("r", "rejected", "/products")


def test_a_large_plan_gets_only_the_threads_that_its_memory_allows():
    threads = []
    products = [{"id": n, "times": [n + 1, 5 - n] * 25, "quantity": 5000} for n in range(4)]
    options = {"threads": 64, "work_limit": 10**7, "time_limit": 600, "detail": "summary"}
    before = threading.active_count()
    solve({"products": products, "options": options}, should_stop=lambda: threads.append(threading.active_count()))
    assert 1 <= max(threads) - before <= 3


@pytest.mark.parametrize(("time", "total"), [(10**7, 50_500_000_000), (9_999_999.999999, "50499999999.99495")])
def test_a_total_tardiness_beyond_a_floats_precision_is_exact(time, total):
    result = solve({"products": [{"id": "a", "times": [time], "quantity": 100, "due": 0}]})
    assert json.loads(result.to_json(), parse_float=str)["total_tardiness"] == total

"""`solve` end to end, judged by the plain-Python conveyor."""

import copy
import random

import pytest

from solver.conveyor import (
    EVERY_COMBINATION,
    FEATURES,
    PLANT_FEATURES,
    every_sequence,
    exact,
    is_allowed,
    random_request,
    random_rule,
    ride,
)
from solver.counting import RULE_KINDS
from solver.shifts import moment_at
from taktline import solve

EVERYTHING = FEATURES + PLANT_FEATURES
PLANTS = [
    ("releases",),
    ("on_line", "frozen", "changeovers", "releases"),
    ("on_line", "changeovers", "set_for"),
    ("frozen", "due", "weights"),
    ("on_line", "due", "orders", "weights", "releases"),
    ("due", "releases", "calendar"),
    tuple(feature for feature in EVERYTHING if feature != "calendar"),
    EVERYTHING,
]


def checked_score(request, result):
    """The score of a result's sequence, once all that the result says of it has been checked."""
    assert result.has_schedule, result.errors
    assert is_allowed(request, result.sequence)
    run, baseline = ride(request, result.sequence), ride(request, request["sequence"])
    hard, _, weighted, _, makespan = run.score
    assert (exact(result.makespan), exact(result.baseline_makespan)) == (makespan, baseline.score[-1])
    assert (exact(result.total_tardiness or 0), exact(result.baseline_tardiness or 0)) == (
        run.tardiness,
        baseline.tardiness,
    )
    assert exact(result.weighted_tardiness or result.total_tardiness or 0) == weighted
    assert [rule.violations for rule in result.rules or []] == run.violations
    assert [rule.baseline_violations for rule in result.rules or []] == baseline.violations
    assert (result.status == "rules_broken") == (hard > 0)
    printed = [list(zip(map(exact, unit.starts), map(exact, unit.ends), strict=True)) for unit in result.units]
    assert printed == run.journeys
    assert [unit.cycle for unit in result.units] == run.first_cycles
    if "calendar" in request:
        for unit in result.units:
            assert unit.start_at == moment_at(request, unit.starts[0]).isoformat()
            if unit.ends[-1] > unit.starts[0]:
                assert unit.end_at == moment_at(request, unit.ends[-1], end=True).isoformat()
    return run.score


def check_against_every_sequence(request):
    rides = [ride(request, sequence) for sequence in every_sequence(request)]
    scores = [run.score for run in rides]
    for algorithm in ("given", "zak", "auto"):
        result = solve(request | {"options": {"algorithm": algorithm, "time_limit": 600, "work_limit": 10**8}})
        score = checked_score(request, result)
        assert exact(result.lower_bound) <= min(other[-1] for other in scores if other[:-1] <= score[:-1])
        for place, rule in enumerate(result.rules or []):
            assert (rule.least_violations or 0) <= min(run.violations[place] for run in rides)
        if result.status == "optimal" or result.solver.stopped_by == "proof":
            assert (score, result.gap) == (min(scores), 0)
    assert (result.status, result.solver.stopped_by) == ("rules_broken" if score[0] else "optimal", "proof")


@pytest.mark.parametrize("features", EVERY_COMBINATION + PLANTS, ids="+".join)
def test_times_bounds_and_proofs(features):
    for seed in range(12):
        check_against_every_sequence(random_request(seed, features, units=5))


@pytest.mark.parametrize("kind", RULE_KINDS)
def test_each_kind_of_rule(kind):
    for seed in range(16):
        request = random_request(seed, ("rules", *("on_line", "frozen", "orders")[: seed // 4]), units=5)
        request["rules"] = [random_rule(random.Random(seed), kind, each=bool(seed % 2))]
        check_against_every_sequence(request)


def test_an_empty_slot_can_shorten_a_plan():
    products = [{"id": "a", "times": [1, 1, 9]}, {"id": "b", "times": [9, 1, 1]}]
    assert solve({"products": products}).makespan == 20
    products[1]["release"] = 2
    result = solve({"products": products})
    assert (result.status, result.makespan, [unit.cycle for unit in result.units]) == ("optimal", 13, [1, 3])


def test_lots_that_differ_only_in_dates_that_pass_during_the_frozen_units():
    dates = {"frozen": 100, "a": 0, "b": 9, "c": 0}
    products = [
        {"id": name, "times": [time], "due": dates[name]} for name, time in zip(dates, (10, 1, 1, 4), strict=True)
    ]
    for sequence in (["frozen", "c", "a", "b"], ["frozen", "a", "c", "b"]):
        request = {"products": products, "sequence": sequence, "frozen": 1, "start_time": 0}
        check_against_every_sequence(request | {"line": {"stations": ["s"], "transfer_time": 0}})


@pytest.mark.parametrize("seed", range(10))
def test_neutral_settings_leave_the_optimum(seed):
    request = random_request(seed, units=8)
    neutral = copy.deepcopy(request) | {"frozen": 0, "on_line": []}
    neutral["line"]["changeovers"] = [{"time": 0}]
    for product in neutral["products"]:
        product["due"] = 10**12
    plain, result = solve(request), solve(neutral)
    assert (result.status, result.makespan, result.total_tardiness) == ("optimal", plain.makespan, 0)


def test_a_fully_frozen_plan_needs_no_search():
    request = random_request(1, ("changeovers", "due"), units=40)
    request |= {"frozen": len(request["sequence"]), "options": {"time_limit": 3600}}
    result = solve(request)
    assert (result.status, result.solver.stopped_by, result.sequence) == ("optimal", "proof", request["sequence"])


@pytest.mark.parametrize("features", EVERY_COMBINATION + [p for p in PLANTS if "calendar" not in p], ids="+".join)
def test_auto_is_never_worse_than_the_baseline_or_the_heuristic(features):
    for seed, work in enumerate((1, 30_000, 3_000_000)):
        request = random_request(seed, features, units=70)
        result = solve(request | {"options": {"work_limit": work, "time_limit": 600}})
        heuristic = solve(request | {"options": {"algorithm": "zak"}})
        others = (ride(request, sequence).score for sequence in (heuristic.sequence, request["sequence"]))
        assert checked_score(request, result) <= min(others)
        assert result.lower_bound <= result.makespan

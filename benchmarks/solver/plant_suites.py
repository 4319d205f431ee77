"""The suites for what plants add to a line: order books, rules and releases."""

import statistics

import numpy as np
from benchmarks.solver import books, instances, rule_instances
from benchmarks.solver.markdown import aims, header, row, size
from benchmarks.solver.planner import planners_sort
from benchmarks.solver.runs import heuristic, isolated, peer, run_taktline, time_to_match, timed


def _beside_the_sort(title, requests, names, arguments):
    header(f"{title} ({' / '.join(names)})", "Plan", "Size", "taktline", "Planner's sort", "Zak", "Bound", "Match, ms")
    for name, request in arguments.chosen(requests):
        ours, sort = run_taktline(request, arguments.seconds), timed(request, planners_sort(request))
        scores = (aims(score, *names) for score in (ours.score, sort, timed(request, heuristic(request).sequence)))
        row(name, size(request), *scores, ours.bound, time_to_match(ours, sort))


def order_books(arguments):
    _beside_the_sort("Order books", books.order_books(arguments.seed), ("tardiness", "makespan"), arguments)


def plants(arguments):
    names = "hard", "high", "tardiness", "low", "makespan"
    _beside_the_sort("Plants with releases", books.plants(arguments.seed), names, arguments)


def rules(arguments):
    names = "hard", "high", "low", "makespan"
    header(f"Rules ({' / '.join(names)})", "Plan", "Size", "Rules", "taktline", "CP-SAT", "Zak", "Match, ms")
    for name, request in arguments.chosen(rule_instances.with_rules(arguments.seed)):
        zak = heuristic(request).sequence
        ours, theirs = (
            run_taktline(request, arguments.seconds),
            peer(request, [zak, planners_sort(request)], arguments.seconds),
        )
        scores = (aims(score, *names) for score in (ours.score, theirs.score, timed(request, zak)))
        row(name, size(request), len(request["rules"]), *scores, time_to_match(ours, theirs.score))


def scale(arguments):
    """Memory is the peak above that of a process with the kernels loaded."""
    columns = "`given`, s", "`given`, MB", "`auto`, s", "`auto`, MB", "Violations, as listed", "Violations, `auto`"
    header(f"Units and rules, {arguments.seconds:g} s limit", "Size", "Rules", *columns)
    idle = isolated(run_taktline, instances.uniform(1, 1), 1).megabytes
    for units, count in ((3750, 50), (7500, 50), (15_000, 50), (15_000, 25), (15_000, 12)):
        request = rule_instances.many_rules(units, count, arguments.seed)
        runs = [isolated(run_taktline, request, arguments.seconds, {"algorithm": name}) for name in ("given", "auto")]
        costs = (cost for run in runs for cost in (f"{run.seconds:.2f}", run.megabytes - idle))
        row(size(request), count, *costs, *(aims(run.score, "hard", "high", "low") for run in runs))
    print(f"\nMB are those above the {idle} MB of a process that has loaded the solver.")


def _small_plan(units, stations, terms, seed):
    """All units differ, and about half of the dates cannot be met."""
    random, request = np.random.default_rng([9, stations, seed]), instances.uniform(units, stations, seed)
    for number, product in enumerate(request["products"]):
        product |= {"family": "ABCD"[number % 4], "attributes": {name: bool(random.integers(2)) for name in "xyz"}}
        if "dates" in terms:
            product["due"] = int(75 * (stations + units * random.uniform(0.25, 1.15)))
            product["weight"] = int(random.integers(1, 6))
        if "releases" in terms and random.random() < 0.5:
            product["release"] = int(random.uniform(0, 70 * units))
    if "changeovers" in terms:
        request["line"] = {"changeovers": instances.four_families(random, stations)}
    if "rules" in terms:
        request["rules"] = [
            {"kind": "spread", "match": {"z": True}},
            {"kind": "at_most", "match": {"x": True}, "count": 1, "of": 3, "priority": "high"},
            {"kind": "at_most", "match": {"y": True}, "count": 2, "of": 5, "priority": "low"},
            {"kind": "min_run", "each": "family", "length": 2, "priority": "low"},
        ]
    return request


def proofs_with_terms(arguments):
    header("Proofs with terms, on 5, 10 and 20 stations", "Terms", "Units", "Proven", "Median, ms", "Slowest, ms")
    for terms in ("changeovers", "dates", "releases", "rules", "changeovers, dates, releases and rules"):
        for units in (8, 12):
            seeds = range(arguments.seed, arguments.seed + 4)
            plans = [_small_plan(units, stations, terms, seed) for stations in (5, 10, 20) for seed in seeds]
            runs = [run_taktline(request, arguments.seconds) for request in plans]
            times, proven = [1000 * run.seconds for run in runs], f"{sum(run.proven for run in runs)} of {len(runs)}"
            row(terms, units, proven, f"{statistics.median(times):.0f}", f"{max(times):.0f}")

"""A long solve goes on where its last worker left it."""

import json

from service.harness import PATIENCE, hard_plan, wait_until
from taktline import solve


def saved(site, entry):
    text = site.redis.get(site.key(f"best:{entry}"))
    return text and json.loads(text)


def makespan_of(request, sequence):
    return solve(request | {"sequence": sequence, "options": {"algorithm": "given"}}).makespan


def test_a_solve_resumes_after_a_stop_and_after_a_crash_with_the_time_that_remains(site):
    workers = [site.start_worker(lease_seconds=3600, wait=False) for _ in range(3)]
    request = hard_plan("week", 3600)
    for worker in workers:
        worker.wait_until_ready()
    entry = site.add(request)

    def holder():
        worker = wait_until(lambda: next((each for each in workers if each.logs("solving", entry=entry)), None))
        workers.remove(worker)
        return worker, worker.logs("solving", entry=entry)[0]

    first, start = holder()
    assert "resumed_at" not in start
    at_the_stop = wait_until(lambda: saved(site, entry))
    assert first.stop() == 0
    second, start = holder()
    assert start["resumed_at"] >= round(at_the_stop["seconds"], 3)

    wait_until(lambda: saved(site, entry)["seconds"] > start["resumed_at"] + 1)
    second.kill()
    # As if nearly the whole hour had been used, and the lease had lapsed.
    best = saved(site, entry) | {"seconds": 3599.9}
    site.redis.set(site.key(f"best:{entry}"), json.dumps(best))
    site.redis.xclaim(site.key("requests"), "workers", "gone", 0, [entry], time=1, justid=True)
    result = site.result(entry)
    assert result["makespan"] <= makespan_of(request, best["sequence"]) < result["baseline_makespan"]
    assert (result["solver"]["stopped_by"], result["solver"]["seconds"] > 3599.9) == ("time_limit", True)
    assert not saved(site, entry)


def test_a_handed_back_solve_is_cancelled_with_its_best_and_one_under_a_work_limit_saves_nothing(site, faults):
    leaving = site.start_worker(concurrency=2)
    counted = site.add(hard_plan("counted", 3600, work_limit=10**15))
    leaving.wait_for_log("solving", entry=counted)
    request = hard_plan("timed", 3600)
    timed = site.add(request)
    first = wait_until(lambda: saved(site, timed))
    wait_until(lambda: saved(site, timed) != first)
    assert not saved(site, counted)
    assert leaving.stop() == 0

    best = saved(site, timed)
    faults.inject("counted", "hold")
    successor = site.start_worker(command=faults.command)
    assert "resumed_at" not in successor.wait_for_log("solving", entry=counted)
    with site.client() as client:
        client.cancel("timed")
        result = client.wait("timed", PATIENCE)
    assert result.solver.stopped_by == "cancel"
    assert result.makespan <= makespan_of(request, best["sequence"])

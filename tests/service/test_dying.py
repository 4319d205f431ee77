"""Workers and processes that are killed, paused, poisoned or told to stop."""

import json
import os
import signal
from contextlib import suppress

import pytest

from service.harness import plan, wait_until

LEASE = 1.5


def leases(site):
    return site.redis.xpending_range(site.key("requests"), "workers", "-", "+", 100)


def holder_first(site, entry):
    wait_until(lambda: any(worker.logs("solving", entry=entry) for worker in site.workers), "a solve to start")
    return sorted(site.workers, key=lambda worker: not worker.logs("solving", entry=entry))


def assert_each_answered_once(site):
    assert site.ask(plan())["makespan"]
    entries = [answer["entry"] for answer in site.answers()]
    assert len(entries) == len(set(entries))
    assert site.redis.xlen(site.key("requests")) == 0


@pytest.fixture
def pair(site, faults):
    """A site with two workers of one slot each."""
    for worker in [site.start_worker(command=faults.command, lease_seconds=LEASE, wait=False) for _ in range(2)]:
        worker.wait_until_ready()
    return site


def test_a_solve_longer_than_its_lease_starts_once_and_moves_on_when_its_worker_is_killed(pair, faults):
    faults.inject("shift", "hold")
    entry = pair.add(plan("shift", time_limit=3600))
    holder, other = holder_first(pair, entry)
    wait_until(lambda: other.metric("taktline_oldest_request_age_seconds") > 2.5 * LEASE)
    assert [lease["times_delivered"] for lease in leases(pair)] == [1]
    assert not other.logs("solving")

    holder.kill()
    assert other.wait_for_log("solving", request_id="shift")["attempt"] == 2
    faults.clear("shift")
    assert pair.result(entry)["makespan"]
    assert other.metric("taktline_redeliveries_total") == 1
    assert_each_answered_once(pair)


def test_a_worker_paused_past_its_lease_publishes_nothing(pair, faults):
    faults.inject("paused", "hold")
    entry = pair.add(plan("paused", time_limit=3600))
    holder, other = holder_first(pair, entry)
    holder.signal_all(signal.SIGSTOP)
    other.wait_for_log("solving", request_id="paused")
    holder.signal_all(signal.SIGCONT)
    holder.wait_for_log("no longer leased to this worker", request_id="paused")
    assert not pair.answers()

    faults.clear("paused")
    assert pair.result(entry)["makespan"]
    other.kill()
    assert_each_answered_once(pair)


def test_a_request_that_reached_a_frozen_worker_is_answered_by_another(site):
    frozen = site.start_worker(lease_seconds=LEASE)

    def caught():
        """The read that it has under way times out, so it may take a few tries to freeze it in one."""
        frozen.signal_all(signal.SIGSTOP)
        entry = site.add(plan())
        if any(lease["message_id"].decode() == entry for lease in leases(site)):
            return entry
        frozen.signal_all(signal.SIGCONT)
        frozen.wait_for_log("answered", entry=entry)
        return None

    entry = wait_until(caught)
    frozen.kill()
    site.start_worker(lease_seconds=LEASE)
    assert site.result(entry)["makespan"]
    assert_each_answered_once(site)


def test_a_poisonous_request_fails_after_three_attempts_and_can_be_retried(faulty_site):
    site = faulty_site
    site.faults.inject("poison", "crash")
    result = site.ask(plan("poison", metadata={"order": 17}))
    assert (result["status"], result["metadata"]) == ("failed", {"order": 17})
    assert result["errors"][0]["code"] == "attempts_exhausted"
    assert "3 attempts" in result["errors"][0]["message"]
    assert "SIGKILL" in result["errors"][0]["message"]
    assert [entry["attempt"] for entry in site.worker.logs("solving", request_id="poison")] == [1, 2, 3]
    wait_until(lambda: site.worker.metric("taktline_solves_in_progress") == 0)
    assert site.worker.metric("taktline_dead_letters") >= 1

    def listed():
        return {
            letter["request_id"]: letter for letter in json.loads(site.run("dead-letters", "list", "--json").stdout)
        }

    letter = listed()["poison"]
    assert (letter["attempts"], json.loads(letter["request"])) == (3, plan("poison", metadata={"order": 17}))
    site.faults.clear("poison")
    assert site.run("dead-letters", "retry", "poison").returncode == 0
    assert site.client().wait("poison", 60).has_schedule
    assert "poison" not in listed()


def test_a_request_that_no_process_survives_reading_fails_too(faulty_site):
    faulty_site.faults.inject("unreadable", "crash-reading")
    entry = faulty_site.add(plan("unreadable"))
    result = faulty_site.result(entry)
    assert (result["status"], result["request_id"]) == ("failed", entry)
    assert entry in faulty_site.run("dead-letters", "list").stdout
    assert faulty_site.ask(plan())["makespan"]


@pytest.mark.parametrize("deliveries", [3, 4])
def test_a_request_that_kills_whole_workers_fails_too(faulty_site, deliveries):
    site, name = faulty_site, f"fatal-{deliveries}"
    # What so many dead workers leave behind, made in one step so that the live one cannot come between.
    entry = site.redis.eval(
        """local entry = redis.call('XADD', KEYS[1], '*', 'request', ARGV[1])
        redis.call('XREADGROUP', 'GROUP', 'workers', 'gone', 'STREAMS', KEYS[1], '>')
        redis.call('XCLAIM', KEYS[1], 'workers', 'gone', 0, entry, 'TIME', 1, 'RETRYCOUNT', ARGV[2])
        redis.call('HSET', KEYS[2], ARGV[3], entry .. ' fingerprint')
        return entry""",
        *(2, site.key("requests"), site.key("running"), json.dumps(plan(name)), deliveries, name),
    )
    result = site.result(entry.decode())
    assert (result["status"], result["request_id"]) == ("failed", name)
    assert "3 attempts" in result["errors"][0]["message"]
    assert not site.worker.logs("solving", request_id=name)
    assert site.ask(plan(name))["makespan"]


@pytest.mark.parametrize(
    ("fault", "code", "cause"),
    [("hang", "time_limit_overrun", "2 s past its time limit"), ("raise", "internal_error", "a slip in the solver")],
)
def test_a_solve_that_overruns_or_raises_fails_with_the_cause(faulty_site, fault, code, cause):
    faulty_site.faults.inject(fault, fault)
    result = faulty_site.ask(plan(fault, time_limit=0.1))
    assert (result["status"], result["errors"][0]["code"]) == ("failed", code)
    assert cause in result["errors"][0]["message"]
    assert len(faulty_site.worker.logs("solving", request_id=fault)) == 1
    assert faulty_site.ask(plan())["makespan"]


def test_killed_processes_are_replaced_and_no_counter_falls(faulty_site):
    worker = faulty_site.worker
    faulty_site.ask(plan())
    for _ in range(3):
        wait_until(lambda: worker.metric("taktline_solves_in_progress") == 0)
        before = worker.metric("taktline_results_total")
        for pid in worker.pool_pids():
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        entries = [faulty_site.add(plan(seed=seed)) for seed in range(4)]
        assert all(faulty_site.result(entry)["makespan"] for entry in entries)
        wait_until(lambda before=before: worker.metric("taktline_results_total") == before + 4)


def test_sigterm_finishes_what_fits_and_hands_back_the_rest(site, faults):
    leaving = site.start_worker(command=faults.command, concurrency=3, grace_seconds=300)
    entries = {}
    for name, time_limit in {"fits": 100, "too-long": 1000}.items():
        faults.inject(name, "hold")
        entries[name] = site.add(plan(name, time_limit=time_limit))
        leaving.wait_for_log("solving", request_id=name)

    leaving.signal_all(signal.SIGTERM)  # the whole group, as systemd does
    leaving.wait_for_log("handed back", request_id="too-long")
    assert leaving.get("/readyz") == (503, "stopping\n")
    assert leaving.get("/healthz")[0] == 200
    entries["new"] = site.add(plan("new"))
    faults.clear("fits")
    assert leaving.process.wait(60) == 0
    assert [answer["request_id"] for answer in site.answers()] == ["fits"]
    assert leaving.pool_pids() == []
    assert not site.client().has_workers()

    queue = json.loads(site.run("status", "--json").stdout)
    assert queue["oldest_waiting_age_seconds"] == queue["oldest_request_age_seconds"]  # the one handed back

    # Its lease is far longer than the test's patience, so only a hand-back can bring it the request.
    successor = site.start_worker(command=faults.command, lease_seconds=3600, grace_seconds=2000)
    assert successor.wait_for_log("solving", request_id="too-long")["attempt"] == 1
    assert successor.metric("taktline_redeliveries_total") == 0

    successor.process.send_signal(signal.SIGINT)
    successor.wait_for_log("stopping")
    assert not successor.logs("handed back")
    assert successor.stop() == 0  # a second signal ends the grace period
    assert {(lease["consumer"], lease["times_delivered"]) for lease in leases(site)} == {(b"nobody", 0)}

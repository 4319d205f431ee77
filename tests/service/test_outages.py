"""A server that is late, restarts, drops connections, fills up or forgets."""

import signal
import socket
from types import SimpleNamespace

import pytest
import redis

from service.harness import celery_message, held, plan, starts, wait_until
from taktline.service import keeper
from taktline.settings import load_settings
from taktline.store.celery_calls import CeleryCalls, Settlement
from taktline.store.celery_list import Caller, CeleryList
from taktline.store.connection import Server
from taktline.store.leases import Leases


def test_a_worker_waits_for_redis_and_outlives_its_restarts(make_site, faults):
    site = make_site(start=False, password="s3cret-word")
    worker = site.start_worker(command=faults.command, concurrency=2, wait=False)
    worker.wait_for_log("ready", 400)
    status, why = worker.get("/readyz")
    assert status == 503
    assert f"127.0.0.1:{site.server.port}" in why
    assert "refused" in why
    assert "refused" in worker.wait_for_log("waiting for Redis")["error"]
    assert worker.get("/healthz") == (200, "ok\n")
    assert (worker.metric("taktline_redis_up"), worker.metric("taktline_backlog_requests")) == (0, None)
    site.server.start()
    worker.wait_until_ready()
    assert worker.metric("taktline_redis_up") == 1

    site.server.stop(signal.SIGTERM)
    site.server.start()
    assert site.ask(plan("after-idle-restart"))["makespan"]

    # One solve spans the outage, and one ends within it.
    spanning, ending = held(site, faults, "spanning"), held(site, faults, "ending")
    site.server.stop(signal.SIGKILL)
    faults.clear("ending")
    worker.wait_for_log("waiting for Redis", request_id="ending")
    site.server.start()
    assert site.result(ending)["makespan"]
    faults.clear("spanning")
    assert site.result(spanning)["makespan"]
    assert (starts(site, "spanning"), starts(site, "ending"), len(site.answers())) == (1, 1, 3)

    # A failover as the workers see it: the address leads to a replica, until that is promoted.
    with socket.create_server(("127.0.0.1", 0)) as silent_primary:
        site.redis.replicaof(*silent_primary.getsockname())
        wait_until(lambda: "read only" in worker.get("/readyz")[1].replace("-", " "))
        site.redis.replicaof("NO", "ONE")
    assert site.ask(plan("after-failover"))["makespan"]
    assert not worker.logs("Redis may lose data")

    site.redis.flushall()
    site.redis.script_flush()
    assert site.ask(plan("after-amnesia"))["makespan"]

    site.server.stop()
    assert worker.stop() == 0
    assert "s3cret" not in worker.log_file.read_text() + why


def lease_of(site, entry):
    """As XCLAIM takes it: the holder, no least idle time, and the entry."""
    (lease,) = site.redis.xpending_range(site.key("requests"), "workers", entry, entry, 1)
    return lease["consumer"], 0, [entry]


def test_a_worker_that_was_out_of_touch_lets_half_a_lease_pass_before_it_takes_any_over(site, monkeypatch):
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(keeper, "time", clock)
    settings = load_settings(**site.settings, lease_seconds=10)
    its_keeper, verdicts = keeper.Keeper(settings, Leases(Server(settings), settings, "judge"), 1), {}
    for now in (0, 3, 6, 60, 63, 66):  # with an outage after the third heartbeat
        before = its_keeper.may_judge_leases()
        its_keeper._beat(0, [])
        verdicts[now] = (before, its_keeper.may_judge_leases())
    assert [moment for moment, verdict in verdicts.items() if any(verdict)] == [6, 66]


def test_lost_connections_and_an_outage_longer_than_the_lease_cause_no_second_solve(make_site, faults):
    site = make_site()
    for worker in [site.start_worker(command=faults.command, lease_seconds=3600, wait=False) for _ in range(2)]:
        worker.wait_until_ready()
    entry = held(site, faults, "steady")
    for _ in range(3):
        assert site.redis.client_kill_filter(_type="normal", skipme=True)
        assert site.ask(plan())["makespan"]

    # Every lease has expired when the server returns, and the idle worker is there before the holder.
    (holder,) = (worker for worker in site.workers if worker.logs("solving", request_id="steady"))
    (other,) = (worker for worker in site.workers if worker is not holder)
    holder.signal_all(signal.SIGSTOP)
    site.redis.xclaim(site.key("requests"), "workers", *lease_of(site, entry), idle=2 * 3600_000, justid=True)
    site.server.stop(signal.SIGTERM)
    site.server.start()
    other.wait_until_ready()
    # An idle worker looks for lapsed leases at least once between two requests that are a second apart.
    age = other.metric("taktline_oldest_request_age_seconds")
    wait_until(lambda: other.metric("taktline_oldest_request_age_seconds") > age + 1)
    assert site.ask(plan())["makespan"]
    holder.signal_all(signal.SIGCONT)
    assert site.ask(plan())["makespan"]

    faults.clear("steady")
    assert site.result(entry)["makespan"]
    assert starts(site, "steady") == 1


def test_a_call_stays_open_if_what_its_relay_stored_may_have_been_lost_with_the_server(make_site):
    site = make_site()
    settings = load_settings(**site.settings)
    messages, calls = CeleryList(Server(settings), settings), CeleryCalls(Server(settings))
    site.redis.lpush(site.namespace, "junk")
    messages.set_aside(messages.peek(), "a cause", Caller("task-1", "{}"), "refused")
    for is_restarted in (True, False):
        news = calls.take_news(3600, look_for_strays=False)
        (call,) = news.calls
        if is_restarted:
            site.server.stop(signal.SIGTERM)
            site.server.start()
        calls.settle(news, [Settlement(call.name, 3, "closed")])
    assert not site.redis.exists(site.key("news"), site.key(f"call:{call.name}"))


def test_nothing_is_lost_while_redis_is_full(make_site, faults):
    site = make_site("--maxmemory-policy", "volatile-lru", "--appendonly", "no")
    worker = site.start_worker(command=faults.command, lease_seconds=1, overrun_seconds=0.5)
    wait_until(lambda: len(worker.logs("Redis may lose data", level="warning")) == 2)
    persistence, eviction = (entry["cause"] for entry in worker.logs("Redis may lose data"))
    assert ("appendonly" in persistence, "volatile-lru" in eviction) == (True, True)
    site.redis.config_set("maxmemory-policy", "noeviction")
    site.redis.xgroup_create(site.key("results"), "mes", mkstream=True)
    running = held(site, faults, "running")
    waiting = [site.add(plan(seed=seed)) for seed in range(3)]
    with site.redis.pipeline() as together:
        together.lpush(site.namespace, celery_message(plan(), task_id="from-celery"))
        together.setrange("ballast", 70 * 2**20, "x")  # more than workers may overdraw
        together.config_set("maxmemory", 1)
        together.execute()

    faults.clear("running")
    assert "maxmemory" in worker.wait_for_log("waiting for Redis", request_id="running")["error"]
    age = worker.metric("taktline_oldest_request_age_seconds")
    wait_until(lambda: worker.metric("taktline_oldest_request_age_seconds") > age + 1.5)
    assert site.client().has_workers()
    assert worker.metric("taktline_backlog_requests") == 5
    assert worker.metric("taktline_redis_memory_used_bytes") > worker.metric("taktline_redis_memory_limit_bytes") == 1
    assert list(site.client().results(group="mes")) == []  # a reader can still start, and so make room

    site.redis.config_set("maxmemory", 0)
    assert all(site.result(entry)["makespan"] for entry in [running, *waiting])
    assert site.client().wait("from-celery", 60).has_schedule
    assert (starts(site, "running"), len(site.answers())) == (1, 5)


def test_a_server_that_requests_have_filled_before_any_worker_came_is_drained(make_site):
    site = make_site("--maxmemory", "3mb", "--appendonly", "no")
    site.redis.lpush(site.namespace, celery_message(plan(), task_id="from-celery"))
    entries = []

    def fill():
        while True:
            entries.append(site.add(plan(metadata={"drawing": "x" * 20_000})))

    with pytest.raises(redis.exceptions.OutOfMemoryError):
        fill()
    site.start_worker()
    assert site.client().wait("from-celery", 60).has_schedule
    wait_until(lambda: not site.redis.xlen(site.key("requests")))
    assert {answer["entry"] for answer in site.answers() if "makespan" in answer} > set(entries)

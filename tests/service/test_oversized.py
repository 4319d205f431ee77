"""A message that could exhaust a worker's memory must not be handed whole to one worker after another."""

import json

import pytest

from service.harness import celery_message, plan, wait_until
from taktline.settings import load_settings
from taktline.store.connection import Server
from taktline.store.leases import Leases
from taktline.store.scripts import LONGEST_MESSAGE, RECLAIM


@pytest.fixture
def site(make_site):
    return make_site("--appendonly", "no")


def test_a_giant_entry_is_taken_over_in_part_and_rejected(site):
    settings = load_settings(**site.settings)
    server = Server(settings)
    leases = Leases(server, settings, "gone")
    leases.join_group()
    giant = {"request": b" " * (LONGEST_MESSAGE + 1), "default_id": "giant", "padding": "x"}
    entry = site.redis.xadd(site.key("requests"), giant).decode()
    (claim,) = leases.take_next()
    assert len(claim.request) == LONGEST_MESSAGE

    ((_, _, fields, _),) = server.run(RECLAIM, "gone", 0, 1)
    assert (fields[::2], len(fields[1])) == ([b"request", b"default_id"], LONGEST_MESSAGE)

    site.start_worker(lease_seconds=1, max_attempts=20)
    result = site.result(entry)
    assert (result["request_id"], result["errors"][0]["code"]) == ("giant", "limit_exceeded")


def test_a_giant_celery_message_is_set_aside_by_its_beginning(site):
    giant = b"x" * (LONGEST_MESSAGE + 1)
    site.redis.lpush(site.namespace, giant, celery_message(plan(), task_id="next"))
    worker = site.start_worker()
    assert site.client().wait("next", 60).has_schedule
    ((_, kept),) = site.redis.xrange(site.key("junk"))
    assert kept == {b"cause": b"at 64 MiB it is too large to hold a request", b"message": giant[:1000]}
    assert worker.logs(level="warning", size=len(giant))


def test_a_giant_result_is_announced_by_a_notice_and_costs_no_subscriber(site):
    site.start_worker()
    with site.redis.pubsub(ignore_subscribe_messages=True) as live:
        live.subscribe(site.key("results"))
        wait_until(lambda: site.redis.pubsub_channels())
        # Together they are more than Redis buffers for a subscriber.
        for number in range(3):
            site.add(plan(f'giant "{number}"', metadata={"drawing": "x" * 12 * 2**20}))
        site.add(plan())
        wait_until(lambda: site.redis.xlen(site.key("results")) == 4)
        *notices, small = (json.loads(wait_until(live.get_message)["data"]) for _ in range(4))
    assert (len(small["sequence"]), notices[2]["request_id"]) == (10, 'giant "2"')
    ((_, fields),) = site.redis.xrange(site.key("results"), notices[2]["position"], notices[2]["position"])
    result = json.loads(fields[b"result"])
    shared = {name: result[name] for name in ("schema_version", "request_id", "status", "makespan")}
    assert notices[2] == shared | {"position": notices[2]["position"], "bytes": len(fields[b"result"])}

"""`taktline.Client`, and the commands that are built on it."""

import json
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from service.harness import TAKTLINE, environment, hard_plan, plan, taktline, wait_until
from taktline import Client, Request, RequestRejected
from taktline.cli import producing
from taktline.client import Progress, QueueError, WaitTimeout


@pytest.fixture
def client(served_site):
    with served_site.client() as client:
        yield client


@pytest.mark.parametrize(
    "form", [dict, json.dumps, lambda plan: json.dumps(plan).encode("utf-16"), Request.model_validate]
)
def test_a_request_may_come_in_any_form(client, form):
    assert client.submit(form(plan("any-form"))) == "any-form"
    assert len(client.wait("any-form", 60).sequence) == 10


def test_a_bad_request_is_answered_and_one_that_is_not_json_raises(client, tmp_path):
    (tmp_path / "plan.json").write_text("{")
    assert client.wait(client.submit(tmp_path / "plan.json"), 60).status == "rejected"
    assert client.submit({"request_id": 4711}) == client.wait("4711", 60).request_id
    assert client.wait(client.submit({"products": "none"}), 60).status == "rejected"
    assert client.wait(client.submit("nonsense"), 60).status == "rejected"
    with pytest.raises(RequestRejected):
        client.submit({"products": object()})


def test_wait_gives_the_answer_to_this_submission_not_an_older_one(client):
    assert client.wait(client.submit({"request_id": "mine"}), 60).status == "rejected"
    schedule = client.wait(client.submit(plan("mine")), 60)
    assert schedule.has_schedule
    assert client.wait(client.submit(plan("mine", seed=1)), 60).errors[0].code == "id_conflict"
    assert client.result("mine") == schedule


def test_threads_share_a_client_and_results_lists_them_all(client):
    fresh = client.results("$")
    with ThreadPoolExecutor(4) as threads:
        waited = list(threads.map(lambda seed: client.wait(client.submit(plan(seed=seed)), 60), range(60)))
    assert sorted(map(repr, fresh)) == sorted(map(repr, waited))


def test_hundreds_of_threads_wait_on_one_client_and_each_hears_its_progress(served_site):
    waiters, heard = 300, set()
    with Client(served_site.server.url + "?client_name=crowd", namespace=served_site.namespace) as client:
        request_id = client.submit(hard_plan("awaited-by-many", 3600))

        def wait(number):
            return client.wait(request_id, 120, on_progress=lambda _: heard.add(number))

        with ThreadPoolExecutor(waiters) as threads:
            results = threads.map(wait, range(waiters))
            try:
                wait_until(lambda: len(heard) == waiters)
                connections = [each for each in served_site.redis.client_list() if each["name"] == "crowd"]
            finally:
                client.cancel(request_id)
            assert len({result.makespan for result in results}) == 1
    assert len(connections) < 40


def test_a_short_socket_timeout_does_not_cut_a_wait_for_results(site):
    with Client(site.server.url + "?socket_timeout=0.3", namespace=site.namespace) as client:
        assert list(client.results(timeout=1.2)) == list(client.results(timeout=0.6, group="mes")) == []


def test_a_producer_ignores_the_settings_of_workers(site, monkeypatch):
    monkeypatch.setenv("TAKTLINE_CONCURRENCY", "many")
    monkeypatch.setenv("TAKTLINE_METRICS_PORT", "tcp://127.0.0.1:9810")
    assert not site.client().has_workers()
    assert taktline("status", concurrency="many", **site.settings).returncode == 0


def test_rules_and_tardiness_reach_progress_metrics_and_exit_statuses(served_site, client):
    (worker,), request = served_site.workers, hard_plan("ruled", 3600) | {"time_unit": "min"}
    for number, product in enumerate(request["products"]):
        product |= {"due": 100, "attributes": {"sunroof": number % 6 > 0}}
    request["rules"] = [{"kind": "at_most", "match": {"sunroof": True}, "count": 1, "of": 2}]

    def counted():
        names = ("rule_violations", "baseline_rule_violations", "tardiness", "baseline_tardiness")
        labels = [{"priority": "hard"}] * 2 + [{"time_unit": "min"}] * 2
        return [worker.metric(f"taktline_{name}_total", **label) for name, label in zip(names, labels, strict=True)]

    heard, before = [], counted()
    result = client.wait(
        client.submit(request), 60, on_progress=lambda news: (heard.append(news), client.cancel("ruled"))
    )
    makespan, lower_bound, _seconds = heard[0]
    assert isinstance(heard[0], Progress)
    assert (lower_bound <= makespan, heard[0].tardiness > 0) == (True, True)
    assert heard[0].violations.keys() == {"hard", "high", "low"}
    assert 0 < result.rules[0].violations <= heard[0].violations["hard"]
    assert (result.status, served_site.answers()[-1]["makespan"]) == ("rules_broken", str(result.makespan))

    (rule,) = result.rules
    added = [rule.violations, rule.baseline_violations, result.total_tardiness, result.baseline_tardiness]
    wait_until(lambda: [now - then for now, then in zip(counted(), before, strict=True)] == added)
    assert client.wait(client.submit(request), 60) == result  # it keeps its id, like any schedule
    assert served_site.run("result", "ruled").returncode == 1


def test_the_weeks_example_runs_through_the_queue(served_site):
    week = Path(__file__).parents[2] / "examples/week.json"
    submitted = served_site.run("submit", week, "--time-limit", 0.5, "--json")
    result = json.loads(submitted.stdout)
    assert submitted.returncode == (result["status"] == "rules_broken")
    assert len(result["orders"]) == len(json.loads(week.read_bytes())["orders"])
    assert (bool(result["rules"]), bool(result["end_at"])) == (True, True)


def test_results_can_follow_the_stream(client):
    following = client.results("$", timeout=None)
    request_id = client.submit(hard_plan("followed", 0.2))
    assert next(following).request_id == request_id


def test_a_reader_with_a_group_carries_on_where_it_stopped(client, served_site):
    def read(after="0"):
        return (result.request_id for result in client.results(after, group="mes"))

    client.wait(client.submit(plan("before-the-group")), 60)
    assert list(read("$")) == []
    for name in ("handled", "failed-on", "deleted", "unread"):
        client.wait(client.submit(plan(name)), 60)
    interrupted = read()
    assert (next(interrupted), next(interrupted)) == ("handled", "failed-on")
    served_site.redis.xdel(served_site.key("results"), served_site.redis.get(served_site.key("result:deleted")))

    assert list(read()) == ["failed-on", "unread"]
    assert list(read()) == []
    assert served_site.redis.xpending(served_site.key("results"), "mes")["pending"] == 0
    client.submit(hard_plan("awaited", 0.2))
    assert next(client.results(timeout=None, group="mes")).request_id == "awaited"


def test_a_wait_times_out_and_outlives_a_restart(make_site):
    site = make_site()
    client = site.client()
    request_id = client.submit(plan())
    with pytest.raises(TimeoutError, match=request_id):
        client.wait(request_id, 0.05)
    with ThreadPoolExecutor(1) as thread:
        waiting = thread.submit(client.wait, request_id, 400, on_progress=lambda _: None)
        wait_until(lambda: site.redis.pubsub_channels())
        site.server.stop()
        with pytest.raises(QueueError, match=str(site.server.port)):
            client.submit(plan())
        site.server.start()
        site.start_worker()
        assert waiting.result().has_schedule


def test_submit_prints_a_summary_and_result_finds_it_again(served_site):
    submitted = served_site.run("submit", "-", "--transfer-time", 1, stdin=json.dumps(plan("by hand")))
    assert (submitted.returncode, submitted.stderr) == (0, "")
    assert "Makespan" in submitted.stdout
    assert served_site.run("result", "by hand").stdout == submitted.stdout

    conflict = served_site.run("submit", "-", "--json", stdin=json.dumps(plan("by hand")))
    assert (conflict.returncode, json.loads(conflict.stdout)["errors"][0]["code"]) == (2, "id_conflict")
    unknown = served_site.run("result", "never sent")
    assert (unknown.returncode, unknown.stdout, "no result" in unknown.stderr) == (1, "", True)


def test_no_wait_cancel_and_wait(served_site):
    request_id = served_site.run("submit", "-", "--no-wait", stdin=json.dumps(hard_plan(None, 3600))).stdout.strip()
    served_site.workers[0].wait_for_log("solving", request_id=request_id)
    status = json.loads(served_site.run("status", "--json").stdout)
    assert (status["backlog"], status["running"], status["workers"][0]["slots"]) == (1, 1, 2)
    assert served_site.run("cancel", request_id).returncode == 0
    result = served_site.run("result", request_id, "--wait", "--json")
    assert (result.returncode, json.loads(result.stdout)["solver"]["stopped_by"]) == (0, "cancel")


def test_with_no_worker_submit_says_so_at_once_and_ctrl_c_keeps_the_request(site, tmp_path):
    (tmp_path / "plan.json").write_text(json.dumps(plan("lonely")))
    command = [*TAKTLINE, "submit", tmp_path / "plan.json", "--timeout", "600"]
    with subprocess.Popen(command, env=environment(**site.settings), stderr=subprocess.PIPE, text=True) as submit:
        assert "No worker is running" in submit.stderr.readline()
        submit.send_signal(signal.SIGINT)
        assert "taktline result lonely" in submit.stderr.read()
    assert (submit.returncode, site.redis.xlen(site.key("requests"))) == (1, 1)


def test_with_no_worker_and_no_timeout_submit_gives_up(site, monkeypatch):
    monkeypatch.setattr(producing, "_WORKER_PATIENCE_SECONDS", 0)
    with pytest.raises(WaitTimeout, match="no worker is running"):
        producing._wait_while_served(site.client(), "lonely", None, None)


def test_dead_letters_are_chosen_by_id_or_all(site):
    for name in ("a", "b", "c"):
        letter = {"request_id": name, "entry": "1-0", "cause": "x", "attempts": 3, "request": "{}"}
        site.redis.xadd(site.key("dead"), letter)
    assert site.run("dead-letters", "discard").returncode == 2
    assert site.run("dead-letters", "discard", "a", "z").returncode == 1
    assert site.run("dead-letters", "discard", "b").stderr == "Discarded: 1\n"
    assert site.run("dead-letters", "retry", "--all").stderr == "Queued again: 2\n"
    assert [fields[b"default_id"] for _, fields in site.redis.xrange(site.key("requests"))] == [b"a", b"c"]
    assert site.redis.xlen(site.key("dead")) == 0

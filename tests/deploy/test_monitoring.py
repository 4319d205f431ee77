"""A real Prometheus scrapes two workers under load, and answers the dashboard's and the alerts' queries."""

import math
import os
import re
import signal
import subprocess
import time
from collections import Counter
from contextlib import closing
from statistics import mean

import pytest
from pytest import approx  # noqa: PT013
from service.harness import hard_plan, plan, wait_until

from deploy.tools import Prometheus, alerts, dashboard, need, shipped_site
from taktline import __version__
from taktline.contract import STATUSES

WINDOW = 600
SAMPLES = 40
# rate() and increase() extrapolate by up to 1.6 scrapes, which is 4% of these samples.
ESTIMATE = 0.05
VARIABLES = {"$job": "taktline", "$namespace": ".*", "$__rate_interval": f"{WINDOW}s", "$__range": f"{WINDOW}s"}
SHARED_GAUGES = ("backlog_requests", "oldest_", "dead_letters", "redis_memory_", "celery_untold")


def targets():
    return [(panel["title"], target) for panel in dashboard()["panels"] for target in panel.get("targets", ())]


def read_dashboard(prometheus, at):
    """Every value that Grafana would draw, by panel and legend."""
    shown = {}
    for title, target in targets():
        expression = re.sub(r"\$\w+", lambda variable: VARIABLES[variable[0]], target["expr"])
        found = prometheus.query(expression, time=at)
        assert any(math.isfinite(value) for _, value in found), f"{title} shows nothing for {expression}"
        for labels, value in found:
            legend = target.get("legendFormat", "").replace("{{", "{").replace("}}", "}").format(**labels)
            assert legend not in shown.setdefault(title, {})
            shown[title][legend] = value
    return shown


def fail_a_request(site):
    """Kill its process at both of its attempts: one redelivery, one `failed` result and one dead letter."""
    entry = site.add(hard_plan("doomed", 3600))

    # Once for each attempt: a further kill could hit the process that has published the failure but not yet counted it.
    def kill_the_solve(attempt):
        def its_workers():
            return [each for each in site.workers if each.logs("solving", request_id="doomed", attempt=attempt)]

        (worker,) = wait_until(its_workers, "the solve to start")
        for pid in worker.pool_pids():
            os.kill(pid, signal.SIGKILL)

    kill_the_solve(1)
    kill_the_solve(2)
    return site.result(entry)


def firing(prometheus):
    """The alerts whose condition holds, whether or not for long enough."""
    return {alert["labels"]["alertname"] for alert in prometheus.ask("alerts")["alerts"]}


def scrapes(prometheus):
    """How many times the less lucky worker has been scraped with success."""
    counts = [count for _, count in prometheus.query("count_over_time(taktline_redis_up[1h])")]
    return min(counts) if len(counts) == 2 else 0


def moment_with_both_workers(prometheus, after):
    """A time at which each worker's latest scrape began after `after`, succeeded and is stored.

    On a busy machine a scrape may time out, which hides that worker until the next one.
    """

    def latest_scrapes(series, at):
        return [began for _, began in prometheus.query(f"timestamp({series})", time=at)]

    def try_now():
        now = round(time.time(), 3)
        wait_until(lambda: min(latest_scrapes("up", time.time())) > now, "the scrapes under way")
        return sum(began > after for began in latest_scrapes("taktline_backlog_requests", now)) == 2 and now

    return wait_until(try_now, "both workers to be scraped")


@pytest.fixture
def watched(tmp_path):
    need("prometheus")
    with shipped_site(tmp_path) as site:
        workers = [site.start_worker(wait=False, max_attempts=2) for _ in range(2)]
        with closing(Prometheus(tmp_path, [worker.port for worker in workers])) as prometheus:
            for worker in workers:
                worker.wait_until_ready()
            prometheus.wait_until_ready()
            wait_until(lambda: scrapes(prometheus), "the counters' first samples")
            yield site, prometheus


def test_the_dashboard_and_the_alerts_tell_what_happened(watched):
    site, prometheus = watched
    wait_until(lambda: not firing(prometheus), "a quiet pool to raise no alert")

    requests = [plan(seed=seed) for seed in range(20)] + [hard_plan(f"hard-{n}", 0.3) for n in range(4)]
    # Five units, each of which ends 3 minutes later than the last, and all but one of which break the rule.
    late = {"products": [{"id": "a", "times": [3], "quantity": 5, "due": 0}], "time_unit": "min"}
    requests[0] |= late | {"rules": [{"kind": "max_run", "each": "product", "length": 1}]}
    results = [site.result(entry) for entry in site.add_together(requests + [{"products": []}] * 12)]
    results.append(fail_a_request(site))
    solved = [result for result in results if "makespan" in result]
    wait_until(lambda: scrapes(prometheus) >= SAMPLES, "enough samples")
    long_solves = [site.add(hard_plan(f"long-{n}", 3600)) for n in range(2)]
    wait_until(lambda: all(worker.metric("taktline_solves_in_progress") for worker in site.workers))
    waiting = [site.add(plan()) for _ in range(3)]
    all_queued = time.time()
    now = moment_with_both_workers(prometheus, after=all_queued)
    shown = read_dashboard(prometheus, now)

    assert [shown[title][""] for title in ("Workers", "Pool use", "Backlog", "Dead letters")] == [2, 1, 5, 1]
    assert shown["Backlog and pool"] == {"backlog": 5, "in progress": 2, "slots": 2, "urgent, in reserve slots": 0}
    assert shown["Workers by version"] == {__version__: 2, "without Redis": 0}
    assert shown["Redis memory"]["limit"] == 2**30
    assert shown["Redis memory"]["used"] == approx(site.redis.info("memory")["used_memory"], rel=0.4)

    # An entry's id is its time of arrival, and the last scrape falls between `all_queued` and `now`.
    for value, entry in (
        (shown["Age and wait"]["oldest unanswered"], long_solves[0]),
        (shown["Age and wait"]["oldest waiting"], waiting[0]),
        (shown["Longest wait"][""], waiting[0]),
    ):
        arrival = int(entry.partition("-")[0]) / 1000
        assert all_queued - arrival <= value <= now - arrival + 0.25

    per_minute = 60 / WINDOW
    statuses = Counter(result["status"] for result in results)
    assert (statuses["rejected"], statuses["failed"], len(solved)) == (12, 1, 24)
    assert shown["Results"][""] == approx(37, rel=ESTIMATE)
    assert shown["Results by status"] == approx(
        {status: statuses[status] * per_minute for status in STATUSES}, rel=ESTIMATE
    )
    assert shown["Redeliveries and dead letters"] == approx(
        {
            "redeliveries a minute": per_minute,
            "junk a minute": 0,
            "dead letters": 1,
            "calls that Celery has not heard of": 0,
        },
        rel=ESTIMATE,
    )
    for panel, legend, total in (("Rule violations", "hard", 4), ("Tardiness", "min", 45)):
        assert {name: value for name, value in shown[panel].items() if value} == approx(
            dict.fromkeys((legend, f"{legend} in the baselines"), total * per_minute), rel=ESTIMATE
        )

    for panel, total, figure in (
        ("Bound gap", "Mean gap", lambda result: result["gap"]),
        ("Saving", "Mean saving", lambda result: max(1 - result["makespan"] / result["baseline_makespan"], 0)),
    ):
        assert shown[total][""] == approx(mean(map(figure, solved)), rel=ESTIMATE)
        for algorithm in ("auto", "zak"):
            own = [figure(result) for result in solved if result["solver"]["algorithm"] == algorithm]
            assert shown[panel][f"{algorithm} mean"] == approx(mean(own), rel=ESTIMATE)
    seconds = sorted(result["solver"]["seconds"] for result in solved)
    assert shown["Solve time"]["mean"] == approx(mean(seconds), rel=ESTIMATE, abs=0.001)
    # No bucket ends at more than 2.5 times its start.
    assert seconds[-3] / 2.5 <= shown["Solve time"]["95th percentile"] <= seconds[-1] * 2.5

    for variable in dashboard()["templating"]["list"][1:]:
        selector = re.fullmatch(r"label_values\((.*), \w+\)", variable["query"])[1]
        assert len(prometheus.query(selector.replace("$job", "taktline"))) == 2

    for worker in site.workers:
        subprocess.run(["promtool", "check", "metrics"], input=worker.get("/metrics")[1].encode(), check=True)

    check_the_alerts(site, prometheus)


def check_the_alerts(site, prometheus):
    scraped = set(prometheus.ask("label/__name__/values"))
    for alert in alerts().values():
        assert set(re.findall(r"taktline_\w+", alert["expr"])) <= scraped

    expected = {"TaktlineRequestsFailed", "TaktlineRejectionSurge", "TaktlineRulesBroken"}
    wait_until(lambda: firing(prometheus) == expected, expected)
    (group,) = prometheus.ask("rules")["groups"]
    assert {rule["name"]: rule["health"] for rule in group["rules"]} == dict.fromkeys(alerts(), "ok")

    site.redis.config_set("maxmemory", site.redis.info("memory")["used_memory"])
    wait_until(lambda: "TaktlineRedisMemoryHigh" in firing(prometheus), "the alert on memory")
    site.server.stop()
    wait_until(lambda: "TaktlineRedisUnreachable" in firing(prometheus), "the alert on Redis")
    site.close()
    wait_until(lambda: "TaktlineNoWorkers" in firing(prometheus), "the alert on workers")


def test_no_query_adds_up_a_gauge_of_the_shared_queue():
    expressions = [target["expr"] for _, target in targets()] + [alert["expr"] for alert in alerts().values()]
    uses = [
        expression[: use.start()]
        for expression in expressions
        for use in re.finditer(f"taktline_({'|'.join(SHARED_GAUGES)})", expression)
    ]
    assert uses
    assert {re.findall(r"\b(sum|avg|count|min|max)\b", before)[-1] for before in uses} <= {"min", "max"}

"""What `celery_pool.py` assumes of Celery's and billiard's internals. A failure here means the library changed."""

import json
import os
import subprocess
import sys

import pytest
from celery.utils import sysinfo

from taktline.service.celery_pool import allowed_cpus

# The pool forks and takes over signals, so it gets a process of its own.
DRIVER = """
import json, logging, os, signal, threading, time
from celery import current_task
from taktline.service.celery_pool import CeleryPool

seen, logged = {}, []
handler = logging.Handler()
handler.emit = lambda record: logged.append(record.name)
logging.basicConfig(handlers=[handler])

def task(what):
    if what == "crash":
        os.kill(os.getpid(), signal.SIGKILL)
    if what == "raise":
        raise KeyError("slip")
    if what == "sigterm":
        os.kill(os.getpid(), signal.SIGTERM)
    if what in ("killed", "left running"):
        time.sleep(3600)
    return {"pid": os.getpid(), "task": current_task.name, "our logging": logging.root.handlers == [handler]}

class Listener:
    def __init__(self, what):
        self.what = what
    def accepted(self, pid):
        seen[self.what + " pid"] = pid
        if self.what == "killed":
            pool.kill(pid)
    def returned(self, value):
        seen[self.what] = value
    died = returned

cases = ["value", "crash", "raise", "sigterm", "killed"]
def feed():
    for what in [*cases, "left running"]:
        pool.call_soon(pool.apply, (what,), Listener(what))
feeder = threading.Thread(target=feed)

def tick():
    if feeder.ident is None and not pool.missing_processes():
        feeder.start()
    if seen.keys() >= {*cases, "left running pid"}:
        raise LookupError("from the tick")
    return True

pool = CeleryPool(2)
try:
    pool.run(task, tick)
except LookupError as error:
    print(json.dumps(seen | {"error": str(error), "logged": logged, "parent": os.getpid()}))
"""


@pytest.fixture(scope="module")
def ended():
    return subprocess.run([sys.executable, "-c", DRIVER], capture_output=True, text=True, timeout=120)


@pytest.fixture(scope="module")
def seen(ended):
    assert ended.returncode == 0, ended.stderr
    return json.loads(ended.stdout)


def test_the_task_runs_in_a_forked_process_under_celery_and_its_value_comes_back(seen):
    assert seen["value"]["pid"] == seen["value pid"] != seen["parent"]
    assert seen["value"]["task"] == "taktline.answer"


def test_a_death_and_an_exception_are_reported_with_their_causes(seen):
    assert seen["crash"] == seen["killed"] == "its process ended with signal 9 (SIGKILL)"
    assert seen["raise"] == "the task raised KeyError('slip')"


def test_a_pool_process_ignores_sigterm(seen):
    assert seen["sigterm"]["pid"] == seen["sigterm pid"]


def test_the_libraries_log_through_our_handlers_only(seen, ended):
    assert seen["value"]["our logging"]
    assert "multiprocessing" in seen["logged"]
    assert ended.stderr == ""


def test_an_error_in_the_tick_ends_the_pool_and_its_busy_processes(seen):
    assert seen["error"] == "from the tick"
    with pytest.raises(ProcessLookupError):
        os.kill(seen["left running pid"], 0)


@pytest.mark.parametrize(
    ("membership", "files", "affinity", "expected"),
    [
        ("0::/", {"cpu.max": "200000 100000"}, 64, 2),
        ("0::/", {"cpu.max": "50000 100000"}, 64, 1),
        ("0::/", {"cpu.max": "max 100000"}, 6, 6),
        ("0::/", {"cpu.max": "800000 100000"}, 3, 3),
        ("0::/pod/box", {"pod/cpu.max": "250000 100000", "pod/box/cpu.max": "max 100000"}, 64, 3),
        ("2:cpu,cpuacct:/docker/1", {"cpu/cpu.cfs_quota_us": "400000", "cpu/cpu.cfs_period_us": "100000"}, 64, 4),
        ("2:cpu:/", {"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 5, 5),
    ],
)
def test_allowed_cpus_follow_the_quota_and_the_affinity(tmp_path, monkeypatch, membership, files, affinity, expected):
    for name, content in (files | {"membership": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(content + "\n")
    monkeypatch.setattr(sysinfo, "CGROUP_ROOT", str(tmp_path))
    monkeypatch.setattr(sysinfo, "PROC_SELF_CGROUP", str(tmp_path / "membership"))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _pid: set(range(affinity)), raising=False)
    assert allowed_cpus() == expected

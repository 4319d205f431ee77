"""The server that a worker brings along when there is no TAKTLINE_REDIS_URL."""

import json
import os
import signal
import stat
from contextlib import suppress

import pytest
import redis

from service.harness import WorkerProcess, plan, taktline, wait_until
from taktline import Client
from taktline.store.location import embedded_socket


@pytest.fixture
def data_dir(tmp_path):
    return tmp_path / ("too long for a socket's path " * 4)


@pytest.fixture
def start_worker(tmp_path, data_dir):
    workers = []

    def start():
        workers.append(WorkerProcess(tmp_path, data_dir=data_dir))
        return workers[-1].wait_until_ready()

    yield start
    for worker in workers:
        worker.kill()


def server_pid(data_dir):
    with suppress(redis.ConnectionError), redis.Redis.from_url(f"unix://{embedded_socket(data_dir)}") as server:
        return server.info("server")["process_id"]


def test_workers_share_one_private_lasting_server_that_goes_with_the_last_of_them(start_worker, data_dir):
    first = start_worker()
    assert stat.S_IMODE(embedded_socket(data_dir).stat().st_mode) == stat.S_IMODE(data_dir.stat().st_mode) == 0o700
    submitted = taktline("submit", "-", "--json", stdin=json.dumps(plan("kept")), data_dir=data_dir)
    assert submitted.returncode == 0, submitted.stderr

    crashed = server_pid(data_dir)
    os.kill(crashed, signal.SIGKILL)
    restarted = wait_until(lambda: (pid := server_pid(data_dir)) != crashed and pid)
    second = start_worker()
    assert server_pid(data_dir) == restarted

    first.signal_all(signal.SIGINT)
    assert first.process.wait(60) == 0
    with Client(f"unix://{embedded_socket(data_dir)}") as client:
        assert client.wait("kept", 60).to_json() == submitted.stdout.strip()
        assert client.wait(client.submit(plan()), 60).has_schedule

    pool = second.pool_pids()
    second.process.kill()
    wait_until(lambda: server_pid(data_dir) is None)
    wait_until(lambda: not set(pool) & set(second.pool_pids()))


def test_submit_says_that_no_worker_is_running(tmp_path):
    ended = taktline("submit", "-", stdin=json.dumps(plan()), data_dir=tmp_path)
    assert (ended.returncode, ended.stdout) == (1, "")
    assert "No worker is running" in ended.stderr


def test_an_unusable_folder_or_damaged_data_is_named(tmp_path):
    (tmp_path / "file").touch()
    ended = taktline("worker", data_dir=tmp_path / "file" / "data", metrics_port=0)
    assert (ended.returncode, "TAKTLINE_DATA_DIR" in ended.stderr, "Traceback" in ended.stderr) == (1, True, False)

    (tmp_path / "appendonlydir").mkdir()
    (tmp_path / "appendonlydir" / "appendonly.aof.manifest").write_text("damaged")
    ended = taktline("worker", data_dir=tmp_path, metrics_port=0)
    assert (ended.returncode, "valkey.log" in ended.stderr, "Traceback" in ended.stderr) == (1, True, False)


def test_the_demo_ignores_the_environment_and_leaves_nothing(site, tmp_path, monkeypatch):
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(scratch))
    ended = site.run("demo")
    assert ended.returncode == 0, ended.stderr
    assert "Makespan" in ended.stdout
    assert 'taktline_solve_seconds_sum{algorithm="auto"}' in ended.stdout
    assert "taktline_results_total" in ended.stdout
    assert site.redis.keys(f"{site.namespace}*") == list(scratch.iterdir()) == []

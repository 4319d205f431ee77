"""`taktline demo`: the whole path on this machine, leaving nothing behind."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from pathlib import Path
from typing import IO

import typer

from taktline.cli.exits import Exit, exit_status
from taktline.cli.loading import example_request
from taktline.cli.progress import progress_bar
from taktline.cli.summary import print_summary
from taktline.cli.terminal import note
from taktline.errors import TaktlineError

commands = typer.Typer()

_SHOWN_METRICS = (
    "taktline_results_total",
    "taktline_queue_wait_seconds_sum",
    "taktline_solve_seconds_sum",
    "taktline_bound_gap_ratio_sum",
    "taktline_saving_ratio_sum",
)


@commands.command()
def demo() -> None:
    """Start a server and a worker, send an example through them, and print its schedule and metrics."""
    from taktline.client import Client

    signal.signal(signal.SIGTERM, lambda _signal, _frame: sys.exit(Exit.FAILURE))
    request = example_request()
    with tempfile.TemporaryDirectory(prefix="taktline-") as folder:
        _isolate_settings(Path(folder))
        note("Starting the embedded server and a worker.")
        with _worker() as metrics_port, Client() as client:
            note(f"Sending an example plan, with {request.options.time_limit:g} s to solve it.\n")
            with progress_bar(request.options.time_limit, request.time_unit, running=False) as report:
                result = client.wait(client.submit(request), 120, on_progress=report.show)
            print_summary(result, request)
            print("\nFrom the worker's /metrics:", *_moved_metrics(metrics_port), sep="\n  ", flush=True)
    raise typer.Exit(exit_status(result))


def _isolate_settings(data_dir: Path) -> None:
    """The demo must never reach a real queue, whatever the environment says."""
    for name in [name for name in os.environ if name.upper().startswith("TAKTLINE_")]:
        del os.environ[name]
    os.environ.update(
        TAKTLINE_DATA_DIR=str(data_dir),
        TAKTLINE_CONCURRENCY="1",
        TAKTLINE_GRACE_SECONDS="0",
        TAKTLINE_METRICS_PORT="0",
        TAKTLINE_LOG_FORMAT="json",
    )


@contextmanager
def _worker() -> Iterator[int]:
    """Run a worker, and give its metrics port once it is ready."""
    command = [sys.executable, "-P", "-m", "taktline", "worker"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stderr=subprocess.PIPE, encoding="utf-8") as process:
        assert process.stderr is not None
        try:
            port = _read_until_ready(process.stderr)
            threading.Thread(target=process.stderr.read, daemon=True).start()
            yield port
        finally:
            process.terminate()
            process.wait()


def _read_until_ready(log: IO[str]) -> int:
    port, lines = 0, []
    for line in log:
        lines.append(line)
        try:
            entry = json.loads(line)
        except ValueError:
            continue
        port = int(entry.get("metrics_port", port))
        if entry["event"].startswith("compiling"):
            note("Compiling the search. This happens once, and takes up to a minute.")
        elif entry["event"] == "ready":
            return port
    raise TaktlineError("the worker stopped before it was ready:\n" + "".join(lines[-10:]).rstrip())


def _moved_metrics(port: int) -> list[str]:
    # The result is published a moment before the worker counts it.
    deadline = time.monotonic() + 5
    while True:
        with closing(HTTPConnection("127.0.0.1", port, timeout=10)) as connection:
            connection.request("GET", "/metrics")
            lines = connection.getresponse().read().decode().splitlines()
        samples = [line.rsplit(" ", 1) for line in lines if line.startswith(_SHOWN_METRICS)]
        moved = [f"{name} {float(value):.4g}" for name, value in samples if float(value) or '"auto"' in name]
        if any(line.startswith(_SHOWN_METRICS[0]) for line in moved) or time.monotonic() > deadline:
            return moved
        time.sleep(0.01)

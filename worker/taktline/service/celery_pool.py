"""Celery's worker and prefork pool, fed from the requests stream.

Celery runs the task and keeps its processes alive, but reads nothing from Redis: its Redis transport can lose a
message between popping and recording it, doubles long tasks, and exits on junk or when the server restarts.
Each piece below has a test in `tests/service/test_celery_pool.py` that fails if the library changes under it.
"""

import os
import signal
import uuid
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol

import billiard
from celery import Celery, current_app, signals
from celery.app.trace import trace_task
from celery.utils.sysinfo import cpu_budget

_TASK = "taktline.answer"
_TICK_SECONDS = 0.1


class Listener(Protocol):
    """Hears what becomes of one call of the task, on the pool's thread."""

    def accepted(self, pid: int) -> None: ...
    def returned(self, value: Any) -> None: ...
    def died(self, cause: str) -> None: ...


def allowed_cpus() -> int:
    """The least of the cgroup's CPU quota (v1 or v2, rounded up) and the CPUs this process may run on."""
    return int(cpu_budget().count)


class CeleryPool:
    """Runs one task in `size` forked processes."""

    def __init__(self, size: int) -> None:
        self._app = Celery("taktline", broker="memory://")
        self._app.conf.update(accept_content=["json"], task_ignore_result=True, worker_proc_alive_timeout=60)
        self._size = size
        self._worker: Any = None
        # billiard's logger keeps to itself, and would report a killed process outside the log's format.
        billiard.get_logger().propagate = True
        signals.setup_logging.connect(_keep_our_logging)
        signals.worker_process_init.connect(_leave_signals_to_the_parent)

    def run(self, task: Callable[..., Any], on_tick: Callable[[], bool]) -> None:
        """Run the event loop until `on_tick`, called ten times a second, returns False; then kill the processes."""

        def answer(*args: Any) -> Any:
            return task(*args)

        self._app.task(answer, name=_TASK, shared=False)
        # WorkController is the worker without the banner and signal handlers that the `celery` command adds.
        # The in-memory broker is never opened; left to it, Celery would pick its slower, threaded pool.
        self._worker = self._app.WorkController(
            concurrency=self._size, pool_cls="prefork", consumer_cls=_BrokerlessConsumer, use_eventloop=True
        )
        consumer = self._worker.consumer
        consumer.on_tick = on_tick
        self._worker.start()
        if consumer.error is not None:
            raise consumer.error
        if self._worker.exitcode:
            raise RuntimeError("Celery's worker stopped on an error")

    def call_soon(self, callback: Callable[..., None], *args: Any) -> None:
        """Have the pool's thread run `callback`. The one method that other threads may use."""
        self._worker.hub.call_soon(callback, *args)

    def apply(self, args: tuple[Any, ...], listener: Listener) -> None:
        self._worker.pool.apply_async(
            _run_task,
            args=args,
            accept_callback=lambda pid, _time: listener.accepted(pid),
            callback=listener.returned,
            error_callback=lambda failure: listener.died(_describe(failure.exception)),
        )

    def missing_processes(self) -> int:
        """How many have not come up and said so. One that dies while it starts is replaced, and never does."""
        return self._size - len(self._worker.pool._pool._fileno_to_inq)

    def kill(self, pid: int) -> None:
        """Compiled code runs no signal handler, so only SIGKILL will do. The pool replaces the process."""
        _kill(self._worker.pool, pid)


class _BrokerlessConsumer:
    """Stands in for Celery's consumer, the step that would connect to the broker and turn the event loop."""

    on_tick: Callable[[], bool]

    def __init__(self, _on_task: object, *, controller: Any, hub: Any, pool: Any, **_: object) -> None:
        self._controller, self._hub, self._pool = controller, hub, pool
        self._running = True
        self.error: Exception | None = None

    def start(self) -> None:
        self._controller.register_with_event_loop(self._hub)
        self._hub.call_repeatedly(_TICK_SECONDS, self._tick)
        try:
            while self._running:
                self._hub.run_once()
        finally:
            # The processes ignore SIGTERM, which is all that Celery would send before waiting for them.
            for pid in self._pool.info["processes"]:
                _kill(self._pool, pid)
            self._pool.terminate()

    def _tick(self) -> None:
        try:
            # A process whose pipe closes just before it can be reaped would go unnoticed for five seconds.
            self._pool.maintain_pool()
            self._running = self.on_tick()
        except Exception as error:
            # The event loop would log a timer's error and carry on.
            self._running, self.error = False, error

    def stop(self) -> None:
        self._running = False

    shutdown = stop


def _run_task(*args: Any) -> Any:
    """Run the task under Celery's tracer, keeping its value: the pool's usual entry point returns only a repr."""
    value, failure, *_ = trace_task(current_app.tasks[_TASK], uuid.uuid4().hex, args, {})
    if failure:
        raise RuntimeError(f"the task raised {failure.retval!r:.300}")
    return value


def _kill(pool: Any, pid: int) -> None:
    if pid in pool.info["processes"]:
        with suppress(ProcessLookupError):
            os.kill(pid, signal.SIGKILL)


def _describe(error: Any) -> str:
    """billiard wraps the exception, and ends its text with a job number that means nothing to a user."""
    text = str(getattr(error, "exc", error))
    return text.replace("Worker exited prematurely: ", "its process ended with ").partition(" Job: ")[0]


def _keep_our_logging(**_: object) -> None:
    """With any receiver on `setup_logging`, Celery leaves the root logger alone."""


def _leave_signals_to_the_parent(**_: object) -> None:
    """systemd and `timeout` signal the whole process group. billiard keeps a signal ignored that it finds so."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)

"""An operator's commands: worker, status and dead-letters.

The service is imported where it is used, so that the other commands start without Celery or the Redis library.
"""

import json
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from taktline.cli.exits import UsageError
from taktline.cli.terminal import note, print_json, printable
from taktline.contract import write_json
from taktline.errors import TaktlineError

if TYPE_CHECKING:
    from taktline.store.connection import Server
    from taktline.store.overview import DeadLetter

commands = typer.Typer()
dead_letters = typer.Typer(no_args_is_help=True, help="List, retry or discard the requests that failed.")
commands.add_typer(dead_letters, name="dead-letters")

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Ids = Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="The requests' ids.")]
Every = Annotated[bool, typer.Option("--all", help="Every dead letter.")]


@commands.command()
def worker(
    concurrency: Annotated[
        int | None, typer.Option(min=1, max=1024, metavar="N", help="Solves at a time; by default one for each CPU.")
    ] = None,
) -> None:
    """Answer requests from the queue. Without TAKTLINE_REDIS_URL, also run the embedded server."""
    from taktline.service.environment import drop_foreign_variables

    drop_foreign_variables()

    from taktline.service.worker import Worker
    from taktline.settings import load_settings

    Worker(load_settings(concurrency=concurrency)).run()


@commands.command()
def status(as_json: AsJson = False) -> None:
    """Show the backlog and the workers."""
    from taktline.store import overview

    with _server() as server:
        queue = overview.survey(server)
    if as_json:
        print_json(write_json(asdict(queue)))
        return
    backlog = f"{queue.backlog - queue.running:,} waiting, {queue.running:,} running"
    if queue.backlog:
        backlog += f"; the oldest came {queue.oldest_request_age_seconds:,.0f} s ago"
    rows = [
        ("Queue", f"{server.keys.namespace} on {server.address}"),
        ("Backlog", backlog),
        ("Results", f"{queue.results:,} kept"),
        ("Dead letters", f"{queue.dead_letters:,}"),
        ("Junk", f"{queue.junk:,}"),
        ("Workers", f"{len(queue.workers):,}" if queue.workers else "none; start one with `taktline worker`"),
    ]
    for each in queue.workers:
        rows.append(("", f"{each.name}: {each.state}, {each.busy} of {each.slots} slots busy, version {each.version}"))
    for label, text in rows:
        print(f"{label:<14}{printable(text)}")


@dead_letters.command("list")
def list_dead_letters(as_json: AsJson = False) -> None:
    """Show each failed request and its cause. The JSON has the requests too."""
    from taktline.store import overview

    with _server() as server:
        letters = overview.dead_letters(server)
        if as_json:
            print_json(write_json([_as_fields(letter) for letter in letters]))
            return
        lines = [f"{letter.failed_at:%Y-%m-%d %H:%M:%S} UTC  {letter.request_id}  {letter.cause}" for letter in letters]
    for line in lines or ["No dead letters."]:
        print(printable(line))


@dead_letters.command()
def retry(request_ids: Ids = None, every: Every = False) -> None:
    """Put failed requests back on the queue, with all their attempts."""
    from taktline.store import overview

    note(f"Queued again: {_for_each_letter(overview.retry, request_ids, every):,}")


@dead_letters.command()
def discard(request_ids: Ids = None, every: Every = False) -> None:
    """Forget failed requests. Their `failed` results stay."""
    from taktline.store import overview

    note(f"Discarded: {_for_each_letter(overview.discard, request_ids, every):,}")


def _for_each_letter(
    action: Callable[["Server", "DeadLetter"], bool], request_ids: list[str] | None, every: bool
) -> int:
    from taktline.store import overview

    if every == bool(request_ids):
        raise UsageError("give either the requests' ids or --all")
    wanted = set(request_ids or ())
    with _server() as server:
        if wanted and (unknown := wanted - {letter.request_id for letter in overview.dead_letters(server)}):
            raise TaktlineError(f"no dead letter has the id {min(unknown)!r}; nothing was changed")
        letters = overview.dead_letters(server)
        return sum(action(server, letter) for letter in letters if every or letter.request_id in wanted)


def _as_fields(letter: "DeadLetter") -> dict[str, object]:
    return {
        "request_id": letter.request_id,
        "failed_at": letter.failed_at.isoformat(),
        "attempts": letter.attempts,
        "cause": letter.cause,
        "request": letter.request.decode(json.detect_encoding(letter.request), errors="replace"),
    }


@contextmanager
def _server() -> Iterator["Server"]:
    from taktline.settings import load_queue_settings
    from taktline.store.connection import Server

    with closing(Server(load_queue_settings())) as server, server.explaining_errors():
        yield server

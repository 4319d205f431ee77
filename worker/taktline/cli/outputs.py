"""Where a result goes: the summary or JSON, the chart and the launch list."""

import os
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Annotated, Literal, NoReturn

import typer

from taktline import reports
from taktline.cli.exits import Exit, UsageError, exit_status
from taktline.cli.flags import Overrides, TableFlags
from taktline.cli.loading import STANDARD_INPUT, load_request
from taktline.cli.summary import print_summary
from taktline.cli.terminal import complain, note, print_json
from taktline.contract import Request, RequestRejected, Result
from taktline.errors import TaktlineError

_PANEL = "Output"
_Writer = Callable[[Result, Path], None]


@dataclass(frozen=True)
class Outputs:
    json: Annotated[bool, typer.Option("--json", help="Print the result alone, as JSON.", rich_help_panel=_PANEL)] = (
        False
    )
    gantt: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the chart, one HTML page.", rich_help_panel=_PANEL)
    ] = None
    csv: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the launch list, for Excel.", rich_help_panel=_PANEL)
    ] = None
    csv_decimal: Annotated[
        Literal["point", "comma"] | None,
        typer.Option(
            help="The launch list's decimal mark; comma also separates with semicolons. "
            "By default, as in this computer's regional settings.",
            rich_help_panel=_PANEL,
        ),
    ] = None

    def check(self, source: str | None = None) -> None:
        """Refuse, before any work is done, a path that cannot be written or that would overwrite `source`."""
        if self.csv_decimal and not self.csv:
            raise UsageError("--csv-decimal is for the file of --csv, which is not asked for")
        taken = {} if source in (None, STANDARD_INPUT) else {_identity(Path(source)): "the input"}
        for flag, path, _ in self._exports():
            if obstacle := _obstacle(path):
                raise UsageError(f"{flag} cannot write {path}: {obstacle}")
            if (other := taken.setdefault(_identity(path), f"the file of {flag}")) != f"the file of {flag}":
                raise UsageError(f"{flag} {path} would overwrite {other}")

    def deliver(self, result: Result) -> NoReturn:
        """Show the result, write its files, and exit with its status. No output's failure stops another."""
        status = exit_status(result)
        try:
            if self.json:
                print_json(result.to_json())
            else:
                print_summary(result)
        finally:
            if result.has_schedule and not self._export(result):
                status = Exit.FAILURE
        raise typer.Exit(status)

    def _exports(self) -> list[tuple[str, Path, _Writer]]:
        exports: list[tuple[str, Path | None, _Writer]] = [
            ("--gantt", self.gantt, reports.write_gantt),
            ("--csv", self.csv, partial(reports.write_launch_list, decimal=self.csv_decimal)),
        ]
        return [(flag, path, write) for flag, path, write in exports if path is not None]

    def _export(self, result: Result) -> bool:
        all_written = True
        for _, path, write in self._exports():
            try:
                write(result, path)
                note(f"Wrote {path}")
            except TaktlineError as error:
                complain(str(error))
                all_written = False
        return all_written


def prepare(file: str, overrides: Overrides, table: TableFlags, outputs: Outputs) -> Request:
    """The request to solve, once its outputs are known to be possible. A rejection is delivered like any result."""
    outputs.check(file)
    try:
        request = load_request(file, overrides, table)
    except RequestRejected as rejection:
        outputs.deliver(rejection.result(uuid.uuid4().hex))
    if request.options.detail == "summary" and (outputs.gantt or outputs.csv):
        raise UsageError(
            '--gantt and --csv need each unit\'s times, which the request\'s "detail": "summary" leaves out'
        )
    return request


def _identity(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return os.path.realpath(path)
    return status.st_dev, status.st_ino


def _obstacle(path: Path) -> str | None:
    """Why the file cannot be written. Only trying tells: permissions say nothing of locks or read-only mounts."""
    if str(path) == STANDARD_INPUT:
        return "it takes a file's name"
    try:
        if not os.path.lexists(path):
            path.touch(exist_ok=False)
            path.unlink()
        elif not path.is_fifo():
            path.open("ab").close()
    except FileNotFoundError:
        return f"there is no folder {path.parent}"
    except OSError as error:
        return error.strerror
    return None

"""What the chart and the launch list share: a result's timeline, exact times, and writing the file."""

from decimal import Decimal
from pathlib import Path

from taktline.contract import Cycle, Result, Station, Unit
from taktline.errors import TaktlineError


class ExportError(TaktlineError):
    """A report cannot be written."""


def timeline(result: Result, what: str) -> tuple[list[Cycle], list[Unit], list[Station]]:
    if not result.has_schedule:
        raise ExportError(f"There is no {what} to write: the result is {result.status} and holds no schedule.")
    if result.cycles is None or result.units is None or result.stations is None:
        raise ExportError(
            f'There is no {what} to write: the request asked for "detail": "summary", so the result holds no start '
            'and end times. Solve it again with "detail": "full", under a new request_id if it goes through the queue.'
        )
    return result.cycles, result.units, result.stations


def exact(time: float) -> str:
    """The time in plain digits, never with an exponent."""
    text = repr(time)
    return f"{Decimal(text):f}" if "e" in text else text


def save(path: Path, content: bytes, what: str) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        hint = " Is it open in Excel?" if isinstance(error, PermissionError) and path.is_file() else ""
        raise ExportError(f"Cannot write the {what} to {str(path)!r}: {error.strerror}.{hint}") from None

"""Writing a report's file."""

from pathlib import Path

from taktline.errors import TaktlineError


class ExportError(TaktlineError):
    """A report cannot be written: the result holds no timeline or is not the request's, or the file is at fault."""


def save(path: Path, content: bytes, what: str) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        hint = " Is it open in Excel?" if isinstance(error, PermissionError) and path.is_file() else ""
        raise ExportError(f"Cannot write the {what} to {str(path)!r}: {error.strerror}.{hint}") from None

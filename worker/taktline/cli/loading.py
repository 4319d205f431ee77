"""From a file named on the command line, and the flags, to a request."""

import sys
from importlib import resources
from pathlib import Path
from typing import Any

from taktline import tables
from taktline.cli.exits import UsageError
from taktline.cli.flags import Overrides
from taktline.cli.terminal import note
from taktline.contract import Request, parse_request, read_document
from taktline.contract.limits import MAX_REQUEST_BYTES

STANDARD_INPUT = "-"


def read_file(name: str, most_bytes: int = -1) -> bytes:
    try:
        if name != STANDARD_INPUT:
            with open(name, "rb") as file:
                return file.read(most_bytes)
        if sys.stdin is None:
            raise UsageError("standard input is closed")
        if sys.stdin.isatty():
            note("Reading from the keyboard; end with Ctrl-D.")
        return sys.stdin.buffer.read(most_bytes)
    except OSError as error:
        raise UsageError(f"cannot read {name}: {error.strerror}") from None


def load_request(name: str, overrides: Overrides, table: tables.TableOptions) -> Request:
    """Raises RequestRejected for a request that breaks the contract, and UsageError for an unreadable file."""
    # One byte past the larger limit is enough for either reader to refuse the file.
    content = read_file(name, max(MAX_REQUEST_BYTES, tables.MAX_TABLE_BYTES) + 1)
    if tables.is_table(name, content):
        document = _read_table(content, Path(name).name, table)
    elif given := table.given():
        raise UsageError(f"{given[0]} is for tables, and {'the input' if name == STANDARD_INPUT else name} is JSON")
    elif not isinstance(document := read_document(content), dict):
        return parse_request(content)  # It words the rejection.
    options = vars(overrides).copy()
    _override(document, "line", {"transfer_time": options.pop("transfer_time")})
    _override(document, "options", options)
    return parse_request(document)


def _read_table(content: bytes, name: str, table: tables.TableOptions) -> dict[str, Any]:
    try:
        reading = tables.read_plan(content, name, table)
    except tables.TableError as error:
        for line in error.notes:
            note(line)
        raise UsageError(str(error)) from None
    for line in reading.notes:
        note(line)
    return reading.request


def _override(document: dict[str, Any], section: str, values: dict[str, Any]) -> None:
    """A section of the wrong shape is left as it is, for validation to name."""
    given = {name: _as_typed(value) for name, value in values.items() if value is not None}
    if given:
        if document.get(section) is None:
            document[section] = {}
        if isinstance(document[section], dict):
            document[section] |= given


def _as_typed(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def example_request() -> Request:
    """The bicycle plant of examples/bicycles.json, which ships with the package."""
    return parse_request(resources.files("taktline.cli").joinpath("example.json").read_bytes())

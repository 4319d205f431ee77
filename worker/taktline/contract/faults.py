"""The rejection of a request, and the wording that its faults share."""

import heapq
from collections.abc import Collection, Iterable
from difflib import SequenceMatcher, get_close_matches
from itertools import islice
from typing import Any, get_args

from taktline.contract.limits import MAX_FAULTS, MAX_NAME_LENGTH
from taktline.contract.models.fields import name_text
from taktline.contract.models.request import TimeUnit
from taktline.contract.models.result import Fault, Result
from taktline.contract.writing import LONE_SURROGATE, escape_surrogates, write_json
from taktline.errors import TaktlineError

Place = tuple[str | int, ...]

_QUOTED_LENGTH = 60
_NAMES_COMPARED = 200
_SHORTLIST = 5


class RequestRejected(TaktlineError):
    """The request breaks the contract. `faults` says where and how."""

    def __init__(self, faults: Iterable[Fault], document: Any = None) -> None:
        self.faults = list(islice(faults, MAX_FAULTS))
        super().__init__(self.faults)
        fields = document if isinstance(document, dict) else {}
        line, time_unit, metadata = fields.get("line"), fields.get("time_unit"), fields.get("metadata")
        self.request_id = _label(fields.get("request_id")) or None
        self._line_id = _label(line.get("id")) if isinstance(line, dict) else None
        self._time_unit = time_unit if time_unit in get_args(TimeUnit) else None
        self._metadata = metadata if isinstance(metadata, dict) else None

    def __str__(self) -> str:
        return "the request is rejected:" + "".join(f"\n  {fault}" for fault in self.faults)

    def result(self, fallback_id: str) -> Result:
        """The `rejected` result, which echoes as much of the request as could be read."""
        result = Result.without_schedule("rejected", self.request_id or fallback_id, self.faults)
        result.line_id, result.time_unit, result.metadata = self._line_id, self._time_unit, self._metadata
        return result


def _label(value: Any) -> str | None:
    value = name_text(value)
    readable = isinstance(value, str) and len(value) <= MAX_NAME_LENGTH and not LONE_SURROGATE.search(value)
    return value if readable else None


def fault(code: str, place: Place, message: str) -> Fault:
    steps = (str(step)[:MAX_NAME_LENGTH].replace("~", "~0").replace("/", "~1") for step in place)
    path = "".join(f"/{step}" for step in steps)
    return Fault(code=code, path=escape_surrogates(path), message=escape_surrogates(message))


def quoted(value: Any) -> str:
    """A value as a message shows it: short, and with control characters escaped."""
    if isinstance(value, dict):
        return "an object"
    if isinstance(value, list):
        return "a list"
    if isinstance(value, int) and abs(value) >= 10**_QUOTED_LENGTH:
        return f"a number of over {_QUOTED_LENGTH} digits"
    if isinstance(value, str):
        return write_json(value if len(value) <= _QUOTED_LENGTH else value[:_QUOTED_LENGTH] + "...")
    text = write_json(value)
    return text if len(text) <= _QUOTED_LENGTH else text[:_QUOTED_LENGTH] + "..."


def nearest(name: str, known: Collection[str], *, cutoff: float = 0) -> str | None:
    """The known name most like this one, if its likeness, from 0 to 1, reaches `cutoff`."""
    name = name.casefold()
    if len(known) > _NAMES_COMPARED:
        # Likeness is slow to measure, so in a large catalogue only another spelling of the same name is offered.
        return next((other for other in known if other.casefold() == name), None)
    spellings = {other[:_QUOTED_LENGTH].casefold(): other for other in known}
    name = name[:_QUOTED_LENGTH]
    likely = heapq.nlargest(_SHORTLIST, spellings, key=lambda other: SequenceMatcher(None, other, name).quick_ratio())
    matches = get_close_matches(name, likely, n=1, cutoff=cutoff)
    return spellings[matches[0]] if matches else None


def suggestion(name: str, known: Collection[str]) -> str:
    """The end of a message that offers the nearest known name, or nothing where none is near."""
    near = nearest(name, known, cutoff=0.6)
    return f"; did you mean {quoted(near)}?" if near else ""

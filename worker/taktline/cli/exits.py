"""The exit statuses."""

from enum import IntEnum

from taktline.contract import RequestRejected, Result
from taktline.errors import TaktlineError


class Exit(IntEnum):
    OK = 0
    FAILURE = 1
    BAD_INPUT = 2


class UsageError(TaktlineError):
    """A flag or a file named on the command line is at fault."""


def exit_status(outcome: Result | Exception) -> Exit:
    if isinstance(outcome, Result):
        # A schedule that breaks a hard rule must not be run unawares, nor one whose status this version does not know.
        by_status = {"optimal": Exit.OK, "feasible": Exit.OK, "rejected": Exit.BAD_INPUT}
        return by_status.get(outcome.status, Exit.FAILURE)
    return Exit.BAD_INPUT if isinstance(outcome, UsageError | RequestRejected) else Exit.FAILURE

"""What `replan` raises."""

from taktline.errors import TaktlineError


class ReplanError(TaktlineError):
    """The result is not a schedule for the request, the plan has no such cycle or moment, or an addition is amiss."""


class ChangeoverStateWarning(UserWarning):
    """Never issued, since `replan` writes what each station is set for. It exists for programs that filter it."""

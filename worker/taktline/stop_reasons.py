"""Why a solve ended. The scheduler and the contract do not import each other, so both find the list here."""

from typing import Literal

StopReason = Literal["proof", "done", "time_limit", "work_limit", "gap_tolerance", "cancel"]

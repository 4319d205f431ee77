"""What makes one sequence better than another."""

from enum import IntEnum
from typing import NamedTuple


class Score(NamedTuple):
    """The aims, most important first, so that scores compare as tuples. All but the makespan are weighted."""

    hard: int
    high: int
    tardiness: int
    low: int
    makespan: int


class Aim(IntEnum):
    """A place in a score."""

    HARD = 0
    HIGH = 1
    TARDINESS = 2
    LOW = 3
    MAKESPAN = 4

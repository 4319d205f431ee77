"""What is to be sequenced: the line, its lots and the plan. Stations count from 0 here.

A lot is a set of identical units: a customer's order, or a product where the request has no orders. Times are whole
ticks, and moments count from the start of the first cycle.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from taktline.scheduling.terms.changeovers import Changeovers
    from taktline.scheduling.terms.rules import Rule

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

NEVER_DUE = 2**62


class Line(NamedTuple):
    times: Ints  # [lot, station]; 0 beyond the lot's route
    routes: Ints  # [lot]: how many stations it visits
    families: Ints  # [lot]
    due: Ints  # [lot]; it may be negative, and is NEVER_DUE where there is no date
    weights: Ints  # [lot]: how many times each unit's tardiness counts
    releases: Ints  # [lot]: its earliest launch; 0 or less where nothing holds it back
    transfer: int
    changeovers: "Changeovers"


@dataclass(frozen=True)
class Plan:
    line: Line
    baseline: Ints  # the lot of each unit to launch
    frozen: int
    on_line: Ints  # the lot of each unit on the conveyor, furthest first
    on_line_stations: Ints
    set_for: Ints  # [station]: the family that it is set for, or UNSET to infer that from the units on the line
    rules: "tuple[Rule, ...]" = ()

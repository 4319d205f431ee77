"""A quick bound that sees changeovers."""

import numpy as np

from taktline.scheduling.bounds.simple import Bound, cycle_floors
from taktline.scheduling.model.line import Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.terms.changeovers import UNSET


def station_load_bound(rest: Remainder, least_changeovers: Ints) -> Bound:
    """The busiest station's work, one changeover to each family but its first, and the cycles it spends empty."""
    set_for, stations = rest.fixed.set_for, np.arange(rest.stations)
    spared = np.where(set_for == UNSET, least_changeovers.max(axis=0), least_changeovers[set_for, stations])
    if rest.keeps_plain_bounds:
        floors = np.concatenate(([0], cycle_floors(rest).cumsum()))
        empty = floors[stations] + floors[-1] - floors[stations + rest.units]
    else:
        # Whatever the slots between them, the first unit has to reach the station and the last one has to leave it.
        least = rest.durations.min(axis=0)
        empty = least.sum() - least
    loads = rest.counts @ rest.durations + least_changeovers.sum(axis=0) - spared + empty
    return Bound(rest.offset + int(loads.max()), "station_load")

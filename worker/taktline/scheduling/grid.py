"""The grid of places, cycles and time levels on which the position LP and the beam's prices are computed."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from taktline.scheduling.model.line import Floats, Ints
from taktline.scheduling.runtime.compiling import kernel

Levels = NDArray[np.uint8]


class Grid(NamedTuple):
    """Away from the ends of a long plan all places are alike, so one stands for them all; likewise the cycles."""

    place_weights: Floats  # [merged place]: how many places it stands for
    cycles_at: Ints  # [merged place, station]: the merged cycle of that operation
    merged_cycles: Ints  # [cycle]


def grid_of(units: int, stations: int, margin: int) -> Grid:
    """Keep `margin` places and cycles apart at each end. From `stations - 1` up, merged places are truly alike."""
    places, cycles = np.arange(units), np.arange(units + stations - 1)
    weights = np.ones(min(units, 2 * margin + 1))
    if units > len(weights):
        places = np.concatenate((places[: margin + 1], places[units - margin :]))
        weights[margin] = units - 2 * margin
        cycles = np.minimum(cycles, margin) + np.maximum(cycles - (len(cycles) - margin - 1), 0)
    return Grid(weights, cycles[places[:, None] + np.arange(stations)], cycles)


def level_floors(times: Ints, most: int) -> Ints:
    """At most so many ascending times, from 0, such that rounding `times` down to them loses little."""
    values, counts = np.unique(np.append(times, 0), return_counts=True)
    if len(values) <= most:
        return values
    # For a given number of levels, the loss is least where their density goes with the root of the times' density.
    share = np.sqrt(counts[1:] * np.diff(values).astype(np.float64)).cumsum()
    picks = share.searchsorted(np.linspace(0, share[-1], most)[1:-1]) + 1
    return np.unique(values[np.concatenate(([0, 1], picks))])


def levels_of(times: Ints, floors: Ints) -> Levels:
    return np.ascontiguousarray(floors.searchsorted(times, side="right") - 1, np.uint8)


@kernel
def gather(table: Floats, cycles_at: Ints, levels: Levels, costs: Floats) -> None:
    """costs[place, kind] = the sum over stations of table[cycle, station, levels[station, kind]]."""
    for place in range(len(cycles_at)):
        row = costs[place]
        for kind in range(len(row)):
            row[kind] = 0
        for station in range(len(levels)):
            by_level, level = table[cycles_at[place, station], station], levels[station]
            for kind in range(len(row)):
                row[kind] += by_level[level[kind]]


@kernel
def scatter(shares: Floats, cycles_at: Ints, levels: Levels, table: Floats) -> None:
    """The transpose of `gather`: add each share[place, kind] to the levels of its operations."""
    for place in range(len(cycles_at)):
        row = shares[place]
        for station in range(len(levels)):
            by_level, level = table[cycles_at[place, station], station], levels[station]
            for kind in range(len(row)):
                by_level[level[kind]] += row[kind]

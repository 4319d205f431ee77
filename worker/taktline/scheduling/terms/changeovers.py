"""Changeovers: a station needs time to switch from the family that it is set for to another.

The request lists them as entries, of which the first that matches applies. The timeline looks them up in an index,
which needs no table of every pair of families. The search and the proof use such a table, where it fits.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np

from taktline.scheduling.model.line import Ints, Line, Plan
from taktline.scheduling.runtime.compiling import inlined, kernel
from taktline.scheduling.runtime.lanes import (
    Lanes,
    Vectors,
    as_vectors,
    differ,
    equal,
    greatest,
    load,
    outside,
    plus,
    select,
    splat,
    within,
)
from taktline.scheduling.terms.changeover_path import follow_changeovers
from taktline.scheduling.terms.path import Follower, Path, Sets
from taktline.scheduling.terms.term import Term

if TYPE_CHECKING:
    from taktline.scheduling.model.remainder import Remainder

ANY = -1  # in an entry: matches every family or station
UNSET = -1  # a station that has worked on nothing yet

_BITS = 20  # for each of a key's three parts
_MOST_ENTRIES = 12_000_000  # of the table, once each row of stations is padded to a vector


class Changeovers(NamedTuple):
    keys: Ints  # sorted; each packs an entry's from, to and station
    ranks: Ints  # the entry's place in the request
    times: Ints
    masks: Ints  # one for each pattern of parts that the entries name


def index_changeovers(entries: Iterable[tuple[int, int, int, int]]) -> Changeovers:
    """Index entries of (from, to, station, time)."""
    first: dict[int, tuple[int, int]] = {}
    masks = set()
    for rank, (*parts, time) in enumerate(entries):
        key = mask = 0
        for part in parts:
            key = key << _BITS | part + 1
            mask = mask << _BITS | (0 if part == ANY else 2**_BITS - 1)
        first.setdefault(key, (rank, time))
        masks.add(mask)
    if not any(time for _, time in first.values()):
        return NO_CHANGEOVERS
    keys, ranks, times = np.array([(key, *first[key]) for key in sorted(first)], np.int64).T.copy()
    return Changeovers(keys, ranks, times, np.array(sorted(masks), np.int64))


NO_CHANGEOVERS = Changeovers(*np.zeros((4, 0), np.int64))


def changeovers_along(plan: Plan, lots: Ints) -> tuple[Ints, Ints]:
    """[unit, station] for the units on the line and then some launches, and how they leave each station set."""
    line, set_for = plan.line, plan.set_for.copy()
    changeovers = np.zeros((len(lots), len(set_for)), np.int64)
    if len(line.changeovers.keys):
        _follow_families(line, lots, plan.on_line_stations, plan.set_for, set_for, changeovers)
    return changeovers, set_for


@kernel
def _follow_families(line: Line, lots: Ints, on_line_at: Ints, given: Ints, set_for: Ints, changeovers: Ints) -> None:
    for unit in range(len(lots)):
        lot, first = lots[unit], on_line_at[unit] if unit < len(on_line_at) else 0
        for station in range(line.routes[lot]):
            if line.times[lot, station] and (station >= first or given[station] == UNSET):
                if station >= first:
                    time = _changeover_time(line.changeovers, station, set_for[station], line.families[lot])
                    changeovers[unit, station] = time
                set_for[station] = line.families[lot]


@inlined
def _changeover_time(entries: Changeovers, station: int, before: int, after: int) -> int:
    """The time of the first entry that matches, where the family changes."""
    if before in (UNSET, after):
        return 0
    exact = (before + 1) << 2 * _BITS | (after + 1) << _BITS | station + 1
    time, rank = 0, 2**62
    for mask in entries.masks:
        key, low, high = exact & mask, 0, len(entries.keys) - 1
        while low < high:
            middle = (low + high) >> 1
            if entries.keys[middle] < key:
                low = middle + 1
            else:
                high = middle
        if entries.keys[low] == key and entries.ranks[low] < rank:
            time, rank = entries.times[low], entries.ranks[low]
    return time


def _by_rank(entries: Changeovers) -> Ints:
    """[entry, (from, to, station, time)], the entry that takes precedence first."""
    parts = [(entries.keys >> shift & 2**_BITS - 1) - 1 for shift in (2 * _BITS, _BITS, 0)]
    return np.column_stack((*parts, entries.times))[np.argsort(entries.ranks)]


class ChangeoverTable(NamedTuple):
    """Families that no entry names share a class. The time applies only where the family changes."""

    times: Ints  # [class before, class after, station]; class 0 before is a station that is not set
    before: Ints  # [family]: its class; UNSET indexes the last element
    after: Ints
    complete: bool  # false if entries had to be left out to keep the table small


@dataclass
class ChangeoverVectors:
    """The table as part of a plug's state, with a lane for each station. Families count from 1, and 0 is not set."""

    changing: Vectors  # [kind]: a mask of the stations where it works and some changeover takes time
    families: Ints  # [kind]
    changeovers: Vectors  # [row + column]
    rows: Ints  # [family before]
    columns: Ints  # [kind after]


@inlined
def with_changeovers(table: ChangeoverVectors, set_for: Lanes, kind: int) -> tuple[Lanes, Lanes]:
    """A unit's changeover at each station, and how it leaves the stations set."""
    changing = load(table.changing, kind)
    family, nothing = splat(set_for, table.families[kind]), splat(set_for, 0)
    others, changeovers = outside(within(set_for, changing), equal(set_for, family)), nothing
    # Unless some unit has skipped a station, they are all set for the same family, and one round is enough.
    while differ(others, nothing):
        other = greatest(others)
        theirs = equal(others, splat(others, other))
        times = load(table.changeovers, table.rows[other] + table.columns[kind])
        changeovers, others = plus(changeovers, within(times, theirs)), outside(others, theirs)
    return changeovers, select(changing, family, set_for)


@dataclass(frozen=True)
class ChangeoverTerm(Term):
    """It carries the family that each station is set for."""

    rest: "Remainder"

    @classmethod
    def of(cls, rest: "Remainder") -> Self | None:
        return cls(rest) if len(rest.plan.line.changeovers.keys) else None

    @property
    def never_shortens(self) -> bool:
        return True

    @property
    def is_provable(self) -> bool:
        return self.table.complete

    def follower(self, path: Path, sets: Sets) -> Follower:
        return follow_changeovers(self, path)

    def traits(self, lots: Ints) -> Ints:
        return self.rest.plan.line.families[lots, None]

    @cached_property
    def table(self) -> ChangeoverTable:
        return _table_of(self.rest)

    def vectors(self, width: int, bits: int, tick: int) -> ChangeoverVectors:
        """With times rounded up to multiples of `tick`. Without changeovers, they change nothing."""
        table, line = self.table, self.rest.line
        return ChangeoverVectors(
            as_vectors(((line.times > 0) & table.times.any(axis=(0, 1))) * -1, width, bits),
            line.families + 1,
            as_vectors(-(-table.times.reshape(-1, self.rest.stations) // tick), width, bits),
            np.roll(table.before, 1) * table.times.shape[1],
            table.after[line.families],
        )

    def between(self, before: Ints, after: Ints) -> Ints:
        """[family before, family after]: the time that all stations together need for the switch."""
        totals = self._totals[np.ix_(self.table.before[before], self.table.after[after])]
        return np.where(before[:, None] == after, 0, totals)

    def at_first(self, families: Ints) -> Ints:
        """The same from how the fixed units leave the stations set."""
        table, set_for = self.table, self.rest.fixed.set_for
        times = table.times[table.before[set_for], table.after[families, None], np.arange(len(set_for))]
        first: Ints = np.where(families[:, None] == set_for, 0, times).sum(axis=1)
        return first

    @cached_property
    def _totals(self) -> Ints:
        totals: Ints = self.table.times.sum(axis=2)
        return totals

    @cached_property
    def least(self) -> Ints:
        """[family, station]: a time that the station spends at least once, to switch to the family from another."""
        return _least_changeovers(self.rest, self.table)


def _table_of(rest: "Remainder") -> ChangeoverTable:
    entries = _by_rank(rest.plan.line.changeovers)
    entries = entries[entries[:, 2] < rest.stations]
    families = int(max(rest.plan.line.families.max(), rest.fixed.set_for.max(), entries[:, :2].max(initial=0))) + 1
    units = np.bincount(rest.line.families, rest.counts, families)
    units[rest.fixed.set_for[rest.fixed.set_for != UNSET]] += 1

    named = [np.unique(column[column != ANY]) for column in entries.T[:2]]
    named = [some[np.argsort(-units[some], kind="stable")][: np.count_nonzero(units[some])] for some in named]
    most_pairs = _MOST_ENTRIES // (16 if rest.stations <= 16 else 32 if rest.stations <= 32 else 256)
    complete = (len(named[0]) + 2) * (len(named[1]) + 1) <= most_pairs
    if not complete:
        named = [some[: int(most_pairs**0.5)] for some in named]
    before, after = np.ones(families + 1, np.int64), np.zeros(families + 1, np.int64)
    before[UNSET] = 0
    before[named[0]], after[named[1]] = np.arange(len(named[0])) + 2, np.arange(len(named[1])) + 1

    times = np.zeros((len(named[0]) + 2, len(named[1]) + 1, rest.stations), np.int64)
    rows, columns, every = before.tolist(), after.tolist(), slice(None)
    for source, target, station, time in entries[::-1].tolist():
        if (source == ANY or rows[source] > 1) and (target == ANY or columns[target]):
            row = slice(1, None) if source == ANY else rows[source]
            times[row, every if target == ANY else columns[target], every if station == ANY else station] = time
    return ChangeoverTable(times, before, after, complete)


def _least_changeovers(rest: "Remainder", table: ChangeoverTable) -> Ints:
    families = rest.line.families
    needed = np.zeros((len(table.after), rest.stations), bool)
    np.logical_or.at(needed, families, rest.line.times > 0)
    if not table.complete:
        return np.zeros(needed.shape, np.int64)
    present = np.unique(np.concatenate((families, rest.fixed.set_for[rest.fixed.set_for != UNSET])))
    sources, members = np.unique(table.before[present], return_counts=True)
    times = table.times[sources]
    least = times.min(axis=0)[table.after]
    if len(sources) > 1:
        # A family cannot come before itself, so its own class does not count if it is alone there.
        cheapest = times.argmin(axis=0)[table.after]
        is_own = (sources[cheapest] == table.before[:, None]) & (members[cheapest] == 1)
        least = np.where(is_own, np.partition(times, 1, axis=0)[1][table.after], least)
    return np.where(needed, least, 0)

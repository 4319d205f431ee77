"""Changeovers as the proof follows them: each station remembers the kind that it worked on last."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from taktline.scheduling.model.line import Ints
from taktline.scheduling.runtime.draws import scramble
from taktline.scheduling.runtime.plugs import Packed
from taktline.scheduling.terms.path import Follower, Path

if TYPE_CHECKING:
    from taktline.scheduling.terms.changeovers import ChangeoverTerm


@dataclass
class _Setups(Path):
    changeovers: Ints  # as `changeovers_between` gives them
    leaves: Ints  # [kind, station]: the first kind of its family, or -1 where it leaves the station as it is
    worked_on: Ints  # [depth, station]: a row of `changeovers`


def changeovers_between(term: "ChangeoverTerm") -> Ints:
    """[kind that the station worked on last, kind, station]. A last row has the stations as they are set at first."""
    rest, table = term.rest, term.table
    families, stations = rest.line.families, np.arange(rest.stations)
    before = np.vstack((families[:, None].repeat(rest.stations, axis=1), rest.fixed.set_for))[:, None]
    after = families[:, None]
    changeovers: Ints = table.times[table.before[before], table.after[after], stations]
    return np.ascontiguousarray(changeovers * ((before != after) & (rest.line.times > 0)))


def follow_changeovers(term: "ChangeoverTerm", path: Path) -> Follower:
    line = term.rest.line
    firsts = (line.families == line.families[:, None]).argmax(axis=1)
    state = _Setups(
        **vars(path),
        changeovers=changeovers_between(term),
        leaves=np.where(line.times > 0, firsts[:, None], -1),
        worked_on=np.full((len(path.clock), path.stations), path.kinds),
    )
    return Follower(Packed(state), prepare=_prepare, carry=_carry, work=path.stations / 8)


def _prepare(path: _Setups, depth: int) -> float:
    stations, kinds, kind = path.stations, path.kinds, path.sequence[depth]
    durations, changeovers, leaves, worked_on = path.durations, path.changeovers, path.leaves, path.worked_on
    for station in range(stations):
        before, after = worked_on[depth * stations + station], leaves[kind * stations + station]
        durations[station] += changeovers[(before * kinds + kind) * stations + station]
        worked_on[(depth + 1) * stations + station] = before if after < 0 else after
    return 0.0


def _carry(path: _Setups, depth: int) -> float:
    for station in range(path.stations):
        path.key[0] = scramble(path.key[0]) + path.worked_on[(depth + 1) * path.stations + station]
    return 0.0

"""Release times: a unit is not launched before its parts are there. `advance` does the waiting."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from taktline.scheduling.model.line import Ints
from taktline.scheduling.runtime.draws import scramble
from taktline.scheduling.runtime.plugs import Packed
from taktline.scheduling.terms.path import Follower, Path, Sets
from taktline.scheduling.terms.term import Term

if TYPE_CHECKING:
    from taktline.scheduling.model.remainder import Remainder


@dataclass(frozen=True)
class ReleaseTerm(Term):
    """An empty slot can part two long operations, so a plan may be shorter with this term than without it."""

    of_lots: Ints  # on a clock that starts with the remainder's cycle 0; 0 where it cannot bind
    of_kinds: Ints

    @classmethod
    def of(cls, rest: "Remainder") -> Self | None:
        releases = np.maximum(rest.plan.line.releases - rest.start, 0)
        return cls(releases, releases[rest.lots]) if releases[rest.lots].any() else None

    @property
    def is_provable(self) -> bool:
        return True

    def follower(self, path: Path, sets: Sets) -> Follower:
        return Follower(Packed(_Waits(**vars(path), last_releases=sets.greatest(self.of_kinds))), carry=_carry, work=0)

    def traits(self, lots: Ints) -> Ints:
        return self.of_lots[lots, None]


@dataclass
class _Waits(Path):
    last_releases: Ints  # [set]


def _carry(path: _Waits, depth: int) -> float:
    """While a unit may have to wait, being earlier is not always better. So the clock itself is part of the state."""
    if path.clock[depth + 1] < path.last_releases[path.waiting[depth + 1]]:
        path.key[0] = scramble(scramble(path.key[0]) + path.clock[depth + 1])
    return 0.0

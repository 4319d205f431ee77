"""Release times: a unit is not launched before its parts are there. `advance` does the waiting."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

import numpy as np

from taktline.scheduling.model.line import Ints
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

    def traits(self, lots: Ints) -> Ints:
        return self.of_lots[lots, None]

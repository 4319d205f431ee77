"""A large order book in outline: each order is one unit, on a line of one station.

A move in it is priced several times as fast as on the real line, which is what a week of late orders needs.
"""

import numpy as np

from taktline.scheduling.model.line import NEVER_DUE, Line, Plan
from taktline.scheduling.model.remainder import Remainder, remainder_of
from taktline.scheduling.terms.changeovers import ANY, NO_CHANGEOVERS, index_changeovers

_MOST_FAMILIES = 150  # their pairs are listed one by one


def outline_of(rest: Remainder) -> Remainder | None:
    """Its kinds are those of `rest`, with one unit each. It has no rules."""
    families, family_of = np.unique(rest.line.families, return_inverse=True)
    dates, changeovers, start = rest.due_dates, NO_CHANGEOVERS, len(families)
    if not dates or (rest.changeovers and len(families) > _MOST_FAMILIES):
        return None
    if rest.changeovers:
        # How the stations are set at first counts as one more family.
        times = np.vstack((rest.changeovers.between(families, families), rest.changeovers.at_first(families)))
        changeovers = index_changeovers((one, other, ANY, int(time)) for (one, other), time in np.ndenumerate(times))
    kinds, takts, nothing = np.arange(len(rest.counts)), rest.durations.max(axis=1), np.zeros(0, np.int64)
    # An order stands for its middle unit, which is complete some cycles after its launch.
    due = dates.due - (rest.line.routes - 1) * takts + (rest.counts - 1) * takts // 2
    line = Line(
        times=(takts * rest.counts)[:, None].copy(),
        routes=np.ones_like(kinds),
        families=family_of,
        due=np.where(dates.due == NEVER_DUE, NEVER_DUE, due),
        weights=dates.weights * rest.counts,
        releases=rest.releases.of_kinds if rest.releases else np.zeros_like(kinds),
        transfer=0,
        changeovers=changeovers,
    )
    outline = remainder_of(Plan(line, kinds, 0, nothing, nothing, np.array([start])))
    return outline if outline.due_dates else None

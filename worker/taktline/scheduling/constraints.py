"""Changeovers and due dates as tables over the kinds, for the kernels that must see them."""

from typing import NamedTuple

import numpy as np

from taktline.scheduling.model.line import NEVER_DUE, Ints
from taktline.scheduling.model.remainder import Remainder
from taktline.scheduling.terms.changeovers import ChangeoverTable, ChangeoverTerm


class DueDates(NamedTuple):
    kinds: Ints
    fixed_cycles: Ints
    fixed: Ints
    certain: int


class Constraints(NamedTuple):
    changeovers: ChangeoverTable
    dates: DueDates


def constraints_of(rest: Remainder) -> Constraints:
    nothing = np.zeros(0, np.int64)
    dates = DueDates(np.full(len(rest.counts), NEVER_DUE), nothing, nothing, rest.fixed.score.tardiness)
    if term := rest.due_dates:
        dates = DueDates(term.due, term.pending.cycles, term.pending.deadlines, term.certain)
    return Constraints((rest.changeovers or ChangeoverTerm(rest)).table, dates)


def least_changeovers(rest: Remainder, table: ChangeoverTable) -> Ints:
    return (rest.changeovers or ChangeoverTerm(rest)).least

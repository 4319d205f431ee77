"""Loads or compiles every kernel ahead of time, by running each once on a tiny plan."""

import functools
import math

import numpy as np

from taktline.scheduling.exact.loading import load_proof_kernels
from taktline.scheduling.model.line import NEVER_DUE, Line, Plan
from taktline.scheduling.model.remainder import remainder_of
from taktline.scheduling.outcome import answer_at_once
from taktline.scheduling.prover import load_bound_kernels
from taktline.scheduling.runtime.budget import Budget, Limits
from taktline.scheduling.runtime.incumbent import Incumbent
from taktline.scheduling.search.plain import chain as plain_chain
from taktline.scheduling.search.plain.annealing import Annealer
from taktline.scheduling.search.plain.beam import beam_search
from taktline.scheduling.search.plain.narrowing import narrowed
from taktline.scheduling.search.staged.loading import load_term_kernels
from taktline.scheduling.terms.changeovers import NO_CHANGEOVERS, UNSET


@functools.cache
def load_kernels(*, search: bool) -> None:
    answer_at_once(_tiny_plan(4), heuristic=True)
    if not search:
        return
    rest = remainder_of(_tiny_plan(4))

    def budget() -> Budget:
        return Budget(Incumbent(rest, 0), Limits(math.inf, math.inf, work=10**9))

    beam_search(narrowed(rest), rest.kind_of, rest.opening, 1.0, budget(), 1e-5)
    load_bound_kernels(rest)

    for stations in plain_chain.WIDTHS:
        wide = remainder_of(_tiny_plan(stations))
        _anneal_once(plain_chain.PlainChain(narrowed(wide), wide.units), budget())
    load_term_kernels()
    load_proof_kernels()


def _anneal_once(chain: plain_chain.PlainChain, budget: Budget) -> None:
    sequence = np.arange(len(chain.best_sequence))
    Annealer(chain, np.random.default_rng(0), has_runs=False).uphill_swaps(sequence, budget)


def _tiny_plan(stations: int) -> Plan:
    units, nothing = np.arange(5), np.zeros(0, np.int64)
    times = np.arange(5 * stations).reshape(5, stations) ** 2 % 17
    line = Line(times, np.full(5, stations), units, np.full(5, NEVER_DUE), units + 1, units * 0, 0, NO_CHANGEOVERS)
    return Plan(line, units, 0, nothing, nothing, np.full(stations, UNSET))

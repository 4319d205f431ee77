"""The annealers' O(K) prices, against the line's one definition of timing."""

import itertools
from dataclasses import replace

import numba
import numpy as np
import pytest

from solver.conveyor import random_request, remainder, score, work_budget
from taktline.scheduling.search.plain import chain as plain_chain
from taktline.scheduling.search.plain import moves
from taktline.scheduling.search.plain.annealing import Annealer
from taktline.scheduling.search.plain.beam import beam_search
from taktline.scheduling.search.plain.narrowing import narrowed


@numba.njit
def plain_cost(cuts, a, b, c, d):
    distant = (b, d) == (a + 1, c + 1) and c - a > cuts.reach
    cost = plain_chain.exchange_cost(cuts, a, b, c, d)
    return cost, plain_chain.distant_swap_cost(cuts, a, c) if distant else cost


@numba.njit
def draw(counter, shape, span, order):
    return moves.draw_move(moves.scramble(counter), counter % len(order), shape, span, order, np.arange(len(order)))


def every_move(order):
    for a, b, c, d in itertools.combinations_with_replacement(range(len(order) + 1), 4):
        if a < b and c < d:
            yield (a, b, c, d), np.concatenate((order[:a], order[c:d], order[b:c], order[a:b], order[d:]))


def shake(chain, rest):
    """Leave the chain in a state that many accepted moves have patched together."""
    budget = work_budget(rest)
    budget.spend = lambda work: setattr(budget, "work", budget.work + work)
    Annealer(chain, rest.line.families, True, np.random.default_rng(0)).cool(rest.kind_of, 1e12, 1e12, budget, 1e-4)
    return chain.cuts.order.copy()


@pytest.mark.parametrize("seed", range(20))
def test_plain_moves(seed):
    rest = remainder(random_request(seed, ("on_line",), units=11))
    narrow = narrowed(rest)
    narrow_rest = replace(rest, durations=narrow.durations, opening=narrow.opening)
    chain = plain_chain.PlainChain(narrow, rest.units)
    order = shake(chain, rest)
    assert rest.cost(order) + rest.offset == score(rest, order).makespan
    for move, moved in every_move(order):
        change = narrow_rest.cost(moved) - narrow_rest.cost(order)
        assert plain_cost(chain.cuts, *move) == (change, change), move


@pytest.mark.parametrize("stations", [16, 17, 32, 33, 64, 65, 200])
def test_every_vector_width_keeps_the_true_score(stations):
    rest = remainder(random_request(3, ("on_line", "changeovers", "due"), units=2 * stations, stations=stations))

    narrow = narrowed(rest)
    plain = plain_chain.PlainChain(narrow, rest.units)
    shake(plain, rest)
    assert plain.best_score[1] == replace(rest, durations=narrow.durations, opening=narrow.opening).cost(
        plain.best_order
    )


def test_drawn_blocks_lie_in_order_inside_the_sequence():
    for units, shape in itertools.product((2, 3, 9), range(5)):
        order = np.arange(units) // 2
        for counter in range(300):
            a, b, c, d = draw(counter, shape, units - 1, order)
            assert 0 <= a <= b <= c <= d <= units
            assert a == b or c < d


def test_narrowing_keeps_small_differences_beside_an_outlier():
    times = [[1, 2, 10_000_000], [2, 1, 3], [3, 3, 1]]
    narrow = narrowed(remainder({"products": [{"id": n, "times": row} for n, row in enumerate(times)]}))
    assert len(np.unique(narrow.durations)) == 4
    assert narrow.durations.max() < 2**15


def test_narrowing_is_the_same_in_any_time_unit():
    def narrow(scale):
        rows = np.arange(1, 13).reshape(4, 3) ** 2 * scale
        return narrowed(
            remainder({"products": [{"id": n, "times": row} for n, row in enumerate(rows.tolist())]})
        ).durations

    assert np.array_equal(narrow(60_000), narrow(0.25))


@pytest.mark.parametrize("seed", range(12))
def test_a_beam_wide_enough_for_every_order_finds_the_best(seed):
    times = np.random.default_rng(seed).integers(0, 10, (5, 2 + seed % 5)).tolist()
    rest = remainder({"products": [{"id": n, "times": row, "quantity": 1 + (n == 0)} for n, row in enumerate(times)]})
    budget = work_budget(rest)
    budget.incumbent.stopped_by = None
    order = beam_search(narrowed(rest), rest.kind_of, rest.opening, 1.0, budget, 1.0)
    assert sorted(order) == sorted(rest.kind_of)
    assert rest.cost(order) == min(rest.cost(np.array(other)) for other in itertools.permutations(rest.kind_of))

"""The prices that the terms put on moves add up to the timeline's score, however many moves are made."""

import random

import numpy as np
import pytest

from solver.conveyor import EVERY_COMBINATION, random_request, remainder, score, work_budget
from taktline.scheduling.model.score import Aim
from taktline.scheduling.search.staged.focus import Focus
from taktline.scheduling.search.staged.judges import Bench
from taktline.scheduling.search.staged.styles import Choice, Shape, styles_of


def with_releases_and_rules(request, seed):
    draw, products = random.Random(seed), request["products"]
    span = sum(max(product.get("times") or [product["takt"]]) * product["quantity"] for product in products)
    for product in products:
        product["attributes"] = {"trim": draw.randrange(3)}
        product["weight"] = draw.randint(1, 4) if "due" in product else None
        if seed % 3 and draw.random() < 0.3:
            product["release"] = round(request["start_time"] + draw.uniform(0, span * draw.choice([0.3, 1.5])))
    rules = [
        {"kind": "at_most", "match": {"trim": 0}, "count": 1, "of": 3, "weight": 2},
        {"kind": "at_least", "each": "trim", "count": 1, "of": 5, "priority": "high"},
        {"kind": "min_run", "each": "family", "length": 2, "priority": "low"},
        {"kind": "spread", "each": "trim", "priority": "low"},
    ]
    return request | {"rules": draw.sample(rules, draw.randint(0, 2)), "history": [products[0]["id"]] * (seed % 2)}


def check_scores(request, seed):
    rest = remainder(request)
    if len(rest.counts) < 2:
        return
    bench = Bench(rest)
    chain, ticks = bench.chain(rest.kind_of, set(Aim), seed), bench.steps.ticks
    styles = styles_of(rest.units, [Choice(tuple(Shape), np.arange(len(rest.counts)) // 2)])
    late = rest.due_dates.certain if rest.due_dates else score(rest, rest.kind_of).tardiness
    chain.judges["price"], chain.judges["hope"] = 1, np.inf
    for temperature in (np.inf, 0.0) * 4:
        chain.run(styles, temperature, 2_000, 0)
        for found, sequence in ((chain.score, chain.sequence), (chain.best_score, chain.best_sequence)):
            hard, high, tardiness, low, length = map(int, found)
            assert (hard, high, tardiness * ticks + late, low, length * ticks + rest.offset) == score(rest, sequence)


@pytest.mark.parametrize("features", EVERY_COMBINATION, ids=lambda features: "+".join(features) or "plain")
def test_the_score_follows_the_moves(features):
    for seed in range(18):
        request = random_request(seed, features, units=(6, 20, 90)[seed // 3 % 3])
        check_scores(with_releases_and_rules(request, seed), seed)


@pytest.mark.parametrize("stations", [8, 9, 16, 17, 32, 33, 200])
def test_every_vector_width(stations):
    for seed in range(3):
        request = random_request(seed, EVERY_COMBINATION[-1], units=50, stations=stations)
        check_scores(with_releases_and_rules(request, seed), seed)


@pytest.mark.parametrize("frozen", [0, 300])
def test_half_of_the_moves_in_a_long_plan_begin_at_its_one_violation(frozen):
    products = [
        {"id": "plain", "times": [2, 1], "quantity": 1998},
        {"id": "roof", "times": [1, 2], "quantity": 2, "attributes": {"roof": True}},
    ]
    sequence = ["plain"] * 700 + ["roof"] * 2 + ["plain"] * 1298
    rules = [{"kind": "at_most", "match": {"roof": True}, "count": 1, "of": 2}]
    request = {"products": products, "sequence": sequence, "rules": rules, "frozen": frozen, "history": ["plain"]}
    rest = remainder(request)
    chain = Bench(rest).chain(rest.kind_of, {Aim.HARD}, 0)
    Focus(Bench(rest), chain, {Aim.HARD}, np.random.default_rng(0)).follow(work_budget(rest))
    at_the_roofs = np.isin(chain.places + frozen, [700, 701])
    assert at_the_roofs.mean() == pytest.approx(0.5, abs=0.002)
    assert len(set(chain.places[~at_the_roofs])) == (~at_the_roofs).sum()

"""Seeded synthetic plans with sequencing rules."""

import numpy as np
from benchmarks.solver.books import colour

# At most so many in so many: the five ratios that are customary in car sequencing.
_RATIOS = ((1, 2), (2, 3), (1, 3), (2, 5), (1, 5))


def _fitted(random, units, variants, shares):
    """[unit, option], in at most so many different rows, with each option on nearly its share of the units."""
    rows, wanted = random.random((variants, len(shares))) < shares, units * np.asarray(shares)
    picks = random.integers(variants, size=units)
    counts = rows[picks].sum(axis=0)
    for unit, pick in zip(
        random.integers(units, size=20 * units), random.integers(variants, size=20 * units), strict=True
    ):
        changed = counts - rows[picks[unit]] + rows[pick]
        if np.square(changed - wanted).sum() <= np.square(counts - wanted).sum():
            picks[unit], counts = pick, changed
    return rows[picks]


def _products(random, options, colours, stations):
    """One for each different unit. Each option adds work at two stations."""
    extra = np.zeros((options.shape[1], stations), int)
    for row in extra:
        row[random.choice(stations, 2, replace=False)] = random.integers(5, 25, 2)
    base = random.integers(45, 60, stations)
    variants, quantities = np.unique(np.column_stack((options, colours)), axis=0, return_counts=True)
    return [
        {
            "id": f"variant {number}",
            "times": (base + variant[:-1] @ extra).tolist(),
            "quantity": int(quantity),
            "family": colour(variant[-1]),
            "attributes": {f"option {option}": bool(has) for option, has in enumerate(variant[:-1])},
        }
        for number, (variant, quantity) in enumerate(zip(variants, quantities, strict=True))
    ]


def _having(option):
    return {f"option {option}": True}


def _ratio_rule(option, ratio, priority):
    return {"kind": "at_most", "match": _having(option), "count": ratio[0], "of": ratio[1], "priority": priority}


def car_sequencing(units, load, seed=0):
    """Five options, each on about `load` of the units that its ratio allows."""
    random = np.random.default_rng([6, units, seed])
    options = _fitted(random, units, 40, [load * count / of for count, of in _RATIOS])
    return {
        "products": _products(random, options, np.zeros(units, int), 8),
        "rules": [_ratio_rule(option, ratio, "high") for option, ratio in enumerate(_RATIOS)],
    }


def plant_day(units, ratio_rules, seed=0):
    """Two hard paint rules, ratios of two priorities of which some cannot be met, and yesterday's last cars."""
    random, colours = np.random.default_rng([7, units, seed]), 8
    ratios = [(int(random.integers(1, 3)), int(random.integers(3, 13))) for _ in range(ratio_rules)]
    shares = [random.uniform(0.6, 1.05) * count / of for count, of in ratios]
    painted = random.choice(colours, units, p=random.dirichlet(np.full(colours, 3)))
    products = _products(random, _fitted(random, units, 3 * ratio_rules, shares), painted, 12)
    lightest, darkest = {"family": colour(0)}, {"family": colour(colours - 1)}
    return {
        "products": products,
        "history": [products[pick]["id"] for pick in random.integers(len(products), size=12)],
        "rules": [
            {"kind": "max_run", "each": "family", "length": 10},
            {"kind": "never_next", "match": darkest, "then": lightest},
            *(_ratio_rule(n, ratio, "high" if 2 * n < ratio_rules else "low") for n, ratio in enumerate(ratios)),
        ],
    }


def many_rules(units, rules, seed=0):
    """Every kind of rule in turn, on 500 variants or fewer, with windows of up to 100 launches."""
    random, shares = np.random.default_rng([8, seed]), np.full(50, 0.15)
    picks = random.integers(500, size=units)
    products = _products(random, (random.random((500, len(shares))) < shares)[picks], picks % 12, 20)

    def rule(number):
        of = int(random.integers(10, 101))
        own = [
            {"kind": "at_most", "count": of // 5, "of": of},
            {"kind": "at_least", "count": of // 10, "of": of},
            {"kind": "max_run", "length": 2},
            {"kind": "min_run", "length": 2},
            {"kind": "never_next", "then": _having(number - 1)},
            {"kind": "spread", "slack": 5},
        ][number % 6]
        return own | {"match": _having(number), "priority": ("hard", "high", "high", "low", "low")[number % 5]}

    return {"products": products, "rules": [rule(number) for number in range(rules)]}


def with_rules(seed=0):
    return {
        "cars, 90% load": car_sequencing(100, 0.9, seed),
        "cars, 98% load": car_sequencing(100, 0.98, seed),
        "cars, 95% load": car_sequencing(300, 0.95, seed),
        "short day": plant_day(150, 8, seed),
        "long day": plant_day(600, 16, seed),
    }

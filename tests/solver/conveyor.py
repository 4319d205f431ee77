"""Seeded random requests, and a slow conveyor in plain Python that judges them from the request alone."""

import itertools
import random
from collections import Counter
from fractions import Fraction

from taktline.contract import parse_request
from taktline.scheduling.model.remainder import remainder_of
from taktline.scheduling.model.timeline import time_sequence
from taktline.scheduling.runtime.budget import Budget, Limits
from taktline.scheduling.runtime.incumbent import Incumbent
from taktline.translation.plans import plan_of

FEATURES = ("on_line", "frozen", "changeovers", "due")
EVERY_COMBINATION = [some for size in range(5) for some in itertools.combinations(FEATURES, size)]


def random_request(seed, features=(), *, units=6, stations=None):
    """Up to so many units, with zeros, decimals, short routes, takts, quantities and transfers."""
    draw = random.Random(f"{seed}{features}")
    stations = stations or draw.choice([1, 2, 2, 3, 3, 4, 5, 7])
    top, digits = draw.choice([(3, 0), (9, 0), (99, 0), (9, 1), (9_000_000, 0), (5, 6)])
    zeros, short, repeats = (draw.choice([0, 0.3]) for _ in range(3))

    def time():
        return 0 if draw.random() < zeros else round(draw.uniform(0, top), digits)

    products, left = [], draw.randint(max(1, units - 2), units)
    while left:
        quantity = draw.randint(0, min(3, left)) if draw.random() < 2 * repeats else 1
        route = draw.randint(1, stations) if draw.random() < short else stations
        work = {"takt": time()} if draw.random() < 0.1 else {"times": [time() for _ in range(route)]}
        products.append({"id": f"p{len(products)}", "quantity": quantity, **work})
        left -= quantity
    line = {"stations": [f"s{k}" for k in range(stations)], "transfer_time": draw.choice([0, time()])}
    launches = [product["id"] for product in products for _ in range(product["quantity"])]
    draw.shuffle(launches)
    request = {"products": products, "line": line, "sequence": launches, "start_time": draw.choice([0, 100.5])}

    if "on_line" in features:
        picks = [(draw.choice(products), station) for station in range(2, stations + 1) if draw.random() < 0.6]
        request["on_line"] = [{"product": p["id"], "station": k} for p, k in picks if k <= len(_route(p, stations))]
    if "frozen" in features:
        request["frozen"] = draw.choice([1, 1, min(2, len(launches)), draw.randint(0, len(launches))])
    if "changeovers" in features:
        for product in products:
            product["family"] = draw.choice(["x", "y", "z", None])
        families = [None, *sorted({product["family"] or product["id"] for product in products})]
        line["changeovers"] = []
        for _ in range(draw.randint(1, 8)):
            source, target = draw.choice(families), draw.choice(families)
            station = draw.choice([None, draw.randint(1, stations)])
            target = None if target == source else target
            line["changeovers"].append({"from": source, "to": target, "station": station, "time": time()})
    if "due" in features:
        for product in products:
            if draw.random() < 0.7:
                product["due"] = round(request["start_time"] + draw.uniform(0, top * (units + stations)), digits)
    return request


def _route(product, stations):
    return product.get("times") or [product["takt"]] * stations


def exact(number):
    return Fraction(str(number))


def ride(request, sequence):
    """Move the belt cycle by cycle. Returns (tardiness, makespan) and each unit's operations as (start, end)."""
    stations, rules = len(request["line"]["stations"]), request["line"].get("changeovers", [])
    products = {product["id"]: product for product in request["products"]}
    belt, journeys, last_family = [None] * stations, [], [None] * stations

    def load(name, station):
        product = products[name]
        journeys.append([])
        belt[station] = (product, [exact(time) for time in _route(product, stations)], journeys[-1])

    def switch(station, product):
        family, before = product.get("family") or product["id"], last_family[station]
        last_family[station] = family
        matches = (
            rule["time"]
            for rule in rules
            if rule["from"] in (None, before)
            and rule["to"] in (None, family)
            and rule["station"] in (None, station + 1)
        )
        return 0 if before in (None, family) else exact(next(matches, 0))

    for unit in sorted(request.get("on_line", []), key=lambda unit: -unit["station"]):
        load(unit["product"], unit["station"] - 1)
        product, times, _ = belt[unit["station"] - 1]
        for station in range(unit["station"] - 1):
            if times[station]:
                switch(station, product)

    start = now = end = exact(request["start_time"])
    tardiness, queue = 0, list(sequence)
    while queue or any(belt):
        if queue:
            load(queue.pop(0), 0)
        end = now
        for station, (product, times, journey) in [(k, unit) for k, unit in enumerate(belt) if unit]:
            begin = now + (switch(station, product) if times[station] else 0)
            journey.append((begin, begin + times[station]))
            end = max(end, journey[-1][1])
            if station == len(times) - 1:
                tardiness += max(0, journey[-1][1] - exact(product["due"])) if "due" in product else 0
                belt[station] = None
        belt[:] = [None, *belt[:-1]]
        now = end + exact(request["line"]["transfer_time"])
    return (tardiness, end - start), journeys


def remainder(request):
    return remainder_of(plan_of(parse_request(request))).merged()


def score(rest, order):
    return time_sequence(rest.plan, rest.lots_in(order)).score


def every_order(rest):
    return sorted(set(itertools.permutations(rest.kind_of.tolist())))


def every_sequence(request):
    frozen = request.get("frozen", 0)
    head, free = request["sequence"][:frozen], request["sequence"][frozen:]
    return [head + list(order) for order in set(itertools.permutations(free))]


def is_allowed(request, sequence):
    frozen = request.get("frozen", 0)
    return Counter(sequence) == Counter(request["sequence"]) and sequence[:frozen] == request["sequence"][:frozen]


def work_budget(rest):
    """A budget that counts work alone, on an incumbent that holds the baseline."""
    return Budget(Incumbent(rest, 0), Limits(deadline=float("inf"), seconds=1e6, work=10**12))

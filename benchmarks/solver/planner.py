"""What a planner does in a spreadsheet: sort the orders by a few columns, and keep the best such sort."""

import math
from itertools import groupby
from typing import NamedTuple

from benchmarks.solver.runs import timed


class _Lot(NamedTuple):
    name: str
    quantity: int
    family: str
    due: float
    release: float


def _lots(request):
    families = {product["id"]: product.get("family", "") for product in request["products"]}
    return [
        _Lot(
            lot["id"],
            lot.get("quantity", 1),
            families[lot.get("product", lot["id"])],
            lot.get("due", math.inf),
            lot.get("release", 0),
        )
        for lot in request.get("orders") or request["products"]
    ]


def _cheapest_next(request, buckets):
    """Bucket by bucket and family by family, always going on with the family that is quickest to change to."""
    times = {}
    for entry in request.get("line", {}).get("changeovers", []):
        times[entry["from"], entry["to"]] = times.get((entry["from"], entry["to"]), 0) + entry["time"]
    family = None
    for bucket in buckets:
        left = sorted({lot.family for lot in bucket})
        while left:
            costs = [times.get((family, other), 0) for other in left]
            family = left.pop(costs.index(min(costs)))
            yield from (lot for lot in bucket if lot.family == family)


def planners_sort(request):
    """The best sequence of six: four plain sorts, and the cheapest next family overall or within each date."""
    lots = _lots(request)
    by_date = sorted(lots, key=lambda lot: (lot.due, lot.family))
    sorts = [
        by_date,
        sorted(lots, key=lambda lot: (lot.family, lot.due)),
        sorted(lots, key=lambda lot: (lot.release, lot.due, lot.family)),
        sorted(lots, key=lambda lot: (lot.release + lot.due, lot.family)),
        _cheapest_next(request, [by_date]),
        _cheapest_next(request, [list(day) for _, day in groupby(by_date, lambda lot: lot.due)]),
    ]
    sequences = ([lot.name for lot in sort for _ in range(lot.quantity)] for sort in sorts)
    return min(sequences, key=lambda sequence: timed(request, sequence))

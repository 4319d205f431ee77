"""A request as a plan in arrays. Products keep their places in the request."""

import numpy as np

from taktline.contract import TICKS_PER_UNIT, Request, to_ticks
from taktline.scheduling.model.line import NEVER_DUE, Ints, Line, Plan
from taktline.scheduling.terms.changeovers import ANY, NO_CHANGEOVERS, UNSET, Changeovers, index_changeovers


def plan_of(request: Request) -> Plan:
    products, start = request.products, to_ticks(request.start_time)
    index = {product.id: place for place, product in enumerate(products)}
    baseline = [index[name] for name in request.baseline]
    on_line = request.furthest_first

    # Stations that no unit reaches play no part, and nor do the routes of products without units.
    in_plan = {*baseline, *(index[lot] for lot, _ in on_line)}
    named = len(request.station_names)
    unused: list[int | float] = [0]
    routes = [product.route(named) if place in in_plan else unused for place, product in enumerate(products)]
    stations = max(map(len, routes))
    families: dict[str, int] = {}
    line = Line(
        times=_ticks([route + [0] * (stations - len(route)) for route in routes]),
        routes=_ints([len(route) for route in routes]),
        families=_ints([families.setdefault(product.family or product.id, len(families)) for product in products]),
        due=_ints(
            [
                to_ticks(product.due) - start if isinstance(product.due, int | float) else NEVER_DUE
                for product in products
            ]
        ),
        weights=np.ones(len(products), np.int64),
        releases=np.zeros(len(products), np.int64),
        transfer=to_ticks(request.line.transfer_time),
        changeovers=_changeovers(request, families),
    )
    return Plan(
        line,
        _ints(baseline),
        request.frozen,
        on_line=_ints([index[lot] for lot, _ in on_line]),
        on_line_stations=_ints([station - 1 for _, station in on_line]),
        set_for=np.full(stations, UNSET),
    )


def _changeovers(request: Request, families: dict[str, int]) -> Changeovers:
    if not request.line.changeovers:
        return NO_CHANGEOVERS
    number_of = request.station_numbers
    families = dict(families)
    for family in request.line.families:
        families.setdefault(family, len(families))
    return index_changeovers(
        (
            ANY if rule.from_ is None else families[rule.from_],
            ANY if rule.to is None else families[rule.to],
            ANY if rule.station is None else number_of(rule.station) - 1,
            to_ticks(rule.time),
        )
        for rule in request.line.changeovers
    )


def _ints(values: list[int]) -> Ints:
    return np.array(values, np.int64)


def _ticks(rows: list[list[int | float]]) -> Ints:
    scaled = np.array(rows, np.float64) * TICKS_PER_UNIT
    ticks = np.rint(scaled)
    # A float is within a hundredth of a tick here, so only near a tie does the decimal text have to decide.
    for row, column in zip(*(abs(scaled - ticks) > 0.49).nonzero(), strict=True):
        ticks[row, column] = to_ticks(rows[row][column])
    return ticks.astype(np.int64)

"""From a plan under way to the request for what remains of it."""

import warnings
from collections import Counter
from collections.abc import Mapping
from json import JSONDecodeError
from typing import Any, NamedTuple

from pydantic import ValidationError

from taktline.contract import Cycle, Product, Request, RequestSource, Result, parse_request, to_ticks, write_json
from taktline.contract.faults import quoted
from taktline.errors import TaktlineError
from taktline.solver import solve


class ReplanError(TaktlineError):
    """The result is not a schedule for the request, or has no such cycle."""


class ChangeoverStateWarning(UserWarning):
    """The new request cannot say what some station is set for, so its first changeover there may be wrong."""


class _Position(NamedTuple):
    """A unit and its station: below 1 before its launch, and beyond its route once it has left."""

    product: Product
    station: int


def replan(request: RequestSource, result: Result | Mapping[str, Any] | str | bytes, cycle: int) -> Request:
    """The request for what remains at the start of `cycle`, counted from 1, if `result` was followed.

    It holds the units on the line, the start time, and the rest of the old order as its baseline. Finished
    products stay in it with a quantity of 0. It has no `request_id`, because the old one is taken.
    """
    request, result = parse_request(request), _read_result(result)
    cycles = _retimed_cycles(request, result)
    if not 1 <= cycle <= len(cycles):
        raise ReplanError(f"there is no cycle {cycle}: the plan has cycles 1 to {len(cycles):,}")

    sequence, moves = result.sequence or [], cycle - 1
    station_count = len(request.station_names)
    products = {product.id: product for product in request.products}
    started = [_Position(products[lot], station + moves) for lot, station in request.furthest_first]
    started += [_Position(products[name], cycle - index) for index, name in enumerate(sequence[:moves])]
    on_line = [unit for unit in started if unit.station <= len(unit.product.route(station_count))]
    _warn_of_lost_setups(request, started, on_line)

    remaining = Counter(sequence[moves:])
    document = request.to_dict()
    for product in document["products"]:
        product["quantity"] = remaining[product["id"]]
    document |= {
        "request_id": None,
        "start_time": cycles[moves].start,
        "on_line": [{"product": unit.product.id, "station": unit.station} for unit in on_line],
        "sequence": sequence[moves:],
        "frozen": max(0, request.frozen - moves),
    }
    return parse_request(document)


def _read_result(result: Result | Mapping[str, Any] | str | bytes) -> Result:
    if isinstance(result, Result):
        return result
    try:
        return Result.from_json(result if isinstance(result, str | bytes) else write_json(dict(result)))
    except (ValueError, TypeError, RecursionError) as error:
        message = f"the result is not one that taktline wrote: {_cause(error)}; `solve --json` prints one"
        raise ReplanError(message) from None


def _cause(error: Exception) -> str:
    match error:
        case UnicodeDecodeError():
            return f"it is not valid {error.encoding.upper()} text at byte {error.start:,}"
        case JSONDecodeError():
            return f"it is not valid JSON at line {error.lineno}, column {error.colno}" if error.doc else "it is empty"
        case ValidationError():
            first = error.errors()[0]
            place = "/" + "/".join(map(str, first["loc"]))
            return f"{quoted(place)} is {'missing' if first['type'] == 'missing' else 'not as in a result'}"
    return "it cannot be read as JSON"


def _retimed_cycles(request: Request, result: Result) -> list[Cycle]:
    """Time the result's order anew: a summary has no cycles, and the result may be that of another request."""
    if not result.has_schedule or result.sequence is None or result.end_time is None:
        raise ReplanError(f"the result has no schedule: its status is {result.status}")
    planned, launched = Counter(request.baseline), Counter(result.sequence)
    for name in planned | launched:
        if planned[name] != launched[name]:
            raise ReplanError(
                f"the result is not for this request: it launches {launched[name]:,} of {quoted(name)}, "
                f"where the request has {planned[name]:,}"
            )
    timed = solve(request.to_dict() | {"sequence": result.sequence, "options": {"algorithm": "given"}})
    if timed.cycles is None or timed.end_time is None:
        raise ReplanError(f"the result's order cannot be timed: {'; '.join(map(str, timed.errors or ()))}")
    if to_ticks(timed.end_time) != to_ticks(result.end_time):
        raise ReplanError(
            f"the result is not for this request: it ends at {result.end_time}, but with the request's times and "
            f"transfer time its order ends at {timed.end_time}"
        )
    return timed.cycles


def _warn_of_lost_setups(request: Request, started: list[_Position], on_line: list[_Position]) -> None:
    """A request says what a station is set for only through the units on the line, and the last one may be gone."""
    rules = {(rule.station, rule.from_) for rule in request.line.changeovers if to_ticks(rule.time)}
    if not rules:
        return
    names = request.station_names
    lost = []
    for station, name in enumerate(names, start=1):
        actual, assumed = _setup(station, started, len(names)), _setup(station, on_line, len(names))
        can_cost = any((at, family) in rules for at in (None, station) for family in (None, actual, assumed))
        if actual != assumed and can_cost:
            instead = "needs no changeover for its first unit" if assumed is None else f"is set for {quoted(assumed)}"
            lost.append(
                f"\n  station {station} ({quoted(name)}) is set for {quoted(actual)}; in the new request it {instead}"
            )
    if lost:
        message = "the changeover state cannot be carried over where the last unit worked on has left the line:"
        warnings.warn(message + "".join(lost), ChangeoverStateWarning, stacklevel=3)


def _setup(station: int, furthest_first: list[_Position], station_count: int) -> str | None:
    """The family of the nearest unit beyond the station that had work there."""
    for product, position in reversed(furthest_first):
        route = product.route(station_count)
        if position > station and station <= len(route) and to_ticks(route[station - 1]):
            return product.family or product.id
    return None

"""The checks of the line's state and its changeovers, and so of every mention of a station or a family."""

from collections import defaultdict
from collections.abc import Generator, Iterator
from typing import Any

from taktline.contract import limits
from taktline.contract.checks.outline import Entry, Outline, items, name, names, objects, whole
from taktline.contract.faults import Place, fault, quoted, suggestion
from taktline.contract.models.request import default_station_names
from taktline.contract.models.result import Fault


def line_faults(outline: Outline) -> Iterator[Fault]:
    stations = _Stations(outline)
    yield from _on_line_faults(outline, stations)
    changeovers = items(outline.line.get("changeovers"), limits.MAX_CHANGEOVERS)
    set_for = items(outline.line.get("set_for"), limits.MAX_STATIONS)
    if not changeovers and not set_for:
        return
    families = _Families(outline)
    for place, changeover in objects(changeovers, ("line", "changeovers")):
        for end in ("from", "to"):
            if (family := name(changeover.get(end))) and family not in families.known:
                yield from families.unknown(family, (*place, end))
        if (station := changeover.get("station")) is not None:
            yield from stations.find(station, 1, (*place, "station"))
    if outline.station_count and len(set_for) > outline.station_count:
        message = f"has {len(set_for)} entries, but the line ends at station {outline.station_count}"
        yield fault("contradiction", ("line", "set_for"), message)
    for place, family in names(set_for, ("line", "set_for")):
        if family not in families.known:
            yield from families.unknown(family, place)


class _Stations:
    def __init__(self, outline: Outline) -> None:
        self._count = outline.station_count
        given = items(outline.line.get("stations"), limits.MAX_STATIONS)
        self._numbers: dict[str, list[int]] = defaultdict(list)
        for number, label in enumerate(given or default_station_names(self._count or 0), 1):
            self._numbers[name(label) or ""].append(number)

    def find(self, station: Any, first: int, place: Place) -> Generator[Fault, None, int | None]:
        """Yields what is wrong with the mention of a station, and returns its number if there is one.

        An integer is a station's number. Beyond the line's end it may still stand for a name, as in 10, 20, 30.
        """
        number, label = whole(station, first, limits.MAX_INTEGER), name(station)
        if not self._count or (number and number <= self._count):
            return number
        if label is None or not (number or isinstance(station, str)):
            return None
        match self._numbers.get(label, []):
            case [only] if only >= first:
                return only
            case [_]:
                message = f"{quoted(label)} is station 1, which takes the first launch; freeze that launch instead"
                yield fault("invalid_value", place, message)
            case [one, other, *_]:
                message = f"stations {one} and {other} are both called {quoted(label)}; give the number"
                yield fault("contradiction", place, message)
            case _ if number:
                message = f"there is no station {number}: the line ends at station {self._count}"
                yield fault("contradiction", place, message)
            case _:
                advice = "; write a number without quotes" if label.isdecimal() else suggestion(label, self._numbers)
                yield fault("unknown_station", place, f"no station is called {quoted(label)}{advice}")
        return None


class _Families:
    def __init__(self, outline: Outline) -> None:
        self._products = outline.products
        declared = outline.line.get("families")
        families = [product.family for product in self._products.entries]
        families += map(name, items(declared, limits.MAX_FAMILIES))
        self.known = dict.fromkeys(filter(None, families))
        is_read = declared in (None, []) or bool(items(declared, limits.MAX_FAMILIES))
        self._all_known = self._products.all_read and is_read and None not in families

    def unknown(self, family: str, place: Place) -> Iterator[Fault]:
        if not self._all_known:
            return
        if product := self._products.by_id.get(family):
            advice = f"; the product {quoted(family)} is of the family {quoted(product.family)}"
        else:
            advice = suggestion(family, self.known) or '; if it is not built today, declare it in "line.families"'
        yield fault("unknown_family", place, f"no product has the family {quoted(family)}{advice}")


def _on_line_faults(outline: Outline, stations: _Stations) -> Iterator[Fault]:
    occupants: dict[int, Place] = {}
    for place, unit in objects(outline.on_line, ("on_line",)):
        product = yield from _product_on_line(outline, unit, place)
        station = yield from stations.find(unit.get("station"), 2, (*place, "station"))
        if station is None:
            continue
        if (first := occupants.setdefault(station, place)) != place:
            message = f"two units are at station {station}: this one and /on_line/{first[-1]}"
            yield fault("contradiction", (*place, "station"), message)
        if product and product.route_length and station > product.route_length:
            message = (
                f"station {station} is beyond the route of {quoted(product.id)}, "
                f"which leaves the line after station {product.route_length}"
            )
            yield fault("contradiction", (*place, "station"), message)


def _product_on_line(outline: Outline, unit: dict[str, Any], place: Place) -> Generator[Fault, None, Entry | None]:
    """Yields what is wrong with the way that a unit is named, and returns its product if it has one."""
    field = outline.lots.noun
    if outline.orders is None and unit.get("order") is not None:
        yield fault("contradiction", (*place, "order"), 'the request has no orders; name the unit\'s "product"')
    elif outline.orders and unit.get("order") is None and unit.get("product") is not None:
        yield fault("contradiction", (*place, "product"), 'with orders, name the unit\'s "order" in place of this')
    elif unit.get(field) is None:
        yield fault("missing_field", (*place, field), f"the field {quoted(field)} is required")
    if (wanted := name(unit.get(field))) is None:
        return None
    if (lot := outline.lots.by_id.get(wanted)) is None:
        yield from outline.unknown_lot(wanted, (*place, field))
    elif outline.orders:
        product, claimed = name(lot.fields.get("product")), name(unit.get("product"))
        if product and claimed and claimed != product:
            message = f"the order {quoted(wanted)} is for {quoted(product)}, not {quoted(claimed)}"
            yield fault("contradiction", (*place, "product"), message)
        return outline.products.by_id.get(product or "")
    return lot

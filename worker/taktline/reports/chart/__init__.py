"""The Gantt chart: one HTML page that holds its own data, styles and script.

It is drawn on a canvas, and only the part in view, because a plan may have a million operations.
"""

import json
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

from taktline.contract import Result, Unit
from taktline.reports.outputs import save, timeline

_SCRIPTS = ("plan.js", "painter.js", "panels.js", "controls.js")


def write_gantt(result: Result, path: Path) -> None:
    def asset(name: str) -> str:
        return files(__name__).joinpath(name).read_text("utf-8")

    # Users' text reaches the page only as JSON, in which no "<" is left to end the script element.
    data = json.dumps(_page_data(result), separators=(",", ":")).replace("<", "\\u003c")
    script = "\n".join(map(asset, _SCRIPTS))
    page = Template(asset("page.html")).substitute(style=asset("page.css"), data=data, script=script)
    save(path, page.encode(), "chart")


def _page_data(result: Result) -> dict[str, Any]:
    cycles, units, stations = timeline(result, "chart")
    products = list(dict.fromkeys(sorted(unit.product for unit in units)))
    numbers = {product: number for number, product in enumerate(products)}
    return {
        "title": result.line_id,
        "requestId": result.request_id,
        "status": result.status,
        "timeUnit": result.time_unit,
        "makespan": result.makespan,
        "lowerBound": result.lower_bound,
        "gap": result.gap,
        "baseline": result.baseline_makespan,
        "tardiness": result.total_tardiness,
        "products": products,
        "stations": [station.model_dump() for station in stations],
        "starts": [cycle.start for cycle in cycles],
        "ends": [cycle.end for cycle in cycles],
        "bottlenecks": [cycle.bottleneck - 1 for cycle in cycles],
        "units": [_unit_data(unit, numbers[unit.product]) for unit in units],
    }


def _unit_data(unit: Unit, product: int) -> dict[str, Any]:
    work = [round(end - start, 6) for start, end in zip(unit.starts, unit.ends, strict=True)]
    data = {"product": product, "first": unit.first_station - 1, "work": work, "complete": unit.ends[-1]}
    if any(unit.changeovers or ()):
        data["changeovers"] = unit.changeovers
    if unit.tardiness is not None:
        data["late"] = unit.tardiness
    return data

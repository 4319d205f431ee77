"""The Gantt chart: one HTML page that holds its own data, styles and script.

It is drawn on a canvas, and only the part in view, because a plan may have a million operations.
"""

import json
from importlib.resources import files
from pathlib import Path
from string import Template

from taktline.contract.collector import collector_paused
from taktline.reports.chart.drawn import drawn_data
from taktline.reports.chart.written import written_data
from taktline.reports.files import save
from taktline.reports.view import PlanView

# Each script uses names of those before it.
_SCRIPTS = ("plan", "clock", "drawing", "stations", "strips", "painter", "panels", "tooltip", "controls")


@collector_paused()
def write_chart(plan: PlanView, path: Path) -> None:
    def asset(name: str) -> str:
        return files(__name__).joinpath(name).read_text("utf-8")

    plan.check("chart")
    # Users' text reaches the page only as JSON, in which no "<" is left to end the script element.
    data = json.dumps(written_data(plan) | drawn_data(plan), separators=(",", ":")).replace("<", "\\u003c")
    page = Template(asset("page.html")).substitute(
        style=asset("page.css"),
        script="\n".join(asset(f"{name}.js") for name in _SCRIPTS),
        orders_title="Orders" if plan.has_orders else "Products",
        data=data,
    )
    save(path, page.encode(), "chart")

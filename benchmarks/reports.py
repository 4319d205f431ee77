"""Times the planner's side of a week: reading the workbook, and writing every report.

python benchmarks/reports.py [UNITS ...]
"""

import random
import subprocess
import sys
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import taktline
from taktline.cli.summary import print_summary

STATIONS = ["Chassis", "Axles", "Engine", "Paint", "Wiring", "Cab", "Glazing", "Trim", "Fluids", "Test"]
PAINTS = ["white", "red", "blue", "green", "silver", "black"]
SECONDS_PER_LAUNCH = 170
RUNS = 3


def week(units):
    """A plant with everything: orders of 8 units or so, late parts, changeovers, six rules and two shifts."""
    draw = random.Random(units)
    products = [
        {
            "id": f"{model} {paint}",
            "family": paint,
            "times": [round(base * draw.uniform(0.7, 1.25)) for _ in STATIONS],
            "attributes": {"model": model, "crane": model == "Tipper"},
        }
        for model, base in {"Van": 105, "Pickup": 115, "Box": 125, "Tipper": 145}.items()
        for paint in PAINTS
    ]
    orders, planned = [], 0
    while planned < units:
        quantity = min(draw.randint(2, 14), units - planned)
        planned += quantity
        order = {"id": f"SO-{1001 + len(orders)}", "product": draw.choice(products)["id"], "quantity": quantity}
        order["due"] = round(SECONDS_PER_LAUNCH * (planned * draw.uniform(0.85, 1.3) + 10), -2)
        if draw.random() < 0.1:
            order["release"] = round(SECONDS_PER_LAUNCH * planned * draw.uniform(0.6, 0.95), -2)
        orders.append(order)
    return {
        "line": {"id": "Hall 2", "stations": STATIONS, "transfer_time": 8, "changeovers": [{"station": 4, "time": 90}]},
        "time_unit": "s",
        "calendar": {
            "start": "2027-03-25T06:00",
            "time_zone": "Europe/Berlin",
            "shifts": [{"days": ["mon", "tue", "wed", "thu", "fri"], "from": "06:00", "to": "22:00"}],
            "breaks": [{"from": "09:00", "to": "09:30"}, {"from": "18:00", "to": "18:30"}],
        },
        "products": products,
        "orders": orders,
        "rules": [
            {"id": "Purge", "kind": "max_run", "each": "family", "length": 20},
            {"id": "Black to white", "kind": "never_next", "match": {"family": "black"}, "then": {"family": "white"}},
            {"id": "Crane", "kind": "at_most", "match": {"crane": True}, "count": 2, "of": 4, "priority": "high"},
            {"id": "Vans", "kind": "at_least", "match": {"model": "Van"}, "count": 1, "of": 30, "priority": "low"},
            {"id": "Paint batch", "kind": "min_run", "each": "family", "length": 3, "priority": "low"},
            {"id": "Level mix", "kind": "spread", "each": "model", "slack": 15, "priority": "low"},
        ],
    }


def cpu_seconds(action):
    """The least of a few runs."""
    seconds = []
    for _ in range(RUNS):
        started = time.process_time()
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
            action()
        seconds.append(time.process_time() - started)
    return min(seconds)


def measure(units, folder):
    (folder / "week.json").write_text(taktline.Request(**week(units)).to_json())
    workbook = folder / f"week{units}.xlsx"
    command = [sys.executable, "-m", "taktline", "template", workbook, "--from", folder / "week.json"]
    subprocess.run(command, check=True, capture_output=True)
    request = taktline.read_table(workbook)
    result = taktline.solve(request, algorithm="given")
    return {
        "read": cpu_seconds(lambda: taktline.read_table(workbook)),
        "summary": cpu_seconds(lambda: print_summary(result, request)),
        "chart": cpu_seconds(lambda: taktline.write_gantt(request, result, folder / "plan.html")),
        "launch list": cpu_seconds(lambda: taktline.write_csv(request, result, folder / "plan.csv")),
        "workbook": cpu_seconds(lambda: taktline.write_xlsx(request, result, folder / "plan.xlsx")),
    }


def main():
    for units in map(int, sys.argv[1:] or (1_500, 15_000)):
        with tempfile.TemporaryDirectory() as folder:
            seconds = measure(units, Path(folder))
        parts = ", ".join(f"{name} {value:.2f}" for name, value in seconds.items())
        print(f"{units:,} units: {sum(seconds.values()):.2f} s of CPU time ({parts})")


if __name__ == "__main__":
    main()

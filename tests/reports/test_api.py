"""The public functions for notebooks."""

import importlib
import json
import pkgutil

import pytest

import taktline
from reports.results import RUNNING, timed

TABLE = "Product,Quantity,Frame,Drive\nCity,2,6,4\nCargo,1,3,6\n"


def test_from_a_table_to_every_report(tmp_path):
    (table := tmp_path / "plan.csv").write_text(TABLE)
    request = taktline.read_table(table, time_unit="min")
    result = taktline.solve(request, algorithm="given")
    assert (result.makespan, result.time_unit) == (22, "min")
    for write, name in {
        taktline.write_gantt: "a.html",
        taktline.write_csv: "a.csv",
        taktline.write_xlsx: "a.xlsx",
    }.items():
        write(request, result, str(tmp_path / name))
        write(table, result, tmp_path / f"from-path-{name}")
    assert len(list(tmp_path.iterdir())) == 7


def test_a_path_may_be_a_table_or_json(tmp_path):
    (tmp_path / "plan.csv").write_text(TABLE)
    (tmp_path / "plan.json").write_text(json.dumps(RUNNING | {"options": {"algorithm": "best"}}))
    (tmp_path / "bad.json").write_text('{"request_id": "r", "products": []}')
    assert taktline.solve(tmp_path / "plan.csv", algorithm="given").makespan == 22
    assert taktline.solve(tmp_path / "plan.json", algorithm="given").makespan == 12.5
    rejected = taktline.solve(tmp_path / "bad.json")
    assert (rejected.status, rejected.request_id) == ("rejected", "r")
    with pytest.raises(taktline.TableError, match="No such file"):
        taktline.solve(tmp_path / "missing.csv")


def test_arguments_that_are_swapped_or_wrong_are_named(tmp_path):
    with pytest.raises(TypeError, match="second argument is the Result"):
        taktline.write_csv(timed(RUNNING), RUNNING, tmp_path / "a.csv")
    with pytest.raises(taktline.ExportError, match='"point" or "comma"'):
        taktline.write_csv(RUNNING, timed(RUNNING), tmp_path / "a.csv", decimal=",")


def test_every_error_of_the_parts_behind_the_public_functions_is_exported():
    commands_only = ("taktline.__main__", "taktline.cli", "taktline.service", "taktline.reports.comparison")
    modules = [
        importlib.import_module(module.name)
        for module in pkgutil.walk_packages(taktline.__path__, "taktline.")
        if not module.name.startswith((*commands_only, "taktline.scheduling"))
    ]
    exported = tuple(getattr(taktline, name) for name in taktline.__all__ if name != "TaktlineError")
    errors = {
        value
        for module in modules
        for value in vars(module).values()
        if isinstance(value, type) and issubclass(value, taktline.TaktlineError) and value is not taktline.TaktlineError
    }
    assert len(errors) > 5
    assert all(any(base in exported for base in error.__mro__) for error in errors)

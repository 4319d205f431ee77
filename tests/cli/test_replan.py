"""`taktline replan`."""

import json
from pathlib import Path

import pytest
from reports.results import WEEKEND, timed

GIVEN = ("--algorithm", "given")


@pytest.fixture
def replan(taktline):
    Path("plan.json").write_text(json.dumps(WEEKEND))
    Path("result.json").write_text(timed(WEEKEND).to_json())
    return lambda *flags, **input_: taktline("replan", "plan.json", "result.json", *flags, **input_)


def test_from_a_cycle(taktline):
    request = {"products": [{"id": "A", "times": [2]}, {"id": "B", "takt": 3}], "line": {"changeovers": [{"time": 4}]}}
    Path("plan.json").write_text(json.dumps(request))
    result = taktline("solve", "plan.json", "--json", *GIVEN, "--transfer-time", 1).out.encode("utf-16")

    run = taktline("replan", "plan.json", "-", "--cycle", 2, "--transfer-time", 1, stdin=result)
    assert (run.status, run.json["start_time"], run.json["sequence"], run.json["line"]["set_for"]) == (
        0,
        3,
        ["B"],
        ["A"],
    )

    without_the_flag = taktline("replan", "plan.json", "-", "--cycle", 2, stdin=result)
    assert (without_the_flag.status, without_the_flag.out) == (2, "")
    assert "transfer time" in without_the_flag.err

    swapped = taktline("replan", "-", "plan.json", "--cycle", 2, stdin=result)
    assert (swapped.status, "name the request first" in swapped.err) == (2, True)


@pytest.mark.parametrize("rush", [b'{"id": "Rush", "product": "Bus"}', b"Order,Product,Quantity\nRush,Bus,1\n"])
def test_from_a_moment_with_a_rush_order_and_the_launch_numbers_carry_on(taktline, replan, rush):
    rest = replan("--at", "2027-03-26 20:40", "--freeze", 1, "--add", "-", stdin=rush).json
    assert (rest["sequence"][:3], rest["frozen"]) == (["SO-A", "SO-A", "SO-B"], 1)
    taktline("solve", "-", *GIVEN, "--csv", "rest.csv", "--csv-decimal", "point", stdin=rest)
    lines = Path("rest.csv").read_text(encoding="utf-8-sig").splitlines()[1:]
    assert [line.split(",")[0] for line in lines] == ["on line", "102", "103", "104", "105"]
    assert "Rush" in lines[-1]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ([], "either --cycle or --at"),
        (["--cycle", 2, "--at", 60], "either --cycle or --at"),
        (["--at", "soon"], "soon"),
        (["--cycle", 2, "--freeze", -1], "--freeze"),
        (["--cycle", 2, "--add", "missing.csv"], "missing.csv"),
    ],
)
def test_wrong_flags(replan, flags, words):
    run = replan(*flags)
    assert (run.status, run.out) == (2, "")
    assert words in run.err

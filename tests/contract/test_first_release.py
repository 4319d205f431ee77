"""What the first release stored still loads, and its readers can still read a result without hard rules.

The folder `first_release` holds that release's result schema, a request, and the result that it gave.
"""

import json
import random
from pathlib import Path

import jsonschema_rs

from contract.plans import random_plant
from taktline import Result, replan, solve
from taktline.contract import parse_request
from taktline.service.fingerprint import fingerprint

STORED = Path(__file__).parent / "first_release"


def test_its_request_gives_the_same_schedule_and_fingerprint():
    stored, today = json.loads((STORED / "result.json").read_bytes()), solve(STORED / "request.json").to_dict()
    for unit in today["units"]:
        del unit["cycle"]
    del stored["solver"]
    assert {name: today[name] for name in stored} == stored
    assert fingerprint(parse_request(STORED / "request.json")) == "79efc7d4d628d784e57ed0a1ca7fb530"


def test_its_result_loads_whole_and_can_be_replanned():
    text = (STORED / "result.json").read_text(encoding="utf-8")
    result = Result.from_json(text)
    assert result.to_dict() == json.loads(text)
    assert [row["cycle"] for row in result.launches()] == [1, 2, 3]
    assert solve(replan(STORED / "request.json", result, 2), algorithm="given").end_time == result.end_time


def test_a_result_without_hard_rules_fits_its_schema():
    schema = jsonschema_rs.validator_for(json.loads((STORED / "result.schema.json").read_bytes()))
    draw = random.Random(3)
    for _ in range(100):
        request = random_plant(draw)
        request["rules"] = [rule for rule in request["rules"] if rule["priority"]]
        schema.validate(solve(request).to_dict())
    schema.validate(solve({"rules": 1}).to_dict())

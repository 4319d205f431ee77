"""The schema, the limits and the checks across fields."""

import pickle

import pytest
from pydantic import ValidationError

from contract.plans import faults, plan, product, rejection
from taktline import Changeover, Line, Options, Product, Request, solve
from taktline.contract import parse_request


def test_defaults():
    request = parse_request(product())
    assert (request.schema_version, request.start_time, request.frozen, request.line.transfer_time) == (1, 0, 0, 0)
    assert (request.sequence, request.on_line, request.line.changeovers) == ([], [], [])
    assert request.products[0].quantity == 1
    assert request.options == Options(algorithm="auto", time_limit=5, gap_tolerance=0, threads=1, seed=0, detail="full")


def test_null_means_absent_in_every_optional_field():
    def nulls(model):
        return dict.fromkeys(field.alias or name for name, field in model.model_fields.items())

    assert parse_request(nulls(Request) | product()) == parse_request(product())
    spelled_out = {
        "line": nulls(Line) | {"changeovers": [nulls(Changeover) | {"time": 1}]},
        "options": nulls(Options),
        "products": [nulls(Product) | {"id": "A", "times": [1]}],
    }
    assert parse_request(spelled_out) == parse_request(product() | {"line": {"changeovers": [{"time": 1}]}})


def test_an_integer_names_a_product_or_family_as_its_text():
    request = parse_request(
        {
            "products": [{"id": 4711, "times": [1, 1], "family": 7, "quantity": 2.0}],
            "sequence": [4711, "4711"],
            "on_line": [{"product": 4711, "station": 2}],
            "line": {"changeovers": [{"from": 7, "to": "7", "time": 1}]},
        }
    )
    assert request.baseline == ["4711", "4711"]
    assert (request.on_line[0].product, request.line.changeovers[0].from_) == ("4711", "7")


def test_the_baseline_is_the_sequence_and_then_the_rest_as_listed():
    assert parse_request(plan()).baseline == ["A", "A", "B"]
    assert parse_request(plan(sequence=["B", "A"])).baseline == ["B", "A", "A"]


def test_stations_and_routes():
    request = parse_request({"products": [{"id": "A", "times": [1, 2], "quantity": 0}, {"id": "T", "takt": 9}]})
    assert request.station_names == ["Station 1", "Station 2"]
    assert [entry.route(2) for entry in request.products] == [[1, 2], [9, 9]]


def test_a_line_that_only_has_to_run_empty():
    request = product(times=[1, 2, 3], quantity=0) | {"on_line": [{"product": "A", "station": 2}]}
    result = solve(request)
    assert (result.status, result.sequence, result.makespan) == ("optimal", [], 5)


def rule(**fields):
    return plan(line={"changeovers": [{"time": 1} | fields]})


def on_line(*units):
    return plan(on_line=[{"product": name, "station": station} for name, station in units])


def many(count, stations):
    return {"products": [{"id": index, "times": [1] * stations} for index in range(count)]}


FAULTS = [
    ({}, "missing_field", "/products", '"products" is required'),
    ({"products": []}, "invalid_value", "/products", "not be empty"),
    ({"products": None}, "wrong_type", "/products", "a list, not null"),
    ({"products": [[1, 2]]}, "wrong_type", "/products/0", "an object, not a list"),
    (plan(schema_version=2), "invalid_value", "/schema_version", "must be 1, not 2"),
    (plan(schema_version=True), "wrong_type", "/schema_version", "must be 1, not true"),
    (plan(request_id=""), "invalid_value", "/request_id", "not be empty"),
    (plan(request_id=7.5), "wrong_type", "/request_id", "must be text or a whole number, not 7.5"),
    (plan(time_unit="minutes"), "invalid_value", "/time_unit", '"ms", "s", "min" or "h"'),
    (plan(metadata=[1]), "wrong_type", "/metadata", "an object"),
    (plan(options={"time_limit": 0}), "invalid_value", "/options/time_limit", "above 0"),
    (plan(options={"gap_tolerance": 5}), "invalid_value", "/options/gap_tolerance", "from 0 to 1"),
    (plan(options={"threads": 0}), "invalid_value", "/options/threads", "whole number of 1 or more"),
    (product(id=""), "invalid_value", "/products/0/id", "not be empty"),
    (product(id=1.5), "wrong_type", "/products/0/id", "text or a whole number"),
    (product(id=True), "wrong_type", "/products/0/id", "not true"),
    (product(times=[]), "invalid_value", "/products/0/times", "not be empty"),
    (product(times=[1, -1]), "invalid_value", "/products/0/times/1", "from 0 to 10,000,000, not -1"),
    (product(times=[True]), "wrong_type", "/products/0/times/0", "not true"),
    (product(times=[None]), "wrong_type", "/products/0/times/0", "not null"),
    (product(times=["6.5"]), "wrong_type", "/products/0/times/0", "without quotes"),
    (product(quantity=1.5), "wrong_type", "/products/0/quantity", "whole number"),
    (product(quantity=False), "wrong_type", "/products/0/quantity", "not false"),
    # Unknown fields.
    (product(quantitiy=2), "unknown_field", "/products/0/quantitiy", 'did you mean "quantity"?'),
    (product(qty=2), "unknown_field", "/products/0/qty", 'the nearest is "quantity"'),
    (plan(requestId="r"), "unknown_field", "/requestId", 'did you mean "request_id"?'),
    (plan(time_limit=2), "unknown_field", "/time_limit", 'belongs in "options"'),
    (plan(**{"a/b~": None}), "unknown_field", "/a~1b~0", "of the fields schema_version"),
    (rule(from_="A"), "unknown_field", "/line/changeovers/0/from_", 'did you mean "from"?'),
    # Limits.
    (plan(request_id="r" * 201), "limit_exceeded", "/request_id", "limit is 200"),
    (product(id="r" * 201), "limit_exceeded", "/products/0/id", "limit is 200"),
    (product(id=10**200), "limit_exceeded", "/products/0/id", "limit is 200"),
    (product(times=[10_000_000.5]), "limit_exceeded", "/products/0/times/0", "limit of 10,000,000"),
    (product(times=[1] * 201), "limit_exceeded", "/products/0/times", "200 stations"),
    (plan(line={"stations": ["s"] * 201}), "limit_exceeded", "/line/stations", "200 stations"),
    (product(quantity=10**15), "limit_exceeded", "/products/0/quantity", "20,000 units"),
    (many(20_001, 1), "limit_exceeded", "/products", "20,000 products"),
    (
        product(quantity=20_000, times=[1, 1]) | {"on_line": [{"product": "A", "station": 2}]},
        "limit_exceeded",
        "/products",
        "20,001 units",
    ),
    (product(times=[1] * 200, quantity=5_001), "limit_exceeded", "/products", "1,000,000 operations"),
    (plan(options={"time_limit": 3_601}), "limit_exceeded", "/options/time_limit", "3,600 seconds"),
    (plan(line={"changeovers": [{"time": 1}] * 100_001}), "limit_exceeded", "/line/changeovers", "100,000"),
    # Across fields.
    (product(quantity=0), "empty_plan", "/products", "nothing to schedule"),
    (product(takt=1), "contradiction", "/products/0/takt", "not both"),
    (product(times=None), "missing_field", "/products/0/times", '"times" or "takt"'),
    (product(times=None, takt=1), "missing_field", "/line/stations", "how many"),
    ({"products": [{"id": 1, "takt": 1}, {"id": "1", "times": [1]}]}, "duplicate_id", "/products/1/id", "/products/0"),
    (plan(line={"stations": ["a", "b"]}), "contradiction", "/products/0/times", "ends at station 2"),
    (plan(sequence=["A", "b", "b"]), "unknown_product", "/sequence/1", 'did you mean "B"?'),
    (plan(sequence=["B", "A", "B"]), "contradiction", "/sequence/2", "quantity of 1"),
    # A line that is already running.
    (on_line(("A", 2), ("B", 2)), "contradiction", "/on_line/1/station", "two units are at station 2"),
    (on_line(("B", 3)), "contradiction", "/on_line/0/station", 'beyond the route of "B"'),
    (on_line(("C", 2)), "unknown_product", "/on_line/0/product", 'the id "C"'),
    (on_line(("A", 1)), "invalid_value", "/on_line/0/station", "from 2"),
    (
        product(times=None, takt=1) | {"line": {"stations": ["a"]}, "on_line": [{"product": "A", "station": 2}]},
        "contradiction",
        "/on_line/0/station",
        "no station 2",
    ),
    (plan(frozen=4), "contradiction", "/frozen", "frozen (4) than there are to launch (3)"),
    (rule(to="C"), "unknown_family", "/line/changeovers/0/to", 'the family "C"'),
    (rule(**{"from": "A"}) | product(family="red"), "unknown_family", "/line/changeovers/0/from", 'family "red"'),
    (rule(station=4), "contradiction", "/line/changeovers/0/station", "ends at station 3"),
]


@pytest.mark.parametrize(("document", "code", "path", "words"), FAULTS, ids=[f"{row[2]} {row[3]}" for row in FAULTS])
def test_a_fault_is_named_once_at_its_place(document, code, path, words):
    [fault] = rejection(document).faults
    assert (fault.code, fault.path) == (code, path)
    assert words in fault.message
    with pytest.raises(ValidationError, match=code):
        Request(**document)


@pytest.mark.parametrize(
    "document",
    [
        product(times=[0, 10_000_000], quantity=20_000) | {"frozen": 20_000, "request_id": "r" * 200},
        product(times=[1] * 200, quantity=5_000, due=10**12) | {"options": {"time_limit": 3_600, "threads": 10**6}},
    ],
)
def test_a_request_at_the_limits_is_accepted(document):
    assert parse_request(document).to_dict() == document


def test_faults_of_shape_and_of_sense_come_in_one_answer():
    document = {
        "products": [{"id": "A", "times": [1, "x"]}, {"id": "A", "times": [1], "colour": "red"}],
        "sequence": ["C"],
    }
    assert faults(document) == [
        ("wrong_type", "/products/0/times/1"),
        ("unknown_field", "/products/1/colour"),
        ("duplicate_id", "/products/1/id"),
        ("unknown_product", "/sequence/0"),
    ]


def test_the_first_fifty_faults_are_listed():
    assert faults(product(times=[-1] * 200)) == [("invalid_value", f"/products/0/times/{n}") for n in range(50)]


def test_a_message_stays_short_and_printable():
    [fault] = rejection(plan(time_unit="\x1b[2J" * 10_000)).faults
    assert len(fault.message) < 250
    assert fault.message.isprintable()


def test_a_rejection_echoes_what_could_be_read():
    labels = {"request_id": "r", "time_unit": "h", "metadata": {"k": None}}
    refusal = pickle.loads(pickle.dumps(rejection({"line": {"id": "hall"}, **labels})))
    assert refusal.result("entry").model_dump(include={"status", "line_id", *labels}) == labels | {
        "status": "rejected",
        "line_id": "hall",
    }
    unreadable = rejection({"request_id": ["r"], "time_unit": {}, "line": {"id": 3.5}, "metadata": 1}).result("entry")
    assert unreadable.model_dump(exclude_none=True).keys() == {"schema_version", "request_id", "status", "errors"}
    assert unreadable.request_id == "entry"


def test_a_request_built_from_models_equals_its_json():
    built = Request(
        products=[Product(id="A", times=[3, 1, 2], quantity=2), Product(id="B", times=(1, 4))],
        line=Line(changeovers=[Changeover(from_="A", time=1)]),
    )
    assert built == parse_request(rule(**{"from": "A"}))
    assert built == parse_request(built.to_json()) == Request.model_validate_json(built.model_dump_json())


@pytest.mark.parametrize("fields", [{"times": [True]}, {"takt": float("inf")}, {"takt": "1"}, {"quantity": -1}])
def test_a_part_built_alone_is_checked(fields):
    with pytest.raises(ValidationError):
        Product(id="A", **fields)


def test_a_request_changed_after_it_was_built_is_checked_again():
    request = parse_request(plan())
    request.products.append(Product(id="A", times=[1]))
    assert [fault.code for fault in solve(request).errors] == ["duplicate_id"]

"""Bytes, text and Python values on their way in."""

import json
from decimal import Decimal
from types import MappingProxyType

import numpy as np
import pytest

from contract.plans import faults, plan, product, rejection, with_member
from taktline.contract import Product, RequestRejected, parse_request, read_document
from taktline.contract.limits import MAX_REQUEST_BYTES


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_json_as_windows_tools_save_it(encoding):
    text = json.dumps(product(id="Рама ü"), ensure_ascii=False, indent=4).replace("\n", "\r\n") + "\r\n"
    assert parse_request(text.encode(encoding)).products[0].id == "Рама ü"


def test_text_that_kept_its_byte_order_mark():
    assert parse_request("\ufeff" + json.dumps(plan())) == parse_request(plan())


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (b"", "is empty"),
        (" \n", "is empty"),
        (b'{"products":\n  [1,,]}', "line 2, column 6"),
        (b'{"products": [1', "ends too soon"),
        (b'{"products": [], }', "comma"),
        (b"{} // a plan", 'where it reads "// a plan"'),
        ('{"request_id": "Träger"}'.encode("cp1252"), "not valid UTF-8 text at byte 18"),
        (b"\xff\xfe{", "UTF-16"),
    ],
)
def test_what_is_not_json_is_named(source, words):
    [fault] = rejection(source).faults
    assert (fault.code, fault.path) == ("invalid_json", "")
    assert words in fault.message


@pytest.mark.parametrize("source", ["[]", "null", "7", '"plan"', "true"])
def test_a_request_is_an_object(source):
    assert faults(source) == [("wrong_type", "")]


@pytest.mark.parametrize("constant", ["NaN", "Infinity", "-Infinity"])
def test_nan_and_infinity_are_refused_wherever_they_stand(constant):
    assert faults(with_member(f'"start_time": {constant}')) == [("invalid_json", "/start_time")]
    assert faults(with_member(f'"metadata": {{"a": [{constant}]}}')) == [("invalid_json", "/metadata/a/0")]
    assert faults(product(times=[1, float(constant)])) == [("invalid_json", "/products/0/times/1")]


@pytest.mark.parametrize("number", ["1e999", "-1e999", "9" * 400])
@pytest.mark.parametrize(
    ("member", "path"),
    [
        ('"start_time": %s', "/start_time"),
        ('"frozen": %s', "/frozen"),
        ('"options": {"work_limit": %s}', "/options/work_limit"),
        ('"sequence": [%s]', "/sequence/0"),
        ('"line": %s', "/line"),
    ],
)
def test_a_huge_number_is_not_mistaken_for_an_absent_one(member, path, number):
    assert [place for _, place in faults(with_member(member % number))] == [path]


def test_an_integer_too_long_to_convert_is_refused():
    assert faults(with_member('"metadata": {"n": %s}' % ("1" * 5000))) == [("limit_exceeded", "")]
    assert faults(plan(metadata={"n": 10**5000})) == [("limit_exceeded", "/metadata/n")]


def test_a_repeated_key_is_named_and_the_rest_echoed():
    text = '{"request_id": "r", "metadata": {"x": 1.50}, "products": [{"id": "A", "times": [1], "times": [2]}]}'
    assert faults(text) == [("duplicate_key", "/products/0/times")]
    answer = rejection(text).result("entry")
    assert answer.request_id == "r"
    assert answer.to_json().endswith('"metadata":{"x":1.50}}')


def test_neither_of_two_ids_is_trusted():
    assert rejection(with_member('"request_id": "a", "request_id": "b"')).request_id is None


def nested(levels):
    """A request that is so many levels deep, itself and its metadata included."""
    return with_member('"request_id": "deep", "metadata": {"a": ' + "[" * (levels - 2) + "]" * (levels - 2) + "}")


@pytest.mark.parametrize("form", [str, json.loads])
def test_nesting_is_limited_to_32_levels(form):
    assert parse_request(form(nested(32))).metadata is not None
    refusal = rejection(form(nested(33)))
    assert "32 levels" in refusal.faults[0].message
    assert (refusal.request_id, refusal.result("").metadata) == ("deep", None)


@pytest.mark.parametrize("levels", [400, 900, 1_000_000])
def test_nesting_beyond_the_stack_is_refused_by_name(levels):
    [fault] = rejection(nested(levels)).faults
    assert "32 levels" in fault.message


def test_a_value_that_contains_itself_is_refused():
    loop = {}
    loop["left"] = loop["right"] = loop
    assert [code for code, _ in faults(plan(metadata=loop))] == ["limit_exceeded"]


def test_the_size_is_limited_in_bytes():
    text = json.dumps(plan())
    assert parse_request(text.ljust(MAX_REQUEST_BYTES).encode()) == parse_request(text)
    for source in (text.ljust(MAX_REQUEST_BYTES + 1).encode(), "é" * (MAX_REQUEST_BYTES // 2 + 1)):
        assert "16 MiB" in rejection(source).faults[0].message


@pytest.mark.parametrize(
    ("document", "path"),
    [
        (plan(request_id="\ud800"), "/request_id"),
        (product(id="a\udfff"), "/products/0/id"),
        (plan(line={"stations": ["a", "b", "\ud83d"]}), "/line/stations/2"),
        (plan(**{"\ud800": 1}), "/\\ud800"),
    ],
)
def test_half_a_character_is_refused_in_an_answer_that_can_be_sent(document, path):
    answer = json.loads(rejection(json.dumps(document)).result("entry").to_json().encode())
    assert (answer["request_id"], [fault["path"] for fault in answer["errors"]]) == ("entry", [path])


def test_python_values_stand_for_their_json():
    source = MappingProxyType(
        {"products": ({"id": np.str_("A"), "times": np.array([1.5, 2]), "quantity": np.int64(2), "due": Decimal(9)},)}
    )
    assert parse_request(source) == parse_request(product(times=[1.5, 2], quantity=2, due=9))
    built = Product(id="A", times=np.array([1, 2]), quantity=np.int64(2), due=Decimal("9.5"))
    assert built == Product(id="A", times=[1, 2], quantity=2, due=9.5)


@pytest.mark.parametrize("metadata", [{"a": {1, 2}}, {"a": b"x"}, {1: "a"}, {"a": object()}])
def test_what_json_cannot_hold_is_refused(metadata):
    assert [code for code, _ in faults(plan(metadata=metadata))] == ["wrong_type"]


def test_a_document_shares_nothing_with_its_source():
    source = plan(metadata={"tags": ["a"]})
    read_document(source)["products"][0]["times"].clear()
    parse_request(source).metadata["tags"].clear()
    assert source == plan(metadata={"tags": ["a"]})


def test_a_files_name_in_place_of_json_is_pointed_out():
    with pytest.raises(RequestRejected, match="pass it as a Path"):
        parse_request("plans/week.xlsx")

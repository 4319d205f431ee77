# ruff: noqa: RUF001 - Russian words are meant to be in Russian letters.
"""Encodings, delimiters and the spelling of numbers."""

import codecs

import pytest

from tables.tables import PLAN, PRODUCTS, REQUEST, field, notes, read, refusal
from taktline.tables import MAX_TABLE_BYTES, is_table

EUROPEAN = PLAN.replace(",", ";").replace(".", ",")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1251"])
def test_russian_is_read_in_any_encoding(encoding):
    assert field(PLAN.replace("P-2", "Стол").encode(encoding), "id") == ["P-1", "Стол", "P-3"]


@pytest.mark.parametrize(
    ("name", "encoding"),
    [(name, "cp1252") for name in ["Tür", "Öl", "GRÖSSE", "Größe", "Café", "Rohr 2×4"]]
    + [(name, "cp1251") for name in ["Ось", "ВАЗ-21", "Cтол", "АБ-1", "№5", "Ёж"]],
)
def test_one_short_word_tells_the_code_page(name, encoding):
    content = PLAN.replace("P-2", name).encode(encoding)
    assert field(content, "id")[1] == name
    assert f"Windows-{encoding[2:]}" in notes(content)


def test_a_lone_letter_does_not_tell_the_code_page():
    content = PLAN.replace("P-2", "Д-2").encode("cp1251")
    assert "--encoding windows-1251" in refusal(content)
    assert field(content, "id", encoding="windows-1251")[1] == "Д-2"


@pytest.mark.parametrize(
    ("heading", "encoding"), [("Количество", "cp866"), ("Количество", "koi8-r"), ("Stückzahl", "cp850")]
)
def test_a_rare_code_page_is_named(heading, encoding):
    content = PLAN.replace("Quantity", heading).encode(encoding)
    assert f"--encoding {encoding}" in refusal(content)
    assert read(content, encoding=encoding) == REQUEST


@pytest.mark.parametrize(
    "text",
    [
        PLAN,
        EUROPEAN,
        PLAN.replace(",", ";"),
        PLAN.replace(",", "\t"),
        EUROPEAN.replace(";", "\t"),
        PLAN.replace("4.5", '"4,5"'),
        "sep=;\r\n" + EUROPEAN,
        "\ufeffsep=~\n" + PLAN.replace(",", "~"),
        PLAN.replace("\n", "\r"),
        PLAN.replace("\n", "\r\n") + "\x1a",
        PLAN.replace(",", " ,\xa0"),
        PLAN.replace("\n", ",,\n"),
        PLAN.replace("P-1", '"P-1" '),
        "Plan for Monday, Tuesday, Wednesday, Thursday, Friday\n" + EUROPEAN,
        "".join(f"|{line.replace(',', ' | ')}|\n|-----------|\n" for line in PLAN.splitlines()),
    ],
)
def test_delimiters_and_line_ends(text):
    assert read(text) == REQUEST


def test_an_unusual_delimiter_takes_a_flag():
    assert "--delimiter" in refusal(PLAN.replace(",", "~"))
    assert read(PLAN.replace(",", "~"), delimiter="~") == REQUEST


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        ("1 234,5;900", [1234.5, 900]),
        ("1\xa0234;900", [1234, 900]),
        ("1.234,5;900", [1234.5, 900]),
        ("1,234.5;900", [1234.5, 900]),
        ("1'234.5;900", [1234.5, 900]),
        ("1.234;900,5", [1234, 900.5]),
        ("1.234;2.5", [1.234, 2.5]),
        ("1,234;2", [1.234, 2]),
        ("0.125;2", [0.125, 2]),
        ("1,5E+02;,5", [150, 0.5]),
        ("0:07:30;25:00:00,5", [450, 90000.5]),
        ("0:07:30;0", [450, 0]),
        ("7 min;30 s", [420, 30]),
    ],
)
def test_numbers(cells, times):
    assert field(f"Product;Cut;Weld\nA;{cells}\n", "times") == [times]


@pytest.mark.parametrize(
    ("cells", "flag", "flags", "times"),
    [
        ("1.234;900", "--decimal", {"decimal": "comma"}, [1234, 900]),
        ("1.234;900", "--decimal", {"decimal": "point"}, [1.234, 900]),
        ("1.234;2,5", "--decimal", {"decimal": "comma"}, [1234, 2.5]),
        ("1,234;900", "--decimal", {"decimal": "point"}, [1234, 900]),
        ("7:30;1:05", "--durations", {"durations": "m:ss"}, [450, 65]),
        ("7:30;1:05", "--durations", {"durations": "h:mm"}, [27000, 3900]),
        ("0:07:30;5", "--time-unit", {"time_unit": "min"}, [7.5, 5]),
    ],
)
def test_an_ambiguous_number_names_its_flag(cells, flag, flags, times):
    text = f"Product;Cut;Weld\nA;{cells}\n"
    assert flag in refusal(text)
    assert field(text, "times", **flags) == [times]


@pytest.mark.parametrize(("cell", "quantity"), [("1.200", 1200), ("1 200", 1200), ("3,0", 3), ("3 шт.", 3), ("-", 0)])
def test_quantities(cell, quantity):
    assert field(f"Product;Qty;Cut\nA;{cell};7\nB;1;5\n", "quantity") == [quantity, 1]


def test_an_empty_quantity_takes_a_flag():
    text = PLAN.replace("P-2,1", "P-2,")
    assert "B3 is empty" in refusal(text)
    assert field(text, "quantity", blank_quantity=0) == [2, 0, 4]
    assert field(text, "quantity", blank_quantity=1) == [2, 1, 4]


@pytest.mark.parametrize("cell", ["7O", "n/a", "-3", "1.2.3", "NaN", "inf", "1e99", "5-6", "#DIV/0!", "07. Mai", "7%"])
def test_a_bad_time_is_named_by_address_and_content(cell):
    assert f'D3 holds "{cell}"' in refusal(PLAN.replace("5,2,7", f"5,{cell},7"))
    assert f'E4 holds "{cell}"' in refusal(PLAN.replace("8,6,1", f"8,6,{cell}"))


@pytest.mark.parametrize("cell", ["2.5", "-1", "two", "#REF!"])
def test_a_bad_quantity_is_named(cell):
    assert f'B3 holds "{cell}"' in refusal(PLAN.replace("P-2,1", f"P-2,{cell}"))


def test_several_bad_cells_are_named_at_once_and_cannot_steer_the_terminal():
    message = refusal(PLAN.replace("4.5", "\x1b[2Jx\x1b[0m").replace("8,6", "B,6"))
    assert "D2" in message
    assert "C4" in message
    assert "\x1b" not in message


def test_blanks_are_zeros_between_times_and_an_early_exit_after_them():
    text = "Product,Cut,Weld,Paint\nA,,4,6\nB,5,,7\nC,8,,\nD,8,–,-\nE,8\nF,8,0,0\n"
    assert field(text, "times") == [[0, 4, 6], [5, 0, 7], [8], [8], [8], [8, 0, 0]]


def test_ids_stay_as_typed():
    ids = ["0012", "12", "1.50", "1E5", "=1+1", "</script>", "NA", "#5", "a  b"]
    text = "Product,Cut,Weld\n" + "".join(f"{name},3,4\n" for name in ids) + '="007",3,4\n'
    assert field(text, "id") == [*ids, "007"]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "empty"),
        (b"Product,Cut,Weld\n", "No header with rows of times"),
        (bytes(range(256)) * 4, "--encoding"),
        (PLAN.replace("P-1", "恒换古房").encode("gbk"), "--encoding"),
        (b"<html><table><tr><td>1", "HTML"),
        (PLAN.replace("P-2", '"P-2'), "Row 3 has a quotation mark"),
        (PLAN.replace("4.5", "4,5"), "more cells than the header"),
        (PLAN.replace("P-1", "Стол").encode() + b"\xff", "not valid UTF-8"),
    ],
)
def test_what_is_no_table_is_refused(content, words):
    assert words in refusal(content)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: b" " * (MAX_TABLE_BYTES + 1), "32 MiB"),
        (lambda: "a,1\n" * 600_000, "500,000 rows"),
        (lambda: "," * 4_000_000, "3,000,000 cells"),
        (lambda: "Product,Cut\n" + "".join(f"P{n},1\n" for n in range(20_001)), "20,000"),
        (lambda: "Product" + "".join(f",S{n}" for n in range(201)) + "\nA" + ",1" * 201, "201 stations"),
        (lambda: PLAN.replace("P-1,2", "P-1,1000000000"), "20,000 units"),
    ],
)
def test_an_oversized_table_is_refused(make, words):
    assert words in refusal(make())


@pytest.mark.parametrize(
    "flags",
    [
        {"sheet": "Plan"},
        {"start": "06:00"},
        {"encoding": "klingon"},
        {"delimiter": "ab"},
        {"decimal": "dot"},
        {"header_row": 9},
        {"stations": "Glue"},
        {"column": ("colour=A",)},
        {"ignore": ("Z",)},
    ],
)
def test_a_flag_that_does_not_fit_is_refused(flags):
    assert f"--{next(iter(flags)).replace('_', '-')}" in refusal(PLAN, **flags)


def test_the_notes_say_how_the_file_was_read():
    said = notes(EUROPEAN.encode("utf-16"))
    for words in [
        "UTF-16",
        "semicolons",
        "a row for each product",
        'C "Cut", D "Weld", E "Paint"',
        "mark is the comma",
    ]:
        assert words in said


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("plan.CSV", b"", True),
        ("-", PLAN.encode("utf-16"), True),
        ("plan.txt", PLAN.encode(), True),
        ("plan.json", b"PK\x03\x04", True),
        ("plan.json", PLAN.encode(), False),
        ("plan.txt", codecs.BOM_UTF8 + b' {"products":\n[1,2]}', False),
        ("-", f'{{"products":\n{PRODUCTS}}}'.encode("utf-16"), False),
        ("-", b"", False),
    ],
)
def test_tables_are_told_from_json(name, content, expected):
    assert is_table(name, content) is expected

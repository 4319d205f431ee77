"""ERP exports, with a row for each product and station."""

import pytest

from tables.tables import PRODUCTS, REQUEST, field, notes, read, refusal

STATIONS = REQUEST["line"]["stations"]
OPERATIONS = [
    {"id": product["id"], "qty": product["quantity"], "station": station, "number": number, "time": time}
    for product in PRODUCTS
    for number, (station, time) in enumerate(zip(STATIONS, product["times"], strict=True), 1)
]


def export(header, row, operations=OPERATIONS):
    return header + "\n" + "".join(row.format(line=line, **each) + "\n" for line, each in enumerate(operations, 1))


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Item,Qty,Station,Time", "{id},{qty},{station},{time}"),
        ("Duration,Workstation,Quantity,Part No", "{time},{station},{qty},{id}"),
        ("Product,Qty,Operation,Cycle time", "{id},{qty},{station},{time}"),
        ("Product,Qty,Process,Time", "{id},{qty},{station},{time}"),
        (
            "No,Item,Description,Qty,Op,Work Center,Setup time,Run time",
            "{line},{id},Pump,{qty},{number}0,{station},9,{time}",
        ),
        ("Product,Qty,Station No,Station name,Time,Total time", "{id},{qty},{number},{station},{time},99"),
        (
            "Werk;Material;Menge;Vorgang;Arbeitsplatz;Rüstzeit;Vorgabezeit",
            "1000;{id};{qty};00{number}0;{station};5;{time}",
        ),
        ("Auftrag;Artikel;Stückzahl;ME;Arbeitsgang;te", "7;{id};{qty};ST;{station};{time}"),
        ("Номенклатура;Количество;№ операции;Рабочий центр;Тпз;Тшт", "{id};{qty};{number};{station};5;{time}"),
        ("Изделие;Кол-во;Пост;Время сборки", "{id};{qty};{station};{time}"),
    ],
)
def test_exports(header, row):
    assert read(export(header, row)) == REQUEST
    assert "a routing" in notes(export(header, row))


@pytest.mark.parametrize("heading", ["Step", "Seq", "Operation", "Order", "Pos"])
def test_step_numbers_put_shuffled_rows_in_order(heading):
    shuffled = sorted(OPERATIONS, key=lambda each: (each["id"], each["time"]))
    assert (
        read(export(f"Product,Qty,{heading},Station,Time", "{id},{qty},{number}0,{station},{time}", shuffled))
        == REQUEST
    )


def test_rows_may_be_grouped_by_station():
    grouped = sorted(OPERATIONS, key=lambda each: each["number"])
    assert read(export("Station,Product,Qty,Time", "{station},{id},{qty},{time}", grouped)) == REQUEST


@pytest.mark.parametrize("name", ["{}", "Station {}", "OP{}0"])
def test_numbered_stations_are_in_order_of_their_numbers(name):
    text = "Product,Station,Time\n" + "".join(f"A,{name.format(n)},{n}\n" for n in sorted(range(1, 12), key=str))
    assert field(text, "times") == [list(range(1, 12))]


def test_codes_are_not_taken_for_places_on_the_line():
    assert read("Product,Work center,Time\nA,4010,1\nA,4005,2\n")["line"]["stations"] == ["4010", "4005"]


def test_accents_and_a_full_stop_do_not_make_another_station():
    text = "Product,Station,Time\nA,Prüfen,1\nA,Pack,2\nB,Pru\u0308fen,3\nB,Pack.,4\n"
    assert field(text, "times") == [[1, 2], [3, 4]]


def test_a_gap_is_zero_and_a_missing_end_an_early_exit():
    text = "Product,Station,Time\nA,Cut,1\nA,Paint,3\nB,Cut,4\nB,Weld,5\nC,weld ,6\nC,PAINT,7\n"
    assert field(text, "times") == [[1, 0, 3], [4, 5], [0, 6, 7]]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,Cut,1\nA,Weld,2\nB,Weld,3\nB,Cut,4", '"B" has "Weld" before "Cut"'),
        ("A,Cut,1\nA,Weld,2\nB,Cut,3\nB,Paint,4", '"Weld" and "Paint"'),
        ("A,Cut,1\nA,Glue,2\nA,Paint,3\nA,Test,4\nA,Weld,5", "alphabetical"),
    ],
)
def test_an_unclear_order_of_stations_takes_a_flag(rows, words):
    text, line = f"Product,Station,Time\n{rows}\n", ["Cut", "Weld", "Paint", "Glue", "Test"]
    assert words in refusal(text)
    assert "--stations" in refusal(text)
    assert read(text, stations=",".join(line))["line"]["stations"] == line


@pytest.mark.parametrize(
    "rows",
    [
        "A,2,Cut,1\n,,Weld,2\nB,3,Cut,3\n,,Weld,4",
        "A,2,,\n,,Cut,1\n,,Weld,2\nB,3,,\n,,Cut,3\n,,Weld,4",
        "A,2,,3\n,,Cut,1\n,,Weld,2\nB,3,,7\n,,Cut,3\n,,Weld,4",
        "A,2,Cut,1\na,2,Weld,2\nA Total,,,3\nB,3,Cut,3\nB,3.0,Weld,4\nB,,Total,7\n,,,10\n\nEnd of report",
    ],
)
def test_reports_that_group_the_rows(rows):
    assert read(f"Product,Qty,Station,Time\n{rows}\n")["products"] == [
        {"id": "A", "times": [1, 2], "quantity": 2},
        {"id": "B", "times": [3, 4], "quantity": 3},
    ]


def test_units_and_base_quantities():
    request = read("Material;Basismenge;Arbeitsplatz;Zeit;Einheit\nA;10;Cut;5;MIN\nA;1;Weld;45;S\nA;100;Cure;1;H\n")
    assert (request["time_unit"], request["products"][0]["times"]) == ("s", [30, 45, 36])


def test_successive_operations_at_a_station_add_up():
    assert field("Product,Step,Station,Time\nA,10,Cut,0.1\nA,20,Cut,0.2\nA,30,Weld,2\n", "times") == [[0.3, 2]]


def test_orders_for_one_product_add_up():
    text = "Order,Product,Qty,Station,Time\n7,A,2,Cut,1\n7,A,2,Weld,2\n8,A,3,Cut,1\n8,A,3,Weld,2\n"
    assert read(text)["products"] == [{"id": "A", "times": [1, 2], "quantity": 5}]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,1,Cut,1\nA,1,Cut,1", '"A" is at "Cut" twice, in row 2 and row 3'),
        ("A,1,Cut,1\nA,1,Weld,1\nA,1,Cut,2", '"A" is at "Cut" twice'),
        ("A,1,Cut,1\nA,2,Weld,1", 'B2 holds "1" but B3 holds "2"'),
        ("A,1,Cut,1\nA,1,,5", "C3 is empty"),
        ("A,1,Cut,1\nA,1,Weld,x", 'D3 holds "x"'),
        ("A,1,Cut,1\nA,1,Weld,2\nB,1,,", 'Row 4 gives "B" no times'),
    ],
)
def test_contradictions(rows, words):
    assert words in refusal(f"Product,Qty,Station,Time\n{rows}\n")


def test_two_time_columns_take_a_flag():
    text = export("Product,Qty,Station,Machine time,Labour time", "{id},{qty},{station},1,{time}")
    assert "--column time=" in refusal(text)
    assert read(text, column=("time=E",)) == REQUEST


def test_unknown_headings_take_flags():
    text = export("Ding,Qty,Ort,Lang", "{id},{qty},{station},{time}")
    assert "--column station=" in refusal(text)
    assert read(text, column=("station=Ort", "time=Lang")) == REQUEST

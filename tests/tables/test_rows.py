# ruff: noqa: RUF001 - Russian words are meant to be in Russian letters.
"""Headers, titles, totals, footnotes and repeated products."""

import pytest

from tables.tables import IDS, PLAN, PRODUCTS, REQUEST, field, notes, read, refusal, with_column, with_header


@pytest.mark.parametrize(
    "title",
    [
        "Assembly plan",
        "Assembly plan,,,,\n,,,,",
        ",,,Station times,",
        ",,Week 52,,",
        "Line:,A\nDate:,21.12.2026\nShift,2\n",
        "Product:,Pumps,Shift:,1,\n",
        "Plant,Ulm,Line,4,\nPlanner,Office,Week,52,",
        "# exported 2026-12-21, 06:00",
        "Total,7,16,12.5,14\n",
    ],
)
def test_titles(title):
    assert read(f"{title}\n{PLAN}") == REQUEST


def test_a_title_may_give_the_unit():
    assert read("Station times in minutes\n" + PLAN)["time_unit"] == "min"
    assert "time_unit" not in read("Shift time 8 hours\n" + PLAN)


@pytest.mark.parametrize(
    ("header", "stations", "unit"),
    [
        ("Product,Qty,Station times (min),,\n,,Cut,Weld,Paint", "Cut,Weld,Paint", "min"),
        (",,Zeiten [s],,\nProdukt,Menge,Cut,Weld,Paint", "Cut,Weld,Paint", "s"),
        (",Qty,Stations,,\nProduct,,Cut,Weld,Paint", "Cut,Weld,Paint", None),
        ("Product,Qty,Cut,Weld,Paint\n,pcs,min,min,min", "Cut,Weld,Paint", "min"),
        ("Product,Qty,Cut,Weld,Paint\n-,[Stk],[s],[s],[s]", "Cut,Weld,Paint", "s"),
        ("Product,Order,Cut,Weld,Paint\nnumber,quantity,time,time,time", "Cut time,Weld time,Paint time", None),
        ("Изделие,Кол-во,Времена на постах,,\n,,1,2,3", "1,2,3", None),
        ("Изделие,Кол-во,Пост,Пост,Пост\n,,1,2,3", "Пост 1,Пост 2,Пост 3", None),
        ("Изделие,Кол-во,Cut,Weld,Paint\n1,2,3,4,5", "Cut,Weld,Paint", None),
        ('Изделие,Кол-во,"Время, мин",,\n,,1,2,3\n1,2,3,4,5', "1,2,3", "min"),
        (
            "Product,Qty,Station 1,Station 2,Station 3\n,,Cut,Weld,Paint",
            "Station 1 Cut,Station 2 Weld,Station 3 Paint",
            None,
        ),
        (",,1,2,3\nProduct,Qty,Cut,Weld,Paint", "Cut,Weld,Paint", None),
        ("Product,Qty,Body shop,,Paint shop\n,,Cut,Weld,Paint", "Cut,Weld,Paint shop Paint", None),
        ('Product,Qty,"Cut\n(min)","Weld\n(min)","Paint\n(min)"\n', "Cut,Weld,Paint", "min"),
    ],
)
def test_headers_on_several_rows(header, stations, unit):
    request = read(with_header(header))
    assert request["products"] == PRODUCTS
    assert request["line"]["stations"] == stations.split(",")
    assert request.get("time_unit") == unit


def test_a_group_heading_says_which_columns_are_stations():
    text = "Product,Station times,,Torque,Dimensions,\n,Seats,Doors,,X,Y\nA,3,4,5,6,7\nB,2,6,1,6,7\n"
    assert field(text, "times") == [[3, 4], [2, 6]]


def test_a_first_product_is_not_taken_for_column_numbers():
    assert field("No,Cut,Weld,Paint\n1,2,3,4\n2,5,5,6\n", "times") == [[2, 3, 4], [5, 5, 6]]


def test_a_table_without_a_header_takes_a_flag():
    text = "P-1,1,2,3\nP-2,5,2,7\n"
    assert "--header-row 0" in refusal(text)
    assert field(text, "times", header_row=0) == [[1, 2, 3], [5, 2, 7]]


@pytest.mark.parametrize(
    "footer",
    [
        "Total,7,16,12.5,14",
        "TOTAL:,7,43,35,23",
        "Grand total,,99,99,99",
        "Total for line A,7,16,12.5,14",
        "Итого по участку,7,1,1,1",
        "Всего,7,,,",
        "Gesamt,7,16,12.5,14\nDurchschnitt,,5.3,4.2,4.7\nMax,,8,6,7\nMin,,3,2,1",
        ",7,16,12.5,14",
        ",7,,,",
        ",,43,35,23",
        "Load,,43,35,23",
        ",Total,16,12.5,14",
        "Workers,,2,1,3",
        "Utilisation,,80%,60%,70%",
        "\n* measured in May",
        "Times are estimates, not measured, see the study",
        "\nPrepared by:,Planning\nPrinted,21.12.2026",
        "\nRows:,3",
        "Page 1 of 1",
        "(3 rows affected)",
    ],
)
def test_totals_and_footnotes(footer):
    text = f"{PLAN}{footer}\n"
    assert read(text) == REQUEST
    assert "Left out as" in notes(text)


def test_sections_subtotals_and_a_header_on_each_page():
    header, one, two, three = PLAN.splitlines()
    rows = [
        header,
        "Small frames",
        one,
        two,
        "Small total,3,8,6.5,13",
        "",
        header,
        "Large,,,,",
        three,
        "Subtotal,4,8,6,1",
    ]
    assert read("\n".join(rows)) == REQUEST


@pytest.mark.parametrize("name", ["Max", "Mini", "Total Care 5", "Summit", "Cycle Pro", "Model", "Plan B", "Standard"])
def test_a_product_is_not_taken_for_totals(name):
    assert field(PLAN.replace("P-3", name), "id") == ["P-1", "P-2", name]


@pytest.mark.parametrize("footer", ["\nShift length,480", "Total Care,1,9,9,9", "\nProduct,Qty,Glue\nQ-1,1,5"])
def test_a_doubtful_last_row_takes_a_flag(footer):
    text = f"{PLAN}{footer}\n"
    assert "--last-row" in refusal(text)
    assert read(text, last_row=4) == REQUEST


def test_a_short_route_after_an_empty_row_is_a_product():
    assert field(PLAN + "\nP-4,1,5,,\n", "id") == [*IDS, "P-4"]


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("P-4,1,,,", 'Row 5 gives "P-4" no times'),
        ("Kit,1,-,-,-", 'Row 5 gives "Kit" no times'),
        (",1,5,5,5", "A5 is empty"),
        ("Kit,x,x,x,x", 'C5 holds "x"'),
        ("P-1,1,9,9,9", '"P-1" is in row 2 and in row 5 with different times'),
    ],
)
def test_a_faulty_row_is_never_dropped(row, words):
    assert words in refusal(f"{PLAN}{row}\n")


def test_a_first_row_without_its_product_is_not_taken_for_the_header():
    assert "A2 is empty" in refusal(PLAN.replace("P-1,2,3,4.5,6", ",2,3,4,6"))


def test_repeated_products_add_up_and_keep_the_planners_order():
    request = read(PLAN + "P-1,1,3,4.5,6\n")
    assert [product["quantity"] for product in request["products"]] == [3, 1, 4]
    assert request["sequence"] == ["P-1", "P-1", "P-2", *["P-3"] * 4, "P-1"]


def test_a_product_with_two_due_times_becomes_two_of_one_family():
    products = read(with_column("Due", [10, 20, 30, 40], table=PLAN + "P-1,1,3,4.5,6\n"))["products"]
    assert products[3] == {"id": "P-1 (row 5)", "times": [3, 4.5, 6], "quantity": 1, "family": "P-1", "due": 40}


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("A,x,y,z\nB,3,4,5", 'B2 holds "x"'),
        ("P-1,,,\nP-2,3,4,5", 'Row 2 gives "P-1" no times'),
        ("Coupe,3,4,5\nSedan,,,\nVan,3,4,5", 'Row 3 gives "Sedan" no times'),
        ("Coupe,3,4,5\nSedan,about 7,,", 'B3 holds "about 7"'),
    ],
)
def test_a_product_without_numbers_is_not_taken_for_text(rows, words):
    assert words in refusal(f"Product,Cut,Weld,Paint\n{rows}\n")


def test_sections_among_products_named_by_words():
    text = "Product,Cut,Weld,Paint\nCars\nCoupe,3,4,5\nTrucks\nVan,3,4,5\n\nKit,7\n"
    assert field(text, "id") == ["Coupe", "Van", "Kit"]


def test_times_that_repeat_the_stations_numbers_are_a_products():
    assert field(",1,2,3\nA,1,2,3\nB,3,4,5\n", "id") == ["A", "B"]

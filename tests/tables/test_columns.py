# ruff: noqa: RUF001 - Russian words are meant to be in Russian letters.
"""Which column is what, in a table with a row for each product."""

import pytest

from tables.tables import (
    IDS,
    PLAN,
    PRODUCTS,
    QUANTITIES,
    REQUEST,
    TIMES,
    field,
    notes,
    read,
    refusal,
    with_column,
    with_header,
)


def headings(text):
    return pytest.mark.parametrize("heading", [heading.strip() for heading in text.replace("\n", "|").split("|")])


@headings("""PRODUCT|Item|Model|SKU|Part No.|Part number|ProductID|product_id|Name|ID|Code|Bike|Unit|Assembly|Type|Job|
    Номер изделия|Наименование|Артикул|Модель|Номенклатура|Produkt|Artikel-Nr.|Materialnummer|Baugruppe|Description""")
def test_product(heading):
    assert read(with_header(f"{heading},Qty,Cut,Weld,Paint")) == REQUEST


@headings("""QTY|Qty.|Q'ty|Order qty|OrderQuantity|Quantity (pcs)|Units|No. of units|Count|Demand|Daily demand|Lot size
    Batch|Qty to build|Qty week 52|Total qty|Amount|Volume|Количество|Кол-во, шт.|К-во|Количество изделий|План, шт
    Объём выпуска|Размер партии|Программа выпуска|Menge|Stückzahl|STUECKZAHL|Anzahl|Auftragsmenge|Losgröße
    Bedarf|Stk.""")
def test_quantity(heading):
    assert read(with_header(f'Product,"{heading}",Cut,Weld,Paint')) == REQUEST


@headings("Family|Product family|Changeover family|Group|Семейство|Группа изделий|Familie|Produktfamilie|Rüstgruppe")
def test_family(heading):
    assert field(with_column(heading, [1, 1, ""]), "family") == ["1", "1", None]


@headings("Due|Due date|DUE TIME|Deadline|Need by|Срок|Срок сдачи|Срок выполнения|Termin|Liefertermin|Fällig|Fällig am")
def test_due(heading):
    assert field(with_column(heading, [40, "", 60.5]), "due") == [40, None, 60.5]


@headings("""Takt|Takt time (min)|Cycle time|Max|Total|Total time|Sum|Σ|Work content|Average|Total assembly time
    Такт|Время такта сборки|Итого|Всего, мин|Сумма|Общее время сборки|Taktzeit|Summe|Gesamtzeit|Gesamt
    Gesamtmontagezeit|Description|Notes|Описание|Примечание|Beschreibung|Bemerkung|Bezeichnung
    Price|Unit price|Assembly cost|Weight|Net weight (kg)|Load %|Priority|Length mm|Operators|Week|Line|Order no|Seq
    Setup time|Changeover|Lead time|Start date|Цена, руб.|Масса|Вес, кг|Приоритет|Количество рабочих|№ п/п|Номер заказа
    Stückpreis|Gewicht|Priorität|Rüstzeit|Kostenstelle|Lfd. Nr.|Pos.|Starttermin|Mengeneinheit|Batch no""")
@pytest.mark.parametrize("at", [0, 2, 5])
def test_no_other_column_is_taken_for_a_station(heading, at):
    text = with_column(heading, [9, 3, 5], at)
    assert read(text) == REQUEST
    assert heading in notes(text).partition("Not used")[2]


@pytest.mark.parametrize(
    "names",
    [
        "1,2,3",
        "10,20,30",
        "4010,4005,4020",
        "A,B,C",
        "G,H,S",
        "Station A,Station B,Station C",
        "Station 1,Station 2,Test",
        "S1,S2,S3",
        "M1,M2,M3",
        "L,M,N",
        "Door (L),Drill 10 mm,100% check",
        "Rustproofing,Starter,Number plate",
        "Bodengruppe,Hochzeit,Antriebseinheit",
        "Nietstation,Ölstation,Fügen",
        "Пост сборки,Пост сварки,Пост ОТК",
        "OP10,OP20,OP30",
        "Takt 1,Takt 2,Takt 3",
        "Pos 1,Pos 2,Pos 3",
        "Time 1,Time 2,Time 3",
        "Пост №1,Пост №2,Пост №3",
        "Load,Weight check,Unload",
        "Base,Colour,Final",
        "Seats,Doors,Glass",
        "Cut time,Seat time,Door time",
        "Body,Unit test,Cycle test",
        "Weld cycle time,Seat cycle time,Door cycle time",
        "Подсборка,Общая сборка,Контроль массы",
        "Vormontage,Mittelkonsole,Gesamtprüfung",
    ],
)
def test_station_names(names):
    assert read(with_header(f"Product,Qty,{names}")) == {"line": {"stations": names.split(",")}, "products": PRODUCTS}


@pytest.mark.parametrize(
    ("pattern", "unit"),
    [
        ("{} (min)", "min"),
        ("{} [s]", "s"),
        ('"{}, мин"', "min"),
        ("{}（s）", "s"),
        ("{}_h", "h"),
        ("{} in Sek.", "s"),
        ("{} min/pc", "min"),
    ],
)
def test_units_in_headings(pattern, unit):
    names = ",".join(map(pattern.format, ["Cut", "Weld", "Paint"]))
    assert read(with_header(f"Product,Qty,{names}")) == REQUEST | {"time_unit": unit}


def test_different_units_are_converted():
    request = read("Product,Cut (s),Weld (min),Cure (h),Due (h)\nA,30,1.5,0.5,2\n")
    assert request["time_unit"] == "s"
    assert request["products"] == [{"id": "A", "times": [30, 90, 1800], "quantity": 1, "due": 7200}]


def test_a_heading_settles_minutes_and_seconds():
    assert field("Product,Cut (mm:ss),Weld (mm:ss)\nA,7:30,1:05\n", "times") == [[450, 65]]


@pytest.mark.parametrize(
    ("heading", "cells", "at"),
    [
        ("Effort", [13.5, 14, 15], 5),
        ("", [13.5, 14, 15], 5),
        ("Pace", [6, 7, 8], 5),
        ("", [1, 2, 3], 0),
        ("Buyer", ["Acme", "Acme", "Bolt"], 2),
        ("Engine", ["petrol", "diesel", "petrol"], 2),
        ("", ["", "see note", ""], 5),
        ("", ["", "", ""], 3),
    ],
)
def test_an_unknown_column_is_told_by_its_values(heading, cells, at):
    assert read(with_column(heading, cells, at)) == REQUEST


@pytest.mark.parametrize(
    "text",
    [
        with_column("Torque", [410, 395, 500]),
        with_column("", [9, 3, 5]),
        with_column("Setup", [9, 3, 5]),
        with_column("Qty per pallet", [9, 3, 5]),
        with_column("Week 52", [9, 3, 5]),
        with_column("Monday", [9, 3, 5]),
        with_column("21.12.2026", [9, 3, 5]),
        with_column("Weld setup", [9, 3, 5]),
        with_column("Torque", [9, "high", "low"]),
        with_column("Paint", [6, 7, 1]),
        with_column("Torque", [9, 3, 5], table=with_header("Product,Qty,S1,S2,S3")),
        with_column("Torque", [9, 3, 5], table=with_header("Product,Qty,Cut (s),Weld (s),Paint (s)")),
        with_column("Torque", [9, 3, 5], table=with_header("Product,Qty,Cut time,Weld time,Paint time")),
    ],
)
def test_a_doubtful_column_stops_the_reading(text):
    assert "--ignore F" in refusal(text)
    assert read(text, ignore=("F",))["products"] == PRODUCTS
    assert read(text, stations="C:E")["products"] == PRODUCTS


def test_a_column_apart_from_the_stations_is_doubtful():
    assert "--ignore B" in refusal(with_column("Torque", [9, 3, 5], at=1))


def test_a_column_among_the_stations_is_not_dropped_for_its_name():
    text = with_column("Material", [9, 3, 5], at=3)
    assert "--ignore D" in refusal(text)
    assert field(text, "times", stations="C:F")[0] == [3, 9, 4.5, 6]
    assert read(text, stations="C:F", ignore=("D",)) == REQUEST


def test_a_total_shows_which_columns_are_not_times():
    text = with_column("Total", [13.5, 14, 15], 6, with_column("Torque", [9, 3, 5], at=2))
    assert "--ignore C" in refusal(text)


def test_flags_name_columns_and_order_the_stations():
    text = with_header("Thing,Wanted,Size,Weld,Paint")
    request = read(text, column=("quantity=wanted",), stations="Paint,size")
    assert request["line"]["stations"] == ["Paint", "Size"]
    assert request["products"][0] == {"id": "P-1", "times": [6, 3], "quantity": 2}


def test_two_quantities_take_a_flag():
    text = with_column("Open qty", [1, 1, 1])
    assert "--column quantity=B" in refusal(text)
    assert field(text, "quantity", column=("quantity=F",)) == [1, 1, 1]


def test_the_product_is_preferred_to_row_numbers_and_orders():
    text = with_column("Item", [1, 2, 3], 0, with_column("Order", [501, 502, 503], 0))
    assert field(text, "id") == IDS


@pytest.mark.parametrize("heading", ["No.", "№", "", "Номер изделия"])
def test_numbered_products_are_no_station(heading):
    assert field(f"{heading},1,2\n1,5,6\n2,6,7\n", "times") == [[5, 6], [6, 7]]


def test_products_without_ids_are_numbered():
    assert field("Cut,Weld\n5,6\n9,7\n", "id") == ["1", "2"]
    assert "--column product=A" in refusal("Seats,Doors\n5,6\n9,7\n")


def test_a_station_that_no_product_needs_keeps_its_place():
    assert field(with_column("Polish", ["", "", ""], 3), "times")[0] == [3, 0, 4.5, 6]


def test_a_station_full_of_bad_cells_is_not_dropped():
    assert 'F2 holds "#N/A"' in refusal(with_column("Seats", ["#N/A"] * 3))
    assert 'F2 holds "5x"' in refusal(with_column("Test", ["5x", "6x", "7x"]))
    assert 'F2 holds "tbd"' in refusal(with_column("S4", ["tbd"] * 3, table=with_header("Product,Qty,S1,S2,S3")))


def test_a_product_with_only_a_takt():
    text = with_column("Takt", [6, 7, 8]) + "New,1,,,,9\n"
    assert read(text)["products"] == [*PRODUCTS, {"id": "New", "takt": 9, "quantity": 1}]


@pytest.mark.parametrize(
    ("cells", "flags", "due"),
    [
        (["2027-01-15 08:00", "15.01.2027 07:30", "2027-01-15"], {}, [120, 90, 1080]),
        (["1/15/2027 8:00 AM", "1/15/27 1:00 PM", "1/2/2027"], {}, [120, 420, 0]),
        (["20270115", "46402", ""], {}, [1080, 1080, None]),
        (["14:00", "05:00", "6:30:00"], {}, [480, 1380, 30]),
        (["02/01/2027", "", ""], {"date_order": "mdy"}, [25560, None, None]),
    ],
)
def test_due_dates_count_from_the_start(cells, flags, due):
    text = with_column("Due date", cells)
    assert "--start" in refusal(text, time_unit="min", **flags)
    assert "--time-unit" in refusal(text, start="2027-01-15 06:00", **flags)
    assert field(text, "due", start="2027-01-15 06:00", time_unit="min", **flags) == due
    assert read(text, ignore=("Due date",)) == REQUEST


def test_unclear_due_dates():
    flags = {"start": "2027-01-15 06:00", "time_unit": "min"}
    assert "--date-order" in refusal(with_column("Due", ["02/01/2027", "", ""]), **flags)
    assert 'F2 holds "KW 3"' in refusal(with_column("Due", ["KW 3", "", ""]), **flags)
    assert 'F2 holds "31.02.2027"' in refusal(with_column("Due", ["31.02.2027", "", ""]), **flags)


def test_a_row_for_each_station():
    rows = [
        ["Station", *IDS],
        *([name, *times] for name, *times in zip(REQUEST["line"]["stations"], *TIMES, strict=True)),
    ]
    text = "".join(",".join(map(str, row)) + "\n" for row in [*rows, ["Quantity", *QUANTITIES]])
    assert read(text) == REQUEST
    assert 'B3 holds "x"' in refusal(text.replace("4.5", "x"))


def test_a_table_that_could_be_either_way_round_takes_a_flag():
    text = "Station,Alpha,Beta\nNorth,1,2\nSouth,3,4\n"
    assert "--layout stations" in refusal(text)
    assert field(text, "times", layout="stations") == [[1, 3], [2, 4]]
    assert field(text, "times", layout="products", stations="B:C") == [[1, 2], [3, 4]]
    assert read(PLAN.replace("Product", "Station")) == REQUEST


def test_a_column_called_number_may_be_the_quantity():
    text = with_header("Type,Number,Cut,Weld,Paint")
    assert "--column quantity=B" in refusal(text)
    assert read(text, column=("quantity=B",)) == REQUEST

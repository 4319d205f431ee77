# ruff: noqa: RUF001 - Russian words are meant to be in Russian letters.
"""Things in plants' files that look like a station, a product or a plain time, and are not."""

import pytest

from tables.tables import (
    IDS,
    PLAN,
    PRODUCTS,
    QUANTITIES,
    REQUEST,
    field,
    notes,
    read,
    refusal,
    with_column,
    with_header,
)

UNCOUNTED = "Product,Cut,Weld,Paint\nP-1,3.5,4.5,6.2\nP-2,5.1,2.5,7\nP-3,8.2,6.4,1.5\n"


@pytest.mark.parametrize("heading", ["Forecast", "Backlog", "Nos", "Offen", "Осталось", "Kол-во", "Quаntity"])
def test_other_words_and_mixed_alphabets_for_the_quantity(heading):
    assert read(with_header(f"Product,{heading},Cut,Weld,Paint")) == REQUEST


@pytest.mark.parametrize("heading", ["UPH", "Done", "Ist", "Факт", "SMV", "Ритм", "Tакт", "Ø"])
def test_figures_beside_the_stations(heading):
    assert read(with_column(heading, [9, 3, 5])) == REQUEST


@pytest.mark.parametrize(
    "heading", ["Quantiy", "Totall", "Jan", "21-Dec", "Fr", "Nacht", "CW 51", "W51", "2027", "21.12"]
)
def test_a_typo_or_a_period_is_no_sure_station(heading):
    assert "--ignore F" in refusal(with_column(heading, [9, 3, 5]))


@pytest.mark.parametrize(
    ("heading", "cells", "table", "words"),
    [
        ("Sunroof", [1, 0, 1], PLAN.replace("3,4.5", "9,9"), "only 0 and 1"),
        ("Allowed", [15, 15.5, 17], PLAN, "all the other times together"),
        ("Кзагр", [0.8, 0.7, 0.65], PLAN, "like shares"),
        ("Pitch", [9, 9, 9], PLAN, "like a takt"),
        ("Typical", [4.5, 4.7, 5], PLAN, "average"),
        ("Wanted", [2, 1, 4], UNCOUNTED, "like a quantity"),
        ("Cut load", [6, 5, 32], PLAN, "multiplied by the quantity"),
        ("Paint shop", [10.5, 9, 7], PLAN, 'sum of the columns from D "Weld"'),
    ],
)
def test_values_that_are_no_times(heading, cells, table, words):
    text = with_column(heading, cells, table=table)
    assert words in refusal(text)
    assert read(text, ignore=(heading,)) == read(table)


def test_a_first_column_that_equals_the_longest_time_is_not_dropped():
    assert "--ignore C" in refusal(with_column("Seats", [6, 7, 8], at=2))


def test_an_order_of_so_many():
    text = with_header("Модель,Заказ,Cut,Weld,Paint")
    assert "--column quantity=B" in refusal(text)
    assert field(text, "quantity", column=("quantity=B",)) == QUANTITIES


@pytest.mark.parametrize("heading", ["", "Unnamed: 0"])
def test_rows_counted_from_zero(heading):
    assert read(with_column(heading, [0, 1, 2], at=0)) == REQUEST


@pytest.mark.parametrize(
    "header",
    [
        "Product,Cut,,Weld,\n,Manual,Auto,Manual,Auto",
        "Изделие,Cut,,Weld,\n,мин,сек,мин,сек",
        "Product,Cut left,Cut right,Weld left,Weld right",
    ],
)
def test_several_columns_for_each_station(header):
    text = f"{header}\nA,1,2,3,4\nB,5,7,6,8\n"
    assert "--stations B,D" in refusal(text)
    assert field(text, "times", stations="B,D") == [[1, 3], [5, 6]]
    assert [name.split()[0] for name in read(text, stations="B,D")["line"]["stations"]] == ["Cut", "Weld"]


@pytest.mark.parametrize("header", ["Row Labels,Qty,Cut,Paint,Weld", "Product,Qty,Station 1,Station 10,Station 2"])
def test_stations_sorted_as_text(header):
    assert "alphabetical" in refusal(with_header(header))
    assert field(with_header(header), "times", stations="C,E,D")[0] == [3, 6, 4.5]


@pytest.mark.parametrize(
    "names", ["Front axle,Front seats,Rear axle,Rear seats", "Body fit,Body test,Door fit,Door test"]
)
def test_stations_may_share_words(names):
    assert read(f"Product,{names}\nA,1,2,3,4\nB,5,7,6,8\n")["line"]["stations"] == names.split(",")


def test_two_tables_side_by_side():
    assert "second table" in refusal("Product,Cut,Weld,,Product,Cut,Weld\nA,3,4,,C,5,6\nB,4,5,,D,7,3\n")


def test_a_doubtful_heading_after_the_known_stations():
    assert "--ignore F" in refusal(with_column("Evenness", [2, 4, 3], 6, with_column("Idle", [9, 3, 5])))


def test_an_output_rate_is_no_time():
    assert "--column time=" in refusal("Изделие;Пост;Норма выработки\nA;Сварка;30\nA;Окраска;20\n")


def test_an_abbreviated_article_number_is_the_id():
    assert field(with_column("Benennung", ["Pumpe", "Lüfter", "Ventil"], 0).replace("Product", "Art.-Nr."), "id") == IDS


def test_numbered_stations_out_of_order():
    text = with_header("Product,Qty,OP20,OP10,OP30")
    assert "order of their numbers" in refusal(text)
    assert field(text, "times", stations="OP10,OP20,OP30")[0] == [4.5, 3, 6]


def test_a_row_for_each_station_is_told_by_the_corner_or_the_products():
    rows = "Seats,1,2\nGlass,3,4\n"
    assert field(f",Model A,Model B\n{rows}", "times") == [[1, 3], [2, 4]]
    assert "--layout stations" in refusal(f"Station / Model,Sedan,Van\n{rows}")
    assert field("Пост \\ Изделие,Н1,Н2\nСварка,1,2\nОкраска,3,4\n", "times") == [[1, 3], [2, 4]]
    assert field("Изделие \\ Пост,1,2\nН1,1,2\nН2,3,4\n", "times") == [[1, 2], [3, 4]]


@pytest.mark.parametrize(
    "label",
    ["Target", "No. of operators", "Work center", "Weighted average", "Anzahl MA", "Кол-во рабочих", "Загрузка поста"],
)
@pytest.mark.parametrize("at", [1, 4])
def test_a_row_about_the_stations(label, at):
    rows = UNCOUNTED.splitlines()
    rows.insert(at, f"{label},2,3,1")
    assert read("\n".join(rows)) == read(UNCOUNTED)
    assert label in notes("\n".join(rows))


@pytest.mark.parametrize(
    "rows",
    [
        "All models,7,16,12.5,14|{0}|{1}|{2}",
        "All models,7,16,12,14|P-1,2,3,4,6|{1}|{2}",
        "Pumps,3,8,6.5,13|{0}|{1}|Fans,4,8,6,1|{2}",
        "{0}|{1}|Hall 1,3,8,6.5,13|{2}",
        "{0}|{1}|{2}|Zusammen,,16,12.5,14",
        "{0}|{1}|{2}|Итого,7,,,|Составил,,,Плановик,Подпись",
    ],
)
def test_sums_that_are_not_called_totals(rows):
    header, *products = PLAN.splitlines()
    text = "\n".join([header, *rows.format(*products).split("|")])
    assert (field(text, "id"), field(text, "quantity")) == (IDS, QUANTITIES)


def test_a_product_may_happen_to_be_the_sum_of_others():
    assert field("Product,Qty,Cut,Weld\nA,2,3,5\nB,1,1,2\nC,1,2,3\n", "id") == ["A", "B", "C"]
    assert field("Product,Qty,Cut,Weld\nA,1,1,2\nB,1,2,3\nC,2,3,5\n", "id") == ["A", "B", "C"]


@pytest.mark.parametrize("name", ["-//-", "то же", "dto.", "4.00638E+12"])
def test_what_stands_in_for_an_id(name):
    assert f'A3 holds "{name}"' in refusal(PLAN.replace("P-2", name))


def test_a_family_in_another_letter_case_is_the_same():
    assert field(with_column("Family", ["White", "Black", "WHITE"]), "family") == ["White", "Black", "White"]


def test_a_full_stop_makes_no_other_family_or_routing():
    assert field(with_column("Family", ["white", "black", "white."]), "family") == ["white", "black", "white"]
    assert field("Product,Station,Time\nDesk,Cut,1\nDesk.,Weld,2\n", "times") == [[1, 2]]


def test_a_ditto_mark_continues_a_routing():
    assert field("Product,Station,Time\nA,Cut,1\n-//-,Weld,2\n", "times") == [[1, 2]]


def test_codes_tell_apart_products_of_one_name():
    text = "Наименование изделия;Обозначение;Сварка;Окраска\nРедуктор;Р-1;1;2\nРедуктор;Р-2;3;4\n"
    assert field(text, "id") == ["Р-1", "Р-2"]


def test_a_decimal_comma_that_pushes_a_time_into_the_comments():
    text = "Product,Cut,Weld,Comment\nA,1,5,2,\nB,2,3,rush\n"
    assert "Row 2 has more cells than the header" in refusal(text)


@pytest.mark.parametrize(
    ("heading", "cells", "only"),
    [
        ("Line", ["L1", "L2", "L1"], "l1"),
        ("Active", ["yes", "no", "yes"], "yes"),
        ("Linie", [1, 2, 1], "1"),
        ("Status", ["Released", "Cancelled", "Planned"], "Released,Planned"),
        ("Статус", ["", "Отменён", ""], ""),
    ],
)
def test_rows_of_another_plan(heading, cells, only):
    text = with_column(heading, cells)
    assert '--only "F=' in refusal(text)
    assert read(text, only=(f"{heading}={only}",))["products"] == PRODUCTS[::2]
    assert "Left out by --only: row 3" in notes(text, only=(f"F={only}",))
    assert read(text, ignore=("F",)) == REQUEST


def test_one_line_and_the_lines_of_an_order_are_one_plan():
    assert read(with_column("Line", ["Hall A", "hall a", "Hall A"])) == REQUEST
    assert read(with_column("Order", [700, 700, 701], 0, with_column("Line", [10, 20, 10], 0))) == REQUEST


def test_only_leaves_no_row_out_by_accident():
    assert "F3 is empty" in refusal(with_column("Line", ["L1", "", "L2"]), only=("Line=L1",))
    assert 'holds only "L1"' in refusal(with_column("Line", ["L1"] * 3), only=("Line=L3",))
    assert "COLUMN=VALUE" in refusal(PLAN, only=("L1",))


def test_alternative_routings_are_not_added_up():
    text = "Item,Alt,Op,Work Center,Time\nA,1,10,Cut,12\n,,20,Weld,30\nA,2,30,Weld,25\n"
    assert '--only "B=1"' in refusal(text)
    assert field(text, "times", only=("Alt=1",)) == [[12, 30]]


def test_step_numbers_are_not_the_stations_if_another_column_may_be():
    text = "Item,Op,Bay,Time\nA,10,North,1\nA,20,South,2\nB,10,South,3\n"
    assert "--column station=C" in refusal(text)
    assert field(text, "times", column=("station=C",)) == [[1, 2], [0, 3]]


@pytest.mark.parametrize(
    "text",
    [
        "Material;Vrg;ArbPlatz;Vorgabewert;Einh.\nA;10;Cut;1,5;MIN\nA;20;Weld;45;S",
        "Material;Vrg;ArbPlatz;te;XE;je\nA;10;Cut;15;MIN;10\nA;20;Weld;45;S;1",
        "Изделие;Участок;ЕН;Тшт, с\nA;Cut;100;9000\nA;Weld;1;45",
        "Item;Work center;Run sec per 100\nA;Cut;9000\nA;Weld;4500",
        "Item;Work center;Time;Unit\nA;Cut;150;min/100\nA;Weld;45;s",
        "Artikel;Cut (min/100 Stk);Weld (s/Stk)\nA;150;45",
        "Artikel;Cut;Weld\n;s/100 Stk;s/10 Stk\nA;9000;450",
        "Zeiten in Sekunden pro 100 Stück\nArtikel;Cut;Weld\nA;9000;4500",
        "Product;Unit;Cut;Weld\nA;min;1,5;0,75\nB;s;1;1",
        "Product;Base qty;Cut (s);Weld (s)\nA;10;900;450",
        "Times in minutes\nProduct;Cut;Weld\nA;1,5;45 s",
        "Изделие;Cut, н/ч;Weld, с\nA;0,025;45",
    ],
)
def test_a_times_unit_and_base_quantity(text):
    request = read(text)
    assert (request["line"]["stations"], request["time_unit"]) == (["Cut", "Weld"], "s")
    assert request["products"][0]["times"] == [90, 45]


@pytest.mark.parametrize("text", ["Product,Cut,Weld,Cure (h)\nA,40,30,1\n", "Product,Cut,Weld,Cure\nA,40,30,1 h\n"])
def test_the_unit_of_an_exception_is_not_that_of_the_rest(text):
    assert "--time-unit" in refusal(text)
    assert field(text, "times", time_unit="min") == [[40, 30, 60]]


def test_a_unit_stated_at_the_first_station_holds_for_all():
    assert read(with_header("Product,Qty,Cut (min),Weld,Paint")) == REQUEST | {"time_unit": "min"}


def test_a_routings_total_time_may_be_for_the_whole_quantity():
    text = "Item,Order qty,Work Center,Total time\nA,10,Cut,120\nA,10,Weld,300\n"
    assert "--column base=B" in refusal(text)
    assert read(text, column=("base=B",))["products"] == [{"id": "A", "times": [12, 30], "quantity": 10}]
    assert field(text, "times", column=("time=D",)) == [[120, 300]]
    assert "B3 is empty" in refusal(text.replace("A,10,Weld", ",,Weld"), column=("base=B",))


def test_a_components_quantity_is_not_the_products():
    assert field("Item,Qty Per,Work Center,Time\nA,4,Cut,3\nA,4,Weld,4\n", "quantity") == [1]


@pytest.mark.parametrize(("heading", "cell"), [("Due (days)", "2"), ("Liefertermin KW", "51"), ("Срок", "21.12")])
def test_a_due_number_that_is_not_on_the_plans_clock(heading, cell):
    assert f'C2 holds "{cell}"' in refusal(f"Product;Cut;{heading}\nA;3;{cell}\n")


@pytest.mark.parametrize("heading", ["Required by", "Fertig bis"])
def test_other_words_for_due(heading):
    assert field(with_column(heading, [40, 50, 60]), "due") == [40, 50, 60]

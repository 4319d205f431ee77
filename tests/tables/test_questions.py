# ruff: noqa: RUF001 - The words are meant to be in their own letters.
"""Ordinary exports that a hasty reader would get wrong. Each gives the right plan, or a question."""

from datetime import datetime

import pytest

from tables.tables import IDS, PLAN, QUANTITIES, REQUEST, TIMES, field, notes, read, refusal, with_column, with_header
from tables.workbooks import Sheet, Styled, ods, xls, xlsx

UNCOUNTED = "Product,Cut,Weld,Paint\nP-1,3,4.5,6\nP-2,5,2,7\nP-3,8,6,1\n"
DATED = {"start": "2027-02-01 20:00", "time_unit": "min"}


def routing(*headings, cells=("{run}", "{other}")):
    rows = [("Desk", "Mill", 3, 40), ("Desk", "Oil", 5, 10), ("Rack", "Mill", 4, 35), ("Rack", "Oil", 7, 20)]
    lines = [[item, at, *(cell.format(run=run, other=other) for cell in cells)] for item, at, run, other in rows]
    return "".join(",".join(line[: 2 + len(headings)]) + "\n" for line in [["Item", "Work center", *headings], *lines])


@pytest.mark.parametrize(
    "run", ["Run", "run_min_per_piece", "MinutesPerUnit", "Processing time", "Cycle time (s)", "hours_per_unit", "Czas"]
)
@pytest.mark.parametrize(
    "other",
    [
        "Setup (min)",
        "setup_hours",
        "QueueTime",
        "Changeover minutes",
        "Move time",
        "Rüstzeit",
        "Czas przezbrojenia",
        "Pcs/h",
    ],
)
def test_the_run_time_beside_other_times(run, other):
    assert field(routing(run, other), "times") == [[3, 5], [4, 7]]
    assert field(routing(other, run, cells=("{other}", "{run}")), "times") == [[3, 5], [4, 7]]


@pytest.mark.parametrize(
    "heading",
    [
        "Value",
        "Figure",
        "Speed",
        "Rate",
        "Setup time",
        "wait_minutes",
        "PartsPerHour",
        "UPH",
        "Stk/Std",
        "Capacity (h)",
        "Run speed",
        "Bottles/min",
        "units_hr",
    ],
)
def test_a_lone_column_of_numbers_needs_a_sign_that_it_is_the_run_time(heading):
    assert heading in refusal(routing(heading))
    assert field(routing(heading), "times", column=("time=C",)) == [[3, 5], [4, 7]]


@pytest.mark.parametrize("headings", [("Tj", "Beallitas (min)"), ("per_piece", "prep_minutes")])
def test_a_unit_does_not_make_a_vague_heading_the_run_time(headings):
    assert "--column time=" in refusal(routing(*headings))


def test_a_column_of_units_may_give_a_rate_away():
    assert "--column rate=C" in refusal(routing("Run time", "Basis", cells=("{run}", "pcs/h")))


def test_a_routings_quantity_under_an_unknown_heading():
    text = "Item,Idadi,Station,Time\nA,2,Cut,3\nA,2,Weld,4\nB,3,Cut,5\nB,3,Weld,6\n"
    assert "--column quantity=B" in refusal(text)
    assert field(text, "quantity", column=("quantity=B",)) == [2, 3]


@pytest.mark.parametrize("text", [routing("Value", cells=["{run} min"]), "Times in minutes\n" + routing("Value")])
def test_cells_or_a_title_may_be_that_sign(text):
    assert (field(text, "times"), read(text)["time_unit"]) == ([[3, 5], [4, 7]], "min")


@pytest.mark.parametrize(("heading", "first"), [("Units per hour", [1200, 720]), ("pcs/min", [20, 12])])
def test_rates_can_be_turned_into_times(heading, first):
    request = read(routing(heading), column=("rate=C",))
    assert (request["products"][0]["times"], request["time_unit"]) == (first, "s")


@pytest.mark.parametrize(
    "text",
    [
        with_header("Product,Qty,Cut per hour,Weld per hour,Paint per hour"),
        with_header("Product,Qty,Cut (pcs/h),Weld (pcs/h),Paint (pcs/h)"),
        with_header("Product,Qty,Units per hour,,\n,,Cut,Weld,Paint"),
        "Output in pieces per hour\n" + PLAN,
        UNCOUNTED.replace("Product", "Units/h"),
    ],
)
def test_rates_under_the_stations_names(text):
    assert "rate" in refusal(text)


def test_a_target_in_the_title_is_no_rate_in_the_cells():
    assert read("Target: 12 units per hour\n" + PLAN) == REQUEST


@pytest.mark.parametrize("heading", ["Seq", "Op no", "Operation"])
@pytest.mark.parametrize("steps", [("10", "10", "20"), ("Turn", "Turn", "Wash")])
def test_alternative_machines(heading, steps):
    rows = zip(steps, ["Lathe A", "Lathe B", "Washer"], [4, 6, 2], strict=True)
    text = f"Part,{heading},Machine,Run time\n" + "".join(f"Shaft,{step},{at},{time}\n" for step, at, time in rows)
    assert '"Lathe A" and "Lathe B"' in refusal(text)
    assert field(text, "times", only=("Machine=Lathe B,Washer",)) == [[6, 2]]
    assert field(text, "times", stations="Lathe A,Lathe B,Washer") == [[4, 6, 2]]


@pytest.mark.parametrize(
    ("text", "second"),
    [
        ("Job,Cut,Weld,,Job,Cut,Weld\nA,3,4,,A,3,7\nB,4,5,,B,7,12\n", 'E "Job"'),
        ("Munka,Cut,Weld,Munka,Cut,Weld\n1,3,4,1,3,7\n2,4,5,2,7,12\n", 'D "Munka"'),
        ("Product,Cut,Weld,,Crew,Early,Late\nA,3,4,,North,2,3\nB,4,5,,South,1,4\n", 'E "Crew"'),
        ("Product,Cut,Weld,,Cut,Weld\nA,3,4,,3,7\nB,4,5,,7,12\n", 'E "Cut"'),
        ("Item,Station,Time,,Item,Station,Time\nA,Cut,3,,B,Cut,5\nA,Weld,4,,B,Weld,6\n", 'E "Item"'),
    ],
)
def test_tables_side_by_side(text, second):
    assert f"second table seems to start in column {second}" in refusal(text)


def test_names_shown_again_or_a_spacer_make_no_second_table():
    assert read(with_column("Product", IDS, at=4)) == REQUEST
    assert read(with_column("", [""] * 3, 4, with_column("Buyer", ["Acme", "Acme", "Bolt"]))) == REQUEST


@pytest.mark.parametrize(
    "heading",
    [
        *["Cantidad", "Cant.", "Qtde", "Quantité", "Qté", "Q.tà", "Quantità", "Aantal", "Antal"],
        *["Määrä", "Ilość szt.", "Množství", "Mennyiség", "Cantitate", "Miktarı", "ADET", "Кількість"],
        *["Jumlah", "Số lượng", "订单数量", "數量", "台数", "수량"],
    ],
)
def test_the_quantity_in_other_languages(heading):
    assert field(with_header(f"Product,{heading},Cut,Weld,Paint"), "quantity") == QUANTITIES


@pytest.mark.parametrize("heading", ["Idadi", "Ποσότητα", "الكمية", "จำนวน", "Wanted", "Nombre"])
def test_small_whole_numbers_before_the_stations_are_asked_about(heading):
    text = with_header(f"Product,{heading},Cut,Weld,Paint").replace("4.5", "4")
    assert "--column quantity=B" in refusal(text)
    assert field(text, "quantity", column=("quantity=B",)) == QUANTITIES
    assert len(field(text, "times", stations="B:E")[0]) == 4


@pytest.mark.parametrize(
    "names", ["Saw,Sand,Oil", "Lathe,Hob,Wash", "A,B,C", "Bay north,Bay south,Dock", "Sägen,Fügen,Ölen"]
)
def test_a_first_station_is_not_asked_about(names):
    assert field(UNCOUNTED.replace("Cut,Weld,Paint", names), "times") == TIMES


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Wyrób;Ilość;Cięcie", "cp1250"),
        ("产品;数量;切割", "gbk"),
        ("製品;数量;溶接", "cp932"),
        ("제품;수량;용접", "cp949"),
    ],
)
def test_known_headings_tell_a_national_code_page(header, encoding):
    request = read(f"{header}\nA;2;7\n".encode(encoding))
    assert (request["line"]["stations"], request["products"][0]["quantity"]) == ([header.split(";")[2]], 2)


def test_a_spanish_formula_error_is_no_odd_encoding():
    assert read(with_column("Note", ["#¡VALOR!", "#¿NOMBRE?", "#¡REF!"]).encode("cp1252")) == REQUEST
    assert "formula's error" in refusal(PLAN.replace("4.5", "#¡REF!").encode("cp1252"))


@pytest.mark.parametrize(
    ("corner", "unit"),
    [("Time", None), ("Processing times", None), ("Zeit (min)", "min"), ("Seconds", "s"), ("Cycle time", None)],
)
def test_a_word_for_time_in_the_corner(corner, unit):
    request = read(UNCOUNTED.replace("Product", corner))
    assert [(each["id"], each["times"]) for each in request["products"]] == list(zip(IDS, TIMES, strict=True))
    assert request.get("time_unit") == unit


def test_time_in_the_corner_of_a_table_that_is_turned_round():
    assert field("Time,Job 1,Job 2\nCut,1,2\nWeld,3,4\nPaint,5,6\n", "times") == [[1, 3, 5], [2, 4, 6]]


def test_a_product_whose_times_add_up_the_others():
    assert field(PLAN + "Combo,2,16,12.5,14\n", "id") == [*IDS, "Combo"]
    assert "--last-row 4" in refusal(UNCOUNTED + "Combo,16,12.5,14\n")
    assert field(UNCOUNTED + "Combo,16,12.5,14\n", "id", last_row=5) == [*IDS, "Combo"]
    assert field(UNCOUNTED + "Razem,16,12.5,14\n", "id") == IDS


@pytest.mark.parametrize("quantity", ["Qty", "Quantity to produce", "Qty outstanding to run", "Planned"])
@pytest.mark.parametrize("batch", ["Batch size", "Lot Size", "Losgröße"])
def test_a_batchs_size_is_not_the_quantity(quantity, batch):
    text = with_header(f"Product,{quantity},Cut,Weld,Paint")
    assert read(with_column(batch, [1, 1, 1], 2, text)) == REQUEST
    text = with_column(batch, [2, 1, 1], 2, text)
    assert "--column base=C" in refusal(text)
    assert read(text, ignore=("C",)) == REQUEST
    assert read(text, column=("base=C",))["products"][0] == {"id": "P-1", "times": [1.5, 2.25, 3], "quantity": 2}


@pytest.mark.parametrize("heading", ["Duration", "Planned hours", "Time", "Time per batch", "Total time"])
def test_durations_for_a_whole_order(heading):
    rows = "MO-1,Desk,12,Mill,36\nMO-1,Desk,12,Oil,60\nMO-2,Rack,7,Mill,28\nMO-2,Rack,7,Oil,49\n"
    text = f"Production order,Product,Qty,Work center,{heading}\n{rows}"
    assert "whole order" in refusal(text)
    assert field(text, "times", column=("base=C",)) == [[3, 5], [4, 7]]
    assert field(text, "times", column=("time=E",)) == [[36, 60], [28, 49]]


def test_durations_for_a_whole_order_in_a_column_for_each_station():
    text = "Order,Product,Qty,Cut,Weld\nMO-1,Desk,12,36,60\nMO-2,Rack,7,28,49\n"
    assert "whole order" in refusal(text)
    assert field(text, "times", column=("base=Qty",)) == [[3, 5], [4, 7]]


@pytest.mark.parametrize("order", ["Shop order", "MO", "Reference"])
def test_two_orders_show_that_a_duration_is_for_one_unit(order):
    text = f"{order},Product,Qty,Station,Duration\nM1,A,2,Cut,4\nM1,A,2,Weld,6\nM2,A,3,Cut,4\nM2,A,3,Weld,6\n"
    assert read(text)["products"] == [{"id": "A", "times": [4, 6], "quantity": 5}]


@pytest.mark.parametrize(
    ("cells", "due"),
    [
        (["2027-02-02 00:00", "2027-02-02 03:00", "2027-02-02"], [240, 420, 1680]),
        (["2/2/2027 12:00 AM", "2/13/2027 3:00 AM", ""], [240, 16260, None]),
        (["2027-02-02 00:00:00", "2027-02-01 00:00:00", ""], [1680, 240, None]),
        (["00:00", "23:00", "2 am"], [240, 180, 360]),
        (["2 Feb 2027 00:00", "Feb 1, 2027 9:30 pm", "Di, 2. Februar 2027"], [240, 90, 1680]),
    ],
)
def test_midnight_is_midnight_beside_other_times(cells, due):
    assert field(with_column("Due", cells), "due", **DATED) == due


@pytest.mark.parametrize("book", [xlsx, xls])
def test_a_cells_format_tells_midnight_from_a_date(book):
    shown = [(datetime(2027, 2, 2), "yyyy-mm-dd hh:mm"), (datetime(2027, 2, 2, 3), "yyyy-mm-dd hh:mm")]
    shown.append((datetime(2027, 2, 2), "yyyy-mm-dd"))
    rows = [[name, 4, Styled(*cell, "")] for name, cell in zip(IDS, shown, strict=True)]
    assert field(book(Sheet([["Product", "Cut", "Due"], *rows])), "due", **DATED) == [240, 420, 1680]


def test_a_heading_may_say_that_it_is_a_column_of_times():
    assert field(with_column("Due time", ["2027-02-02 00:00"] * 3), "due", **DATED) == [240] * 3


def test_dates_without_shifts_say_so():
    assert "assumed to run round the clock" in notes(with_column("Due", ["2027-02-03"] * 3), **DATED)


@pytest.mark.parametrize(
    "heading", ["Release", "Release date", "Kit ready", "Available from", "Earliest start", "Freigabe"]
)
def test_release_times(heading):
    assert field(with_column(heading, ["21:00", "2027-02-02", ""]), "release", **DATED) == [60, 240, None]


def test_what_may_be_a_release():
    assert field(with_column("Release", [0, 30, 90]), "release") == [0, 30, 90]
    assert "--column release=F" in refusal(with_column("Release", [2, 3, 2]))
    assert "--column release=F" in refusal(with_column("Available", [0, 30, 90]))
    assert "--column release=F" in refusal(with_column("Truck", ["21:00", "22:30", "23:00"]), **DATED)
    assert "with its date" in refusal(with_column("Release", ["19:00", "", ""]), **DATED)
    assert read(with_column("Ready", ["yes", "no", "yes"])) == REQUEST
    assert field(with_column("Release", [2, 3, 2], at=3), "times")[0] == [3, 2, 4.5, 6]


@pytest.mark.parametrize(
    "text",
    [
        PLAN.replace(",", " "),
        PLAN.replace(",", "   ").replace(".", ","),
        "Plan for week 12\n\n" + PLAN.replace(",", " ").replace("\n", " \r\n") + "\nEnd of list\n",
        "Product   Quantity  Cut  Weld  Paint\n-------   --------  ---  ----  -----\n"
        + PLAN.partition("\n")[2].replace(",", "    "),
    ],
)
def test_columns_set_apart_by_spaces(text):
    assert read(text) == REQUEST


def test_names_with_spaces_between_spaces():
    assert field("Product    Cut  Final test\nModel 1     3  4\nBig desk   12  5\n", "id") == ["Model 1", "Big desk"]
    assert field('Product Cut Weld\n"Big desk" 3 4\nRack 5 -\n', "times") == [[3, 4], [5]]
    assert field("    Cut Weld\nA   3   4\nB   5   6\n", "id") == ["A", "B"]


@pytest.mark.parametrize("row", ["C      7", "Big desk 3 4"])
def test_an_uneven_row_between_spaces_is_not_shifted(row):
    assert "line 4" in refusal(f"Product Cut Weld\nA 3 4\nB 5 6\n{row}\n")


TAILLARD = """\
number of jobs, number of machines, initial seed, upper bound and lower bound :
 {} 2 987 40 38
processing times :
{}
"""
JOBS = [[9, 2], [3, 8], [4, 4], [7, 1]]


@pytest.mark.parametrize(
    "text",
    [
        TAILLARD.format(4, " 9 3 4 7\n 2 8 4 1"),
        "4 2\n9 3 4 7\n2 8 4 1\n",
        "# jobs, machines\n4\n2\n9 3 4 7\n2 8 4 1\n",
        "4 2\n9 2\n3 8\n4 4\n7 1\n",
        "4\t2\r\n\t0\t9\t1\t2\r\n\t0\t3\t1\t8\r\n\t0\t4\t1\t4\r\n\t0\t7\t1\t1\r\n",
        " ++++\n instance toy1\n ++++\n A toy 4x2 instance\n 4 2\n 0 9 1 2\n 0 3 1 8\n 0 4 1 4\n 0 7 1 1\n ++++\n",
    ],
)
def test_the_files_of_flow_shop_research(text):
    assert (field(text, "times"), field(text, "id")) == (JOBS, ["1", "2", "3", "4"])


def test_a_file_of_several_instances():
    text = TAILLARD.format(2, "1 2\n3 4") + TAILLARD.format(4, "9 3 4 7\n2 8 4 1")
    assert "2 instances" in refusal(text)
    assert (field(text, "times", sheet="1"), field(text, "times", sheet="2")) == ([[1, 3], [2, 4]], JOBS)


def test_instances_that_are_unclear_or_no_line():
    assert "--layout" in refusal("2 2\n1 2\n3 4\n")
    assert field("2 2\n1 2\n3 4\n", "times", layout="products") == [[1, 2], [3, 4]]
    assert "Job 2 does not pass the machines in order" in refusal("3 2\n0 5 1 6\n1 7 0 8\n0 1 1 2\n")
    assert refusal("4 2\n9 3 4 7\n2 8 4\n")


def test_a_workbooks_fault_names_its_sheet():
    assert 'Sheet "Week 9": B2 holds "7O"' in refusal(
        ods(Sheet([["Product", "Cut", "Weld"], ["A", "7O", 3], ["B", 2, 3]], "Week 9"))
    )

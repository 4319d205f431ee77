"""Tables as ERP systems and planners write them, with other headings than the template's."""

import pytest

from tables.tables import field, read, refusal

PRODUCTS = "Product,Family,Body,Paint,Sunroof\nEstate,red,5,7,yes\nSaloon,blue,4,6,no\n"
WORKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def lines(text):
    return text.replace("|", "\n") + "\n"


@pytest.fixture
def beside(tmp_path):
    """The flags that put a further table beside the products."""

    def flags(kind, text):
        (tmp_path / "table.csv").write_text(lines(text), encoding="utf-8")
        dates = {"start": "2027-03-25 06:00"} if kind in ("orders", "shifts") else {}
        return {kind: tmp_path / "table.csv", "time_unit": "min"} | dates

    return flags


@pytest.mark.parametrize(
    ("table", "named"),
    [
        ("Item,Op,Work center,Units per labor hour|A,10,Saw,30|A,20,Drill,15", "--column rate=D"),
        ("Item,Op,Work center,Setup time,Pcs/Hr|A,10,Saw,30,2|A,20,Drill,15,4", "--column rate=E"),
        ("Item,Op,Work center,Transit time|A,10,Saw,30|A,20,Drill,15", "Transit time"),
        ("Item,Seq,Machine,Primary,Time|A,1,Saw1,Y,3|A,2,Saw2,N,3|A,3,Drill,Y,4", "Primary"),
        ("Item,Op,Work center,Type,Time|A,10,Saw,Setup,30|A,11,Saw,Run,2|A,20,Drill,Run,4", '--only "D=Run"'),
        ("Item,Op,Work center,Machine,Labor|A,10,Saw,20,10|A,20,Drill,4,2", "Machine"),
        ("Item,Op,Work center,Run time,Process qty.|A,10,Saw,2,100|A,20,Drill,4,100", "--column base=E"),
        ("Item,Op,Work center,Run time,Pieces per cycle|A,10,Saw,2,4|A,20,Drill,4,4", "--column base=E"),
        ("Product,Qty,Cut,Weld,Unit|A,2,30,40,pcs/h|B,1,50,20,pcs/h", "pcs/h"),
        ("Product,Qty,Cut,Cut SU,Weld,Weld SU|A,2,3,30,4,20|B,1,5,25,2,10", "Cut SU"),
        ("Product,Qty,Saw,Saw (alt),Drill|A,2,3,4,4|B,1,2,3,5", "Saw (alt)"),
        ("Product,Qty,Cut (min/batch),Weld (min/batch)|A,10,31,40|B,5,25,11", "whole order"),
        ("Product,Qty,Cut total,Weld total|A,10,30,40|B,5,25,10", "whole order"),
        ("Product,Cut,Weld,To make|A,3,4,2|B,5,2,1", "To make"),
    ],
)
def test_figures_that_may_not_be_a_units_time_get_a_question(table, named):
    assert named in refusal(lines(table))


def test_a_rate_in_minutes_a_unit_is_a_time():
    routing = "Item,Op,Work center,Setup time (min),Run rate (min/unit)|A,10,Saw,30,2|A,20,Drill,15,4"
    assert field(lines(routing), "times") == [[2, 4]]


@pytest.mark.parametrize("name", ["Underbody", "Zone A", "Stator", "Schneiden", "Torno"])
def test_a_first_station_is_not_taken_for_a_quantity(name):
    assert field(lines(f"Product,{name},Weld|A,3,4|B,5,2"), "times") == [[3, 4], [5, 2]]


def test_a_changeover_beside_the_stations_is_not_one_of_them():
    assert field(lines("Product,Cut,Weld,C/O|A,3,4,20|B,5,2,10"), "times") == [[3, 4], [5, 2]]


@pytest.mark.parametrize("heading", ["Količina", "Kogus", "Stuks"])
def test_a_quantity_may_follow_the_stations(heading):
    assert field(lines(f"Product,Cut,Weld,{heading}|A,3,4,2|B,5,2,7"), "quantity") == [2, 7]


def test_a_lots_times_are_not_multiplied_by_the_orders(beside):
    routing = lines("Item,Op,Work center,Hours per lot|A,10,Saw,3|A,20,Drill,1")
    assert "whole order" in refusal(routing, **beside("orders", "Order,Item,Qty|S1,A,10"))


@pytest.mark.parametrize(
    "headings", ["Basic start date,Basic finish date", "Created,Promise date", "Fecha pedido,Fecha entrega"]
)
def test_the_due_date_is_told_from_an_orders_other_dates(beside, headings):
    orders = f"Order,Item,Qty,{headings}|S1,Estate,2,20.03.2027,26.03.2027"
    assert read(PRODUCTS, **beside("orders", orders))["orders"] == [
        {"id": "S1", "product": "Estate", "quantity": 2, "due": "2027-03-26"}
    ]


@pytest.mark.parametrize("headings", ["Due date,Due time", "Delivery date,Time", "Liefertermin,Uhrzeit"])
def test_a_dates_time_may_stand_in_the_next_column(beside, headings):
    orders = f"Order,Item,{headings}|S1,Estate,26.03.2027,08:00|S2,Estate,27.03.2027,00:00|S3,Estate,27.03.2027,"
    dues = [order["due"] for order in read(PRODUCTS, **beside("orders", orders))["orders"]]
    assert dues == ["2027-03-26T08:00", "2027-03-27T00:00", "2027-03-27"]


def test_a_vin_names_an_order(beside):
    assert read(PRODUCTS, **beside("orders", "VIN,Model,Qty|W01,Estate,1"))["orders"][0]["id"] == "W01"


@pytest.mark.parametrize(
    ("headings", "cells", "named"),
    [
        ("Remaining", "6", "built already"),
        ("Completed", "4", "built already"),
        ("Due date,Truck", "2027-03-26,08:00", "time of day"),
        ("Parts ETA,Due", "2027-03-26,2027-03-28", "--column release=orders:D"),
        ("Delivery", "26-Mar", "--column due=orders:D"),
        ("Truck leaves", "14:00", "--column due=orders:D"),
        ("Due date", "270326", "270326"),
        ("Due time", "0800", "0800"),
        ("Weight", "1250", "what it weighs"),
    ],
)
def test_what_may_change_an_order_gets_a_question(beside, headings, cells, named):
    assert named in refusal(PRODUCTS, **beside("orders", f"Order,Item,Qty,{headings}|S1,Estate,10,{cells}"))


def test_naming_the_quantity_settles_what_is_left_to_build(beside):
    flags = beside("orders", "Order,Item,Qty,Remaining|S1,Estate,10,6")
    assert read(PRODUCTS, column="quantity=orders:D", **flags)["orders"][0]["quantity"] == 6


@pytest.mark.parametrize(
    "table",
    [
        "To → From ↓,red,blue|red,0,4|blue,3,0",
        "From → / To ↓,red,blue|red,0,3|blue,4,0",
        "To (columns) / From (rows),red,blue|red,0,4|blue,3,0",
        "Rows: next colour; columns: previous colour|,red,blue|red,0,3|blue,4,0",
        "Current,Next,Changeover (min)|red,blue,4|blue,red,3",
        "Predecessor setup group,Successor setup group,Setup time,Unit|red,blue,240,S|blue,red,3,MIN",
    ],
)
def test_changeovers_run_the_way_that_the_table_says(beside, table):
    changeovers = read(PRODUCTS, **beside("changeovers", table))["line"]["changeovers"]
    assert {(each["from"], each["to"]): each["time"] for each in changeovers} == {
        ("red", "blue"): 4,
        ("blue", "red"): 3,
    }


@pytest.mark.parametrize(
    ("kind", "table", "named"),
    [
        ("changeovers", ",red,blue|red,0,30|blue,60,0|All times in seconds", "in seconds"),
        ("changeovers", "From,To,Time|red,blue,30|All times in seconds", "in seconds"),
        ("changeovers", ",red,blue|red,0,30|blue,60,0|Applies to Paint only", "Paint only"),
        ("changeovers", "Changeover cost (EUR)|,red,blue|red,0,30|blue,60,0", "costs"),
        ("changeovers", "From,To,Time|red,blue,4|any,red/blue,2", "red/blue"),
        ("rules", "Applies to,Rule|family = red and blue,max 2 in a row", "commas"),
        ("rules", "Applies to,Rule|family = any,max 2 in a row", "each family"),
        ("rules", "Applies to,Rule,M|Sunroof,at most 50%,60", "50%"),
        ("shifts", "Name,From,To|Shift 1 (incl. break),06:00,14:00", "long for a break"),
        ("shifts", "Name,From,To|Early,06:00,14:00|Morning meeting,06:00,06:15", "within another shift"),
        ("shifts", "Day,Start,End|Monday,6:00,14:00|Sunday,00:00,00:00", "day off"),
        ("shifts", "Day,Start,End|,6:00,14:00|Sunday,closed,", "Row 3"),
        ("shifts", "Days,From,To|Mon-Fri,06:00,14:00|,14:00,22:00", "those above"),
        ("shifts", "Days,From,To|Mon-Fri,7:00,3:30", "am or pm"),
        ("shifts", "Type,Days,From,To|Working,Mon,06:00,14:00|Non-working,Sat,06:00,14:00", "C3"),
        ("shifts", "Name,From,To|Holiday overtime,2027-03-27 06:00,2027-03-27 12:00", "Holiday overtime"),
    ],
)
def test_a_table_that_may_mean_something_else_gets_a_question(beside, kind, table, named):
    assert named in refusal(PRODUCTS, **beside(kind, table))


def test_a_rule_may_spell_out_its_numbers_and_give_its_reason(beside):
    rules = "Option,Rule,Reason|Sunroof,No more than one in three,Roof crew"
    assert read(PRODUCTS, **beside("rules", rules))["rules"] == [
        {"kind": "at_most", "match": {"Sunroof": "yes"}, "count": 1, "of": 3}
    ]


@pytest.mark.parametrize(
    "table", ["Days,Start,End|M-F,0700,1530", "Day,Start,End|Mon-Fri,7:00 AM,3:30 PM|Saturday,closed,|Sunday,,"]
)
def test_a_working_week(beside, table):
    calendar = read(PRODUCTS, **beside("shifts", table))["calendar"]
    assert calendar["shifts"] == [{"days": WORKDAYS, "from": "07:00", "to": "15:30"}]


def test_a_break_in_its_shifts_row_follows_the_shift_past_midnight(beside):
    shifts = "Days,Start,End,Break start,Break end|Mon-Fri,06:00,14:00,09:00,09:30|Fri,22:00,06:00,02:00,02:30"
    assert read(PRODUCTS, **beside("shifts", shifts))["calendar"]["breaks"] == [
        {"days": WORKDAYS, "from": "09:00", "to": "09:30"},
        {"days": ["sat"], "from": "02:00", "to": "02:30"},
    ]


def test_a_row_that_counts_the_machines_is_no_product():
    assert field(lines("Product,Cut,Weld|A,3,4|B,5,2|Machines,2,1"), "id") == ["A", "B"]

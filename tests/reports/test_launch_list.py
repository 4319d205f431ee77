"""The launch list, and what it and the chart say when there is nothing to write."""

import codecs
import csv
import io
import locale

import pytest

from reports.results import RUNNING, WEEKEND, hostile_plant, named, timed
from taktline import ExportError, write_csv, write_gantt, write_xlsx


@pytest.fixture
def written(tmp_path):
    def write(result, decimal="point", request=None):
        write_csv(request, result, tmp_path / "launches.csv", decimal=decimal)
        content = (tmp_path / "launches.csv").read_bytes()
        assert content.startswith(codecs.BOM_UTF8)
        return content.decode("utf-8-sig")

    return write


def test_each_unit_has_its_times_at_each_station(written):
    assert written(timed(RUNNING)).split("\r\n") == [
        "Launch,Product,Cut changeover (min),Cut start (min),Cut end (min),"
        "Paint changeover (min),Paint start (min),Paint end (min),Complete (min),Late by (min)",
        "on line,Old,,,,0,100,101,101,",
        "1,Tür,0,100,103,3,107,109,109,4",
        "2,Kit,0,104,108,,,,108,",
        "3,Stub,0,110,112.5,,,,112.5,",
        "",
    ]


def test_a_plan_that_the_first_release_could_take_has_no_new_columns(written):
    assert written(timed(RUNNING), request=RUNNING) == written(timed(RUNNING))


def test_orders_dates_waits_and_rules_follow_the_other_columns(written):
    assert written(timed(WEEKEND), request=WEEKEND).splitlines() == [
        "Launch,Product,Cut start (min),Cut end (min),Paint start (min),Paint end (min),Complete (min),Late by (min),"
        "Order,Start at,Complete at,Due,Late in baseline (min),Release,Waited for release (min),Broken rules",
        "101,Van,0,60,60,120,120,0,SO-A,2027-03-26 20:00:00,2027-03-26 22:00:00,2027-03-26,0,,,",
        "102,Van,60,120,120,180,180,60,SO-A,2027-03-26 21:00:00,2027-03-29 07:00:00,2027-03-26,60,,,",
        "103,Van,120,180,180,240,240,120,SO-A,2027-03-29 06:00:00,2027-03-29 08:00:00,2027-03-26,120,,,Purge",
        "104,Bus,240,300,300,360,360,0,SO-B,2027-03-29 08:00:00,2027-03-29 10:00:00,2027-03-29 12:00:00,0,"
        "2027-03-29 08:00:00,60,",
    ]


def test_the_baseline_s_lateness_is_its_own(written):
    products = [{"id": "Slow", "times": [9]}, {"id": "Urgent", "times": [1], "due": 2, "release": 0}]
    request = {"products": products}
    rows = list(csv.DictReader(io.StringIO(written(timed(request | {"sequence": ["Urgent"]}), request=request))))
    assert [(row["Late by"], row["Late in baseline"]) for row in rows] == [("0", "8"), ("", "")]


def test_every_launch_that_breaks_a_rule_is_marked_though_the_result_lists_only_the_first(written):
    rule = {"id": "Short runs", "kind": "max_run", "each": "product", "length": 5}
    request = {"products": [{"id": "A", "times": [1], "quantity": 300}], "rules": [rule]}
    assert written(timed(request), request=request).count("Short runs") == 295


def test_the_names_of_orders_and_rules_stay_text(written):
    request = hostile_plant(["=1+1", "0012"])
    rows = csv.DictReader(io.StringIO(written(timed(request), request=request)))
    assert [(row["Order"], row["Broken rules"]) for row in rows] == [("'=1+1",) * 2, ('="0012"',) * 2]


def test_a_plain_plan_has_no_other_columns_and_no_exponents(written):
    text = written(timed({"products": [{"id": "A", "times": [0.000001]}]}))
    assert text.splitlines() == ["Launch,Product,Station 1 start,Station 1 end,Complete", "1,A,0,0.000001,0.000001"]


def test_a_decimal_comma_goes_with_semicolons(written, monkeypatch):
    assert "3;Stub;0;110;112,5;" in written(timed(RUNNING), "comma")
    monkeypatch.setattr(locale, "setlocale", lambda *_: "de_DE")
    monkeypatch.setattr(locale, "localeconv", lambda: {"decimal_point": ","})
    assert "3;Stub;0;110;112,5;" in written(timed(RUNNING), None)


def test_names_stay_text(written):
    cells = {
        "=1+1": "'=1+1",
        "+A1": "'+A1",
        " @SUM(1)": "' @SUM(1)",
        "-2": "'-2",
        "0012": '="0012"',
        "3-4": '="3-4"',
        "1E5": '="1E5"',
        "MAR1": '="MAR1"',
        "4006381333931": '="4006381333931"',
        "1001": "1001",
        "A-100": "A-100",
        'a,"b";\nc': 'a,"b";\nc',
        "</script>": "</script>",
    }
    header, *rows = csv.reader(io.StringIO(written(named(list(cells))), newline=""))
    assert [row[1] for row in rows] == list(cells.values())
    assert header[2] == "'=1+1 start"


@pytest.mark.parametrize("write", [write_gantt, write_csv, write_xlsx])
def test_what_cannot_be_written_says_why(write, tmp_path):
    with pytest.raises(ExportError, match='"detail": "summary"'):
        write(None, timed(RUNNING, detail="summary"), tmp_path / "out")
    with pytest.raises(ExportError, match="rejected"):
        write(None, timed({"products": []}), tmp_path / "out")
    with pytest.raises(ExportError, match="No such file"):
        write(None, timed(RUNNING), tmp_path / "missing" / "out")
    with pytest.raises(ExportError, match="not that of this request"):
        write(WEEKEND, timed(RUNNING), tmp_path / "out")
    assert not list(tmp_path.iterdir())

"""The launch list, and what it and the chart say when there is nothing to write."""

import codecs
import csv
import io
import locale

import pytest

from reports.results import RUNNING, named, timed
from taktline import ExportError, write_csv, write_gantt, write_xlsx


@pytest.fixture
def written(tmp_path):
    def write(result, decimal="point"):
        write_csv(None, result, tmp_path / "launches.csv", decimal=decimal)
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
    assert not list(tmp_path.iterdir())

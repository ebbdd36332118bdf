"""Tables as they come out of a spreadsheet."""

from datetime import UTC, datetime

import pytest

from tracer.files.options import ReadOptions
from tracer.files.readers import curves as reader
from tracer.files.readers.key_point_tables import read_key_points
from tracer.files.readers.weather import read_weather

VOLTS = [0, 8, 15, 17.5, 19.5, 21, 21.6]
AMPERES = [3.27, 3.24, 3.18, 3.02, 2.33, 0.84, 0]


def read(header, row, *after):
    lines = [header, *(row.format(v=v, i=i, mv=1000 * v) for v, i in zip(VOLTS, AMPERES)), *after]
    (curve,) = reader.parse_curves("\n".join([*lines, ""]).encode(), "sheet.csv", ReadOptions())
    assert curve.voltage == pytest.approx(VOLTS)
    assert curve.current == pytest.approx(AMPERES)
    return curve


def test_a_row_of_totals_is_no_curve():
    assert read("module,voltage,current", "roof,{v},{i}", "Total,102.6,15.88").module == "roof"


def test_a_row_of_totals_is_no_curve_in_a_large_file(monkeypatch):
    monkeypatch.setattr(reader, "LARGE_TEXT", 1)
    rows = [f"m{number},{v},{i}" for number in range(200) for v, i in zip(VOLTS, AMPERES)]
    text = "\n".join(["module,voltage,current", *rows, "Total,20520,3176", ""])
    assert len(reader.parse_curves(text.encode(), "sheet.csv", ReadOptions())) == 200


def test_a_row_of_totals_is_no_weather(tmp_path):
    rows = [f"2026-06-21 {hour}:00,900,20" for hour in (11, 12, 13)]
    (tmp_path / "log.csv").write_text("\n".join(["time,poa,ambient", *rows, "Total,2700,60"]))
    assert read_weather(tmp_path / "log.csv")["irradiance"].tolist() == [900, 900, 900]


def test_a_name_in_bold_loses_no_row(tmp_path):
    assert read("module,voltage,current", "**a**,{v},{i}").module == "**a**"
    (tmp_path / "table.csv").write_text("module,isc,voc\n**a**,3.27,21.6\n**b**,3.21,21.5\n")
    assert [row.module for row in read_key_points(tmp_path / "table.csv")] == ["**a**", "**b**"]


@pytest.mark.parametrize("date", ["46194", "21.06.2026"])
def test_a_date_of_digits_and_points_is_read_for_a_single_curve(date):
    assert read("date,voltage,current", date + ",{v},{i}").time == datetime(2026, 6, 21, tzinfo=UTC)


def test_seconds_that_time_the_points_are_no_date():
    assert read("time,voltage,current", "46194.{mv:05.0f},{v},{i}").time is None


def test_cells_may_carry_their_unit():
    assert read("irradiance,voltage,current", "800,{mv} mV,{i}").irradiance == 800

"""Files as laboratories and spreadsheets save them."""

import io
import json
import zipfile
from datetime import UTC, datetime
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import curve_of, write, write_curves
from hypothesis import given
from hypothesis import strategies as st

import tracer
from tracer import InputError, ReadOptions
from tracer.files.curve_reading import finishing
from tracer.files.readers import curves as reader
from tracer.files.readers.curves import parse_curves
from tracer.files.tables import workbooks

CURVE = curve_of(points=60)
POINTS = np.round([CURVE.voltage, CURVE.current], 5).T.tolist()
CLEAN = tracer.analyze(tracer.Curve(*np.array(POINTS).T))[0]


def rows(form="{v},{i}", points=POINTS):
    return "".join(
        form.format(v=v, i=i, n=n, p=v * i, mv=1000 * v, ma=1000 * i, minus=-i, j=i * 10) + "\n"
        for n, (v, i) in enumerate(points, 1)
    )


def read(text, **options):
    return parse_curves(text if isinstance(text, bytes) else text.encode(), "file", ReadOptions(**options))


def assert_clean(curves, count=1):
    assert len(curves) == count
    for found in tracer.analyze(curves):
        assert (found.isc, found.voc, found.pmp) == pytest.approx((CLEAN.isc, CLEAN.voc, CLEAN.pmp), rel=1e-4)


def test_every_expected_file_without_flags(data, cli):
    for name, expected in json.loads((data / "expected.json").read_text()).items():
        found = cli.json("analyze", data / name)
        assert len(found) == expected["curves_in_file"], name
        for result, stated in zip(found, expected.get("curves", [expected])):
            for key in ("isc", "voc", "pmp"):
                assert result[key] == pytest.approx(stated[key], rel=0.01), (name, key)
        if name.startswith("tracer_exports") and expected["basis"] == "file header":
            assert found[0]["temperature"] == pytest.approx(expected["temperature_c"], abs=0.6), name


def test_the_other_exports_need_flags_or_are_refused_for_their_reason(data, cli):
    folder = data / "tracer_exports"
    assert "no photocurrent" in cli("analyze", folder / "four_pixels_no_photocurrent.csv", status=2).err
    assert "--current-unit" in cli("analyze", folder / "bare_v_i_bom.csv", status=2).err
    [cell] = cli.json("analyze", folder / "bare_v_i_bom.csv", "--current-unit", "mA/cm2", "--area", "1cm2")
    assert (cell["isc"], cell["voc"]) == pytest.approx((0.0193, 1.21), rel=0.01)
    assert "--voltage-column" in cli("analyze", folder / "labview_daq_cell.lvm", status=2).err
    flags = ("--voltage-column", "Untitled 1", "--current-column", "Untitled", "--current-scale", 200)
    assert 0.5 < cli.json("analyze", folder / "labview_daq_cell.lvm", *flags)[0]["voc"] < 0.75
    series = cli.json("analyze", data / "ddiv" / "IV_timeseries.csv")
    assert len(series) == len({curve["time"] for curve in series}) == 60


LAYOUTS = {
    "no header": rows(),
    "no header, spaces": rows("  {v}   {i}"),
    "current first": "I (A)\tU (V)\n" + rows("{i}\t{v}"),
    "German": "Kennlinie vom Dach\n\nSpannung [V];Stromstärke [A]\n" + rows("{v};{i}").replace(".", ","),
    "Spanish": "Nº;TENSIÓN;CORRIENTE;Potencia\n" + rows("{n};{v};{i};{p}"),
    "French": "Tension (mV)\tIntensité (mA)\n" + rows("{mv}\t{ma}").replace(".", ","),
    "two header rows": "Voltage,Current\nV,mA\n" + rows("{v},{ma}"),
    "quoted decimal commas": '"V","I"\n' + rows('"{v}";"{i}"').replace(".", ",").replace(";", ","),
    "negative current, descending": "V,I\n" + rows("{v},{minus}", POINTS[::-1]),
    "reversed leads": "V,I\n" + rows("{v},{minus}", [(-v, i) for v, i in POINTS]),
    "density": "Area: 100 cm2\nV (V),J (mA/cm2)\n" + rows("{v},{j}"),
    "comments and empty rows": "# run 7\n# V I\n" + rows("{v} {i}\n"),
    "results below": "V,I\n" + rows() + "\nIsc,Voc,FF\n3.27,21.6,0.75\n",
    "zero padding": "V,I\n" + rows() + "0,0\n" * 20,
    "clipped": "V,I\n" + rows() + rows(points=[(22.2 + k / 10, -1.5) for k in range(9)]),
    "dashes among the units": "curve,note,V,I\n-,-,V,mA\n" + rows("1,x,{v},{ma}"),
    "one row with a slip": "curve,module,V,I\n1,Roof" + rows("1,roof,{v},{i}")[6:],
    "units beside the readings": "Index,Reading,Unit,Value,Unit\n" + rows("{n},{minus},Amp DC,{v},Volt DC"),
    "IV Swinger 2": "Volts, Amps, Watts, Ohms\n" + rows("{v},{i},{p},1.5"),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layouts(name):
    assert_clean(read(LAYOUTS[name]))


@given(
    st.sampled_from(list(LAYOUTS)),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
def test_encodings_and_line_ends(name, encoding, end):
    assert_clean(read(LAYOUTS[name].replace("\n", end).encode(encoding)))


def test_many_curves_side_by_side_and_stacked():
    assert_clean(read("V1,I1,V2,I2\n" + rows("{v},{i},{v},{i}")), 2)
    assert_clean(read(("V,I\n" + rows() + "\n") * 3), 3)
    assert_clean(read("V,I\n" + rows() * 2), 2)
    light, dark = read("V,I light,I dark\n" + "".join(f"{v},{i},{i - POINTS[0][1]}\n" for v, i in POINTS))
    assert (light.dark, dark.dark) == (False, True)


def test_an_empty_cell_repeats_only_where_the_column_is_written_once():
    repeated = "curve,module,V,I\n" + rows("1,roof,{v},{i}") + rows("2,,{v},{i}")
    merged = "curve,module,V,I\n1,roof" + rows(",,{v},{i}")[1:] + "2" + rows(",,{v},{i}")
    assert [[curve.module for curve in read(text)] for text in (repeated, merged)] == [["roof", None], ["roof"] * 2]


def test_a_stray_byte_spoils_no_accents_and_full_width_digits_count():
    wide = rows().replace("3", "３").replace(".", "．")
    assert_clean(found := read(b"# \xff\n" + f"Module: Málaga\nV,I\n{wide}".encode()))
    assert (found[0].module, len(found[0].voltage)) == ("Málaga", 60)


def test_solmetric():
    head = (
        "Measurement Date,6/21/2024\nMeasurement Time,1:05:30 PM (GMT-7)\nArray Location,Row 3\nModule Model,I-53\n"
        "Irradiance (W/m^2),912.5\nTemperature Thermocouple 1 (Deg C),44.1\nTemperature Thermocouple 2 (Deg C),=NA()\n"
        "Pmax,53.0,54.1\nVmpp,17.6,=NA()\nImpp,3.0,3.05\nVoc,21.6,21.7\nIsc,3.27,3.3\n\n"
        "IV Measurements\nVOLTS,AMPS,WATTS\n"
    )
    assert_clean(found := read(head + rows("{v},{i},{p}")))
    curve = found[0]
    assert (curve.irradiance, curve.temperature, curve.module) == (912.5, 44.1, "I-53")
    assert curve.time == datetime(2024, 6, 21, 20, 5, 30, tzinfo=UTC)


def test_workbooks():
    book, saved = openpyxl.Workbook(), io.BytesIO()
    for row in [
        ["Roof test"],
        [],
        ["Irradiance", 950],
        [],
        [None, "Voltage", "Current"],
        *([None, *p] for p in POINTS),
    ]:
        book.active.append(row)
    book.save(saved)
    assert_clean(found := read(saved.getvalue()))
    assert found[0].irradiance == 950
    cell = '<table:table-cell office:value-type="float" office:value="{}"/>'
    body = "".join(f"<table:table-row>{cell.format(v)}{cell.format(i)}</table:table-row>" for v, i in POINTS)
    with zipfile.ZipFile(saved := io.BytesIO(), "w") as ods:
        ods.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        ods.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        ods.writestr(
            "content.xml",
            f'<office:document-content><table:table table:name="a">{body}</table:table></office:document-content>',
        )
    assert_clean(read(saved.getvalue()))


def test_ambiguous_times_are_never_guessed():
    text = "Date: 01/02/2024 12:30\nV,I\n" + rows()
    assert read(text)[0].time is None and "--dayfirst" in " ".join(read(text)[0].notes)
    assert read(text, dayfirst=True, timezone="Europe/Madrid")[0].time == datetime(2024, 2, 1, 11, 30, tzinfo=UTC)


def test_the_header_checks_the_reading():
    with pytest.raises(InputError, match="--current-unit"):
        read("Isc (A): 3.27\nV (V),I (A)\n" + rows("{v},{ma}"))
    assert "header_mismatch" in read("Isc (A): 5.1\nV (V),I (A)\n" + rows())[0].flags
    assert_clean(read("Isc (A): 3.27\nV,I\n" + rows("{v},{ma}")))


def test_a_table_of_key_points_is_no_curve():
    with pytest.raises(InputError):
        read("Isc,Voc\n" + rows("{i},{v}"))


@given(st.binary(max_size=300) | st.text('VI,;\t\n"0123.-e ', max_size=200).map(str.encode))
def test_any_bytes_are_read_or_refused(content):
    try:
        assert all(curve.voltage.shape == curve.current.shape for curve in read(content))
    except InputError as error:
        assert "file cannot be read" in str(error)


def test_the_fast_path_for_large_files_reads_the_same(monkeypatch):
    time = datetime(2024, 1, 1, tzinfo=UTC)
    path = write_curves("many.csv", [curve_of(t=20.0 + k, time=time) for k in range(12)])
    slow, used = tracer.read_curves(path), []
    monkeypatch.setattr(reader, "LARGE_TEXT", 1000)
    monkeypatch.setattr(reader, "_in_grids", lambda *_: used.append("slow path"))
    assert tracer.analyze(tracer.read_curves(path)) == tracer.analyze(slow) and not used


def test_limits_are_stated(monkeypatch, cli):
    with Path("huge.csv").open("wb") as file:
        file.truncate((1 << 30) + 1)
    assert "the limit is 1024 MB" in cli("analyze", "huge.csv", status=2).err
    Path("huge.csv").unlink()
    monkeypatch.setattr(workbooks, "LARGEST_UNPACKED", 1 << 20)
    with zipfile.ZipFile("packed.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/worksheets/sheet1.xml", " " * (2 << 20))
    assert "unpacks to more than" in cli("analyze", "packed.xlsx", status=2).err
    monkeypatch.setattr(finishing, "MOST_POINTS", 50)
    assert "the limit is 50" in cli("analyze", write("long.csv", rows()), status=2).err

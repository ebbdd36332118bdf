"""`tracer read`, saved formats, and the flags for the columns beside the points."""

from dataclasses import fields
from pathlib import Path

import pytest
from helpers import curve_of, write

import tracer
from tracer.cli.log_options import LogColumns
from tracer.cli.main import app
from tracer.cli.options import Reading, WeatherColumns
from tracer.files import options, weather_flags
from tracer.web.uploads import Upload

CURVE = curve_of(points=40)
ISC = CURVE.current[0]
FLAGS = ["--voltage-column", "a", "--current-column", "3", "--current-unit", "mA"]


def table(name, header, line):
    rows = [line.format(v=v, i=i, ma=1000 * i, k=k % 7) for k, (v, i) in enumerate(zip(CURVE.voltage, CURVE.current))]
    return write(name, "\n".join([header, *rows]))


@pytest.fixture
def odd():
    return table("odd.csv", "a,b,c,d", "{v},{k},{ma},{k}.5")


@pytest.fixture
def log():
    rows = [f"2026-06-21 {hour}:00,{50 * hour},{hour + 5},{hour + 25},3" for hour in range(10, 20)]
    return write("log.csv", "\n".join(["time,irradiance,ambient,x7,wind", *rows]))


def roles(found):
    return [column["taken_for"] for column in found["tables"][0]["columns"]]


def test_a_file_is_shown_and_nothing_is_created(cli):
    table("a.csv", "U (V),I (mA),Irradiance,remark", "{v},{ma},800,ok")
    [found] = cli.json("read", "a.csv")
    assert (found["kind"], roles(found)) == ("curves", ["voltage", "current", "irradiance", None])
    assert found["tables"][0]["columns"][1]["unit"] == "mA"
    [curve] = found["curves"]
    assert (curve["points"], curve["irradiance"]) == (40, 800)
    assert curve["isc"] == pytest.approx(ISC, rel=1e-3)
    assert found["notes"][0] in cli("read", "a.csv").out
    assert [path.name for path in Path().iterdir()] == ["a.csv"]


def test_a_refused_file_shows_its_columns_and_saves_no_format(cli, odd):
    ran = cli("read", odd, "--save-format", "lab", status=2)
    assert "--voltage-column" in ran.err
    assert "not saved" in ran.err
    assert not Path("home").exists()
    table("good.csv", "voltage,current", "{v},{i}")
    refused, good = cli.json("read", odd, "good.csv", status=1)
    assert [(own["number"], own["name"]) for own in refused["tables"][0]["columns"]] == list(enumerate("abcd", 1))
    assert good["error"] is None


def test_key_points_and_weather_are_told_by_their_content(cli, log):
    write("flash.csv", "module,Isc,Voc,Pmp\na,3.2,21.5,52\nb,3.1,21.4,51\n")
    points, weather = cli.json("read", "flash.csv", log)
    assert (points["kind"], points["rows"][1]["pmp"]) == ("key-points", 51)
    assert roles(points) == ["module", "isc", "voc", "pmp"]
    assert (weather["kind"], weather["weather"]["series"]["ambient"]["range"]) == ("weather", [15, 24])
    assert roles(weather) == ["time", "irradiance", "ambient", None, "wind"]
    assert "Wind" in cli("read", "flash.csv", log).out


def test_a_saved_format_reads_and_flags_overrule_it(cli, odd, log):
    cli("read", odd, *FLAGS, "--area", "4000cm2", "--module", "one", "--save-format", "Lab")
    cli("read", log, "--module-column", "x7", "--wind-column", "none", "--save-format", "lab")
    [result] = cli.json("analyze", odd, "--format", "lab")
    assert (result["isc"], result["module"]) == (pytest.approx(ISC, rel=1e-3), None)
    assert tracer.read_curves(odd, format="home/formats/lab.toml")[0].area == pytest.approx(0.4)
    assert tracer.read_curves(odd, tracer.ReadOptions(area=0.5), format="lab")[0].area == 0.5
    assert tracer.analyze(odd, format="lab", current_unit="uA")[0].isc == pytest.approx(ISC / 1000, rel=1e-3)
    assert set(tracer.read_weather(log, format="lab").columns) == {"irradiance", "ambient", "module"}
    assert "wind" in tracer.read_weather(log, format="lab", columns={"wind": "wind"}).columns
    assert Upload(format="lab").options().current_column == "3"
    cli("read", odd, "--format", "lab", "--cells", "36", "--save-format", "lab")
    assert tracer.read_curves(odd, format="lab")[0].cells == 36


def test_a_given_unit_ends_a_saved_scale(odd):
    write("f.toml", '[curves]\nvoltage-column = 1\ncurrent_column = "c"\ncurrent_scale = 0.002')
    assert tracer.read_curves(odd, format="f.toml", current_unit="mA")[0].current[0] == pytest.approx(ISC)


def test_an_upload_takes_no_path():
    write("f.toml", "cells = 36")
    with pytest.raises(tracer.InputError, match="There is no format"):
        Upload(format="f.toml").options()


@pytest.mark.parametrize("name", ["../up", "a/b", "a\\b", "..", "", "C:x", "nul", "lab.toml"])
def test_a_name_cannot_leave_the_folder(odd, name):
    with pytest.raises(tracer.InputError, match="cannot name a format"):
        tracer.read(odd, voltage_column=1, current_column=3, current_unit="mA", save_format=name)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("[curves]\ncurent_unit = 'mA'", 'did you mean "current_unit"'),
        ("[curves]\ncurrent_unit = mA", "in quotes"),
        ("[curves]\ncurrent_unit = 'kg'", "f.toml: --current-unit"),
        ("[curves]\ndark = 'no'", "true or false"),
        ("[curves]\ncells = true", "whole number"),
        ("[curve]\ncells = 3", "sections are"),
        ("[weather]\ntilt = 100", "0 to 90"),
        ("[weather]\ntilt = 10", "no flags for curves"),
    ],
)
def test_a_faulty_format_is_explained(odd, text, said):
    with pytest.raises(tracer.InputError, match=said):
        tracer.read_curves(odd, format=write("f.toml", text))


def commands(group=app, words=()):
    for command in group.registered_commands:
        yield " ".join([*words, command.name]), command.callback.__annotations__
    for inner in group.registered_groups:
        yield from commands(inner.typer_instance, (*words, inner.name))


ARGUMENTS = {
    "bifaciality": "odd.csv odd.csv",
    "forecast": "--module isofoton-i-53 --climate odd.csv",
    "export": "odd.csv --output o.csv",
    "report": "odd.csv --output o.html",
}
READ_FILES = {"curves", "files", "front", "baseline", "weather", "climate", "timezone", "voltage_column"}


def test_every_command_that_reads_applies_a_format(cli, odd):
    cli("read", odd, *FLAGS, "--save-format", "ours")
    reading = [name for name, parameters in commands() if READ_FILES & parameters.keys()]
    assert len(reading) >= 14
    for name in reading:
        ran = cli(*name.split(), *ARGUMENTS.get(name, "odd.csv").split(), "--format", "theirs", status=2)
        assert "The saved ones are ours" in ran.err, name


def test_every_reading_flag_can_be_saved():
    assert {own.name for own in (*fields(Reading), *fields(LogColumns))} == {*options.flag_types(), "format"}
    assert {own.name for own in fields(WeatherColumns)} == {*weather_flags.flag_types(), "format"}


def test_side_columns_are_chosen_or_left_out():
    table("a.csv", "voltage,current,Irradiance,Temperature,x,y,Module", "{v},{i},800,45,612,31,roof")
    [curve] = tracer.read_curves("a.csv", irradiance_column="x", temperature_column=6, module_column="None")
    assert (curve.irradiance, curve.temperature, curve.module) == (612, 31, None)
    [curve] = tracer.read_curves("a.csv", irradiance_column="none", temperature_column="none", temperature=20)
    assert (curve.irradiance, curve.temperature, curve.module) == (None, 20, "roof")
    write("flash.csv", "Temperature,z,Isc,Voc\n99,25,3.2,21.5\n99,50,3.1,19.4\n")
    assert [row.temperature for row in tracer.read("flash.csv", temperature_column="z")[0].rows] == [25, 50]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ({"voltage_column": "none"}, "needs its voltage"),
        ({"time_column": "when"}, "1 U"),
        ({"irradiance_column": "U"}, "unit is not one of irradiance"),
        ({"irradiance_column": "x", "temperature_column": "x"}, "both name"),
    ],
)
def test_an_impossible_column_is_refused(flags, said):
    with pytest.raises(tracer.InputError, match=said):
        tracer.read_curves(table("a.csv", "U (V),I (A),x", "{v},{i},5"), **flags)

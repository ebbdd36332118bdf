"""Pairs among many files and folders."""

from pathlib import Path

import numpy as np
import pytest

import tracer
from tracer.curve import Curve
from tracer.services import file_pairs, importer
from tracer.workflows import analyze

VOLTS = np.linspace(-0.05, 1.15, 61)
FORWARD_VOC, REVERSE_VOC = 1.08, 1.12


def amperes(volts, voc):
    return 0.002 * (1 - np.expm1(volts / 0.05) / np.expm1(voc / 0.05))


def pmp(voc):
    volts = np.linspace(0, voc, 5000)
    return (volts * amperes(volts, voc)).max()


INDEX = pytest.approx(1 - pmp(FORWARD_VOC) / pmp(REVERSE_VOC), abs=5e-4)


def written(*names):
    for number, name in enumerate(names):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        current = amperes(VOLTS, REVERSE_VOC if "rev" in name else FORWARD_VOC) * (1 + number * 1e-6)
        np.savetxt(name, np.c_[VOLTS, current], delimiter=",", header="Voltage (V),Current (A)", comments="")
    return list(names)


def analysed(files):
    return [result.hysteresis_index for result in tracer.analyze(files)]


def imported(files):
    tracer.import_files(files)
    return [result.hysteresis_index for result in tracer.list_curves(limit=1000, sort="id")]


@pytest.mark.parametrize("indices", [analysed, imported])
@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("dev1/forward.csv dev2/reverse.csv", [None, None]),
        ("2026-01-05/a_fwd.csv 2026-01-06/a_rev.csv", [None, None]),
        ("dev1/forward.csv dev2/forward.csv dev2/reverse.csv", [None, INDEX, INDEX]),
        ("s1/fwd/a.csv s1/rev/a.csv s2/rev/a.csv", [INDEX, INDEX, None]),
        ("s1_fwd/a_fwd.csv s1_rev/a_rev.csv", [INDEX, INDEX]),
    ],
)
def test_folders_tell_devices_apart(indices, names, expected):
    assert indices(written(*names.split())) == expected


def test_a_bad_file_and_a_curve_at_hand_shift_no_folder():
    files = written("a/forward.csv", "a/reverse.csv", "b/forward.csv")
    Path("bad.csv").write_text("nothing")
    at_hand = Curve(VOLTS, amperes(VOLTS, 1.0))
    given = ["bad.csv", files[0], at_hand, Path(files[1]).absolute(), files[2]]
    assert analysed(given) == [None, INDEX, INDEX, None, None]


@pytest.mark.parametrize(
    "names",
    [
        ["odd.csv", *(f"d{n}/{way}.csv" for n in range(5) for way in ("forward", "reverse"))],
        ["odd.csv", *(f"{way}_p{n}.csv" for way in ("fwd", "rev") for n in range(5))],
    ],
)
@pytest.mark.parametrize("indices", [analysed, imported])
def test_a_window_parts_no_pair(monkeypatch, names, indices):
    monkeypatch.setattr(importer, "BATCH", 4)
    monkeypatch.setattr(file_pairs, "LAST_KEPT", 1)
    monkeypatch.setattr(analyze, "MOST_HELD", 4)
    assert indices(written(*names)) == [None, *[INDEX] * 10]


def test_curves_do_not_wait_for_ever(monkeypatch):
    monkeypatch.setattr(file_pairs, "MOST_KEPT", 50)
    files = [Path(f"p{n}_fwd.csv") for n in range(60)]
    curves = [Curve(VOLTS, VOLTS, file.stem) for file in files]
    assert file_pairs.Window(10, 10**6).settled(curves[:40], files[:40]) == 0
    assert file_pairs.Window(10, 10**6).settled(curves, files) == 60 - file_pairs.LAST_KEPT
    assert file_pairs.Window(10, 100).settled(curves, files) == 60


def test_a_report_on_files_has_their_index():
    report = tracer.make_report("pair.html", written("a_fwd.csv", "a_rev.csv"))
    assert report.read_text(encoding="utf-8").count("Hysteresis index: 4.1") == 2

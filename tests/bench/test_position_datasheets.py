"""A position's datasheet sets its limits, so the right file must be found from any folder."""

from pathlib import Path

import pytest
from helpers import bench_file, write

import tracer

SHEET = 'name = "own"\ncells = 36\nisc = {isc}\nvoc = 21.6\npmp = {pmp}\n'


def test_the_file_beside_the_bench_file_goes_before_a_namesake(monkeypatch):
    Path("rack").mkdir()
    bench = Path(bench_file("sim-field", {"selector.modules.0.type": "own.toml"})).rename("rack/bench.toml")
    write("rack/own.toml", SHEET.format(isc=3.0, pmp=48))
    write("own.toml", SHEET.format(isc=1.0, pmp=16))
    [from_outside] = tracer.sweep(bench, "field-1", irradiance=1000, temperature=25)
    monkeypatch.chdir("rack")
    [from_inside] = tracer.sweep("bench.toml", "field-1", irradiance=1000, temperature=25)
    assert (from_outside.isc, from_inside.isc) == pytest.approx((3.0, 3.0), rel=0.05)
    assert [module.name for module in tracer.list_modules()] == ["field-1"]

"""A new stored quantity needs its definition, its source and a migration. A copy of the package gets just those."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import curve_of, write

import tracer
from tracer.store.schema import REVISIONS

ROOT = Path(__file__).parents[1]
DEFINITION = """
Quantity("uv_irradiance", "UV irradiance", "W/m²", Role.CONDITION, aliases="guv", pvlib_name="poa_uv"),
"""
MIGRATION = f"""
import sqlalchemy as sa
from alembic import op

revision, down_revision = "9999", "{REVISIONS[-1]}"

def upgrade():
    for name in ("uv_irradiance", "uv_irradiance_u95"):
        op.add_column("results", sa.Column(name, sa.Double))
"""
TOUR = """
import json, tracer

tracer.import_files("lamp.csv", module="roof")
tracer.replay()
[result] = tracer.list_curves()
tracer.export(1, "curves.csv")
tracer.export(1, "results.csv", results=True)
tracer.make_report("report.html", 1)
print(json.dumps({
    "attribute": result.uv_irradiance,
    "json": result.to_json()["uv_irradiance"],
    "frame": tracer.frame([result], pvlib_names=True)["poa_uv"][0],
    "read again": tracer.analyze("curves.csv")[0].uv_irradiance,
}))
"""


def insert_after(path, mark, text):
    source = path.read_text(encoding="utf-8")
    assert source.count(mark) == 1
    path.write_text(source.replace(mark, mark + text), encoding="utf-8")


@pytest.mark.long
def test_a_new_condition_goes_from_a_file_to_every_view():
    package = Path("copy/tracer")
    for folder in ("tracer", "drivers", "sim_instruments", "config"):
        shutil.copytree(ROOT / folder, package.parent / folder)
    insert_after(package / "quantities.py", "_DEFINITIONS = [", DEFINITION)
    insert_after(package / "store/schema.py", f'"{REVISIONS[-1]}"', ', "9999"')
    write(package / "store/migrations/versions/r9999_uv.py", MIGRATION)
    curve = curve_of()
    points = "".join(f"1000,25,0.1234,{v},{i}\n" for v, i in zip(curve.voltage, curve.current))
    write("lamp.csv", "Irradiance,Temperature,G_uv (kW/m2),Voltage,Current\n" + points)

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(package.parent.resolve())}
        done = subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, encoding="utf-8")
        assert done.returncode == 0, done.stderr
        return done.stdout

    assert {round(value, 6) for value in json.loads(run("-c", TOUR)).values()} == {123.4}
    assert "uv_irradiance_u95" in Path("results.csv").read_text(encoding="utf-8")
    for shown in (run("-m", "tracer", "show", "1"), Path("report.html").read_text(encoding="utf-8")):
        assert "UV irradiance" in shown and "123.4" in shown


def test_a_condition_with_a_field_of_its_own_may_be_given_among_the_others():
    given = {"rear_irradiance": 120.0, "temperature": 30.0}
    curve = tracer.Curve([0, 1], [1, 0], temperature=25.0, conditions=given)
    assert (curve.rear_irradiance, curve.temperature) == (120.0, 25.0)

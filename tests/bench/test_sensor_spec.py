"""A sensor's quantity comes from tracer.quantities, and its unit decides what can measure it."""

import subprocess
import sys

from helpers import bench_file

PROGRAM = """
from tracer import quantities as q
q.QUANTITIES["rear_irradiance"] = q.Quantity("rear_irradiance", "Rear irradiance", "W/m²", q.Role.CONDITION)
from tracer.bench.spec import load_bench
from tracer.errors import InputError
print(load_bench("thermopile.toml").sensors[0].uncertainty)
try:
    load_bench("platinum.toml")
except InputError as error:
    print(error)
"""


def test_a_new_condition_in_watts_takes_the_kinds_and_defaults_of_irradiance(tmp_path):
    for name, kind in (("thermopile", "thermopile"), ("platinum", "pt100")):
        sensor = {"name": "rear", "quantity": "rear_irradiance", "kind": kind, "logger": "typed", "channel": 1}
        changes = {"loggers": {"typed": {"model": "manual"}}, "sensors": [sensor | {"sensitivity": 9.0}]}
        bench_file("lab", changes, f"{name}.toml")
    (tmp_path / "program.py").write_text(PROGRAM, encoding="utf-8")
    said = subprocess.run([sys.executable, "program.py"], capture_output=True, text=True, check=True).stdout
    assert said.startswith("3.0") and "a pt100 cannot measure rear_irradiance" in said

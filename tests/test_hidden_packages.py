"""A user's own drivers/ or drivers.py, beside their script."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import curve_of, write, write_curves

ROOT = Path(__file__).parents[1]
SCRIPT = """
import tracer
print(tracer.analyze("curve.csv")[0].error, tracer.fit("curve.csv")[0].error)
{before_sweeping}
try:
    tracer.sweep("sim")
except tracer.TracerError as error:
    print(error)
"""


def run(*arguments):
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    return subprocess.run(
        [sys.executable, *arguments], env=environment, capture_output=True, text=True, check=True
    ).stdout


@pytest.mark.parametrize(
    ("file", "imported"), [("drivers/__init__.py", False), ("drivers.py", True), ("sim_instruments.py", False)]
)
def test_files_are_analysed_and_a_sweep_says_what_to_rename(file, imported):
    Path(file).parent.mkdir(exist_ok=True)
    write(file, "print('their own code')")
    write_curves("curve.csv", [curve_of()])
    write("script.py", SCRIPT.format(before_sweeping="import drivers" if imported else ""))
    said, hider = run("script.py"), Path(file).parts[0]
    assert said.startswith("None None\n")
    assert f"{Path(hider).resolve()} hides" in said
    assert f"Rename it, such as to my_{hider}," in said
    assert ("their own code" in said) == imported


def test_the_command_works_beside_them():
    write("drivers.py", "raise SystemExit('their own code')")
    assert "Pmp" in run("-m", "tracer", "sweep", "--bench", "sim")


def test_the_packages_are_imported_where_the_guard_sees_it():
    """It reads imports at the start of a line. Those for type checkers never run."""
    unseen = []
    for path in (ROOT / "tracer").rglob("*.py"):
        source = re.sub(r"if TYPE_CHECKING:\n(    .*\n|\n)+", "", path.read_text(encoding="utf-8"))
        for package in re.findall(r"^ +(?:from|import) (drivers|sim_instruments)\b", source, re.M):
            if not re.search(rf"^(from|import) {package}\b", source, re.M):
                unseen.append(path.name)
    assert unseen == []

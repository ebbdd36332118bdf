"""Every name and argument of the released version still works. released_names.txt lists them."""

import dataclasses
import importlib
import inspect
import pickle
import re
import subprocess
import sys
from pathlib import Path

import pytest

from tracer._moved import MOVED

ROOT = Path(__file__).parents[1]
RELEASED = (ROOT / "tests" / "released_names.txt").read_text(encoding="utf-8").split()


def has_member(owner, name):
    declared = [key for base in getattr(owner, "__mro__", ()) for key in vars(base).get("__annotations__", ())]
    return hasattr(owner, name) or name in declared


def problem_with(line):
    module, path, arguments = re.fullmatch(r"([\w.]+):?([\w.]*)(?:\((.*)\))?", line).groups()
    found = importlib.import_module(module)
    for name in filter(None, path.split(".")):
        if not has_member(found, name):
            return "is gone"
        found = getattr(found, name, None)
    if not arguments:
        return None
    parameters = {name: own for name, own in inspect.signature(found).parameters.items() if name not in ("self", "cls")}
    positional = [name for name in arguments.partition("*")[0].split(",") if name]
    if list(parameters)[: len(positional)] != positional:
        return f"now takes {', '.join(parameters)}"
    released = set(arguments.split(",")) - {"*"}
    required = {n for n, own in parameters.items() if own.default is own.empty and "VAR" not in own.kind.name}
    if odd := (released - parameters.keys()) | (required - released):
        return f"lacks or newly needs {', '.join(odd)}"
    return None


def test_each_released_name_takes_its_released_arguments():
    assert [f"{line} {problem}" for line in RELEASED if (problem := problem_with(line))] == []


def test_released_dataclasses_keep_the_order_of_their_fields():
    members = {}
    for owner, name in (line.rsplit(".", 1) for line in RELEASED if re.fullmatch(r"[\w.]+:\w+\.\w+", line)):
        members.setdefault(owner, []).append(name)
    for owner, names in members.items():
        module, name = owner.split(":")
        if dataclasses.is_dataclass(kind := getattr(importlib.import_module(module), name)):
            now = [field.name for field in dataclasses.fields(kind)]
            kept = [name for name in names if name in now]
            assert now[: len(kept)] == kept or len(kind.__mro__) > 2, owner


def test_old_paths_work_in_every_form_of_import():
    program = """
import tracer.workflows.campaign.run
from tracer.analysis import keypoints
from tracer.analysis.fit import *
from tracer.analysis.degradation import degradation
from tracer.files.tables import find_tables
assert tracer.workflows.campaign.run.run_campaign is tracer.run_campaign
assert callable(fit_diodes) and callable(degradation) and callable(keypoints.key_points)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
    assert pickle.loads(b"ctracer.analysis.results\nResult\n.").__name__ == "Result"
    with pytest.raises(ImportError):
        from tracer.analysis.fit import never_there  # noqa: F401


def test_the_project_itself_uses_no_old_path():
    gone = [name for name in MOVED if not importlib.import_module(name).__spec__.origin]
    pattern = re.compile(rf"(from|import) ({'|'.join(map(re.escape, gone))})\s")
    files = [path for folder in ("tracer", "benchmarks") for path in (ROOT / folder).rglob("*.py")]
    assert [path.name for path in files if pattern.search(path.read_text(encoding="utf-8"))] == []

"""docs/api.md is current, and the docstrings that it is made from are whole."""

import inspect
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

import tracer

script = SimpleNamespace(**runpy.run_path(str(Path(__file__).parents[1] / "docs" / "make_api.py")))
FUNCTIONS = [name for name in tracer.__all__ if name.islower() and not name.startswith("_")]
WITHOUT_A_DATABASE = {
    "frame",
    "read",
    "read_curves",
    "read_logs",
    "read_weather",
    "search_modules",
    "spectral",
    "constant_climate",
}


def test_the_page_is_current():
    assert script.PAGE.read_text(encoding="utf-8") == script.page(), "Run: python docs/make_reference.py"


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_explains_each_argument_and_its_result(name):
    function = getattr(tracer, name)
    sections, arguments = script.sections(function), set(inspect.signature(function).parameters)
    assert sections[""]
    assert script.entries(sections["Returns"])
    explained = [names for names, _, description in script.entries(sections["Parameters"]) if description]
    assert {own.strip("* \\") for names in explained for own in names.split(",")} >= arguments
    assert ("db" in arguments) == (name not in WITHOUT_A_DATABASE)

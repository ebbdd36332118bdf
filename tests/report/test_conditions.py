"""A condition that is only defined among the quantities is shown wherever the others are, once it is known."""

import io

import pytest
from rich.console import Console

from tracer import quantities
from tracer.quantities import Quantity, Role
from tracer.report.content.curve import result_blocks, results_table
from tracer.report.render.terminal import show
from tracer.result import AtStc, Result
from tracer.web.security import Access
from tracer.web.site import Site

SOILING = Quantity("soiling", "Soiling", "g/m²", Role.CONDITION)
KNOWN = Result(id=1, stc=AtStc(procedure="4"), conditions={"soiling": 7.25, "soiling_u95": 0.5})
UNKNOWN = Result(id=2, conditions={"soiling": None, "soiling_u95": None})


@pytest.fixture(autouse=True)
def defined(monkeypatch):
    monkeypatch.setitem(quantities.QUANTITIES, SOILING.name, SOILING)
    monkeypatch.setattr(quantities, "CONDITIONS", quantities.names_of(Role.CONDITION))


def printed(blocks):
    console = Console(file=io.StringIO(), width=200)
    show(console, blocks)
    return console.file.getvalue()


def web_list(results):
    templates = Site(None, Access(), None).templates
    return str(templates.get_template("parts.html").module.curve_table(results))


def test_a_curves_own_table_has_it_with_its_interval():
    assert "7.25 ± 0.50 g/m²" in printed(result_blocks(KNOWN))
    without = printed(result_blocks(UNKNOWN))
    assert "Soiling" not in without and "Irradiance" in without


@pytest.mark.parametrize("listed", [lambda results: printed([results_table(results)]), web_list])
def test_a_list_has_its_column_if_any_curve_knows_it(listed):
    both = listed([UNKNOWN, KNOWN])
    assert "Soiling (g/m²)" in both and "7.250" in both
    without = listed([UNKNOWN])
    assert "Soiling" not in without and "G (W/m²)" in without

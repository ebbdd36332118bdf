import json
import pickle
from dataclasses import replace

import numpy as np
import pytest

from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.uncertainty.estimates import combine
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.analysis.uncertainty.type_b import SourceTable
from tracer.curve import Curve, ErrorSource
from tracer.models.diode import curve_through

VOLTMETER = ErrorSource("voltmeter", "voltage", 1e-3, origin="A")
CURVE = Curve(*curve_through(3.3, 21.6, 3.0, 17.4), sources=(VOLTMETER,))


def test_a_line_is_found_and_stored_as_its_label():
    budget = {Line("shunt", Kind.INSTRUMENT): 1.0}
    assert budget["shunt"] == 1.0
    assert json.dumps(budget) == '{"shunt": 1.0}'
    assert Line.of("shunt").kind is Kind.SCATTER
    assert Line.of(next(iter(budget))).kind is Kind.INSTRUMENT


def test_only_lines_of_one_origin_cancel():
    first, second = (Line("voltmeter", Kind.INSTRUMENT, origin) for origin in "AB")
    one = np.ones(1)
    assert first != second and first != "voltmeter"
    assert combine((1, {first: one}), (-1, {second: one})) == {first: 1, second: -1}
    assert combine((1, {first: one}), (-1, {second.from_origin("A"): one})) == {first: 0}


def test_a_line_reaches_another_process_whole_and_cannot_change():
    (line,) = pickle.loads(pickle.dumps({Line("bend", Kind.METHOD, "A", in_paper=False): 1}))
    assert (line.label, line.kind, line.origin, line.in_paper) == ("bend", Kind.METHOD, "A", False)
    with pytest.raises(AttributeError, match="cannot change"):
        line.origin = "B"


def test_each_line_of_the_key_points_has_its_kind():
    lines = {line.label: (line.kind, line.in_paper) for line in key_points([CURVE]).parts["voc"]}
    assert lines == {
        "Voc line": (Kind.SCATTER, True),
        "Voc line bias": (Kind.METHOD, False),
        "voltmeter": (Kind.INSTRUMENT, True),
    }


def test_instruments_share_a_column_unless_named_with_their_origin():
    sources = [VOLTMETER, replace(VOLTMETER, origin="B")]
    named = [replace(source, name=Line.of_source(source).from_origin(source.origin)) for source in sources]
    together, apart = (SourceTable([replace(CURVE, sources=(s,)) for s in own]) for own in (sources, named))
    assert [gain.tolist() for gain in together.gains("voltage").values()] == [[1e-3, 1e-3]]
    assert [gain.tolist() for gain in apart.gains("voltage").values()] == [[1e-3, 0], [0, 1e-3]]

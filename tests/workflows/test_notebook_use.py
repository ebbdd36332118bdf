"""The Python API, as somebody uses it who has read only docs/python.md."""

import ast
import io
import json
import pickle
from datetime import UTC, date, datetime
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import curve_of, write, write_curves
from PIL import Image

import tracer
from tracer import InputError, Selection
from tracer.files.writers.columns import RESULT_COLUMNS

SHEET = "isofoton-i-53"


@pytest.fixture
def stored():
    """Three curves of roof-1 in lab.db, which is not the default database."""
    write_curves("june.csv", [curve_of(g=g, t=t, beyond=1.06) for g, t in ((800, 30), (900, 40), (1000, 50))])
    tracer.add_module("roof-1", SHEET, installed="1996-07-01", db="lab.db")
    tracer.import_files(["june.csv"], tracer.ReadOptions(module="roof-1"), db="lab.db")
    tracer.replay(db="lab.db")
    return tracer.list_curves(sort="id", db="lab.db")


def test_dir_lists_the_api_and_type_checkers_see_the_same():
    assert dir(tracer) == sorted(tracer.__all__)
    assert {"fit", "plot", "Fit", "Translated"} <= set(dir(tracer))
    assert not {"import_module", "forward", "errors"} & set(dir(tracer))
    tree = ast.parse(Path(tracer.__file__).read_text(encoding="utf-8"))
    [branch] = [node for node in tree.body if isinstance(node, ast.If)]
    typed = {name.asname: line.module for line in branch.body for name in line.names}
    assert typed == {name: getattr(tracer, name).__module__ for name in tracer.__all__ if name != "__version__"}


def test_a_selection_takes_plain_values():
    plain = Selection(ids=np.int64(3), modules="roof-1", since="2020-01-01", until=date(2020, 1, 31))
    assert plain == Selection(
        (3,), ("roof-1",), since=datetime(2020, 1, 1, tzinfo=UTC), until=datetime(2020, 2, 1, tzinfo=UTC)
    )
    assert Selection(until="2020-01-31").until == plain.until
    assert Selection(until=datetime.fromisoformat("2020-01-31T00:00")).until == datetime(2020, 1, 31, tzinfo=UTC)
    assert Selection(since=pd.Timestamp("2020-01-01T01:00+01:00")).since == plain.since
    assert Selection(ids=np.arange(1, 3)).narrowed


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"since": "last year"}, "is no date"),
        ({"since": 2020}, "is no date"),
        ({"ids": 1.5}, "whole number"),
        ({"ids": True}, "whole number"),
        ({"modules": 3}, "by its name"),
        ({"irradiance": 800}, "lowest, highest"),
    ],
)
def test_a_wrong_selection_is_explained(wrong, words):
    with pytest.raises(InputError, match=words):
        Selection(**wrong)


def test_anything_that_names_curves(stored):
    ways = [
        stored,
        iter(stored),
        np.array([1, 2, 3]),
        tracer.frame(stored)["id"],
        range(1, 4),
        Selection(),
        Selection(modules="roof-1"),
        Selection(ids=[1, 2, 3]),
        tracer.fit(stored, db="lab.db"),
        [tracer.show(1, db="lab.db"), [np.int32(2), "3"]],
    ]
    for way in ways:
        assert [curve.id for curve in tracer.load_curves(way, db="lab.db")] == [1, 2, 3]
    assert [found.id for found in tracer.analyze(Selection(ids=2), db="lab.db")] == [2]
    assert [found.id for found in tracer.analyze(Selection(irradiance=(950, None)), db="lab.db")] == [3]
    assert len(tracer.analyze(Path().glob("*.csv"))) == 3
    assert tracer.export(Selection(ids=2), "one.csv", results=True, db="lab.db") == 1
    assert tracer.export(stored, "all.csv", db="lab.db") == 3


def test_what_names_no_curves_is_explained(stored):
    for wrong, words in [
        (tracer.frame(stored), "frame names no curves"),
        (tracer.analyze("june.csv"), "of no stored curve"),
        (None, "NoneType names no curves"),
        (stored[0].stc, "AtStc names no curves"),
        (tracer.fit(["june.csv", "lost.csv"]), "no file lost.csv"),
    ]:
        with pytest.raises(InputError, match=words):
            tracer.analyze(wrong)
    with pytest.raises(InputError, match='no argument "cell"'):
        tracer.fit("june.csv", cell=36)
    with pytest.warns(UserWarning, match="no file lost.csv"):
        assert len(tracer.load_curves(["june.csv", "lost.csv"])) == 3


def test_one_way_to_a_value_and_the_released_ways(stored):
    [fit], [moved], result = tracer.fit(1, db="lab.db"), tracer.translate(1, db="lab.db"), stored[0]
    assert 0 < fit.rs == fit.values["rs"] == pytest.approx(result.fit.rs, rel=1e-6)
    assert 0 < fit.rs_u95 == fit.values["rs_u95"]
    assert 0 < moved.pmp == moved.result.pmp == pytest.approx(result.stc.pmp, rel=1e-6)
    assert 0 < moved.pmp_u95 == moved.result.pmp_u95
    assert result.stc["pmp"] == result.stc.pmp
    assert (fit.id, fit.module, fit.error, moved.procedure) == (1, "roof-1", None, "1")
    assert moved.coefficients["beta"].origin == moved.result.extra["coefficients"]["beta"]["origin"] == "datasheet"
    assert {"rs", "rs_u95", "flags"} <= set(dir(fit))
    assert {"pmp", "pmp_u95", "procedure"} <= set(dir(moved))
    assert pickle.loads(pickle.dumps(fit)).rs == fit.rs
    assert json.loads(json.dumps(moved.to_json()))["pmp"] == moved.pmp
    for shown, label in ((fit, "Rs"), (moved, "Pmp")):
        assert len(repr(shown)) < 200
        assert f"<th>{label}</th>" in shown._repr_html_()


def test_a_file_that_fails_has_an_error_and_no_values(stored):
    for work, name in ((tracer.fit, "rs"), (tracer.translate, "pmp")):
        failed = work(["june.csv", "lost.csv"], module=SHEET)[-1]
        assert (failed.label, getattr(failed, name)) == ("lost.csv", None)
        assert "no file lost.csv" in repr(failed)
        assert "no file lost.csv" in tracer.frame(failed)["error"][0]


def test_plain_arguments_for_a_bare_file():
    curve = curve_of(g=800, t=45, beyond=1.06)
    write("bare.csv", "V,I\n" + "".join(f"{v},{1000 * i}\n" for v, i in zip(curve.voltage, curve.current)))
    [fit] = tracer.fit("bare.csv", cells=36, temperature=45, current_unit="mA", current_column=2)
    assert (fit.cells, fit.temperature, fit.iph) == (36, 45, pytest.approx(curve.current.max(), rel=0.02))
    told = {"module": SHEET, "measured_irradiance": 800, "measured_temperature": 45, "current_unit": "mA"}
    powers = {tracer.translate("bare.csv", procedure=one, **told)[0].pmp for one in (1, "1", np.int64(1), 1.0)}
    assert list(powers) == [pytest.approx(tracer.translate(curve, procedure=1, module=SHEET)[0].pmp, rel=1e-3)]
    with pytest.raises(InputError, match="procedure 2 is 2-2009"):
        tracer.translate("bare.csv", procedure=2009)
    plain, specified = (tracer.analyze("bare.csv", current_unit="mA", bench=bench)[0] for bench in (None, "lab"))
    assert specified.isc_u95 > plain.isc_u95


def test_frame_takes_any_results(stored):
    fits, moved = tracer.fit(stored, db="lab.db"), tracer.translate(stored, db="lab.db")
    assert list(tracer.frame(stored)) == list(tracer.frame([])) == list(RESULT_COLUMNS)
    for results, name in [
        (stored, "pmp"),
        (fits, "rs"),
        (moved, "pmp"),
        ([result.stc for result in stored], "pmp"),
        ([result.fit for result in stored], "rs"),
    ]:
        table = tracer.frame(results)
        for column in (name, f"{name}_u95"):
            assert list(table[column]) == [getattr(own, column) for own in results]
        assert len(tracer.frame(results[0])) == 1
    assert list(tracer.frame(fits)["id"]) == list(tracer.frame(moved)["id"]) == [1, 2, 3]
    assert list(tracer.frame(moved)["measured_irradiance"]) == [800, 900, 1000]
    assert list(tracer.frame(tracer.load_curves("june.csv"))["irradiance"]) == [800, 900, 1000]
    assert tracer.frame(tracer.show(2, db="lab.db"))["pmp"][0] == stored[1].pmp
    modules = tracer.frame(tracer.list_modules("lab.db"))
    assert list(modules.loc[0, ["name", "installed", "curves", "datasheet_cells"]]) == ["roof-1", "1996-07-01", 3, 36]
    assert list(tracer.frame([stored[0].stc, None])["pmp"].isna()) == [False, True]
    mixed = tracer.frame([stored[0], fits[1], moved[2]], pvlib_names=True)
    assert list(mixed["resistance_series"][:2]) == [stored[0].fit.rs, fits[1].rs]
    assert mixed["p_mp"][2] == moved[2].pmp
    with pytest.raises(InputError, match="not a str"):
        tracer.frame("june.csv")


def test_frame_takes_rates():
    write("years.csv", "date,isc,voc,pmp\n2000-06-01,3.3,21.6,53\n2020-06-01,3.0,21.4,45\n")
    study = tracer.degradation(
        sources=tracer.Sources(["years.csv"], options=tracer.ReadOptions(irradiance=1000, temperature=25))
    )
    rates = study.modules[0].rates
    assert tracer.frame(rates).set_index("name")["rate"]["pmp"] == rates["pmp"].rate < 0
    assert tracer.frame(rates.values())["rate"].equals(tracer.frame(rates)["rate"])
    assert list(tracer.frame(study)["rates_pmp_rate"]) == [rates["pmp"].rate]


def test_plot_draws_curves_fits_and_translations(stored):
    figure = tracer.plot(Selection(modules="roof-1"), db="lab.db")
    curve = tracer.load_curves(3, db="lab.db")[0]
    assert len(figure.axes[0].lines) == 3
    assert figure.axes[0].lines[2].get_ydata().max() == curve.current.max()
    assert Image.open(io.BytesIO(figure._repr_png_())).format == "PNG"
    assert tracer.plot(iter(tracer.fit(curve))).axes[1].get_title("left") == "Residuals"
    [moved] = tracer.translate(curve, module=SHEET)
    assert [line.get_linestyle() for line in tracer.plot(moved).axes[0].lines] == ["--", "-"]
    for nothing in ([], tracer.fit(tracer.Curve([0], [1]))):
        with pytest.raises(InputError, match="nothing to plot"):
            tracer.plot(nothing)

"""Inspections, reports and the demo."""

import re
from pathlib import Path

import numpy as np
import pytest
from helpers import write
from PIL import Image

MARKUP = "<img src=x onerror=alert(1)> & $\\frac{$"


def test_segbefias_table_2(cli):
    table = "module,date,TcH,TcL\nA,2021-06-01,47.7,36.2\nB,2021-06-01,52.3,41.7\nC,2021-06-01,44.2,33.7\n"
    assert [cli.json("inspect", "import", write("ir.csv", table))["imported"] for _ in range(2)] == [3, 0]
    assert [row["thermography"]["delta_t"] for row in cli.json("inspect", "list")] == pytest.approx([11.5, 10.6, 10.5])


@pytest.mark.parametrize(("m_cl", "tm", "quadrant"), [(1.22, 20, 1), (2.69, 8.7, 1), (-0.563, 40, 2)])
def test_slopes_of_a_series_of_images(m_cl, tm, quadrant, cli):
    images = [f"--ir={tm + (m_cl + 1) * spread},{tm + m_cl * spread}" for spread in (8, 10, 13)]
    found = cli.json("inspect", "add", "A", *images)["thermography"]
    assert [found[k] for k in ("m_cl", "m_ch", "tm", "quadrant")] == pytest.approx([m_cl, m_cl + 1, tm, quadrant])


def test_a_cameras_matrix_shows_the_hot_cell(cli):
    pixels = np.random.default_rng(0).normal(40, 0.2, (90, 40))
    pixels[20:30, 30:40] += 12
    text = "Camera;X\n\n" + "\n".join(";".join(f"{t:.2f}".replace(".", ",") for t in row) for row in pixels)
    found = cli.json("inspect", "add", "A", "--ir-matrix", write("ir.csv", text), "--grid", "9x4")["thermography"]
    assert [(cell["row"], cell["column"]) for cell in found["hot_cells"]] == [(3, 4)]
    assert found["delta_t"] == pytest.approx(12, abs=0.3)


def test_bad_inspections_are_refused(cli):
    assert "graded 0, 1 or 2" in cli("inspect", "add", "A", "--grade", "T7=5", status=2).err
    assert "PNG, JPEG" in cli("inspect", "add", "A", "--photo", write("x.png", "<svg onload=x>"), status=2).err
    assert cli.json("inspect", "list") == []


@pytest.mark.long
def test_users_text_stays_text_in_reports(cli):
    Image.new("RGB", (40, 30)).save("el.png")
    cli("sweep", "--module", MARKUP)
    cli("inspect", "add", MARKUP, "--note", MARKUP, "--photo", "el=el.png")
    for subject in (["--module", MARKUP], [1]):
        cli("report", *subject, "-o", "r.pdf")
        cli("report", *subject)
        page = Path("report.html").read_text(encoding="utf-8")
        assert "&lt;img src=x" in page and "<img src=x" not in page and Path("r.pdf").read_bytes().startswith(b"%PDF")
        assert all(word in page for word in ("SIMULATED", "Uncertainty budget", "34411A", "Methods", "Measured by"))
        assert all(link.startswith("data:") for link in re.findall(r'(?:src|href)="([^"]*)', page))


@pytest.mark.long
def test_the_demo_finds_what_was_put_in(cli):
    cli("sweep")
    done = cli.json("demo")
    for name in ("pmp", "isc", "voc", "rs"):
        put_in = np.mean([own[name] for own in done["injected"].values()])
        assert abs(done["rates"][name]["rate"] - put_in) < done["rates"][name]["rate_u95"]
    assert [(p["from"], p["to"]) for p in done["periods"]] == [(1996, 2008), (2008, 2017)]
    assert done["spread"]["now"] > done["spread"]["then"] and "Then and now" in Path(done["report"]).read_text("utf-8")
    assert len(cli.json("list")) == 1, "it has a database of its own"
    assert "other data" in cli("demo", "--db", "home/tracer.db", status=2).err

    own = ("--db", done["database"])
    ranked = sorted(done["modules"], key=lambda module: module["rates"]["rs"]["rate"])
    grades = "".join(f"{module['module']},2017-07-01,{k // 4}\n" for k, module in enumerate(ranked))
    cli("inspect", "import", write("grades.csv", "module,date,T7\n" + grades), *own)
    assert cli.json("inspect", "table", *own)["correlations"]["T7"]["rs"]["rho"] > 0.9
    cli("forecast", "--module", "I-53 no. 01", "--temperature", 35, "--humidity", 60, "--calibrate", *own)
    cli("report", "--module", "I-53 no. 01", *own)
    assert "Forecast, made" in Path("report.html").read_text("utf-8")

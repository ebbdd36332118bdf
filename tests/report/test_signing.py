"""A report holds what a laboratory must state before it signs, under a number of its own."""

import io
import re
import shutil
import subprocess
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path

import pytest
from helpers import bench_file, curve_of, write, write_curves
from PIL import Image

import tracer
from tracer.errors import InputError, TracerError
from tracer.files.laboratory import read_laboratory
from tracer.flags import Flag
from tracer.report.blocks import Answer, Chart, Charts, Document, Findings, Series, Table, Text
from tracer.report.content import basis
from tracer.report.content.signing import Particulars
from tracer.report.numbers import ALPHABET, checked_number, new_number
from tracer.report.render import figures, fonts
from tracer.services import issuing
from tracer.snapshot import Snapshot
from tracer.store import sqlite_files
from tracer.store.changes import load_changes
from tracer.store.database import Database

LABORATORY = 'name = "Sun <Lab>"\naddress = ["1 Sun St", "Málaga"]\n[signatory]\nname = "Ana"\ntitle = "Head"'
DAY = date(2026, 6, 21)


def laboratory(text):
    Path("home").mkdir(exist_ok=True)
    write("home/laboratory.toml", text)
    return read_laboratory()


def document(*blocks):
    return Document("Report", "", blocks, True, "", findings=Findings(Answer("All is well."), tested="2026-06-21"))


def reissue(number, db=None, output="r.html"):
    return issuing.write(document(), Path(output), Particulars(reason="a typo"), number, db)


def pages_of(path):
    if not shutil.which("pdftotext"):
        pytest.skip("needs pdftotext")
    text = subprocess.run(["pdftotext", "-enc", "UTF-8", path, "-"], capture_output=True, check=True).stdout.decode()
    return text.split("\f")[:-1]


def words(path="report.html"):
    return " ".join(re.sub(r"<style>.*</style>|<[^>]*>", " ", Path(path).read_text("utf-8"), flags=re.S).split())


@pytest.fixture
def no_charts(monkeypatch):
    """Drawing takes most of a report's time."""
    monkeypatch.setattr(figures, "render", lambda *_: b"")


def test_numbers_differ_and_every_slip_of_the_pen_is_caught():
    assert len({new_number(DAY) for _ in range(500)}) == 500
    number = new_number(DAY)
    assert checked_number(f" {number.lower().replace('-', ' ').replace('0', 'o')} ") == number
    plain = number.replace("-", "")
    slips = {plain[:k] + other + plain[k + 1 :] for k in range(len(plain)) for other in ("", *ALPHABET)}
    slips |= {plain[:k] + plain[k + 1] + plain[k] + plain[k + 2 :] for k in range(len(plain) - 1)}
    for slip in slips - {plain}:
        with pytest.raises(InputError, match="foot of the report"):
            checked_number(slip)


def test_every_page_has_the_number_and_the_last_one_the_end():
    laboratory(LABORATORY)
    long_table = Table(["A", "B"], [["a", "b"]] * 70 + [["long", "word " * 2000]])
    issued = issuing.write(document(long_table), Path("r.pdf"), Particulars(customer="Солнце & Co"))
    pages = pages_of("r.pdf")
    assert len(pages) > 2 and not issued.warnings
    for place, page in enumerate(pages, 1):
        assert all(text in page for text in (issued.number, f"Page {place} of {len(pages)}", "SIMULATED DATA"))
    assert all(text in pages[0] for text in ("Sun <Lab>", "Málaga", "All is well.", "Солнце & Co", "relate only"))
    assert "Authorised by Ana, Head" in pages[-1] and f"End of report {issued.number}" in pages[-1]


def test_a_file_is_reported_without_a_laboratory_or_a_database(cli, no_charts):
    file = write_curves("a.csv", [curve_of(points=40)])
    issued = cli.json("report", file, "--departure", "Not cleaned.", "--warranty", "500 W", "--uncertainty", 2)
    assert {"laboratory", "signatory", "customer"} <= set(issued["missing"]) and not Path("home").exists()
    assert issued["conformity"]["outcome"] == "fail" and f"Verdict {issued['verdict']}" in words()
    for text in (issued["number"], "tracer laboratory init", "Not cleaned.", "came from outside", "Decision rule"):
        assert text in words()
    assert "[fit_uncertainty_only] The curve" in words() and "calibration are unknown" in words()


@pytest.mark.long
def test_a_module_report_speaks_of_all_its_curves(cli, no_charts):
    laboratory(LABORATORY)
    expired = bench_file(changes={"shunt.calibrated": date(2001, 2, 3)})
    cli("sweep", "--bench", expired)
    cli("sweep")
    stated = ("--customer", "Acme", "--state", "Clean", "--received", "2020-01-02")
    issued = cli.json("report", "--module", "isofoton-i-53", *stated, "--gates")
    assert issued["missing"] == [] and issued["simulated"] and "unconfirmed" in issued["verdict"]
    assert "[calibration_expired] 1 of 2 curves" in words() and "2001-02-03 EXPIRED (due 2002-02-03)" in words()
    assert (
        "Customer Acme Module isofoton" in words()
        and "Sun &lt;Lab&gt;" in words()
        and "Outside results none" in words()
    )


@pytest.mark.parametrize(
    ("first", "last", "state"),
    [(2020, 2020, "valid"), (2020, 2022, "EXPIRED during"), (2022, 2022, "EXPIRED ("), (2019, 2020, "used before")],
)
def test_a_calibration_is_judged_on_its_days_of_use(first, last, state):
    bench = Snapshot.of({"instruments": {"meter": {"title": "M", "model": "m", "calibrated": "2020-01-01"}}})
    used = basis.Measurements(1, datetime(first, 6, 1, tzinfo=UTC), datetime(last, 6, 1, tzinfo=UTC), [], bench)
    assert basis.instrument_blocks([used])[1].rows[0][-1].startswith(state)
    assert bool(basis.flag_departures([used], "curve")) == (first == 2022)


def test_departures_hold_no_advice_for_the_operator():
    assert [flag for flag in Flag if basis.is_departure(flag) and re.search("--|`", basis.departure_text(flag))] == []


def test_a_report_is_replaced_once_without_a_database():
    old = new_number(DAY)
    with pytest.raises(TracerError):
        reissue(old, output="absent/r.html")
    new = reissue(old).number
    assert f"replaces report {old}" in words("r.html") and "Reason: a typo" in words("r.html")
    with pytest.raises(InputError, match=f"already replaced by {new}"):
        reissue(old)
    assert new in words("r.html") and not Path("home/tracer.db").exists()


def test_a_shared_database_knows_what_other_computers_replaced(db, monkeypatch):
    Database(db).close()
    old = new_number(DAY)
    with pytest.raises(TracerError):
        reissue(old, db, "absent/r.html")
    new = reissue(old, db).number
    monkeypatch.setenv("TRACER_HOME", "elsewhere")
    for read_only in (False, True):
        monkeypatch.setattr(sqlite_files, "is_read_only", lambda _, own=read_only: own)
        with pytest.raises(InputError, match=f"already replaced by {new}"):
            reissue(old, db)
    with Database(db) as database:
        assert [(own.old, own.new, own.reason) for own in load_changes(database)] == [(old, new, "a typo")]
    assert reissue(new, db).replaces == new


def test_a_replacement_that_cannot_be_noted_says_so():
    write("home", "a file, where the folder should be")
    assert reissue(new_number(DAY)).warnings == [issuing.NOT_NOTED]


@pytest.mark.parametrize(
    ("given", "saying"),
    [
        ({"replaces": "20260621-AAAA-AAAA-AAAA"}, "mistyped"),
        ({"replaces": ""}, "no report number"),
        ({"reason": "why"}, "--replaces"),
        ({"received": "2999-01-01"}, "still to come"),
        ({"tested": "1/2/2020"}, "no date"),
    ],
)
def test_bad_particulars_are_refused(given, saying):
    with pytest.raises(InputError, match=saying):
        tracer.make_report("r.html", 1, **given)


def test_a_receipt_after_the_test_is_questioned():
    assert "Check --received" in issuing.render(document(), ".html", Particulars(received=date(2026, 7, 1))).warnings[0]


@pytest.mark.parametrize(
    "text",
    [
        'laboratory = "L"\nAddress = """\n a\n b\n"""\nsignatory = "S"\nrole = "T"',
        '[Lab]\nname = "L"\nstreet = "a"\ncity = "b"\n[[signatories]]\nname = "S"\nposition = "T"',
        'lab_name = "L"\naddress = ["a", "b"]\nsignatory-name = "S"\nsignatory_title = "T"',
    ],
)
def test_the_obvious_spellings_are_read(text):
    found = laboratory(text)
    assert (found.name, found.address, found.signatory, found.title) == ("L", "a\nb", "S", "T")


@pytest.mark.parametrize(
    ("text", "saying"),
    [
        ('adres = "a"', 'did you mean "address"'),
        ("name = true", "text in quotes"),
        ('name = "a"\nlab = "b"', "twice"),
        (f'name = "{"a" * 301}"', "Shorten"),
        (f"address = {list('123456789')}", "Join"),
        ('logo = "C:\\files\\b.png"', "single quotes"),
        ('logo = "absent.png"', 'cannot be read.*Correct "logo"'),
        ('logo = "laboratory.toml"', "no PNG or JPEG"),
    ],
)
def test_a_bad_laboratory_file_is_explained(text, saying):
    with pytest.raises(InputError, match=saying):
        laboratory(text)


def test_a_code_page_is_not_guessed():
    laboratory("")
    Path("home/laboratory.toml").write_bytes('name = "Málaga"'.encode("cp1252"))
    assert read_laboratory().name == "Málaga"
    for content in ('name = "太阳能实验室"'.encode("gbk"), 'name = "é'.encode() + b'\xeb"'):
        Path("home/laboratory.toml").write_bytes(content)
        with pytest.raises(InputError, match="UTF-8"):
            read_laboratory()


@pytest.mark.long
def test_new_modules_are_reported_by_their_best_curves_also_on_the_web(no_charts):
    from fastapi.testclient import TestClient

    from tracer.web.app import create_app
    from tracer.web.security import Access
    from tracer.web.site import Site

    for name in "ab":
        lights = {10: 1000, 17: 250}  # by the hour
        curves = [curve_of(g=g, points=60, time=datetime(2026, 6, 21, hour, tzinfo=UTC)) for hour, g in lights.items()]
        tracer.add_module(name, "isofoton-i-53")
        tracer.import_files(write_curves(f"{name}.csv", curves), module=name)
    assert "Pmp at STC of 2 modules" in tracer.issue_report("report.html", type="isofoton-i-53").verdict
    assert "Curve #1 a" in words() and "Curve #2 a" not in words()
    assert "2 pass" in tracer.issue_report("report.html", modules=["a", "b"], warranty="50%", uncertainty=3).verdict

    stored = Path("home/tracer.db").read_bytes()
    with Database() as database:
        client = TestClient(create_app(Site(database, Access(), None)), "http://127.0.0.1", client=("127.0.0.1", 1))
        answers = [client.get("/report.html?module=a") for _ in range(2)]
    numbers = {re.search(r"report-(.*)\.html", own.headers["content-disposition"])[1] for own in answers}
    assert len(numbers) == 2 and "that of curve #1" in answers[0].text
    assert Path("home/tracer.db").read_bytes() == stored


def test_the_example_claims_nothing_and_is_never_overwritten(cli):
    assert "tracer laboratory init" in cli("laboratory", "show", status=2).err
    file = cli.json("laboratory", "init")["file"]
    assert {value for value in cli.json("laboratory", "show").values() if value} == {file}
    assert "exists already" in cli("laboratory", "init", status=2).err


@pytest.mark.parametrize(
    ("mode", "size", "colour", "name", "grey"),
    [
        ("RGBA", (3000, 2), 0, "l.png", 255),
        ("CMYK", (2, 3000), (0, 0, 0, 255), "l.jpg", 0),
        ("I;16", (1, 1), 25600, "l.png", 100),
    ],
)
def test_a_logo_of_any_shape_is_printed(mode, size, colour, name, grey):
    Image.new(mode, size, colour).save(name)
    found = laboratory(f"logo = '../{name}'")
    assert Image.open(io.BytesIO(found.picture)).getpixel((0, 0)) == (grey,) * 3
    assert b"/Subtype /Image" in issuing.render(document(), ".pdf").content


def test_letters_that_cannot_be_printed_are_told(monkeypatch):
    monkeypatch.setattr(fonts, "system_fonts", list)
    named = document(Text("太 שלום"))
    [warning] = issuing.write(named, Path("r.pdf")).warnings
    assert "太 ש" in warning and not issuing.render(named, ".html").warnings
    chart = Charts([Chart("太", "", "", [Series([1], [1])])])
    assert "charts show" in fonts.unprintable_warning(replace(named, blocks=[chart]), is_pdf=False)
    assert "[U+592A] [U+05E9]" in pages_of("r.pdf")[0] and "Unicode numbers" in pages_of("r.pdf")[0]


@pytest.mark.long
def test_an_installed_font_fills_the_gaps(monkeypatch):
    monkeypatch.setattr(fonts, "system_fonts", lambda: [Path("absent.ttf"), fonts.own_font("STIXGeneral")])
    assert not fonts.is_in_own_font("Ⓐ") and not issuing.write(document(Text("Ⓐ")), Path("r.pdf")).warnings
    assert b"STIXGeneral" in Path("r.pdf").read_bytes()
    assert b"STIXGeneral" in figures.render([Chart("Ⓐ", "", "", [Series([1], [1])])], "svg")

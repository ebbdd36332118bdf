"""Whatever the code and the manual cite is on the page of references."""

import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGE = ROOT / "docs" / "references.md"
FOLDERS = ("tracer", "drivers", "sim_instruments", "config", "benchmarks", "docs")
SUFFIXES = (".py", ".md", ".toml", ".html", ".ipynb")
DOI = r"\b10\.\d{4,9}/[\w./()-]*\w"
STANDARD = r"\b(?:IEC|ISO|ASTM|JCGM|ILAC)(?: TS)?[ -]([A-Z]?\d+(?:-\d(?!\d))*)"


@pytest.mark.parametrize("citation", [DOI, STANDARD], ids=["doi", "standard"])
def test_each_citation_is_on_the_page(citation):
    sources = [path for folder in FOLDERS for path in (ROOT / folder).rglob("*") if path.suffix in SUFFIXES]
    cited = {
        found.lower(): path.relative_to(ROOT).as_posix()
        for path in (ROOT / "README.md", *sources)
        if path != PAGE
        for found in re.findall(citation, path.read_text(encoding="utf-8"))
    }
    listed = {found.lower() for found in re.findall(citation, PAGE.read_text(encoding="utf-8"))}
    assert cited
    assert {name: where for name, where in cited.items() if name not in listed} == {}

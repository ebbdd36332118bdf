"""Fonts for users' text. A letter that cannot be drawn is written as its code, so that it never becomes a box."""

import functools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from tracer.report.blocks import Chart, Document, Heading, Picture, Table, Text, charts_among

FONT = "DejaVuSans"
BOLD = "DejaVuSans-Bold"
LAST_IN_PDF = 0xFFFF  # older versions of reportlab draw no higher code
# The scripts of India, Tibet, Myanmar and Cambodia, whose letters change their order and shape.
SHAPED = (range(0x0900, 0x0E00), range(0x0F00, 0x10A0), range(0x1780, 0x1800))
RIGHT_TO_LEFT = ("R", "AL")
MOST_NAMED = 12


def own_font(name: str) -> Path:
    """matplotlib's own fonts have the Greek and Cyrillic letters and the signs that the PDF standard fonts lack."""
    import matplotlib

    return Path(matplotlib.get_data_path()) / "fonts" / "ttf" / f"{name}.ttf"


@functools.cache
def system_fonts() -> list[Path]:
    """Upright and regular ones first."""
    from matplotlib.font_manager import findSystemFonts

    paths = [Path(name) for name in findSystemFonts() if "lastresort" not in name.lower()]
    return sorted(paths, key=lambda path: (any(w in path.name.lower() for w in ("bold", "ital", "obli", "bd.")), path))


@functools.cache
def _codes(path: Path) -> frozenset[int]:
    from matplotlib.ft2font import FT2Font

    try:
        return frozenset(FT2Font(str(path)).get_charmap())
    except (OSError, RuntimeError):
        return frozenset()


@functools.cache
def embedded_font(path: Path) -> Any:
    """The font as registered with reportlab, or None if a PDF cannot hold it."""
    from reportlab.pdfbase import pdfmetrics, ttfonts

    with suppress(Exception):  # PostScript outlines, a licence that forbids embedding, or damage
        font = ttfonts.TTFont(re.sub(r"[^\w-]", "", path.stem), path)
        pdfmetrics.registerFont(font)
        return font
    return None


def is_in_own_font(letter: str) -> bool:
    return letter.isascii() or all(ord(letter) in _codes(own_font(name)) for name in (FONT, BOLD))


def font_with(letter: str) -> Path | None:
    """None if no font has the letter, or if it would have to be joined or reordered."""
    code = ord(letter)
    if code > LAST_IN_PDF or unicodedata.bidirectional(letter) in RIGHT_TO_LEFT or any(code in own for own in SHAPED):
        return None
    if is_in_own_font(letter):
        return own_font(FONT)
    return next((path for path in system_fonts() if code in _codes(path) and embedded_font(path)), None)


def _cleaned(text: str) -> str:
    letters = unicodedata.normalize("NFC", text)
    return "".join(own for own in letters if own in "\n\t" or unicodedata.category(own) not in ("Cc", "Cf"))


def printable(text: str) -> str:
    return "".join(own if own.isascii() or font_with(own) else f"[U+{ord(own):04X}]" for own in _cleaned(text))


def further_fonts(texts: Iterable[str]) -> list[Path]:
    letters = {own for text in texts for own in printable(text) if not is_in_own_font(own)}
    return sorted(filter(None, map(font_with, letters)))


def chart_texts(charts: Iterable[Chart]) -> Iterator[str]:
    for chart in charts:
        yield from (chart.title, chart.x_label, chart.y_label)
        for series in chart.series:
            yield series.label
            if series.style == "bars":
                yield from map(str, series.x)


def _texts(document: Document) -> Iterator[str]:
    yield from (document.title, document.subtitle)
    if issue := document.issue:
        yield from (issue.laboratory, issue.signatory, *issue.address, *issue.contact)
    answer = document.findings.answer if document.findings else None
    for block in [*document.blocks, *([Text(answer.headline), *answer.blocks] if answer else [])]:
        if isinstance(block, Heading | Text):
            yield block.text
        elif isinstance(block, Table):
            yield from (cell for row in (block.header, *block.rows) for cell in row)
        elif isinstance(block, Picture):
            yield block.caption


def unprintable_warning(document: Document, is_pdf: bool) -> str | None:
    """In HTML the browser draws all text but that of the charts."""
    texts = [*chart_texts(charts_among(document.blocks)), *(_texts(document) if is_pdf else ())]
    letters = [own for own in dict.fromkeys(_cleaned("".join(texts))) if not own.isascii() and not font_with(own)]
    if not letters:
        return None
    named = " ".join(letters[:MOST_NAMED]) + (" …" if len(letters) > MOST_NAMED else "")
    remedy = "Write the report as HTML and print that from a browser, or install" if is_pdf else "Install"
    return (
        f"The {'PDF shows' if is_pdf else 'charts show'} these letters as codes, such as [U+{ord(letters[0]):04X}]: "
        f"{named}. {remedy} a TrueType font that has them. No font helps with Arabic, Hebrew or Indic scripts."
    )

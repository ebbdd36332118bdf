"""A document as a PDF that needs no system package. Lengths are in points."""

import io
import re
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import Any
from xml.sax.saxutils import escape

from tracer.report.blocks import (
    Answer,
    Block,
    Chart,
    Charts,
    Document,
    Heading,
    Issue,
    Picture,
    Table,
    Text,
    opening_warnings,
    signature_lines,
)
from tracer.report.render import figures, fonts
from tracer.report.render.fonts import BOLD, FONT
from tracer.report.render.page_frame import ALARM, MARGIN, RULE, SOFT, WIDTH, framing

CHART_HEIGHT = 300  # at most
LONE_CHART_WIDTH = 0.6 * WIDTH
PICTURE_SIZE = (260, 200)  # at most
LOGO_SIZE = (170, 56)  # at most
LOGO_GAP = 16
NUMBER_WIDTH = 205  # holds the widest letters
ANSWER_PADDING = 11
SIGNATURE_GAP = 30
ROOM_TO_SIGN = 38
ROOM_UNDER_HEADING = 75  # with less, the heading starts the next page
MOST_ROWS_TOGETHER = 11  # a longer table may be split between pages
FACT_NAMES = 0.24  # the share of the width for the names, in a list of names and values
LONGEST_UNSPLIT = 400  # characters; a row with a longer cell may be split between pages
CELL_SIZE = 7.5
COLUMN_GAP = 7
CHART_GAP = 6

INSIDE_A_VALUE = re.compile(r"(?<=±) | (?=±)|(?<=\d) (?=m?W|%|°C)")  # spaces where a headline must not break
INK = "#1c2733"
RIGHT, CENTRE = 2, 1  # reportlab's alignments
# The bar beside an answer, and its background.
TONES = {
    "plain": ("#00629b", "#f0f5f9"),
    "good": ("#1b7a4b", "#edf7f1"),
    "watch": ("#c77c00", "#fdf6e7"),
    "bad": (ALARM, "#fbeceb"),
}
_BOXED = {"borderPadding": 4, "spaceBefore": 6, "spaceAfter": 10, "leftIndent": 4, "rightIndent": 4}
PARAGRAPHS: dict[str, dict[str, Any]] = {
    "plain": {},
    "cell": {"fontSize": CELL_SIZE, "leading": 9.5},
    "soft": {"fontSize": CELL_SIZE, "leading": 9.5, "textColor": SOFT, "spaceAfter": 0},
    "subtitle": {"fontSize": 10, "leading": 13, "textColor": SOFT},
    "strong": {"fontSize": 10, "leading": 13, "fontName": BOLD, "spaceAfter": 1},
    "headline": {"fontSize": 12.5, "leading": 16, "fontName": BOLD},
    "end": {"fontName": BOLD, "alignment": CENTRE},
    "head": {"fontSize": CELL_SIZE, "leading": 9.5, "fontName": BOLD},
    "title": {"fontSize": 17, "leading": 22, "fontName": BOLD},
    "heading": {"fontSize": 11, "leading": 14, "fontName": BOLD, "spaceBefore": 12, "textColor": "#00629b"},
    "note": {"fontSize": CELL_SIZE, "leading": 10, "backColor": "#fdf6e7", **_BOXED},
    "warning": {"backColor": "#fbeceb", "fontName": BOLD, **_BOXED},
}
CELL_RULES: list[tuple[Any, ...]] = [
    ("LINEBELOW", (0, 0), (-1, -1), 0.3, RULE),
    ("LEFTPADDING", (0, 0), (-1, -1), 0),
    ("RIGHTPADDING", (0, 0), (-1, -1), COLUMN_GAP - 1),
    ("VALIGN", (0, 0), (-1, -1), "TOP"),
]
HEADER_RULES: list[tuple[Any, ...]] = [("LINEBELOW", (0, 0), (-1, 0), 0.9, INK), ("VALIGN", (0, 0), (-1, 0), "BOTTOM")]


FLUSH: list[tuple[Any, ...]] = [(side, (0, 0), (-1, -1), 0) for side in ("LEFTPADDING", "RIGHTPADDING")]


def _font_name(letter: str) -> str | None:
    path = None if fonts.is_in_own_font(letter) else fonts.font_with(letter)
    return fonts.embedded_font(path).fontName if path else None


def _markup(text: str) -> str:
    """Escaped, with each run of letters in a font that has them."""
    runs = []
    for name, letters in groupby(fonts.printable(text), _font_name):
        run = escape("".join(letters)).replace("\n", "<br/>")
        runs.append(f'<font name="{name}">{run}</font>' if name else run)
    return "".join(runs)


def _text_width(texts: Iterable[str], font: str) -> float:
    from reportlab.pdfbase.pdfmetrics import stringWidth

    return float(max((stringWidth(fonts.printable(text), font, CELL_SIZE) for text in texts), default=0))


def _column_widths(table: Table, width: float) -> list[float]:
    """A title may wrap, but not inside a word. If there is too little room, the widest columns wrap."""
    titles = table.header or [""] * len(table.rows[0])
    if not table.header and len(titles) == 2:  # all such lists line up
        return [FACT_NAMES * width, (1 - FACT_NAMES) * width]
    wanted = [
        max(_text_width(column, FONT), _text_width(title.split(), BOLD)) + COLUMN_GAP
        for title, column in zip(titles, zip(*table.rows))
    ]
    if sum(wanted) <= width:
        return [own * width / sum(wanted) for own in wanted]
    left = width
    for fitted, own in enumerate(sorted(wanted)):
        widest = left / (len(wanted) - fitted)
        if own > widest:
            break
        left -= own
    return [min(own, widest) for own in wanted]


def _image(content: bytes, width: float, height: float) -> Any:
    from reportlab.platypus import Image

    return Image(io.BytesIO(content), width, height, kind="proportional", hAlign="LEFT")


def _chart_rows(charts: Sequence[Chart]) -> list[Any]:
    images = []
    for start in range(0, len(charts), figures.ABREAST):
        row = charts[start : start + figures.ABREAST]
        width = LONE_CHART_WIDTH if len(charts) == 1 else WIDTH * len(row) / figures.ABREAST
        image = _image(figures.render(row, "png"), width, CHART_HEIGHT)
        image.spaceBefore = image.spaceAfter = CHART_GAP
        images.append(image)
    return images


class _Typesetter:
    """Makes reportlab's flowables."""

    def __init__(self) -> None:
        from reportlab.lib.styles import ParagraphStyle

        for name in (FONT, BOLD):
            fonts.embedded_font(fonts.own_font(name))
        plain = ParagraphStyle("plain", fontName=FONT, fontSize=8.5, leading=12, spaceAfter=5, textColor=INK)
        self._styles = {name: ParagraphStyle(name, plain, **changes) for name, changes in PARAGRAPHS.items()}

    def text(self, text: str, style: str = "plain", to_the_right: bool = False) -> Any:
        from reportlab.platypus import Paragraph

        own = self._styles[style]
        return Paragraph(_markup(text), own.clone(style, alignment=RIGHT) if to_the_right else own)

    def table(self, table: Table, width: float) -> Any:
        from reportlab import platypus

        first = "cell" if table.header else "soft"
        rows = [[self.text(row[0], first), *(self.text(cell, "cell") for cell in row[1:])] for row in table.rows]
        rules = list(CELL_RULES)
        if table.header:
            rows.insert(0, [self.text(title, "head") for title in table.header])
            rules += HEADER_RULES
        longest = max(len(cell) for row in table.rows for cell in row)
        return platypus.Table(
            rows,
            _column_widths(table, width),
            style=rules,
            repeatRows=1 if table.header else 0,
            spaceAfter=9,
            splitInRow=longest > LONGEST_UNSPLIT,
        )

    def picture(self, picture: Picture) -> list[Any]:
        try:
            from PIL import Image

            Image.open(io.BytesIO(picture.content)).load()
            return [_image(picture.content, *PICTURE_SIZE), self.text(picture.caption, "cell")]
        except Exception:  # Pillow has many ways to say that a picture is damaged
            return [self.text(f"{picture.caption}: the picture is damaged.", "note")]

    def letterhead(self, issue: Issue) -> list[Any]:
        from reportlab import platypus

        if not (issue.laboratory or issue.address or issue.logo):
            return []
        has_logo = bool(issue.logo)
        lines = [self.text(issue.laboratory, "strong", has_logo)]
        lines += [self.text(line, "soft", has_logo) for line in (*issue.address, *issue.contact)]
        cells, widths = [lines], [WIDTH]
        if has_logo:
            logo_width = LOGO_SIZE[0] + LOGO_GAP
            cells, widths = [_image(issue.logo, *LOGO_SIZE), lines], [logo_width, WIDTH - logo_width]
        whole = ((0, 0), (-1, -1))
        rules = [*FLUSH, ("VALIGN", *whole, "MIDDLE"), ("BOTTOMPADDING", *whole, 9), ("LINEBELOW", *whole, 1.2, INK)]
        return [platypus.Table([cells], widths, style=rules, spaceAfter=12)]

    def title(self, document: Document) -> list[Any]:
        from reportlab import platypus

        title, subtitle = self.text(document.title, "title"), self.text(document.subtitle, "subtitle")
        if not document.issue:
            return [title, subtitle]
        number = [self.text("Report number", "soft", True), self.text(document.issue.number, "strong", True)]
        widths = [WIDTH - NUMBER_WIDTH, NUMBER_WIDTH]
        return [*self.letterhead(document.issue), platypus.Table([[title, number]], widths, style=FLUSH), subtitle]

    def answer(self, answer: Answer) -> Any:
        from reportlab import platypus

        parts = [self.text("VERDICT", "soft"), self.text(INSIDE_A_VALUE.sub("\xa0", answer.headline), "headline")]
        parts += [part for block in answer.blocks for part in self.flow(block, WIDTH - 2 * ANSWER_PADDING)]
        bar, background = TONES[answer.tone]
        whole = ((0, 0), (-1, -1))
        rules = [("BACKGROUND", *whole, background), ("LINEBEFORE", *whole, 3.5, bar, "butt")]
        rules += [(side, *whole, ANSWER_PADDING) for side in ("LEFTPADDING", "RIGHTPADDING")]
        rules += [("TOPPADDING", *whole, 1), ("TOPPADDING", (0, 0), (0, 0), 9), ("BOTTOMPADDING", (0, -1), (0, -1), 9)]
        return platypus.Table([[part] for part in parts], [WIDTH], style=rules, spaceBefore=6, splitInRow=True)

    def signatures(self, titles: Sequence[str]) -> list[Any]:
        """Two abreast."""
        from reportlab import platypus

        width = (WIDTH - SIGNATURE_GAP) / 2
        rules = [*FLUSH, ("VALIGN", (0, 0), (-1, -1), "TOP")]
        rules += [("LINEABOVE", (column, 0), (column, 0), 0.6, INK) for column in (0, 2)]
        parts = [self.text("Signatures", "heading")] if titles else []
        for left, right in zip(titles[::2], titles[1::2]):
            cells = [self.text(left, "cell"), "", self.text(right, "cell")]
            parts.append(platypus.Spacer(1, ROOM_TO_SIGN))
            parts.append(platypus.Table([cells], [width, SIGNATURE_GAP, width], style=rules))
        return parts

    def ending(self, document: Document) -> list[Any]:
        from reportlab import platypus

        parts = self.signatures(signature_lines(document))
        parts += [platypus.Spacer(1, 14), self.text(document.footer, "soft")]
        if document.issue:
            parts.append(platypus.HRFlowable("100%", 1.2, color=INK, spaceBefore=5, spaceAfter=5))
            parts.append(self.text(document.issue.end, "end"))
        return [platypus.KeepTogether(parts)]

    def flow(self, block: Block, width: float = WIDTH) -> list[Any]:
        if isinstance(block, Heading):
            return [self.text(block.text, "heading")]
        if isinstance(block, Text):
            return [self.text(block.text, block.kind)]
        if isinstance(block, Table):
            return [self.table(block, width)] if block.rows else []
        if isinstance(block, Charts):
            return _chart_rows(block.charts)
        return self.picture(block)

    def body(self, blocks: Sequence[Block]) -> list[Any]:
        """A heading stays with what follows it, and a short table stays whole."""
        from reportlab import platypus

        story: list[Any] = []
        headings: list[Any] = []
        for block in blocks:
            parts = self.flow(block)
            if isinstance(block, Heading) or not parts:
                headings += parts
                continue
            if isinstance(block, Table) and len(block.rows) > MOST_ROWS_TOGETHER:
                story += [platypus.CondPageBreak(ROOM_UNDER_HEADING), *headings, *parts]
            else:
                story += [platypus.KeepTogether([*headings, parts[0]]), *parts[1:]]
            headings = []
        return story + headings


def as_pdf(document: Document) -> bytes:
    from reportlab import platypus
    from reportlab.lib.pagesizes import A4

    setter = _Typesetter()
    story = setter.title(document) + setter.body(opening_warnings(document))
    if document.findings:
        story.append(setter.answer(document.findings.answer))
    story += setter.body(document.blocks) + setter.ending(document)

    file = io.BytesIO()
    issue = document.issue
    title = f"{document.title} {issue.number}" if issue else document.title
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), MARGIN)
    author = issue.laboratory if issue else ""
    template = platypus.SimpleDocTemplate(file, pagesize=A4, title=title, author=author, **margins)
    name_footer, canvas = framing(document)
    template.build(story, name_footer, name_footer, canvas)
    return file.getvalue()

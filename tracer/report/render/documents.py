"""A document as one self-contained HTML file, or as a PDF that needs no system package."""

import io
from base64 import b64encode
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

from tracer.report.blocks import SIMULATED, Block, Charts, Document, Heading, Picture, Table, Text
from tracer.report.render import figures

TEMPLATES = Path(__file__).parents[1] / "templates"
SIGNATURES = ("Measured by", "Checked by", "Date")
MARGIN, WIDTH = 50, 483  # points, on A4


def _blocks(document: Document) -> list[Block]:
    return [SIMULATED] * document.simulated + list(document.blocks)


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{b64encode(content).decode()}"


def as_html(document: Document) -> bytes:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    blocks = [
        replace(b, url=_data_url(b.media_type, b.content)) if isinstance(b, Picture) else b for b in _blocks(document)
    ]
    page = environment.get_template("report.html").render(
        document=document,
        blocks=blocks,
        signatures=SIGNATURES,
        chart_url=lambda chart: _data_url("image/svg+xml", figures.render([chart], "svg")),
    )
    return page.encode()


class _Typesetter:
    def __init__(self) -> None:
        import matplotlib
        from reportlab.lib.styles import ParagraphStyle
        from reportlab.pdfbase import pdfmetrics, ttfonts

        # matplotlib's own fonts have the Greek letters and signs that the PDF standard fonts lack.
        for font in ("DejaVuSans", "DejaVuSans-Bold"):
            if font not in pdfmetrics.getRegisteredFontNames():
                pdfmetrics.registerFont(
                    ttfonts.TTFont(font, Path(matplotlib.get_data_path()) / "fonts" / "ttf" / f"{font}.ttf")
                )
        plain = ParagraphStyle(
            "plain", fontName="DejaVuSans", fontSize=8.5, leading=12, spaceAfter=5, textColor="#1c2733"
        )
        boxed, bold = (
            {"borderPadding": 4, "spaceBefore": 6, "spaceAfter": 10, "leftIndent": 4, "rightIndent": 4},
            "DejaVuSans-Bold",
        )
        changes: dict[str, dict[str, Any]] = {
            "plain": {},
            "cell": {"fontSize": 7.5, "leading": 9.5},
            "head": {"fontSize": 7.5, "leading": 9.5, "fontName": bold},
            "title": {"fontSize": 17, "leading": 22, "fontName": bold},
            "heading": {
                "fontSize": 11,
                "leading": 14,
                "fontName": bold,
                "spaceBefore": 12,
                "textColor": "#00629b",
                "keepWithNext": 1,
            },
            "note": {"backColor": "#fdf6e7", **boxed},
            "warning": {"backColor": "#fbeceb", "fontName": bold, **boxed},
        }
        self.styles = {name: ParagraphStyle(name, plain, **own) for name, own in changes.items()}

    def text(self, text: str, style: str = "plain") -> Any:
        from reportlab.platypus import Paragraph

        return Paragraph(escape(text), self.styles[style])

    def image(self, content: bytes, width: float, height: float) -> Any:
        from reportlab.platypus import Image

        return Image(io.BytesIO(content), width, height, kind="proportional", hAlign="LEFT")

    def table(self, table: Table) -> Any:
        from reportlab import platypus

        rows = [[self.text(cell, "head") for cell in table.header]] * bool(table.header) + [
            [self.text(c, "cell") for c in row] for row in table.rows
        ]
        sizes = [min(max(map(len, column)), 45) + 3 for column in zip(*table.rows)]
        sizes = [
            max(size, 3 + max(map(len, title.split()), default=0))
            for size, title in zip(sizes, table.header or [""] * len(sizes))
        ]
        rules = [
            ("LINEBELOW", (0, 0), (-1, -1), 0.3, "#c9d2da"),
            ("LEFTPADDING", (0, 0), (-1, -1), 0),
            ("RIGHTPADDING", (0, 0), (-1, -1), 3),
            ("VALIGN", (0, 0), (-1, -1), "TOP"),
        ]
        rules += [("LINEBELOW", (0, 0), (-1, 0), 0.9, "#1c2733"), ("VALIGN", (0, 0), (-1, 0), "BOTTOM")] * bool(
            table.header
        )
        widths = [WIDTH * size / sum(sizes) for size in sizes]
        return platypus.Table(
            rows, widths, style=rules, repeatRows=bool(table.header), spaceAfter=9, splitInRow=max(sizes) > 45
        )

    def flow(self, block: Block) -> list[Any]:
        if isinstance(block, Heading | Text):
            return [self.text(block.text, block.kind if isinstance(block, Text) else "heading")]
        if isinstance(block, Table):
            return [self.table(block)] if block.rows else []
        if isinstance(block, Charts):
            pairs = [block.charts[k : k + 2] for k in range(0, len(block.charts), 2)]
            return [
                self.image(figures.render(pair, "png"), WIDTH * (1 if len(pair) == 2 else 0.6), 300) for pair in pairs
            ]
        try:
            from PIL import Image

            Image.open(io.BytesIO(block.content)).load()
            return [self.image(block.content, 260, 200), self.text(block.caption, "cell")]
        except Exception:  # Pillow has many ways to say that a picture is damaged
            return [self.text(f"{block.caption}: the picture is damaged.", "note")]


def as_pdf(document: Document) -> bytes:
    from reportlab import platypus
    from reportlab.lib.pagesizes import A4

    setter, out = _Typesetter(), io.BytesIO()

    def footer(canvas: Any, page: Any) -> None:
        canvas.setFont("DejaVuSans", 7)
        canvas.drawString(MARGIN + 6, 28, document.footer + " SIMULATED DATA." * document.simulated)
        canvas.drawRightString(A4[0] - MARGIN - 6, 28, f"Page {page.page}")

    story = [setter.text(document.title, "title"), setter.text(document.subtitle)]
    story += [part for block in _blocks(document) for part in setter.flow(block)]
    lines = [("LINEABOVE", (k, 0), (k, 0), 0.6, "#1c2733") for k in (0, 2, 4)]
    cells = [setter.text(text, "cell") for line in SIGNATURES for text in (line, "")][:-1]
    story += [platypus.Spacer(1, 45), platypus.Table([cells], [147, 21, 147, 21, 147], style=lines)]
    margins = dict.fromkeys(("leftMargin", "rightMargin", "topMargin", "bottomMargin"), MARGIN)
    platypus.SimpleDocTemplate(out, pagesize=A4, title=document.title, author="", **margins).build(
        story, footer, footer
    )
    return out.getvalue()

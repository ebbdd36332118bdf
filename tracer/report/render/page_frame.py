"""What is drawn on every page of a PDF. Lengths are in points."""

from collections.abc import Callable
from typing import Any

from tracer.report.blocks import Document
from tracer.report.render.fonts import BOLD, FONT

MARGIN = 50
PADDING = 6  # that reportlab leaves inside the margin
WIDTH = 483  # what those leave of A4
FOOTER_HEIGHT = 28
FOOTER_SIZE = 7
SOFT = "#566573"
RULE = "#c9d2da"
ALARM = "#b3261e"


def _draw_footer(canvas: Any, document: Document, page: int, pages: int) -> None:
    left = MARGIN + PADDING
    canvas.setStrokeColor(RULE)
    canvas.setLineWidth(0.4)
    canvas.line(left, FOOTER_HEIGHT + 1.6 * FOOTER_SIZE, left + WIDTH, FOOTER_HEIGHT + 1.6 * FOOTER_SIZE)
    canvas.setFillColor(SOFT)
    canvas.setFont(FONT, FOOTER_SIZE)
    canvas.drawString(left, FOOTER_HEIGHT, f"Report {document.issue.number}" if document.issue else document.title)
    canvas.drawRightString(left + WIDTH, FOOTER_HEIGHT, f"Page {page} of {pages}")
    if document.simulated:
        canvas.setFillColor(ALARM)
        canvas.setFont(BOLD, FOOTER_SIZE)
        canvas.drawCentredString(left + WIDTH / 2, FOOTER_HEIGHT, "SIMULATED DATA")


def framing(document: Document) -> tuple[Callable[[Any, Any], None], Any]:
    """What reportlab calls on each page, and its canvas.

    A page only names its footer. The footers are drawn at the end, when the number of pages is known.
    """
    from reportlab.pdfgen.canvas import Canvas

    def name_footer(canvas: Any, template: Any) -> None:
        canvas.doForm(f"footer{template.page}")

    class FramedCanvas(Canvas):  # type: ignore[misc]
        def save(self) -> None:
            pages = self.getPageNumber() - 1
            for page in range(1, pages + 1):
                self.beginForm(f"footer{page}")
                _draw_footer(self, document, page, pages)
                self.endForm()
            super().save()

    return name_footer, FramedCanvas

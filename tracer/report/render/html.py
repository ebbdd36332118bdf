"""A document as one self-contained HTML file."""

import re
from base64 import b64encode
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from tracer.report.blocks import Block, Chart, Document, Picture, opening_warnings, signature_lines
from tracer.report.render import figures

if TYPE_CHECKING:
    import jinja2

TEMPLATES = Path(__file__).parent / "templates"


def template_environment(*folders: Path) -> "jinja2.Environment":
    """It escapes all text, and finds the templates of blocks besides those in `folders`."""
    import jinja2

    loader = jinja2.FileSystemLoader([*folders, TEMPLATES])
    return jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)


def with_commands(text: str) -> str:
    """As escaped HTML, in which what stood between backticks is code."""
    from markupsafe import Markup, escape

    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def _data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{b64encode(content).decode()}"


def _chart_url(chart: Chart) -> str:
    return _data_url("image/svg+xml", figures.render([chart], "svg"))


def _embedded(block: Block) -> Block:
    if isinstance(block, Picture):
        return replace(block, url=_data_url(block.media_type, block.content))
    return block


def as_html(document: Document) -> bytes:
    logo = document.issue.logo if document.issue else b""
    page = (
        template_environment()
        .get_template("report.html")
        .render(
            document=document,
            opening=opening_warnings(document),
            blocks=[_embedded(block) for block in document.blocks],
            signatures=signature_lines(document),
            logo_url=_data_url("image/png", logo) if logo else "",
            chart_url=_chart_url,
        )
    )
    return page.encode(errors="replace")

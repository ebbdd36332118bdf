"""What a report is made of. All text in these is plain: each renderer escapes it."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555", "#8a7a00")
BLUE, RED, GREEN, PINK, ORANGE, SKY, GREY, OLIVE = range(len(COLOURS))
FEW_POINTS = 20  # a series of fewer is drawn with large markers

Tone = Literal["plain", "good", "watch", "bad"]
Style = Literal["line", "dashed", "points", "mark", "band", "bars"]


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class Text:
    text: str
    kind: Literal["plain", "note", "warning"] = "plain"


@dataclass(frozen=True)
class Table:
    """Without a header, it is a list of names and values."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True)
class Series:
    """A band runs from `y` to `upper`; `error` is a half-width around `y`."""

    x: Any
    y: Any
    label: str = ""
    style: Style = "line"
    colour: int = BLUE
    upper: Any = None
    error: Any = None

    @property
    def hex_colour(self) -> str:
        return COLOURS[self.colour % len(COLOURS)]

    @property
    def has_large_markers(self) -> bool:
        return self.style == "mark" or len(self.y) < FEW_POINTS


@dataclass(frozen=True)
class Chart:
    title: str
    x_label: str
    y_label: str
    series: Sequence[Series] = field(default_factory=list)
    log_y: bool = False


@dataclass(frozen=True)
class Charts:
    """Shown two abreast where there is room."""

    charts: Sequence[Chart]


@dataclass(frozen=True)
class Picture:
    """A document holds the `content`; a page links to the `url`."""

    caption: str
    media_type: str
    content: bytes = b""
    url: str = ""


Block = Heading | Text | Table | Charts | Picture
SIMULATED = Text("SIMULATED: this comes from a simulated bench, not from a real module.", "warning")
SIGNATURES = ("Measured by", "Checked by", "Date")  # the lines at the end of a document


@dataclass(frozen=True)
class Answer:
    """What a report opens with: a `headline` in large type, and the blocks that support it."""

    headline: str
    blocks: Sequence[Block] = ()
    tone: Tone = "plain"


@dataclass(frozen=True)
class Findings:
    """What the data says for the parts of a report that a laboratory signs.

    `item` describes what was tested, and `tested` says when.
    Each of the `departures` from the methods is a sentence, and what it applies to.
    """

    answer: Answer
    item: Sequence[Sequence[str]] = ()
    tested: str = ""
    departures: Sequence[Sequence[str]] = ()
    outside_results: Sequence[str] = ()
    is_from_outside: bool = False  # nothing was measured on a bench of the laboratory's
    conformity: dict[str, Any] | None = None  # as JSON


@dataclass(frozen=True)
class Issue:
    """What makes a document one laboratory's numbered report. The `logo` is a PNG."""

    number: str
    replaces: str | None = None
    laboratory: str = ""
    address: list[str] = field(default_factory=list)
    logo: bytes = b""
    signatory: str = ""
    contact: list[str] = field(default_factory=list)  # further lines under the address

    @property
    def end(self) -> str:
        return f"End of report {self.number}"


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    blocks: Sequence[Block]
    simulated: bool
    footer: str
    signed: bool = True  # it ends with lines to sign
    findings: Findings | None = None
    issue: Issue | None = None


def opening_warnings(document: Document) -> list[Block]:
    """What a reader must see before the answer."""
    blocks = simulation_warning(document.simulated)
    if document.issue and (replaced := document.issue.replaces):
        blocks.append(Text(f"This report replaces report {replaced}, which is no longer valid.", "note"))
    return blocks


def signature_lines(document: Document) -> list[str]:
    if not document.signed:
        return []
    *people, date = SIGNATURES
    signatory = document.issue.signatory if document.issue else ""
    return [*people, f"Authorised by {signatory or '(name and function)'}", date]


def simulation_warning(simulated: bool) -> list[Block]:
    return [SIMULATED] if simulated else []


def notes(texts: Iterable[str]) -> list[Block]:
    return [Text(text, "note") for text in texts]


def section(title: str, table: Table) -> list[Block]:
    """A table under its heading, or nothing if it has no rows."""
    return [Heading(title), table] if table.rows else []


def has_content(block: Block) -> bool:
    if isinstance(block, Table):
        return bool(block.rows)
    if isinstance(block, Charts):
        return any(chart.series for chart in block.charts)
    return bool(block.text.strip()) if isinstance(block, Text) else isinstance(block, Picture)


def is_printable(block: Block) -> bool:
    """Whether a terminal has something to show of it, other than a heading."""
    return isinstance(block, Text | Table) and has_content(block)


def without_empty_sections(blocks: Iterable[Block], is_shown: Callable[[Block], bool] = has_content) -> list[Block]:
    """A heading goes with the blocks under it. One that stands right above another stays while anything follows."""
    kept: list[Block] = []
    following: Block | None = None
    section_is_filled = False
    for block in reversed(list(blocks)):
        if isinstance(block, Heading):
            if section_is_filled or (kept and isinstance(following, Heading)):
                kept.append(block)
            section_is_filled = False
        elif is_shown(block):
            kept.append(block)
            section_is_filled = True
        following = block
    return kept[::-1]


def charts_among(blocks: Iterable[Block]) -> list[Chart]:
    """Those that have something to draw."""
    return [chart for block in blocks if isinstance(block, Charts) for chart in block.charts if chart.series]

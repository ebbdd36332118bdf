"""Several modules side by side: each one's power and rate, and which of them stands out."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from tracer.analysis.conformity.findings import Outcome, Verdict, worst
from tracer.analysis.degradation.findings import Degradation
from tracer.analysis.degradation.rates import Rate
from tracer.analysis.module_summary import ModuleSummary, brightest_class, power_at_stc, share_of_rating
from tracer.report.blocks import BLUE, GREEN, GREY, RED, Chart, Series
from tracer.report.content.module_answer import DIRECTIONS, TONES, Answer, Found
from tracer.report.content.power_units import area_of_cell, power_quantity
from tracer.report.words import UNKNOWN, marked, rounded

MOST_TREND_POINTS = 120  # a small picture has no room for more
Figure = tuple[float, float | None]  # a value and its interval


@dataclass(frozen=True)
class Listed:
    """One module's line in the list."""

    summary: ModuleSummary
    found: Found
    verdict: Verdict | None = None

    @property
    def name(self) -> str:
        return self.summary.module.name

    @property
    def rate(self) -> Rate | None:
        """Pmp's."""
        return self.found.rates["pmp"] if isinstance(self.found, Degradation) and self.found.rate is not None else None

    @property
    def is_losing(self) -> bool:
        return bool(self.rate and self.rate.significant and (self.rate.change or 0) < 0)

    @property
    def events(self) -> int:
        return len(self.found.events) if isinstance(self.found, Degradation) else 0

    @property
    def efficiency(self) -> Figure | None:
        """Of a cell only."""
        level = self.summary.level or next(reversed(self.summary.sound), None)
        if level and level.efficiency is not None and area_of_cell(self.summary):
            return level.efficiency, level.efficiency_u95
        return None

    @property
    def power(self) -> Figure | None:
        """In W at STC: the figure that the module's own page opens with."""
        if self.verdict and self.verdict.pmp is not None:
            return self.verdict.pmp, self.verdict.pmp_u95
        return power_at_stc(self.summary.level) if self.summary.level else None

    @property
    def share(self) -> Figure | None:
        return share_of_rating(self.summary.module, *self.power) if self.power else None

    @property
    def power_text(self) -> str:
        return power_quantity(self.summary).text(*self.power) if self.power else UNKNOWN

    @property
    def scan(self) -> str | None:
        """The direction of a cell's latest scan, on which its figures depend."""
        level = self.summary.level
        return level.label if level and self.summary.module.is_cell and level.label in DIRECTIONS else None

    @property
    def share_text(self) -> str:
        return rounded(*self.share, "%") if self.share else UNKNOWN

    @property
    def rate_text(self) -> str:
        if self.rate:
            return rounded(self.rate.rate, self.rate.rate_u95, "%/year", signed=True)
        if self.found is None:
            return "being analysed"
        return "too early" if self.summary.first_rate else UNKNOWN

    @property
    def trend(self) -> tuple[list[datetime], list[float]]:
        """Pmp at STC by time."""
        if isinstance(self.found, Degradation) and self.found.history:
            points = [(datetime.fromisoformat(point.time), point.pmp) for point in self.found.history]
        else:
            bright = [own for own in brightest_class(self.summary.at_stc) if self.scan in (None, own.label)]
            points = [(own.time, power[0]) for own in bright if own.time and (power := power_at_stc(own))]
        points = points[:: len(points) // MOST_TREND_POINTS + 1]
        return [time for time, _ in points], [pmp for _, pmp in points]

    @property
    def trend_line(self) -> tuple[list[datetime], list[float]] | None:
        """The fitted course of a series, or else a line through the measuring periods."""
        if not isinstance(self.found, Degradation) or not self.found.history:
            return None
        line = self.found.course or self.found.history
        line = line[:: len(line) // MOST_TREND_POINTS + 1]
        return [datetime.fromisoformat(point.time) for point in line], [point.pmp for point in line]


def _counted(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _shares(listed: Sequence[Listed]) -> dict[str, Figure]:
    """A cell is told by its efficiency instead."""
    return {own.name: share for own in listed if not own.efficiency and (share := own.share)}


def _efficiencies(listed: Sequence[Listed]) -> dict[str, Figure]:
    return {own.name: efficiency for own in listed if (efficiency := own.efficiency)}


def _rates(listed: Sequence[Listed]) -> dict[str, Figure]:
    return {own.name: (rate.rate or 0, rate.rate_u95) for own in listed if (rate := own.rate)}


def _range(figures: dict[str, Figure], decimals: int) -> str:
    values = [value for value, _ in figures.values()]
    return " to ".join(dict.fromkeys(f"{value:.{decimals}f} %" for value in (min(values), max(values))))


def _rate_sentences(listed: Sequence[Listed]) -> list[str]:
    rates = _rates(listed)
    losing = [own for own in listed if own.is_losing]
    if not rates:
        return []
    if not losing:
        return [f"No significant loss of power in the {_counted(len(rates), 'module')} with a rate."]
    fastest = min(losing, key=lambda own: rates[own.name][0])
    if len(rates) == 1:
        return [f"{fastest.name} has lost power: {fastest.rate_text}."]
    return [
        f"{len(losing)} of {len(rates)} modules with a rate {'has' if len(losing) == 1 else 'have'} lost power.",
        f"The fastest loss is that of {fastest.name}: {fastest.rate_text}.",
    ]


def _scans(listed: Sequence[Listed]) -> str:
    """With hysteresis, an efficiency means little without its direction."""
    scans = [own.scan for own in listed if own.efficiency and own.scan]
    return f" ({' and '.join(sorted(set(scans)))} scan{'s' if len(scans) > 1 else ''})" if scans else ""


def _level_sentences(listed: Sequence[Listed]) -> list[str]:
    sentences = []
    if shares := _shares(listed):
        who, whose = (next(iter(shares)), "its") if len(shares) == 1 else (f"{len(shares)} modules", "their")
        sentences.append(f"{who} last gave {_range(shares, 0)} of {whose} rated power at STC.")
    if efficiencies := _efficiencies(listed):
        who = next(iter(efficiencies)) if len(efficiencies) == 1 else f"{len(efficiencies)} cells"
        sentences.append(f"{who} last had an efficiency of {_range(efficiencies, 1)}{_scans(listed)}.")
    return sentences


def _warranty_sentences(outcomes: Sequence[Outcome]) -> list[str]:
    counts = ", ".join(f"{outcomes.count(own)} {own}" for own in Outcome if own in outcomes)
    if len(outcomes) == 1:
        return [f"One module has a warranty, and its verdict is: {outcomes[0]}."]
    return [f"Of {len(outcomes)} modules against their warranty: {counts}."] if outcomes else []


def list_answer(listed: Sequence[Listed]) -> Answer:
    outcomes = [own.verdict.outcome for own in listed if own.verdict]
    sentences = _warranty_sentences(outcomes) + _rate_sentences(listed) + _level_sentences(listed)
    is_pending = not listed or any(own.found is None for own in listed)
    if not sentences:
        unknown = "No module has both a rating and a power at STC yet."
        sentences.append("The modules are being analysed." if is_pending else unknown)
    if not _rates(listed) and not is_pending:
        sentences.append("None has a yearly rate yet. Each module's page says what it needs for one.")
    if sudden := sum(1 for own in listed if own.events):
        sentences.append(f"{_counted(sudden, 'module')} changed suddenly.")
    needs_a_look = sudden or any(own.is_losing for own in listed)
    tone = TONES[worst(outcomes)] if outcomes else "watch" if needs_a_look else "plain"
    return Answer(sentences[0], " ".join(sentences[1:]), tone)


def _points(figures: dict[str, Figure], colour: int = BLUE) -> Series:
    values = [value for value, _ in figures.values()]
    return Series(list(figures), values, "", "mark", colour, error=[u95 or 0 for _, u95 in figures.values()])


def _level(figures: dict[str, Figure], value: float, name: str, colour: int) -> Series:
    """A single module gets a blank place on each side, or the line would be a point that looks like a result."""
    places = list(figures) if len(figures) > 1 else [" ", *figures, "  "]
    return Series(places, [value] * len(places), name, "dashed", colour)


def list_charts(listed: Sequence[Listed]) -> list[Chart]:
    simulated = {own.name for own in listed if own.summary.simulated}

    def title(text: str, figures: dict[str, Figure]) -> str:
        return marked(text, not simulated.isdisjoint(figures))

    charts = []
    if rates := _rates(listed):
        series = [_level(rates, 0, "No change", GREY), _points(rates, RED)]
        charts.append(Chart(title("Yearly change of Pmp", rates), "Module", "Rate (%/year)", series))
    if shares := _shares(listed):
        series = [_level(shares, 100, "Rating", GREEN), _points(shares)]
        heading = title("Latest power against the rating", shares)
        charts.append(Chart(heading, "Module", "Pmp at STC (% of rating)", series))
    if efficiencies := _efficiencies(listed):
        charts.append(
            Chart(title("Latest efficiency", efficiencies), "Cell", "Efficiency (%)", [_points(efficiencies)])
        )
    return charts

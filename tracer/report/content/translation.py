"""How a curve was translated, and the Monte Carlo check of its intervals."""

from tracer.analysis.translation.translated import MonteCarlo, UsedCoefficient
from tracer.curve import Json
from tracer.quantities import TRANSLATED
from tracer.report.blocks import Block, Table, Text
from tracer.report.words import label, stated


def _coefficient(name: str, used: UsedCoefficient) -> str:
    return f"{name} {used.value:.4g} ({used.origin})"


def _monte_carlo_table(check: MonteCarlo) -> Table:
    rows = [[label(name), stated(check, name)] for name in TRANSLATED]
    return Table([f"Monte Carlo, {check.draws} draws", "Median ± 95 %"], rows)


def translation_blocks(extra: Json) -> list[Block]:
    """From the `extra` of a translated curve's result."""
    text = f"Follows IEC 60891 procedure {extra['procedure']}"
    if coefficients := extra.get("coefficients"):
        used = [_coefficient(name, UsedCoefficient.of(own)) for name, own in coefficients.items()]
        text += f", with {', '.join(used)}"
    blocks: list[Block] = [Text(f"{text}.")]
    if check := extra.get("monte_carlo"):
        blocks.append(_monte_carlo_table(MonteCarlo.of(check)))
    return blocks

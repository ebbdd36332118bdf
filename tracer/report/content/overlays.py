"""Translated curves over those that they came from."""

from collections.abc import Sequence

from tracer.analysis.translation.translated import Translated
from tracer.report.blocks import Charts
from tracer.report.content.curve import iv_charts, name_of


def translation_charts(done: Sequence[Translated], most: int | None = None) -> Charts:
    """The measured curves are dashed. `most` limits the curves of each kind."""
    before = [curve for own in done if own.curve for curve in own.measured][:most]
    after = [own.curve for own in done if own.curve][:most]
    labels = [f"{name_of(curve)}, measured" for curve in before]
    labels += [f"{name_of(curve)}, translated" for curve in after]
    return iv_charts(before + after, labels, dashed=len(before))

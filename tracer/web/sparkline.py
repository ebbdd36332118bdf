"""A trend as a small picture that needs no script."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime

from tracer.report.blocks import FEW_POINTS

WIDTH, HEIGHT, MARGIN = 240, 56, 5
MOST_DOTS = 150
LEAST_SPAN = 0.05  # of the largest value, so that the noise of a steady module does not look like a change

Point = tuple[float, float]
Values = Iterable[float | datetime | None]


@dataclass(frozen=True)
class Sparkline:
    dots: str  # SVG paths
    line: str
    few: bool
    width: int = WIDTH
    height: int = HEIGHT


def _number(value: float | datetime | None) -> float:
    if isinstance(value, datetime):
        return value.timestamp()
    return math.nan if value is None else float(value)


def _points(x: Values, y: Values) -> list[Point]:
    pairs = zip(map(_number, x), map(_number, y))
    points = [pair for pair in pairs if all(map(math.isfinite, pair))]
    return points[:: math.ceil(len(points) / MOST_DOTS) or 1]


def _placed(values: list[float], length: int, least_span: float) -> list[float]:
    middle = (min(values) + max(values)) / 2
    span = max(max(values) - min(values), least_span) or 1.0
    return [length / 2 + (value - middle) / span * (length - 2 * MARGIN) for value in values]


def sparkline(x: Values, y: Values, line: tuple[Values, Values] | None = None) -> Sparkline | None:
    """`line` holds the x and y of a line through the dots. Without a finite value there is no picture."""
    dots = _points(x, y)
    if not dots:
        return None
    points = dots + (_points(*line) if line else [])
    heights = [point[1] for point in points]
    across = _placed([point[0] for point in points], WIDTH, 0.0)
    up = _placed(heights, HEIGHT, LEAST_SPAN * max(map(abs, heights)))
    places = [f"{left:.1f} {HEIGHT - height:.1f}" for left, height in zip(across, up)]
    on_line = places[len(dots) :]
    return Sparkline(
        dots="".join(f"M{place}h0" for place in places[: len(dots)]),
        line="M" + "L".join(on_line) if on_line else "",
        few=len(dots) < FEW_POINTS,
    )

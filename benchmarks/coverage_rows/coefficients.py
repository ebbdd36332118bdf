"""Temperature coefficients, Rs and κ, from a lamp, a warm-up and days in the weather."""

from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta
from functools import partial

import numpy as np
from proving_ground import draw
from proving_ground.campaigns import Campaign, lamp_matrix, outdoors, warm_up
from proving_ground.devices import DiodeModule

from coverage_rows import Coverage, Row, generator
from tracer.analysis.translation.coefficients import Coefficients, find_coefficients
from tracer.curve import Curve

START = datetime(2020, 3, 1, 12, tzinfo=UTC)
SLOPES = {"α": ("alpha_rel", "isc"), "β": ("beta_rel", "voc"), "γ": ("gamma_rel", "pmp")}
# Each kind's campaign, and the share of its runs that may give no β or γ.
KINDS: dict[str, tuple[Callable[[np.random.Generator], Campaign], float]] = {
    "lamp matrix": (lamp_matrix, 0.0),
    "warm-up": (warm_up, 0.0),
    "outdoors, 30 days": (partial(outdoors, days=30, a_day=10), 0.0),
    "outdoors, 30 days, matched sensor": (partial(outdoors, days=30, a_day=10, matched=True), 0.0),
    "outdoors, 7 days": (partial(outdoors, days=7), 0.05),
    "outdoors, 3 days": (partial(outdoors, days=3), 0.3),
    "outdoors, 2 days": (partial(outdoors, days=2, a_day=24), 0.3),
    "outdoors, 1 day": (partial(outdoors, days=1, a_day=40), 0.5),
}
WITH_RESISTANCES = ("lamp matrix", "outdoors, 30 days", "outdoors, 7 days")


def curves_of(campaign: Campaign, module: DiodeModule, rng: np.random.Generator) -> list[Curve]:
    readings = zip(
        *campaign.curves(module, rng), campaign.seconds, campaign.sensed_irradiance, campaign.sensed_temperature
    )
    return [
        Curve(
            v, i, time=START + timedelta(seconds=seconds), irradiance=float(g), temperature=float(t), cells=module.cells
        )
        for v, i, seconds, g, t in readings
    ]


def true_slopes(module: DiodeModule, campaign: Campaign) -> dict[str, float]:
    """In %/K of the value at 25 °C: the straight line at 1000 W/m² over the campaign's temperatures."""
    temperatures = np.quantile(campaign.temperature, [0.1, 0.5, 0.9])
    points = [module.curve(1000, temperature).key_points for temperature in temperatures]
    lines = {name: np.polyfit(temperatures - 25, [own[name] for own in points], 1) for _, name in SLOPES.values()}
    return {name: 100 * slope / level for name, (slope, level) in lines.items()}


def _scaled(found: Coefficients, name: str, factor: float) -> list[float | None]:
    return [None if (value := found.values[key]) is None else factor * value for key in (name, f"{name}_u95")]


def rows(quick: bool, seed: int) -> Iterator[Row]:
    runs = 5 if quick else 60
    for kind, (plan, most_refused) in KINDS.items():
        rng = generator(seed, "coefficients", kind)
        outside = kind.startswith("outdoors")
        group = "outdoors" if outside else ""
        slopes = {
            symbol: Coverage(
                symbol, kind, group, "%/K", most_refused=1.0 if outside and symbol == "α" else most_refused
            )
            for symbol in SLOPES
        }
        if "30 days" in kind:
            slopes["γ"].widest = 0.15
        tuned = {"rs": Coverage("Rs of procedure 1", kind, group, "mΩ"), "kappa": Coverage("κ", kind, group, "mΩ/K")}
        for run in range(runs):
            module = draw("cec silicon", rng)
            campaign = plan(rng)
            resistances = kind in WITH_RESISTANCES and not quick and run % 2 == 0
            found = find_coefficients(curves_of(campaign, module, rng), resistances=resistances)
            truth = true_slopes(module, campaign)
            for symbol, (name, quantity) in SLOPES.items():
                slopes[symbol].add(*_scaled(found, name, 100), truth[quantity])
            if resistances:
                # These belong to the procedure, not to the module: the truth is what faultless sensors would give.
                # κ is that of full sun, which every set of curves has to serve.
                exact = {"rs": campaign.without_errors(), "kappa": warm_up(rng).without_errors()}
                for name, row in tuned.items():
                    true = find_coefficients(curves_of(exact[name], module, rng)).values[name]
                    row.add(*_scaled(found, name, 1000), 1000 * true)
        yield from slopes.values()
        yield from (row for row in tuned.values() if row.runs)

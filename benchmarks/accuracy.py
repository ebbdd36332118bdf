"""Figures on Sandia's 1195 outdoor curves. The argument is the file; the default is in ../shared/data."""

import sys
from pathlib import Path

from common import report, scratch

# isort: split
import numpy as np

import tracer
from tracer.analysis.prediction.power_models import fit_power_models

SHARED = Path(__file__).parents[2] / "shared" / "data" / "multi_condition" / "sandia_mitsubishi_outdoor.csv"

with scratch():
    path = Path(sys.argv[1]) if sys.argv[1:] else SHARED
    curves = tracer.read_curves(path)
    isc, imp, vmp, voc = np.array([line.split(",")[:4] for line in path.read_text().splitlines()[2::3]], float).T
    found = tracer.frame(tracer.analyze(curves))
    for name, stated in (("isc", isc), ("voc", voc), ("pmp", imp * vmp)):
        errors = 100 * np.abs(found[name] / stated - 1)
        report(f"{name} against Sandia's value, 95 % within, %", np.percentile(errors, 95))
        report("  worst, %", errors.max())

    bright, rng = [curve for curve in curves if curve.irradiance > 400], np.random.default_rng(0)
    powers = {"4": [own.result.pmp for own in tracer.translate(bright, procedure="4")]}
    tracer.coefficients(bright, save=True)
    powers |= {p: [own.result.pmp for own in tracer.translate(bright, procedure=p)] for p in ("1", "2", "2-2009")}
    draws = [[bright[k] for k in rng.choice(len(bright), 20, replace=False)] for _ in range(100)]
    powers["3"] = list(filter(None, (tracer.translate(draw, procedure="3")[0].result.pmp for draw in draws)))
    report("Of 100 random sets of 20 curves, those that give a Pmp by procedure 3", len(powers["3"]))
    for procedure, power in sorted(powers.items()):
        report(f"Pmp at STC by procedure {procedure}, mean, W", np.mean(power))
        report("  standard deviation, %", 100 * np.std(power) / np.mean(power))

    g, t, pmp = found[["irradiance", "temperature", "pmp"]].to_numpy().T
    unknown = np.full(len(g[::2]), np.nan)
    for fit in fit_power_models({"g": g[::2], "t": t[::2], "air": unknown, "wind": unknown}, pmp[::2])[0]:
        missed = fit.predict({"g": g[1::2], "t": t[1::2]}) - pmp[1::2]
        report(f"{fit.model}, fitted on one half: RMSE on the other, W", np.sqrt(np.mean(missed**2)))
    report("Diode model carried from one curve: RMSE on all, W", tracer.performance(curves).values["diode_rmse"])

"""What a module delivers at other conditions."""

from dataclasses import replace
from functools import partial

import numpy as np

from tracer.analysis.prediction import reference as references
from tracer.analysis.prediction.delivered import Performance, PerformanceValues
from tracer.analysis.prediction.power_models import MODELS, PowerFit, fit_power_models
from tracer.analysis.prediction.reference import Reference
from tracer.analysis.prediction.weather import Weather
from tracer.analysis.uncertainty.estimates import column_of, number, plain
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Array, Curve
from tracer.errors import InputError
from tracer.models.diode import Circuit
from tracer.models.performance import ideal_maximum_power
from tracer.services.finding_curves import Curves, sources_of
from tracer.services.observations import observations, one_module
from tracer.services.weather_inputs import thermal_model

GRID_IRRADIANCE, GRID_TEMPERATURE = (100, 200, 400, 600, 800, 1000, 1100), (15, 25, 50, 75)
AIR = np.arange(-10.0, 51, 5)
SHUNT_SLOPE = 6.8936 / (3858.86 - 6.8936 * 298)  # 1/K, from the line in section 3.3.5 of the paper


def _point(circuit: Circuit, irradiance: Array, area: float | None) -> dict[str, Array]:
    points = circuit.key_points()
    parameters = {name: getattr(circuit, name) + 0 * points["pmp"] for name in ("iph", "i01", "i02", "rs", "rsh")}
    parameters["rsh"] = np.where(parameters["rsh"] > 1e20, np.nan, parameters["rsh"])
    return points | parameters | {"efficiency": 100 * points["pmp"] / irradiance / (area or np.nan)}


def _expected(reference: Reference, curve: Curve) -> Curve:
    circuit = reference.at(curve.irradiance or 0, curve.temperature or 0)
    voltage = np.linspace(0, float(circuit.voc()), 200)
    return replace(
        curve, voltage=voltage, current=circuit.current(voltage), label=f"expected from {reference.origin}", id=None
    )


def _power(reference: Reference, best: PowerFit | None, seen_g: Array, seen_t: Array, g: Array, t: Array) -> Array:
    """A regression holds only where it was fitted, so the diode model carries it on from the nearest measurement."""
    from scipy.spatial import KDTree

    def diode(g: Array, t: Array) -> Array:
        return reference.at(g, t).key_points()["pmp"]

    g = np.maximum(g, 1e-3)
    if best is None:
        return diode(g, t)
    near = KDTree(np.column_stack([np.log(seen_g), seen_t / 30])).query(np.column_stack([np.log(g), t / 30]))[1]
    scale = best.predict({"g": seen_g[near], "t": seen_t[near]}) / diode(seen_g[near], seen_t[near])
    return np.asarray(diode(g, t) * scale)


def performance(
    curves: Curves,
    *,
    model: str = "ddm",
    irradiance: float = STC_IRRADIANCE,
    temperature: float = STC_TEMPERATURE,
    wind: float = 1.0,
    thermal: str | None = None,
    weather: Weather | None = None,
) -> Performance:
    """From curves or a key point matrix; from the datasheet for a module that has neither."""
    if not (0 < irradiance <= 2000 and -60 <= temperature <= 120 and 0 <= wind <= 50):
        raise InputError("The conditions are up to 2000 W/m², from -60 to 120 °C, and up to 50 m/s of wind.")
    sources, notes = sources_of(curves), []
    try:
        measured, keys = observations(sources)
        module = one_module(sources, measured)
        reference = references.from_curves(measured, keys, module, model, (irradiance, temperature))
        pmp = np.where(
            keys.flagged("stepped") | np.array(["unstable_irradiance" in c.flags for c in measured]),
            np.nan,
            keys["pmp"],
        )
    except InputError:
        module = sources.module(sources.options.module)
        if sources.items or module is None or module.datasheet is None:
            raise
        measured, pmp, reference = [], np.empty(0), references.from_datasheet(module.datasheet)
    area = sources.options.area or next((c.area for c in measured if c.area), module.area if module else None)
    names = {"g": "irradiance", "t": "temperature", "air": "ambient", "wind": "wind"}
    conditions = {key: column_of([getattr(curve, name) for curve in measured]) for key, name in names.items()}
    fits, left_out = fit_power_models(conditions, pmp)
    if left_out:
        notes.append(
            "Left out for lack of points, of spread in the conditions, or of air temperature and wind: "
            f"{', '.join(left_out)}."
        )
    if abs(temperature - reference.temperature) > 15:
        notes.append(
            "The diode model is carried over more than 15 K by silicon's band gap, not by "
            "this module's own coefficients; `tracer translate` uses those."
        )
    best = next((fit for fit in fits if not MODELS[fit.model][2]), None)
    heat = thermal_model(module, thermal, "ross" if weather and np.isnan(weather["wind"]).all() else "servant")

    known = np.isfinite(pmp + conditions["t"]) & (conditions["g"] > 1)
    power = partial(_power, reference, best, conditions["g"][known], conditions["t"][known])

    circuit = reference.at(irradiance, temperature)
    nvt = circuit.n1 * circuit.vt
    ideal = ideal_maximum_power(circuit.iph, circuit.iph / np.expm1(circuit.voc() / nvt), nvt)
    warm = heat.predict(Weather({"irradiance": irradiance + 0 * AIR, "ambient": AIR, "wind": wind + 0 * AIR}))
    sweep = _point(reference.at(irradiance, warm, SHUNT_SLOPE), np.array(irradiance), area)
    g, t = (axis.ravel().astype(float) for axis in np.meshgrid(GRID_IRRADIANCE, GRID_TEMPERATURE, indexing="ij"))
    grid = {"irradiance": g, "temperature": t, **reference.at(g, t).key_points()}
    grid |= {"pmp_diode": grid["pmp"], "pmp": power(g, t)}
    missed = reference.at(conditions["g"][known], conditions["t"][known]).key_points()["pmp"] - pmp[known]
    values = {
        "module": module and module.name,
        "reference": reference.origin,
        "diode_model": model if measured else "ddm",
        "irradiance": irradiance,
        "temperature": temperature,
        "simulated": any(c.simulated for c in measured),
        **{name: number(float(value)) for name, value in _point(circuit, np.array(irradiance), area).items()},
        "ideal": dict(zip(("imp", "vmp", "pmp"), map(float, ideal))),
        "models": [vars(fit) for fit in fits],
        "best": best.model if best else "diode",
        "diode_rmse": float(np.sqrt(np.mean(missed**2))) if known.sum() > 1 else None,
        "matrix": [dict(zip(grid, row)) for row in zip(*map(plain, grid.values()))],
        "against_ambient": {
            "thermal_model": heat.model,
            "wind": wind,
            "ambient": plain(AIR),
            "temperature": plain(warm),
        }
        | {name: plain(column) for name, column in sweep.items()},
        "energy": None,
        "notes": notes,
    }
    if weather is not None:
        hot = np.where(np.isfinite(weather["module"]), weather["module"], heat.predict(weather))
        rows = np.isfinite(hot + weather["irradiance"])
        hours, light = weather.hours[rows], weather["irradiance"][rows]
        values["energy"] = {
            "kwh": float(hours @ power(light, hot[rows])) / 1000,
            "irradiation": float(hours @ light) / 1000,
            "hours": float(hours.sum()),
        }
        notes += weather.notes
    latest = next(
        (c for c in reversed(measured) if c.irradiance and c.temperature is not None and c.label and not c.dark), None
    )
    return Performance(PerformanceValues.of(values), latest, _expected(reference, latest) if latest else None)

"""Rs and Rsh of a pair of curves, made comparable: one set of conditions, and only the errors that do not cancel."""

import numpy as np

from tracer.analysis.degradation.measurements import RESISTANCES, Measurements, correct_rs
from tracer.analysis.degradation.shared_errors import relative_parts
from tracer.analysis.diode_fit.model_error import CELLS, MODEL
from tracer.analysis.uncertainty.estimates import Budget, Estimates, combine
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.curve import Array
from tracer.module import Module
from tracer.technology import typical_of

# Rsh goes with the light to a power between 0, for a leak, and -1, for De Soto's model. Two curves cannot tell which.
SHUNT_EXPONENT = -0.5
SHUNT_EXPONENT_ERROR = 0.33
# Relative standard uncertainties for each kelvin, where no law is agreed. Those of thin films hold NREL's matrices.
SHUNT_PER_KELVIN = 0.003
THIN_FILM_PER_KELVIN = 0.008  # of both resistances, on top
MODEL_PER_KELVIN = 0.01  # the share of the diode model's error that is another one a kelvin away
SHUNT_IN_LIGHT = Line("Rsh against light", Kind.COEFFICIENT, in_paper=False)
THIN_FILM_IN_HEAT = Line("thin film's resistances against temperature", Kind.COEFFICIENT, in_paper=False)
SHUNT_IN_HEAT = Line("Rsh against temperature", Kind.COEFFICIENT, in_paper=False)


def carry_resistances(then: Estimates, old: Measurements, new: Measurements, module: Module | None) -> None:
    """Carry Rs and Rsh of `then`, the values of `old`, to the conditions of `new`, with the sensors' errors."""
    warming = new.column("temperature") - old.column("temperature")
    correct_rs(then, warming, module)
    if module and module.datasheet and (kappa := module.datasheet.kappa):
        warming_parts = combine((1.0, _parts(new, "temperature")), (-1.0, _parts(old, "temperature")))
        then.parts["rs"] = combine((1.0, then.parts["rs"]), (kappa, warming_parts))

    before, after = old.column("irradiance"), new.column("irradiance")
    brightening = np.log(after / before)
    brightening_parts = combine((1 / after, _parts(new, "irradiance")), (-1 / before, _parts(old, "irradiance")))
    factor = np.exp(SHUNT_EXPONENT * brightening)
    rsh = then.values["rsh"] = then["rsh"] * factor
    laws: Budget = {SHUNT_IN_LIGHT: SHUNT_EXPONENT_ERROR * brightening, SHUNT_IN_HEAT: SHUNT_PER_KELVIN * warming}
    then.parts["rsh"] = combine((factor, then.parts["rsh"]), (SHUNT_EXPONENT * rsh, brightening_parts), (rsh, laws))

    technologies = [curve.technology or (module.technology if module else None) for curve in old.curves]
    thin_film = np.array([not typical_of(technology).crystalline for technology in technologies])
    for name in RESISTANCES:
        then.parts[name][THIN_FILM_IN_HEAT] = np.where(thin_film, THIN_FILM_PER_KELVIN * warming * then[name], 0.0)


def _parts(side: Measurements, condition: str) -> Budget:
    return side.keys.parts.get(condition, {})


def cancel_model_error(then: Estimates, now: Estimates, old: Measurements, new: Measurements) -> None:
    """The diode model errs alike in like curves. Of its error, leave the part by which these two are unlike.

    A table's value has no such error, so that nothing cancels against it.
    """
    fitted = ~old.tabulated & ~new.tabulated
    for name in RESISTANCES:
        earlier, later = relative_parts(then, name), relative_parts(now, name)
        with np.errstate(divide="ignore", invalid="ignore"):
            unlike = _unlikeness(now[name] / then[name], old, new)
        for line in (MODEL, CELLS):
            # Each curve sizes the line from its own noisy points, so the difference of the two would be noise.
            share = np.hypot(earlier.get(line, 0.0), later.get(line, 0.0)) / np.sqrt(2)
            then.parts[name][line] = np.where(fitted, 0.0, then.parts[name].get(line, 0.0))
            now.parts[name][line] = np.where(fitted, share * unlike * now[name], now.parts[name].get(line, 0.0))


def _unlikeness(ratio: Array, old: Measurements, new: Measurements) -> Array:
    """From 0 for equal curves to √2, where the two errors have nothing in common."""
    warming = new.column("temperature") - old.column("temperature")
    changes = (
        np.log(ratio),  # the same error in ohms is another share of another resistance
        np.log(new.keys["isc"] / old.keys["isc"]),
        MODEL_PER_KELVIN * warming,
    )
    return np.asarray(np.minimum(np.linalg.norm(np.nan_to_num(changes), axis=0), np.sqrt(2)))

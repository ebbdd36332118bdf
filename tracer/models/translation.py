"""The IEC 60891 correction procedures. Each takes its inputs by name and moves points (V, I)."""

from collections.abc import Callable, Mapping

import numpy as np

from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Array
from tracer.models.diode import ZERO_CELSIUS

# g1, t1: measured; g2, t2: target; isc, voc: of the measured curve; then the coefficients.
# Only where curves are scaled: scaled (1 or 0), rise (V for each unit of ln G), active_at_0 and active_slope.
Inputs = Mapping[str, Array]
Procedure = Callable[[Array, Array, Inputs], tuple[Array, Array]]
SILICON_EPSILON = 1.232  # V a cell
SILICON_ALPHA = 0.00045  # 1/K
STEP_BELOW_PEAK = "step_below_peak"  # a voltage; with this input alone a procedure is not affine
ADDED_KAPPA = "added_kappa"  # an input of procedure 4 that the standard does not have


def procedure_1(v: Array, i: Array, p: Inputs) -> tuple[Array, Array]:
    """With α scaled to the target irradiance and Rs to the measured temperature, as Piliougine et al. do."""
    dt = p["t2"] - p["t1"]
    gained = p["isc"] * (p["g2"] / p["g1"] - 1) + p["alpha"] * p["g2"] / STC_IRRADIANCE * dt
    i2 = i + gained * _lit_share(i, p)
    shift = _active_share(v, p) * (p["beta"] * dt + _rise(p))
    return v - _warm_rs(p) * (i2 - i) - p["kappa"] * i2 * dt + shift, i2


def procedure_2_2009(v: Array, i: Array, p: Inputs) -> tuple[Array, Array]:
    dt = p["t2"] - p["t1"]
    i2 = i * (1 + p["alpha_rel"] * dt) * p["g2"] / p["g1"]
    shift = p["voc"] * (p["beta_rel"] * dt + p["a"] * np.log(p["g2"] / p["g1"]))
    return v + _active_share(v, p) * shift - p["rs"] * (i2 - i) - p["kappa"] * i2 * dt, i2


def procedure_2(v: Array, i: Array, p: Inputs) -> tuple[Array, Array]:
    """The 2021 edition."""
    f1 = irradiance_factor(p["g1"], p["b1"], p["b2"])
    f2 = irradiance_factor(p["g2"], p["b1"], p["b2"])
    d1 = p["t1"] - STC_TEMPERATURE
    d2 = p["t2"] - STC_TEMPERATURE
    voc_stc = p["voc"] * f1 / (1 + p["beta_rel"] * d1 * f1**2)
    i2 = i * p["g2"] / p["g1"] * (1 + p["alpha_rel"] * d2) / (1 + p["alpha_rel"] * d1)
    shift = voc_stc * (p["beta_rel"] * (f2 * d2 - f1 * d1) + 1 / f2 - 1 / f1)
    return v - _warm_rs(p) * (i2 - i) - p["kappa"] * i2 * (d2 - d1) + _active_share(v, p) * shift, i2


def procedure_4(v: Array, i: Array, p: Inputs) -> tuple[Array, Array]:
    """For a module of unknown coefficients. The added κ is zero for crystalline silicon."""
    dt = p["t2"] - p["t1"]
    lit, active = _lit_share(i, p), _active_share(v, p)
    lifted = p["isc"] * (p["g2"] / p["g1"] - 1) * lit
    v1 = v + (active * _rise(p) - p["rs"] * lifted)
    alpha = p["alpha_rel"] * p["isc"] * p["g2"] / p["g1"] / (1 + p["alpha_rel"] * (p["t1"] - STC_TEMPERATURE))
    i2 = i + (lifted + alpha * dt * lit)
    v2 = v1 + dt * (v1 - active * p["cells"] * p["epsilon"]) / (p["t1"] + ZERO_CELSIUS)
    if np.count_nonzero(p.get(ADDED_KAPPA, 0.0)):
        v2 = v2 - p[ADDED_KAPPA] * dt * i2
    return v2, i2


def _lit_share(i: Array, p: Inputs) -> Array | float:
    """Of the gain in Isc, what a point gets: all of it in a shifted curve, and its own part in a scaled one."""
    return np.where(p["scaled"] > 0, i / p["isc"], 1.0) if "scaled" in p else 1.0


def _rise(p: Inputs) -> Array | float:
    """What Voc gains with the light. A shifted curve gains it by itself, and a scaled one does not."""
    return p["rise"] * np.log(p["g2"] / p["g1"]) if "scaled" in p else 0.0


def _active_share(v: Array, p: Inputs) -> Array | float:
    """The share of the cells that are not bypassed at this voltage."""
    if "scaled" not in p:
        return 1.0
    active = p["active_at_0"] + p["active_slope"] * v
    if STEP_BELOW_PEAK in p:
        below = np.clip((p["ramp_end"] - v) / (p["ramp_end"] - p[STEP_BELOW_PEAK]), 0, 1)
        active = active - below * np.fmax(active - p["active_below_step"], 0)
    return np.asarray(active)


def irradiance_factor(irradiance: Array, b1: Array, b2: Array) -> Array:
    """f(G) of procedure 2: Voc at 1000 W/m² over Voc at G."""
    dimming = np.log(STC_IRRADIANCE / irradiance)
    return np.asarray(b2 * dimming**2 + b1 * dimming + 1)


def _warm_rs(p: Inputs) -> Array:
    return np.asarray(p["rs"] + p["kappa"] * (p["t1"] - STC_TEMPERATURE))


def temperature_from_voc(voc: float, irradiance: float, voc_stc: float, beta_rel: float, a: float) -> float:
    """After IEC 60904-5. It mistakes a degraded Voc for heat."""
    return float(STC_TEMPERATURE + (voc / voc_stc - 1 - a * np.log(irradiance / STC_IRRADIANCE)) / beta_rel)


PROCEDURES: dict[str, Procedure] = {"1": procedure_1, "2": procedure_2, "2-2009": procedure_2_2009, "4": procedure_4}


def move(procedure: str, v: Array, i: Array, inputs: Inputs) -> tuple[Array, Array]:
    """Apply the meters' errors, which are zero unless perturbed, and then the procedure."""
    v = _misread(v, inputs["voltage_gain"], inputs["voltage_offset"])
    i = _misread(i, inputs["current_gain"], inputs["current_offset"])
    return PROCEDURES[procedure](v, i, _in_both_forms(inputs))


def _misread(values: Array, gain: Array, offset: Array) -> Array:
    if np.count_nonzero(gain) or np.count_nonzero(offset):
        return np.asarray(values * (1 + gain) + offset)
    return values


def _in_both_forms(inputs: Inputs) -> Inputs:
    """With α and β both absolute and relative; the measured curve converts the form that is given."""
    both = dict(inputs)
    warmth = inputs["t1"] - STC_TEMPERATURE
    levels = {"alpha": inputs["isc"] * STC_IRRADIANCE / inputs["g1"], "beta": inputs["voc"]}
    for absolute, level in levels.items():
        relative = f"{absolute}_rel"
        if absolute in inputs and relative not in inputs:
            both[relative] = inputs[absolute] / (level - inputs[absolute] * warmth)
        elif relative in inputs and absolute not in inputs:
            both[absolute] = inputs[relative] * level / (1 + inputs[relative] * warmth)
    return both

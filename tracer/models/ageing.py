"""Ageing laws: temperatures in °C, humidity in per cent, irradiance in W/m², time in hours.

The laws and activation energies of Nehme et al. are kept, but written relative to a reference
stress, because their printed prefactors give no ageing at all.
"""

import numpy as np

from tracer.curve import STC_IRRADIANCE, Array
from tracer.models.diode import BOLTZMANN, ZERO_CELSIUS, Number

GAS_CONSTANT = 8.314
# Activation energies, in J/mol.
PID_ENERGY = 90_700.0
LID_ENERGY = 43_268.0
UV_ENERGY = 90_000.0
# In ohm a cell, per unit of yellowness.
UV_SHUNT = 193.0
UV_SERIES = 9.9e-3
LEAST_SHUNT_SHARE = 0.02  # of Rsh, where the printed line would pass zero
# The reference stresses: a PID test's volts, per cent and °C, and the °C of the paper's runs under light.
PID_VOLTAGE = 1000
PID_HUMIDITY = 85
PID_TEMPERATURE = 85
LIT_TEMPERATURE = 45
# In hours at those stresses.
LID_TIME_CONSTANT = 24
AMORPHOUS_HOURS = 1000
UV_HOURS = 36_000
PRINTED = {"pid": 1.5e-17, "lid": 1.1e-23, "lid-amorphous": 1.9e-6, "uv": 9.1e-24}


def arrhenius(energy: float, t: Number, reference: float | None = None) -> Array:
    """exp(−E/RT), divided by its value at the reference temperature if there is one."""
    inverse = 0.0 if reference is None else 1 / (reference + ZERO_CELSIUS)
    return np.asarray(np.exp(energy / GAS_CONSTANT * (inverse - 1 / (t + ZERO_CELSIUS))))


def printed_constants(hours: float, t: float, g: float, humidity: float, voltage: float) -> dict[str, float]:
    """Equations 2 to 5 of Nehme et al. exactly as printed: leakage and ΔI01 in A, and the yellowness."""
    return {
        "pid": float(PRINTED["pid"] * voltage**2 * humidity**2 * arrhenius(PID_ENERGY, t) * (1e-8 * hours) ** 2),
        "lid": float(PRINTED["lid"] * g / 1000 * arrhenius(LID_ENERGY, t) * hours),
        "lid-amorphous": float(PRINTED["lid-amorphous"] * np.log(1e-2 * g ** (2 / 3) * hours ** (1 / 3))),
        "uv": float(PRINTED["uv"] * arrhenius(UV_ENERGY, t) * g * np.log(hours)),
    }


def pid_pace(voltage: Number, humidity: Number, t: Number) -> Array:
    """Hours at 1000 V, 85 % and 85 °C that one hour equals. The law is in t², so this is its root."""
    heat = np.sqrt(arrhenius(PID_ENERGY, t, PID_TEMPERATURE))
    return np.asarray(np.abs(voltage) / PID_VOLTAGE * humidity / PID_HUMIDITY * heat)


def pid_progress(equivalent: Number, scale: float) -> Array:
    """From 0 to 1, as t² at first."""
    return np.asarray(-np.expm1(-((equivalent / scale) ** 2)))


def lid_pace(g: Number, t: Number) -> Array:
    """Hours at 1000 W/m² and 45 °C that one hour equals."""
    return np.asarray(g / STC_IRRADIANCE * arrhenius(LID_ENERGY, t, LIT_TEMPERATURE))


def lid_progress(equivalent: Number) -> Array:
    """From 0 to 1, as t at first, and 95 % done after 72 h."""
    return np.asarray(-np.expm1(-equivalent / LID_TIME_CONSTANT))


def amorphous_progress(equivalent: Number) -> Array:
    """log(G^⅔ t^⅓) in hours at 1000 W/m², where an hour counts as (G/1000)²; done after 1000 h."""
    return np.asarray(np.minimum(np.log1p(np.cbrt(equivalent)) / np.log1p(np.cbrt(AMORPHOUS_HOURS)), 1))


def uv_stress(g: Number, t: Number) -> Array:
    """Relative to 1000 W/m² and 45 °C."""
    return np.asarray(g / STC_IRRADIANCE * arrhenius(UV_ENERGY, t, LIT_TEMPERATURE))


def uv_progress(stress: float, lit_hours: Number) -> Array:
    """1 after 36,000 h at the reference stress."""
    return np.asarray(stress * np.log1p(lit_hours) / np.log1p(UV_HOURS))


def yellowed(rs: Number, rsh: Number, yellowness: Number, cells: float) -> tuple[Array, Array]:
    """Equations 6 and 7 for cells in series."""
    shunt = np.maximum(rsh - UV_SHUNT * cells * yellowness, LEAST_SHUNT_SHARE * rsh)
    return np.asarray(rs + UV_SERIES * cells * yellowness), shunt


def peck_pace(t: Number, humidity: Number, energy: float, exponent: float, reference: tuple[float, float]) -> Array:
    """Peck's rate over its value at the reference temperature and humidity; `energy` in eV."""
    heat = arrhenius(energy / BOLTZMANN * GAS_CONSTANT, t, reference[0])
    return np.asarray(heat * (humidity / reference[1]) ** exponent)


def peck_power(rate: Number, years: Number) -> Array:
    """P/P0, which is also FF/FF0 since Voc and Isc stay."""
    return np.asarray((1 - rate) ** years)


def braisaz_shunt(rsh: Number, dose: Number, a: float) -> Array:
    """`dose` is the rate times the time."""
    return np.asarray(rsh / (1 + a * dose))


def braisaz_series(rs: Number, dose: Number, b: float) -> Array:
    return np.asarray(rs + np.exp(dose - b))


def braisaz_series_linear(rs: Number, dose: Number, alpha: float, beta: float) -> Array:
    """The first-order form, equation 9 of the damp-heat paper."""
    return np.asarray(alpha + rs + dose - beta)


def braisaz_rate(
    voltage: Number, humidity: Number, t: Number, a: float, b: float, c: float, d: float, energy: float
) -> Array:
    """Its equation 8, whose coefficients it does not print."""
    heat = np.exp(-energy / BOLTZMANN / (t + ZERO_CELSIUS))
    return np.asarray(a * voltage * b / (1 + np.exp(-c * (humidity + d))) * heat)

"""Module temperature (°C) from irradiance g (W/m²), air temperature (°C) and wind (m/s)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Array

Number = float | Array
USUAL_NOCT = 45.0
# The conditions that define NOCT, in W/m², °C and m/s.
NOCT_IRRADIANCE = 800
NOCT_AIR = 20
NOCT_WIND = 1


def noct(g: Array, air: Array, wind: Array, noct: float) -> Array:
    from pvlib import temperature

    return np.asarray(temperature.ross(g, air, noct=noct))


def noct_2p(g: Array, air: Array, wind: Array, b: float, c: float, noct: float = USUAL_NOCT) -> Array:
    """The paper prints W + W1; its hourly form has the W − W1 that makes it NOCT at 1 m/s."""
    return np.asarray(air + b * g * (noct - NOCT_AIR) / NOCT_IRRADIANCE + c * (wind - NOCT_WIND))


def noct_1p(g: Array, air: Array, wind: Array, c: float, noct: float = USUAL_NOCT) -> Array:
    return noct_2p(g, air, wind, 1.0, c, noct)


def ross(g: Array, air: Array, wind: Array, k: float) -> Array:
    return noct(g, air, wind, NOCT_AIR + NOCT_IRRADIANCE * k)


def king(g: Array, air: Array, wind: Array, m: float, n: float) -> Array:
    from pvlib import temperature

    return np.asarray(temperature.sapm_module(g, air, wind, m, n))


def king_hourly_m(m: float) -> float:
    """The m of the paper's hourly King model, which scales the irradiation by 25 °C / 1000 Wh/m²."""
    return m + float(np.log(STC_IRRADIANCE / STC_TEMPERATURE))


def servant(g: Array, air: Array, wind: Array, d: float, e: float, f: float) -> Array:
    return np.asarray(air + d * g * (1 + e * air) * (1 - f * wind))


def mattei(
    g: Array,
    air: Array,
    wind: Array,
    p: float,
    q: float,
    absorbed: float = 0.81,
    efficiency: float = 0.15,
    gamma: float = 0.0045,
) -> Array:
    """An energy balance; `gamma` is the size of the power coefficient, in 1/K."""
    loss = p + q * wind
    heat = g * (absorbed - efficiency * (1 + STC_TEMPERATURE * gamma))
    return np.asarray((loss * air + heat) / (loss - gamma * efficiency * g))


def faiman(g: Array, air: Array, wind: Array, u0: float, u1: float) -> Array:
    from pvlib import temperature

    return np.asarray(temperature.faiman(g, air, wind, u0, u1))


@dataclass(frozen=True)
class ThermalModel:
    predict: Callable[..., Array]
    usual: dict[str, float]  # the fitted parameters, with values to start from
    needs_wind: bool = True
    fixed: tuple[str, ...] = ()  # taken from the datasheet where it has them


THERMAL_MODELS = {
    "noct": ThermalModel(noct, {"noct": USUAL_NOCT}, needs_wind=False),
    "noct-1p": ThermalModel(noct_1p, {"c": -1.5}, fixed=("noct",)),
    "noct-2p": ThermalModel(noct_2p, {"b": 1.0, "c": -1.5}, fixed=("noct",)),
    "ross": ThermalModel(ross, {"k": 0.03}, needs_wind=False),
    "king": ThermalModel(king, {"m": -3.56, "n": -0.075}),
    "servant": ThermalModel(servant, {"d": 0.021, "e": 0.016, "f": 0.075}),
    "mattei": ThermalModel(mattei, {"p": 26.6, "q": 2.3}, fixed=("efficiency", "gamma")),
    "faiman": ThermalModel(faiman, {"u0": 25.0, "u1": 6.84}),
}

"""The climate of a test chamber."""

import numpy as np

from tracer.analysis.prediction.weather import MAX_IRRADIANCE, MIN_TEMPERATURE, Weather
from tracer.errors import InputError

MAX_TEMPERATURE = 150  # °C; a higher one is in kelvin


def constant_climate(irradiance: float, temperature: float, humidity: float | None = None) -> Weather:
    """Make a climate that is the same in every hour, as in a test chamber.

    Parameters
    ----------
    irradiance : float
        In the module's plane [W/m²].
    temperature : float
        The module's [°C].
    humidity : float, optional
        Relative, at the module [%]. The ageing modes that moisture drives need it.

    Returns
    -------
    Weather
        One row, for `forecast`.
    """
    if not (0 <= irradiance <= MAX_IRRADIANCE and MIN_TEMPERATURE <= temperature <= MAX_TEMPERATURE):
        raise InputError(
            f"A constant climate has 0 to {MAX_IRRADIANCE} W/m², and a temperature from {MIN_TEMPERATURE} to "
            f"{MAX_TEMPERATURE} in °C, not kelvin."
        )
    if humidity is not None and not (1 < humidity <= 100 or humidity == 0):
        raise InputError(
            f"The humidity is in per cent, up to 100; for a fraction of {humidity:g}, give {100 * humidity:g}."
        )
    values = {"irradiance": irradiance, "module": temperature, "humidity": np.nan if humidity is None else humidity}
    return Weather({name: np.array([value], dtype=float) for name, value in values.items()})

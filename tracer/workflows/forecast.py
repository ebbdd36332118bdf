"""How long a module will last in a climate."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import numpy as np

from tracer.analysis.degradation.history import Degradation
from tracer.analysis.key_points.extraction import key_points
from tracer.analysis.prediction import forecast as ageing
from tracer.analysis.prediction import reference as references
from tracer.analysis.prediction.forecast import (
    CONSTANTS,
    DEFAULT_MODES,
    HOURS_PER_YEAR,
    MODES,
    Ageing,
    Calibrated,
    Stress,
)
from tracer.analysis.prediction.weather import Weather
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Json
from tracer.errors import InputError
from tracer.files.options import ReadOptions
from tracer.files.readers.inspections import read_chamber_test
from tracer.files.writers.records import whole_file
from tracer.models.ageing import printed_constants
from tracer.module import Module
from tracer.module_records import Forecast
from tracer.selection import moment
from tracer.services.finding_curves import Sources
from tracer.services.modules import is_stored, look_up_module, save_record
from tracer.services.weather_inputs import Location, thermal_model
from tracer.workflows.constant_climate import Chamber, constant_climate
from tracer.workflows.degradation import degradation

LONGEST = 100
# Nehme et al. show leakage saturating after about 5000 h at 80 V, 65 % and 45 °C, which is this many reference hours.
PRESETS: dict[str, dict[str, float]] = {"nehme": {"pid_hours": 27.0}, "nehme-printed": {}}


def _surface_humidity(air: np.ndarray, module: np.ndarray, humidity: np.ndarray) -> np.ndarray:
    """The air's water at the module's temperature (Magnus's formula): a warm module is drier than the air."""
    ratio = np.exp(17.62 * (air / (243.12 + air) - module / (243.12 + module)))
    return np.asarray(np.minimum(humidity * np.where(np.isfinite(ratio), ratio, 1), 100))


def _stress(
    weather: Weather, module: Module, voltage: float, constants: Mapping[str, float], modes: Sequence[str]
) -> Stress:
    humid = [mode for mode in modes if mode in ageing.HUMID_MODES]
    if humid and len(weather) == 1 and np.isnan(weather["humidity"][0]):
        raise InputError(
            f"{' and '.join(humid)} need the humidity. Give --humidity in per cent, or choose other modes."
        )
    weather.require("irradiance", *["humidity"] * bool(humid))
    heat = weather["module"]
    if not np.isfinite(heat).any():
        heat = thermal_model(module, None, "faiman" if np.isfinite(weather["wind"]).any() else "ross").predict(weather)
    humidity = _surface_humidity(weather["ambient"], heat, weather["humidity"])
    return Stress.of(
        weather["irradiance"],
        heat,
        humidity if np.isfinite(humidity).any() else 0 * heat,
        weather.hours,
        voltage,
        constants,
    )


def _new_circuit(module: Module, db: Location) -> tuple[Ageing, str]:
    """From the datasheet, else from the module's first stored curves."""
    if module.datasheet:
        reference = references.from_datasheet(module.datasheet)
    else:
        try:
            first = next(Sources(options=ReadOptions(module=module.name), db=db).batches())[:50]
        except (InputError, StopIteration):
            raise InputError(
                f'Module "{module.name}" has neither a datasheet nor stored curves to start from.'
            ) from None
        reference = references.from_curves(first, key_points(first), module)
    circuit = reference.at(STC_IRRADIANCE, STC_TEMPERATURE)
    shunt = min(float(circuit.rsh), 10 * references.USUAL_SHUNT * float(circuit.voc() / circuit.iph))
    return Ageing(replace(circuit, rsh=shunt), reference.cells), reference.origin


def fit_history(model: Ageing, modes: Sequence[str], stress: Stress, past: Degradation, start: datetime) -> Calibrated:
    hours = np.array([(datetime.fromisoformat(point["time"]) - start).total_seconds() / 3600 for point in past.history])
    power, error = (
        np.array([[point["pmp"], (point["pmp_u95"] or 0) / 2 / point["pmp"]] for point in past.history])
        .reshape(-1, 2)
        .T
    )
    if len(hours) > 150:  # quarterly means, in which the days' own weather has averaged out
        _, quarter, counts = np.unique(hours // (HOURS_PER_YEAR / 4), return_inverse=True, return_counts=True)
        hours, power, error = (np.bincount(quarter, column) / counts for column in (hours, power, error))
    drift = np.hypot.reduce([0.0, *(u for name, u in past.rates["pmp"].budget.items() if name.endswith("drift"))])
    return ageing.calibrate(model, modes, stress, np.maximum(hours, 0), power, error, float(drift) / 100)


def forecast(
    module: str,
    climate: Weather,
    *,
    voltage: float = 600.0,
    modes: Sequence[str] | None = None,
    sizes: Mapping[str, float] | None = None,
    years: int = 40,
    calibrate: bool = False,
    chamber: Chamber | None = None,
    preset: str | None = None,
    save: bool = False,
    db: Location = None,
) -> Forecast:
    """`voltage` is the system's, to ground. `sizes` may also set the CONSTANTS.

    `save` keeps the forecast with the module, if that is a stored one and not only a datasheet.
    """
    if preset not in (None, *PRESETS):
        raise InputError(f'There is no preset "{preset}"; choose from {", ".join(PRESETS)}.')
    modes = list(dict.fromkeys(modes or (DEFAULT_MODES[:3] if preset else DEFAULT_MODES)))
    given = PRESETS.get(preset or "", {}) | dict(sizes or {})
    for name in (*modes, *(name for name in given if name not in CONSTANTS)):
        if name not in MODES or name not in modes:
            raise InputError(
                f'"{name}" is none of the chosen modes. Modes are {", ".join(MODES)}; constants are '
                f"{', '.join(CONSTANTS)}."
            )
    if not 1 <= years <= LONGEST or not abs(voltage) <= 3000:
        raise InputError(f"A forecast covers 1 to {LONGEST} years, at a system voltage of up to 3000 V.")
    for name, value in given.items():
        if not (0 <= value <= MODES[name][1] if name in MODES else 0 < value < 1e6):
            raise InputError(
                f"{name}={value:g} is out of range"
                + (f": it is the {MODES[name][2]}, up to {MODES[name][1]:g}." if name in MODES else ".")
            )
    owner, constants = (
        look_up_module(module, db),
        CONSTANTS | {name: v for name, v in given.items() if name in CONSTANTS},
    )
    model, origin = _new_circuit(owner, db)
    model, stress = replace(model, constants=constants), _stress(climate, owner, voltage, constants, modes)
    chosen, notes = {mode: given.get(mode, MODES[mode][0]) for mode in modes}, list(climate.notes)
    start, fitted, history, simulated = moment(owner.installed), None, [], False
    if preset == "nehme-printed":
        printed = printed_constants(36_000, 45, 1000, 65, voltage)
        chosen = (
            dict.fromkeys(modes, 0.0) | {"pid": printed["pid"] / float(model.new.iph)}
            if "pid" in modes
            else dict.fromkeys(modes, 0.0)
        )
        notes.append(
            "The printed constants age nothing. After 36,000 h at 45 °C they give "
            + ", ".join(f"{k} {v:.0e}" for k, v in printed.items() if k != "lid-amorphous")
            + "."
        )
    elif chamber:
        inside = _stress(
            constant_climate(chamber.irradiance, chamber.temperature, chamber.humidity),
            owner,
            chamber.voltage,
            constants,
            modes,
        )
        hours, power = read_chamber_test(chamber.file)
        fitted = ageing.calibrate(
            model, modes, inside, hours, power / power[hours.argmin()] * model.power if len(power) else power, 0 * hours
        )
    elif calibrate:
        past = degradation(owner.name, db=db).modules[0]
        history, simulated = past.history, past.simulated
        start = start or datetime.fromisoformat(history[0]["time"])
        fitted = fit_history(model, modes, stress, past, start)
    if fitted:
        chosen = fitted.sizes
    elif preset != "nehme-printed" and (guessed := [f"{mode}={chosen[mode]:g}" for mode in modes if mode not in given]):
        notes.append(
            f"These sizes are illustrative, not measured: {', '.join(guessed)}. Set them with --size, or fit "
            "them with --calibrate."
        )
    if len(climate) > 1 and climate.hours.sum() < 0.9 * HOURS_PER_YEAR:
        notes.append(f"The climate covers {climate.hours.sum() / 24:.0f} days, which stand for every season here.")
    found = {
        "module": owner.name, "start": start and start.date().isoformat(), "reference": origin, "voltage": voltage,
        "sizes": chosen, "constants": constants, "calibrated": fitted is not None, "simulated": simulated,
        "sizes_band": fitted and {mode: np.percentile(own, [2.5, 97.5]).tolist() for mode, own in fitted.draws.items()},
        "confounded": fitted.confounded if fitted else [], "history": history[:: len(history) // 200 + 1],
        "years_per_damp_heat_test": stress.years_per_damp_heat_test, "notes": notes,
    } | ageing.project(model, chosen, stress, years, fitted)  # fmt: skip
    if save and is_stored(owner.name, db):
        save_record(owner, "forecast", found, db)
    return Forecast.of(found)


def write_ageing(found: Json, path: Path) -> None:
    """The forecast as factors by date, for `ageing` in a bench's [simulation]."""
    import tomli_w

    start, new = date.fromisoformat(found["start"] or datetime.now(UTC).date().isoformat()), found["years"][0]
    steps = [
        {"date": start + timedelta(days=round(365.25 * row["year"]))}
        | {name: row[name] / new[name] if new[name] else 1.0 for name in ("iph", "i01", "rs", "rsh")}
        for row in found["years"]
    ]
    with whole_file(path) as partial:
        partial.write_text(tomli_w.dumps({"ageing": steps}), encoding="utf-8")

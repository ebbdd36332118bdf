"""Fill in what a curve's module knows: its cells, technology and area, and a temperature where none was measured."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tracer.analysis.calibration.columns import CARRIED, Calibrated, PlacedSource
from tracer.analysis.uncertainty.estimates import column_of
from tracer.curve import Array, Curve, ErrorSource
from tracer.flags import Flag
from tracer.models.thermal import THERMAL_MODELS
from tracer.module import Module
from tracer.module_records import ThermalRecord
from tracer.result_columns import rows_by_key
from tracer.technology import UNKNOWN, codes_of


def _modelled_temperature(saved: ThermalRecord, conditions: Mapping[str, Array]) -> Array:
    """NaN where a temperature was measured, or where the model lacks an input."""
    model = THERMAL_MODELS[saved.model]
    irradiance, ambient = conditions["irradiance"], conditions["ambient"]
    wind = conditions["wind"] if model.needs_wind else np.nan_to_num(conditions["wind"])
    wanted = np.isnan(conditions["temperature"]) & ~np.isnan(irradiance + ambient + wind)
    modelled = np.full(len(wanted), np.nan)
    if wanted.any():
        weather = irradiance[wanted], ambient[wanted], wind[wanted]
        modelled[wanted] = model.predict(*weather, **saved.parameters, **saved.fixed)
    return modelled


def _model_error(saved: ThermalRecord) -> ErrorSource:
    return ErrorSource("thermal model", "temperature", absolute=saved.validation_rmse or saved.rmse or 0.0)


def complete_columns(curves: Calibrated, modules: Mapping[str, Module]) -> None:
    for name, rows in rows_by_key(curves.raw.modules).items():
        module = modules.get(name or "")
        if module and module.cells:
            curves.cells[rows[np.isnan(curves.cells[rows])]] = module.cells
        if module and module.technology:
            curves.technology[rows[curves.technology[rows] == UNKNOWN]] = codes_of([module.technology])
        if module and (saved := module.thermal):
            modelled = _modelled_temperature(saved, {name: own[rows] for name, own in curves.conditions.items()})
            known = ~np.isnan(modelled)
            curves.conditions["temperature"][rows[known]] = modelled[known]
            curves.flag(Flag.TEMPERATURE_MODELLED, rows[known])
            curves.sources.append(PlacedSource(_model_error(saved), rows[known]))


def completed(curve: Curve, module: Module | None) -> Curve:
    if module is None:
        return curve
    if (curve.cells is None and module.cells) or (curve.area is None and module.area):
        curve = replace(curve, cells=curve.cells or module.cells, area=curve.area or module.area)
    if curve.technology is None and module.technology:
        curve = replace(curve, technology=module.technology)
    if curve.temperature is not None or not (saved := module.thermal):
        return curve
    [modelled] = _modelled_temperature(saved, {name: column_of([curve.condition(name)]) for name in CARRIED})
    if np.isnan(modelled):
        return curve
    return replace(
        curve,
        temperature=float(modelled),
        flags=(*curve.flags, Flag.TEMPERATURE_MODELLED),
        sources=(*curve.sources, _model_error(saved)),
    )

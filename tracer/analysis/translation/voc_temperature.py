"""A temperature for curves that were measured without a sensor, from their Voc."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tracer.analysis.translation.coefficient_choice import TYPICAL
from tracer.curve import STC_TEMPERATURE, Curve, ErrorSource
from tracer.errors import InputError
from tracer.flags import Flag
from tracer.models.translation import temperature_from_voc
from tracer.module import Module

RATED_VOC_SHARE = 0.015  # standard uncertainty of a datasheet's Voc for one specimen
BETA_SHARE = 0.1  # standard uncertainty of beta, which acts on the distance from 25 °C


def with_temperature_from_voc(curve: Curve, voc: float, module: Module | None, given: Mapping[str, float]) -> Curve:
    if curve.temperature is not None or not curve.irradiance or np.isnan(voc):
        return curve
    measured = module.records.get("coefficients", {}) if module else {}
    sheet = module.datasheet if module else None
    voc_at_stc = measured.get("quantities", {}).get("voc", {}).get("value_25") or (sheet and sheet.voc)
    beta = given.get("beta") or measured.get("beta") or (sheet and sheet.beta)
    if not voc_at_stc or not beta:
        raise InputError(
            "Temperature from Voc needs the module's Voc at STC and beta. Give --module with a datasheet, "
            "and --beta if that has none."
        )
    irradiance_factor = measured.get("a") or TYPICAL["a"][0]
    found = temperature_from_voc(voc, curve.irradiance, voc_at_stc, beta / voc_at_stc, irradiance_factor)
    error = float(np.hypot(RATED_VOC_SHARE * voc_at_stc / beta, BETA_SHARE * (found - STC_TEMPERATURE)))
    source = ErrorSource("temperature from Voc", "temperature", absolute=error)
    flags = (*curve.flags, Flag.TEMPERATURE_FROM_VOC.value)
    return replace(curve, temperature=found, flags=flags, sources=(*curve.sources, source))

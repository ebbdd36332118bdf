"""A temperature for curves that were measured without a sensor, from their Voc."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from tracer.analysis.translation.typical_inputs import ANY_TECHNOLOGY
from tracer.curve import STC_IRRADIANCE, STC_TEMPERATURE, Curve, ErrorSource
from tracer.errors import InputError
from tracer.flags import Flag
from tracer.models.translation import temperature_from_voc
from tracer.module import Module
from tracer.technology import Spread, typical_of

RATED_VOC_SHARE = 0.015  # standard uncertainty of a datasheet's Voc for one specimen
BETA_SHARE = 0.1  # standard uncertainty of beta, which acts on the distance from 25 °C


def with_temperature_from_voc(curve: Curve, voc: float, module: Module | None, given: Mapping[str, float]) -> Curve:
    if curve.temperature is not None or not curve.irradiance or np.isnan(voc):
        return curve
    measured = module.records.get("coefficients", {}) if module else {}
    sheet = module.datasheet if module else None
    voc_at_stc = measured.get("quantities", {}).get("voc", {}).get("value_25") or (sheet and sheet.voc)
    beta = given.get("beta") or measured.get("beta") or (sheet and sheet.beta)
    technology = curve.technology or (module.technology if module else None)
    typical = typical_of(technology)
    flags = [Flag.TEMPERATURE_FROM_VOC.value]
    beta_share = BETA_SHARE
    if voc_at_stc and not beta and technology and typical.beta_rel:
        beta, beta_share = typical.beta_rel.value * voc_at_stc, typical.beta_rel.error / typical.beta_rel.value
        flags.append(Flag.TYPICAL_COEFFICIENTS.value)
    if not voc_at_stc or not beta:
        raise InputError(
            "Temperature from Voc needs the module's Voc at STC and beta. Give --module with a datasheet, "
            "and --beta or --technology if that has no beta."
        )
    factor = Spread(measured["a"], 0.0) if measured.get("a") else typical.irradiance_factor
    if factor is None:
        factor = ANY_TECHNOLOGY["irradiance_factor"]
    elif not technology and not measured.get("a"):
        flags.append(Flag.TECHNOLOGY_ASSUMED.value)
    found = temperature_from_voc(voc, curve.irradiance, voc_at_stc, beta / voc_at_stc, factor.value)
    voc_share = math.hypot(RATED_VOC_SHARE, factor.error * math.log(curve.irradiance / STC_IRRADIANCE))
    error = math.hypot(voc_share * voc_at_stc / beta, beta_share * (found - STC_TEMPERATURE))
    source = ErrorSource("temperature from Voc", "temperature", absolute=error)
    return replace(curve, temperature=found, flags=(*curve.flags, *flags), sources=(*curve.sources, source))

"""What a translation needs to know of a stepped curve, which is several curves in series."""

import numpy as np

from tracer.analysis.translation.coefficient_choice import coefficient_line
from tracer.analysis.translation.typical_inputs import Devices, isc_at_stc
from tracer.analysis.uncertainty.estimates import Estimates
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.curve import STC_TEMPERATURE
from tracer.models.diode import ZERO_CELSIUS

USUAL_VMP_SHARE = 0.79  # of Voc, in a warm module with none of its cells bypassed
ACTIVE_SHARE_ERROR = 0.04  # relative standard uncertainty of the share of cells that Vmp then tells
USUAL_RS, USUAL_RS_ERROR = 0.065, 0.02  # in units of Voc/Isc at STC; the CEC list's median and spread
BYPASSED_CELLS = Line("bypassed cells", Kind.METHOD, in_paper=False)
TYPICAL_RS = Line("typical Rs", Kind.ASSUMPTION, in_paper=False)


def allow_for_steps(inputs: Estimates, keys: Estimates, devices: Devices, has_rs: bool) -> None:
    """Adds nothing to a batch without steps.

    Bypassed cells neither warm nor brighten. The share of the others is taken as a straight line in voltage,
    true at the power peak and at Voc, which keeps every procedure affine.
    """
    stepped = devices.stepped & (keys["vmp"] < keys["voc"])
    if not stepped.any():
        return
    voc, vmp = np.where(stepped, keys["voc"], 1.0), np.where(stepped, keys["vmp"], 0.0)
    active = np.where(stepped, np.minimum(vmp / (USUAL_VMP_SHARE * voc), 1.0), 1.0)
    slope = (1 - active) / (voc - vmp)
    slope_error = np.where(active < 1, ACTIVE_SHARE_ERROR * active / (voc - vmp), 0.0)
    inputs.values |= {"stepped": stepped.astype(float), "active_at_0": 1 - slope * voc, "active_slope": slope}
    inputs.parts["active_at_0"] = {BYPASSED_CELLS: -slope_error * voc}
    inputs.parts["active_slope"] = {BYPASSED_CELLS: slope_error}

    factor, factor_error = devices.typical("irradiance_factor")
    warmer = (inputs["t1"] + ZERO_CELSIUS) / (STC_TEMPERATURE + ZERO_CELSIUS)
    scale = np.where(stepped, devices.counts.voc_at_stc * warmer, 0.0)
    inputs.values["rise"] = factor * scale
    inputs.parts["rise"] = {coefficient_line("a"): factor_error * scale}

    if not has_rs:  # the knee that would tell it is a weak cell's
        unit = active * devices.counts.voc_at_stc / isc_at_stc(inputs)
        inputs.values["rs"] = np.where(stepped, USUAL_RS * unit, inputs["rs"])
        inputs.parts["rs"] = {line: np.where(stepped, 0.0, part) for line, part in inputs.parts["rs"].items()}
        inputs.parts["rs"][TYPICAL_RS] = np.where(stepped, USUAL_RS_ERROR * unit, 0.0)

"""What a procedure misses even with exact coefficients, as budget lines that vanish at no distance.

The sizes are those that benchmarks/coverage_rows/translation.py needs. Much of the error comes from the slope of the
curve's flat part, of which one curve cannot tell how it changes with light, so they grow with that slope.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tracer.analysis.translation.typical_inputs import SOUND_FILL_FACTOR, Devices
from tracer.analysis.uncertainty.estimates import Budget, Estimates, combine
from tracer.analysis.uncertainty.lines import Kind, Line
from tracer.curve import Array
from tracer.quantities import QUANTITIES
from tracer.technology import by_code

Shares = dict[str, Budget]  # relative standard errors, by key point and line
KELVIN_STEP = 25.0  # one unit of distance in temperature
MOST_SHUNT_LOSS = 0.2
OWN = ("isc", "voc", "pmp", "vmp")  # the errors of Imp and FF follow from these


class Size(NamedTuple):
    """A relative standard error for one unit of distance."""

    least: float
    by_shunt: float = 0.0  # times the share of Imp that the flat part's slope takes
    most: float = 1.0


_SHIFTED = {
    "isc": Size(0.002, 0.06),
    "voc": Size(0.002, 0.65, most=0.026),
    "pmp": Size(0.0065, 0.115),
    "vmp": Size(0.009, 0.25, most=0.036),
}
_SCALED = {"isc": Size(0.002, 0.06), "voc": Size(0.0007, 0.03), "pmp": Size(0.007, 0.2), "vmp": Size(0.01, 0.22)}
IN_LIGHT: dict[str, Mapping[str, Size]] = {
    "1": _SHIFTED,
    "2": _SCALED,
    "2-2009": _SCALED
    | {"voc": Size(0.006, 0.05), "pmp": Size(0.012, 0.2, most=0.038), "vmp": Size(0.016, 0.22, most=0.036)},
    "3": {
        "isc": Size(0.004, 0.02),
        "voc": Size(0.004, 0.3),
        "pmp": Size(0.005, 1.3, most=0.045),
        "vmp": Size(0.005, 0.7, most=0.03),
    },
    "4": {"isc": Size(0.004, 0.06), "voc": Size(0.003, 0.05), "pmp": Size(0.005, 0.6), "vmp": Size(0.005, 0.6)},
}
_SCALED_INSTEAD = {"1": _SCALED, "4": _SCALED | {"pmp": Size(0.007, 0.29), "vmp": Size(0.01, 0.26)}}
# In these the curve is shifted by the gain in current, and the error grows with that gain, not with its logarithm.
BY_GAIN = {"1": ("voc",), "4": ("voc", "pmp", "vmp")}
_LINEAR = {"isc": Size(0.0016, 0.08), "voc": Size(0.0005), "pmp": Size(0.0012, 0.05), "vmp": Size(0.003, 0.04)}
IN_TEMPERATURE: dict[str, Mapping[str, Size]] = {
    "1": _LINEAR,
    "2": _LINEAR,
    "2-2009": _LINEAR | {"voc": Size(0.0075, 0.02), "pmp": Size(0.0115, 0.09, most=0.0235), "vmp": Size(0.008, 0.02)},
    "3": {"isc": Size(0.007), "voc": Size(0.001), "pmp": Size(0.005, 0.25, most=0.013), "vmp": Size(0.0042, 0.05)},
    "4": _LINEAR | {"isc": Size(0.0013, 0.14), "voc": Size(0.001)},
}
BY_SQUARE = {"2-2009": ("voc",)}  # it applies β, a share of Voc at 25 °C, to the measured Voc
# An Rs that was tuned on the module's own curves takes up part of the error. Any other leaves this much more.
UNTUNED_RS = {"1": Size(0.004, 0.45), "2": Size(0.014), "2-2009": Size(0.02)}
UNTUNED_RS_IN_VOC = {"1": Size(0.001, 0.3, most=0.021)}  # for a unit of gain, by which it shifts the curve
UNTUNED_IN_THIN_FILMS = {"2": 0.5, "2-2009": 0.4}  # the share that is left beside their irregularity
# NREL's thin films are less regular than any diode model: by this much more, in light and in temperature.
THIN_FILM_IN_LIGHT = {"isc": 0.0, "voc": 0.008, "pmp": 0.008, "vmp": 0.012}
THIN_FILM_IN_TEMPERATURE = {"isc": 0.0005, "voc": 0.0026, "pmp": 0.005, "vmp": 0.003}
THIN_FILM_SHIFTED = {"voc": 0.01, "vmp": 0.005}  # procedure 1 adds this for a unit of gain, from CdTe's irregularity on
IRREGULAR_AT_THE_PEAK = {"2": 0.9, "2-2009": 0.45}  # the share of those that their own error does not cover already
THIN_FILM_INTERPOLATED = {"isc": 0.0, "voc": 0.019, "pmp": 0.078, "vmp": 0.041}  # in light, for procedure 3
LEAST_IRREGULARITY_INTERPOLATED = 0.2  # measured silicon's, which shows beside errors as small as this procedure's
LEFT_FOR_IMP = {"1": 0.88, "2": 0.7, "3": 0.65, "2-2009": 0.55}  # an error in voltage cancels between Pmp and Vmp
# A weak cell works in reverse, where nothing on the curve tells how it answers to light or heat.
MISMATCH = {"isc": 0.004, "voc": 0.003, "pmp": 0.0, "vmp": 0.025}  # for a unit of either
STEPPED_SHUNT_LOSS = 0.08  # stands in for what the flat part of a stepped curve does not tell
NONLINEAR_ISC_PER_LOST_FILL_FACTOR = 0.25  # where a thin film may be passing for silicon
NONLINEAR_SHARE_OF_PMP = 0.8  # the fill factor makes up for the rest
NONLINEAR_IN_IMP = 1.3  # collection at the peak suffers more than at short circuit
NONLINEAR_IN_PMP = {"4": 1.3}  # its Rs, from the slope, adds to it instead
# Poor collection also changes with heat, most of all at the peak: by these shares of the non-linearity in light.
COLLECTION_IN_HEAT = {"imp": 0.36, "pmp": 0.17}
LEAST_NONLINEAR_IN_HEAT = 0.012  # stands in for it in silicon, whose measured Imp bends with heat too

_NONLINEAR_ISC = by_code(lambda typical: typical.nonlinear_isc)
_IRREGULARITY = by_code(lambda typical: typical.irregularity)
_LINES = {
    (name, axis): Line(f"procedure's {QUANTITIES[name].label} in {axis}", Kind.METHOD, in_paper=False)
    for name in OWN
    for axis in ("light", "temperature")
}
NONLINEAR_ISC = Line("Isc not linear in light", Kind.METHOD, in_paper=False)
COLLECTION = Line("collection in temperature", Kind.METHOD, in_paper=False)


def procedure_error(procedure: str, inputs: Estimates, keys: Estimates, devices: Devices, rs_is_tuned: bool) -> Shares:
    """The distances keep their signs, so that the error cancels between curves of like conditions."""
    light = np.log(inputs["g2"] / inputs["g1"])
    gain = np.sign(light) * np.expm1(np.abs(light))
    heat = (inputs["t2"] - inputs["t1"]) / KELVIN_STEP
    shunt = shunt_loss(keys, devices)
    scaled = inputs["scaled"] > 0
    in_light, in_temperature = {}, {}
    for name in OWN:
        distance = gain if name in BY_GAIN.get(procedure, ()) else light
        in_light[name] = distance * _share(IN_LIGHT[procedure][name], shunt)
        if procedure in BY_GAIN and scaled.any():
            in_light[name] = np.where(scaled, light * _share(_SCALED_INSTEAD[procedure][name], shunt), in_light[name])
        distance = heat * np.abs(heat) if name in BY_SQUARE.get(procedure, ()) else heat
        in_temperature[name] = distance * _share(IN_TEMPERATURE[procedure][name], shunt)
    if procedure in UNTUNED_RS and not rs_is_tuned:
        left = np.where(devices.crystalline, 1.0, UNTUNED_IN_THIN_FILMS.get(procedure, 1.0))
        for name in ("pmp", "vmp"):
            in_light[name] += left * light * _share(UNTUNED_RS[procedure], shunt)
        if procedure in UNTUNED_RS_IN_VOC:
            in_light["voc"] += np.where(scaled, 0.0, gain * _share(UNTUNED_RS_IN_VOC[procedure], shunt))
    if (mismatched := scaled & devices.crystalline).any():
        for name in OWN:
            in_light[name] += np.where(mismatched, light * MISMATCH[name], 0.0)
            in_temperature[name] += np.where(mismatched, heat * MISMATCH[name], 0.0)
    if (irregularity := _IRREGULARITY[devices.technology]).any():
        for name in OWN:
            own = irregularity * (IRREGULAR_AT_THE_PEAK.get(procedure, 1.0) if name in ("pmp", "vmp") else 1.0)
            in_light[name] += own * light * THIN_FILM_IN_LIGHT[name]
            in_temperature[name] += own * heat * THIN_FILM_IN_TEMPERATURE[name]
        if procedure == "1":
            for name, size in THIN_FILM_SHIFTED.items():
                in_light[name] += np.where(irregularity >= 1, gain * size, 0.0)
    nonlinear = _nonlinear_isc(keys, devices)
    shares = _as_lines(in_light, in_temperature, light * nonlinear, procedure)
    for name, share in COLLECTION_IN_HEAT.items():
        shares[name][COLLECTION] = share * heat * np.maximum(nonlinear, LEAST_NONLINEAR_IN_HEAT)
    return shares


def interpolation_error(weights: Array, light: Array, kelvin: Array, keys: Estimates, devices: Devices) -> Shares:
    """Procedure 3 is exact for what is linear, so its distances are the curves' second moments about the target."""
    heat = kelvin / KELVIN_STEP
    sizes = np.abs(weights)
    in_both = sizes @ np.abs(light * heat)
    bent_light = np.atleast_1d(np.hypot(sizes @ light**2, in_both))
    bent_heat = np.atleast_1d(np.hypot(sizes @ heat**2, 2 * in_both))
    shunt = shunt_loss(keys, devices).max()
    in_light = {name: bent_light * _share(IN_LIGHT["3"][name], shunt) for name in OWN}
    in_temperature = {name: bent_heat * _share(IN_TEMPERATURE["3"][name], shunt) for name in OWN}
    far_light = np.atleast_1d(sizes @ np.abs(light))  # what is irregular does not cancel to the first order
    irregularity = max(_IRREGULARITY[devices.technology].max(), LEAST_IRREGULARITY_INTERPOLATED)
    for name in OWN:
        in_light[name] += irregularity * far_light * THIN_FILM_INTERPOLATED[name]
        in_temperature[name] += irregularity * (sizes @ np.abs(heat)) * THIN_FILM_IN_TEMPERATURE[name]
    return _as_lines(in_light, in_temperature, far_light * _nonlinear_isc(keys, devices).max() / 4, "3")


def shunt_loss(keys: Estimates, devices: Devices) -> Array:
    loss = np.nan_to_num(keys["vmp"] / (keys["imp"] * keys["rsh0"])).clip(0, MOST_SHUNT_LOSS)
    return np.where(devices.stepped, STEPPED_SHUNT_LOSS, loss)


def _share(size: Size, shunt: Array) -> Array:
    return np.asarray(np.minimum(size.least + size.by_shunt * shunt, size.most))


def _nonlinear_isc(keys: Estimates, devices: Devices) -> Array:
    suspect = devices.assumed & ~devices.stepped
    lost = np.where(suspect, np.fmax(SOUND_FILL_FACTOR - keys["ff"], 0), 0.0)
    return np.asarray(_NONLINEAR_ISC[devices.technology] + NONLINEAR_ISC_PER_LOST_FILL_FACTOR * lost)


def _as_lines(
    in_light: Mapping[str, Array], in_temperature: Mapping[str, Array], nonlinear: Array, procedure: str
) -> Shares:
    shares: Shares = {
        name: {_LINES[name, "light"]: in_light[name], _LINES[name, "temperature"]: in_temperature[name]} for name in OWN
    }
    apart = LEFT_FOR_IMP.get(procedure, 1.0)
    shares["imp"] = combine((apart, shares["pmp"]), (-apart, shares["vmp"]))
    if nonlinear.any():
        shares["isc"][NONLINEAR_ISC] = nonlinear
        shares["imp"][NONLINEAR_ISC] = NONLINEAR_IN_IMP * nonlinear
        shares["pmp"][NONLINEAR_ISC] = NONLINEAR_IN_PMP.get(procedure, NONLINEAR_SHARE_OF_PMP) * nonlinear
    return shares


def add_procedure_error(table: Estimates, shares: Shares) -> None:
    """Before the fill factor's budget is made from the others'."""
    for name, budget in shares.items():
        table.parts[name] |= combine((table[name], budget))


def with_fill_factor(shares: Shares) -> Shares:
    return shares | {"ff": combine((1.0, shares["pmp"]), (-1.0, shares["isc"]), (-1.0, shares["voc"]))}

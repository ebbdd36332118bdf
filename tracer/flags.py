"""Each flag, defined once with the sentence that explains it. A flag is equal to its name, which is what is stored."""

from enum import StrEnum
from typing import Self

from tracer.quantities import DIODE_PARAMETERS, QUANTITIES


class Flag(StrEnum):
    sentence: str

    def __new__(cls, name: str, sentence: str = "") -> Self:
        flag = str.__new__(cls, name)
        flag._value_, flag.sentence = name, sentence
        return flag

    def __repr__(self) -> str:
        return repr(self.value)

    APPARENT_SHUNT = (
        "apparent_shunt",
        "The curve bends as no diode does, from mismatched cells, changing light or a second diode of high ideality: "
        "Rsh and Iph are apparent values, which may lie beyond their intervals from those of the cells.",
    )
    AREA_UNCERTAINTY_UNKNOWN = (
        "area_uncertainty_unknown",
        "The cell's area has no stated uncertainty, so the intervals of Jsc and efficiency leave it out; "
        "give the datasheet an area_u95, or --area-u95 for a file.",
    )
    AREA_UNKNOWN = (
        "area_unknown",
        "The current is a density and no area is known, so Isc, Imp, Pmp and resistances are unknown; give --area.",
    )
    ASTM_WIDENED = "astm_widened", "ASTM's three points were too clustered at an axis, so Emery's line stands in."
    BIFACIALITY_UNKNOWN = (
        "bifaciality_unknown",
        "There is a rear irradiance but no bifaciality, so the rear's light was not counted; "
        "give --bifaciality for a file, or the datasheet a bifaciality, which is 0 for a monofacial module.",
    )
    CALIBRATION_EXPIRED = "calibration_expired", "An instrument's calibration had expired."
    CELLS_ASSUMED = "cells_assumed", "The number of cells was guessed from the voltage; give --cells."
    CUT_SHORT = "cut_short", "The log was cut short: its program was killed, or its computer lost power."
    DAMAGED = "damaged", "The stored readings fail their checksum."
    DARK = "dark", "A dark curve has no key points, but it can be fitted."
    DRIFT_UNRESOLVED = (
        "drift_unresolved",
        "The readings are too noisy or too few to show that the drift is within its limit; "
        "hold for longer, and give a longer --window.",
    )
    EXCLUDED = "excluded", "The curve is excluded, so no verdict counts it; `tracer curve include` undoes that."
    FAR_TRANSLATION = (
        "far_translation",
        "The irradiance is more than 30 % from the target's, beyond what IEC 60891 recommends; "
        "the procedure's own error widens the interval.",
    )
    FIT_UNCERTAINTY_ONLY = (
        "fit_uncertainty_only",
        "No bench is known, so the intervals hold the fit's part only, not the instruments'.",
    )
    HALF_CELLS = (
        "half_cells",
        "The cell count looks like that of half cells, or other cut cells, in parallel strings; "
        "only one string's were taken as in series.",
    )
    HEADER_MISMATCH = "header_mismatch", "The points disagree with the results that the file states."
    IMPLAUSIBLE_EFFICIENCY = (
        "implausible_efficiency",
        "No working device has this efficiency. Check the units of the current and the irradiance, and the area: "
        "it is in m² unless it has a unit, as in 0.16cm2.",
    )
    ISC_EXTRAPOLATED = "isc_extrapolated", "The curve stops short of 0 V, so Isc is extrapolated."
    ISC_UNKNOWN = "isc_unknown", "The curve stops too far from 0 V to tell Isc."
    LEADS_CORRECTED = "leads_corrected", "The voltage lost in the leads was added back to each point."
    LIGHT_CHANGED = (
        "light_changed",
        "The light changed during the window, so the drift is that of the output over the irradiance.",
    )
    LIGHT_CORRECTED = "light_corrected", "Each point was corrected for the light at its own moment."
    LIGHT_UNCORRECTED = (
        "light_uncorrected",
        "The irradiance of too many points is missing or zero, so the points were left as read.",
    )
    NO_OUTPUT = "no_output", "The log ends with next to no output: the light is off, or the device has failed."
    NOT_AT_MPP = "not_at_mpp", "The device was not held at its maximum power point, so there is no Pmp."
    NORMALISED = (
        "normalised",
        "The log gives its output as a share of some first value, so only its drift and lifetimes mean anything.",
    )
    NOT_CONVERGED = "not_converged", "The fit did not settle."
    NOT_STABLE = "not_stable", "The output still drifts by more than the limit, so it is not a stabilised value."
    ODD_CURVE = (
        "odd_curve",
        "No device gives these points, so the results are doubtful; check --voltage-column, --current-column "
        "and --current-unit.",
    )
    PMP_UNKNOWN = "pmp_unknown", "The curve does not pass its maximum power point."
    POINTS_DROPPED = "points_dropped", "Some points were no numbers, and were left out."
    POOR_FIT = "poor_fit", "The diode model misses this curve by more than its noise."
    POOR_TRACKING = (
        "poor_tracking",
        "The tracker's steps, or its distance from the maximum, cost over 1 % of the power; "
        "the true Pmp is higher, and the interval allows for that.",
    )
    REAR_IRRADIANCE_MISSING = (
        "rear_irradiance_missing",
        "The module is bifacial and its rear irradiance is unknown, so any light from behind makes it look too good; "
        "give --rear-irradiance, which is 0 for a covered rear.",
    )
    RECALIBRATED = "recalibrated", "A corrected calibration was applied to the raw readings."
    REVERSED_OR_SHUNTED = (
        "reversed_or_shunted",
        "It conducts far below its Voc: the leads are reversed, so that the bypass diodes conduct, or it is shunted.",
    )
    RSH0_UNKNOWN = "rsh0_unknown", "The slope at short circuit is lost in the noise, so Rsh0 is unknown."
    SENSOR_FAULT = "sensor_fault", "A sensor was open or did not answer; the others were used."
    SEVERAL_BRANCHES = (
        "several_branches",
        "The points zigzag between several branches, so the results may be of no one curve; "
        "give the file a column that names each curve.",
    )
    SHUNT_UNRESOLVED = (
        "shunt_unresolved",
        "The curve is too noisy or sparse to tell a shunt from mismatched cells or a second diode. The parameters "
        "are apparent values, and the cells' Rsh may be many times as high.",
    )
    SLOW_HYSTERESIS = (
        "slow_hysteresis",
        "The two directions differ by more than capacitance could explain, as ions make them in a perovskite. "
        "Neither gives the steady power; measure that with `tracer track`.",
    )
    SPARSE_ISC = "sparse_isc", "Few points lie near short circuit, so the window for Isc was widened."
    SPARSE_PMP = "sparse_pmp", "Few points lie near the maximum power point."
    SPARSE_VOC = "sparse_voc", "Few points lie near open circuit, so the window for Voc was widened."
    STEADY_STATE = "steady_state", "A forward and a reverse sweep were combined into one curve free of capacitance."
    STEPPED = "stepped", "The curve has steps from mismatch or shade, which one diode model cannot describe."
    TABULATED = "tabulated", "There is no curve: the key points are those that a table states."
    TECHNOLOGY_ASSUMED = (
        "technology_assumed",
        "No technology is known, so crystalline silicon's typical values were taken; give --technology.",
    )
    TEMPERATURE_ASSUMED = "temperature_assumed", "No temperature is known, so 25 °C was taken; give --temperature."
    TEMPERATURE_FROM_VOC = (
        "temperature_from_voc",
        "The temperature comes from Voc, which mistakes a degraded Voc for heat.",
    )
    TEMPERATURE_MODELLED = (
        "temperature_modelled",
        "The temperature comes from the module's thermal model, not from a sensor.",
    )
    TIME_UNIT_ASSUMED = (
        "time_unit_assumed",
        "The drift, the energy and the lifetimes hold only if the log's time is in seconds; give --time-unit.",
    )
    TIME_AMBIGUOUS = "time_ambiguous", "The date can be read two ways, and was left out."
    TOO_FAST = (
        "too_fast",
        "The sweep was too fast for the module's capacitance; give a longer --duration, "
        "or combine both directions with `tracer analyze --steady-state`.",
    )
    TYPICAL_COEFFICIENTS = (
        "typical_coefficients",
        "Some coefficients are typical of the technology, not this module's own.",
    )
    UNEVEN_TEMPERATURE = "uneven_temperature", "The back-sheet sensors differ by more than 4 K."
    UNSTABLE_IRRADIANCE = (
        "unstable_irradiance",
        "The light was not steady: its readings differ by more than 1 %, or the current rises with the voltage.",
    )
    UNSUITED_DIODES = (
        "unsuited_diodes",
        "The model's diodes do not suit this curve, so its saturation currents and idealities are not the device's. "
        "Check --cells and --temperature, or try another --model.",
    )
    VOC_EXTRAPOLATED = "voc_extrapolated", "The curve stops short of zero current, so Voc is extrapolated."
    VOC_UNKNOWN = "voc_unknown", "The curve stops too far from zero current to tell Voc."
    VOLTAGE_FIXED = (
        "voltage_fixed",
        "The file's voltage never moves, so nothing shows that it was the maximum power point's. "
        "This is the power at that voltage: the true Pmp may be higher, by more than the interval.",
    )


def at_bound(parameter: str) -> str:
    return f"{parameter}_at_bound"


def undetermined(parameter: str) -> str:
    return f"{parameter}_undetermined"


SENTENCES = {
    **{flag.value: flag.sentence for flag in Flag},
    **{at_bound(name): f"{QUANTITIES[name].label} is at its bound." for name in DIODE_PARAMETERS},
    **{undetermined(name): f"{QUANTITIES[name].label} is not determined by this curve." for name in DIODE_PARAMETERS},
    at_bound("rsh"): "The curve shows no shunt: Rsh is at its bound.",
}

# What a search of curves offers: the flags of single parameters are a fit's.
SEARCHABLE = tuple(flag.value for flag in Flag)


def explain(flag: str) -> str:
    """A flag that this version does not know stands for itself."""
    return SENTENCES.get(flag, flag)

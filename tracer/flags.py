"""Each flag, defined once with what explains it. A flag is equal to its name, which is what is stored."""

from enum import StrEnum
from typing import NamedTuple, Self

from tracer.quantities import DIODE_PARAMETERS, QUANTITIES


class Explanation(NamedTuple):
    """`sentence` is the line beside a result. `cause` and `remedy` say more, and can be read without it."""

    sentence: str
    cause: str
    remedy: str


class Flag(StrEnum):
    """A doubt or remark about a result. It equals its name, and has a `sentence`, a `cause` and a `remedy`."""

    sentence: str
    cause: str
    remedy: str

    def __new__(cls, name: str, sentence: str = "", cause: str = "", remedy: str = "") -> Self:
        flag = str.__new__(cls, name)
        flag._value_, flag.sentence, flag.cause, flag.remedy = name, sentence, cause, remedy
        return flag

    def __repr__(self) -> str:
        return repr(self.value)

    # Name, sentence, cause, remedy.
    APPARENT_SHUNT = (
        "apparent_shunt",
        "The curve bends as no diode does, from mismatched cells, changing light or a second diode of high ideality: "
        "Rsh and Iph are apparent values, which may lie beyond their intervals from those of the cells.",
        "The curve bends between short circuit and the knee. Mismatched cells, changing light or an unusual second "
        "diode do that.",
        "Clean the module, remove any shade and sweep again in steady light. Until then, do not read Rsh and Iph as "
        "the cells' own.",
    )
    AREA_UNCERTAINTY_UNKNOWN = (
        "area_uncertainty_unknown",
        "The cell's area has no stated uncertainty, so the intervals of Jsc and efficiency leave it out; give the "
        "datasheet an area_u95, or --area-u95 for a file.",
        "The device is as small as a cell, and its area has no stated uncertainty. The intervals of Jsc and "
        "efficiency leave that error out.",
        "Add area_u95 to the datasheet, or give --area-u95 for a file.",
    )
    AREA_UNKNOWN = (
        "area_unknown",
        "The current is a density and no area is known, so Isc, Imp, Pmp and resistances are unknown; give --area.",
        "The file gives current or power per area, and no area is known. Values in A, W and Ω cannot be computed.",
        "Give --area, such as --area 0.16cm2, or name a module whose datasheet has an area.",
    )
    ASTM_WIDENED = (
        "astm_widened",
        "ASTM's three points were too clustered at an axis, so Emery's line stands in.",
        "The three points that ASTM E1036 uses at an axis lie too close together to give a line. Emery's wider "
        "regression was used there.",
        "Nothing, unless you must follow ASTM E1036 strictly. In that case, measure again with evenly spaced points "
        "at both axes.",
    )
    BIFACIALITY_UNKNOWN = (
        "bifaciality_unknown",
        "There is a rear irradiance but no bifaciality, so the rear's light was not counted; give --bifaciality for a "
        "file, or the datasheet a bifaciality, which is 0 for a monofacial module.",
        "The curve has a rear irradiance, but the module's bifaciality is unknown. The rear light was not counted.",
        "Add bifaciality to the datasheet (0 for a monofacial module), or give --bifaciality for a file. `tracer "
        "bifaciality` measures it.",
    )
    CALIBRATION_EXPIRED = (
        "calibration_expired",
        "An instrument's calibration had expired.",
        "On the day of the measurement, a calibration in the bench file was past its due date.",
        "Have the instrument calibrated and update the bench file. If it had drifted, correct the stored curves with "
        "`tracer replay --calibration`.",
    )
    CELLS_ASSUMED = (
        "cells_assumed",
        "The number of cells was guessed from the voltage; give --cells.",
        "The number of cells in series was missing or did not suit the voltage, so it was estimated from the voltage.",
        "Give --cells, or name a module whose datasheet has the right number of cells.",
    )
    CUT_SHORT = (
        "cut_short",
        "The log was cut short: its program was killed, or its computer lost power.",
        "The log was never closed. The program was killed, or the computer lost power.",
        "The stored readings can be used. Run `tracer bench safe` to leave the device at open circuit, and repeat the "
        "hold if you need all of it.",
    )
    DAMAGED = (
        "damaged",
        "The stored readings fail their checksum.",
        "The stored readings no longer match their checksum. The database was damaged or edited.",
        "Run `tracer db check` to find all damaged curves, and restore a backup.",
    )
    DARK = (
        "dark",
        "A dark curve has no key points, but it can be fitted.",
        "The curve was measured without light, or was read as a dark curve. It has no Isc, Voc or Pmp.",
        "Use `tracer fit` for its diode parameters. If a file holds a lit curve, read it with --no-dark.",
    )
    DRIFT_UNRESOLVED = (
        "drift_unresolved",
        "The readings are too noisy or too few to show that the drift is within its limit; hold for longer, and give "
        "a longer --window.",
        "The readings are too noisy or too few to tell whether the drift is within its limit.",
        "Hold the device for longer, and give a longer --window.",
    )
    EXCLUDED = (
        "excluded",
        "The curve is excluded, so no verdict counts it; `tracer curve include` undoes that.",
        "Somebody excluded the curve. It stays stored, but no verdict counts it.",
        "If that was a mistake, undo it with `tracer curve include`.",
    )
    FAR_TRANSLATION = (
        "far_translation",
        "The irradiance is more than 30 % from the target's, beyond what IEC 60891 recommends; the procedure's own "
        "error widens the interval.",
        "The measured irradiance is more than 30 % from the target, beyond what IEC 60891 recommends. In procedure 3, "
        "the target is far outside the given curves.",
        "Measure closer to the target conditions. For STC, that is between 700 and 1300 W/m².",
    )
    FIT_UNCERTAINTY_ONLY = (
        "fit_uncertainty_only",
        "No bench is known, so the intervals hold the fit's part only, not the instruments'.",
        "The instruments that measured the curve are unknown. The intervals hold only the error of the fit, so they "
        "are too narrow.",
        "Describe the instruments in a bench file, and give it with --bench.",
    )
    HALF_CELLS = (
        "half_cells",
        "The cell count looks like that of half cells, or other cut cells, in parallel strings; only one string's "
        "were taken as in series.",
        "The stated number of cells is a multiple of what the voltage allows. Half-cut cells in parallel strings look "
        "like this.",
        "Nothing, if the module has cut cells. Otherwise give the number of cells in series with --cells.",
    )
    HEADER_MISMATCH = (
        "header_mismatch",
        "The points disagree with the results that the file states.",
        "The key points that the file states differ from those of its points. A column or unit may be misread, or the "
        "instrument corrected its results.",
        "Run `tracer read FILE` to see how the file is read. Correct that with --current-unit, --current-column or "
        "--area.",
    )
    IMPLAUSIBLE_EFFICIENCY = (
        "implausible_efficiency",
        "No working device has this efficiency. Check the units of the current and the irradiance, and the area: it "
        "is in m² unless it has a unit, as in 0.16cm2.",
        "The efficiency is below 0.005 % or above 50 %. The area, the current or the irradiance is probably in "
        "another unit.",
        "Check --area, --current-unit and --irradiance. An area is in m² unless it has a unit, as in 0.16cm2.",
    )
    ISC_EXTRAPOLATED = (
        "isc_extrapolated",
        "The curve stops short of 0 V, so Isc is extrapolated.",
        "The curve has no point at 0 V, so Isc comes from extending a line. An electronic load cannot reach 0 V.",
        "Nothing, if the interval of Isc is narrow enough. Otherwise start the sweep below 0 V, or use shorter and "
        "thicker leads with a load.",
    )
    ISC_UNKNOWN = (
        "isc_unknown",
        "The curve stops too far from 0 V to tell Isc.",
        "The curve starts too far from 0 V to extend it there. Isc and FF are unknown.",
        "Start the sweep at or below 0 V. With an electronic load, use shorter and thicker leads.",
    )
    LEADS_CORRECTED = (
        "leads_corrected",
        "The voltage lost in the leads was added back to each point.",
        "A lead resistance was given for a two-wire measurement. The voltage lost in the leads was added back to each "
        "point.",
        "Nothing, if the resistance is right. A four-wire connection needs no correction and gives narrower intervals.",
    )
    LIGHT_CHANGED = (
        "light_changed",
        "The light changed during the window, so the drift is that of the output over the irradiance.",
        "The irradiance changed while the drift was judged. The drift is therefore that of the output divided by the "
        "irradiance.",
        "Nothing outdoors. Indoors, let the lamp warm up before the hold.",
    )
    LIGHT_CORRECTED = (
        "light_corrected",
        "Each point was corrected for the light at its own moment.",
        "The curve has an irradiance reading for each point. Every point was corrected to one irradiance.",
        "Nothing. To use a file's points as they were read, give --irradiance-column none.",
    )
    LIGHT_UNCORRECTED = (
        "light_uncorrected",
        "The irradiance of too many points is missing or zero, so the points were left as read.",
        "More than half of the points have a missing, zero or wild irradiance reading. No point was corrected for its "
        "light.",
        "Check the reference cell and its wiring. For a file, check --irradiance-column.",
    )
    NO_OUTPUT = (
        "no_output",
        "The log ends with next to no output: the light is off, or the device has failed.",
        "At the end of the log, the output is 1 % of its high level or less. The light is off, a contact is lost, or "
        "the device has failed.",
        "Check the light and the contacts, then sweep the device to see whether it still works.",
    )
    NOT_AT_MPP = (
        "not_at_mpp",
        "The device was not held at its maximum power point, so there is no Pmp.",
        "The device was not tracked. It was held at a set point, such as a fixed voltage or open circuit, so the log "
        "gives no Pmp.",
        "Nothing, if that was the aim. For Pmp, run `tracer track` at the maximum power point.",
    )
    NORMALISED = (
        "normalised",
        "The log gives its output as a share of some first value, so only its drift and lifetimes mean anything.",
        "The file gives the output as a share of a first value, without a unit.",
        "Use only the drift and the lifetimes. For power and efficiency, import a log that has them in absolute units.",
    )
    NOT_CONVERGED = (
        "not_converged",
        "The fit did not settle.",
        "The diode fit stopped before its parameters had settled. They may not be the best ones.",
        "Check --cells and --temperature, and look at the curve with --plot. Try a simpler model with --model sdm.",
    )
    NOT_STABLE = (
        "not_stable",
        "The output still drifts by more than the limit, so it is not a stabilised value.",
        "The output still drifts by more than the limit at the end of the hold.",
        "Hold the device for longer, at steady light and temperature. Do not report this value as stabilised.",
    )
    ODD_CURVE = (
        "odd_curve",
        "No device gives these points, so the results are doubtful; check --voltage-column, --current-column and "
        "--current-unit.",
        "The points have a shape or size that no photovoltaic device gives. A wrong column or unit was probably read.",
        "Run `tracer read FILE` to see the columns. Then give --voltage-column, --current-column or --current-unit.",
    )
    PMP_UNKNOWN = (
        "pmp_unknown",
        "The curve does not pass its maximum power point.",
        "The points, or the voltages of a hold, do not lie on both sides of the maximum power point.",
        "Measure again over a wider range of voltage.",
    )
    POINTS_DROPPED = (
        "points_dropped",
        "Some points were no numbers, and were left out.",
        "Some readings were empty, infinite or not numbers. They were left out.",
        "Nothing, if they are few. Otherwise check the file, or whether a meter was over its range.",
    )
    POOR_FIT = (
        "poor_fit",
        "The diode model misses this curve by more than its noise.",
        "The diode model misses the points by more than their noise. Mismatch, shade, changing light or an unsuitable "
        "model can do that.",
        "Look at the fit with `tracer fit --plot FILE`. Check --cells and --temperature, or try --model ddm-free. The "
        "key points do not depend on the fit.",
    )
    POOR_TRACKING = (
        "poor_tracking",
        "The tracker's steps, or its distance from the maximum, cost over 1 % of the power; the true Pmp is higher, "
        "and the interval allows for that.",
        "The tracker's voltage steps, or its distance from the maximum, cost more than 1 % of the power.",
        "Track with smaller steps, and give a slow device more time at each step. The interval already allows for the "
        "higher true Pmp.",
    )
    REAR_IRRADIANCE_MISSING = (
        "rear_irradiance_missing",
        "The module is bifacial and its rear irradiance is unknown, so any light from behind makes it look too good; "
        "give --rear-irradiance, which is 0 for a covered rear.",
        "The module is bifacial, and the curve has no rear irradiance. Any light from behind makes the module look "
        "too good.",
        "Add a rear sensor to the bench, or give --rear-irradiance. Give 0 if the rear was covered.",
    )
    RECALIBRATED = (
        "recalibrated",
        "A corrected calibration was applied to the raw readings.",
        "A corrected calibration was entered after the measurement, and was applied to the raw readings.",
        "Nothing. `tracer correction list` shows the corrections, and `tracer correction withdraw` takes one back.",
    )
    REVERSED_OR_SHUNTED = (
        "reversed_or_shunted",
        "It conducts far below its Voc: the leads are reversed, so that the bypass diodes conduct, or it is shunted.",
        "In a dark sweep, the module conducted far below its rated Voc. Either the leads are reversed and the bypass "
        "diodes conduct, or the module is shunted.",
        "Check the polarity of the leads and sweep again. If it is right, look for a shorted bypass diode or a shunt.",
    )
    RSH0_UNKNOWN = (
        "rsh0_unknown",
        "The slope at short circuit is lost in the noise, so Rsh0 is unknown.",
        "The slope at short circuit is smaller than the noise or the light's drift, or the curve stops too far from 0 "
        "V. This is usual for a good module.",
        "Nothing, unless you need Rsh0. Then sweep with more points in steady light, or fit a dark curve.",
    )
    SENSOR_FAULT = (
        "sensor_fault",
        "A sensor was open or did not answer; the others were used.",
        "An irradiance, temperature or weather sensor gave no usable reading during the sweep. The remaining readings "
        "were used.",
        "Check the sensors and their wiring with `tracer bench check`.",
    )
    SEVERAL_BRANCHES = (
        "several_branches",
        "The points zigzag between several branches, so the results may be of no one curve; give the file a column "
        "that names each curve.",
        "The points jump between several branches. The file probably holds more than one curve in the same columns.",
        "Add a column that names each curve and give it with --curve-column, or split the file.",
    )
    SHUNT_UNRESOLVED = (
        "shunt_unresolved",
        "The curve is too noisy or sparse to tell a shunt from mismatched cells or a second diode. The parameters are "
        "apparent values, and the cells' Rsh may be many times as high.",
        "The curve is too noisy or has too few points to tell a shunt from mismatched cells or a second diode.",
        "Sweep with more points, or fit repeated sweeps with `tracer fit --joint`. Until then, the cells' Rsh may be "
        "many times the fitted value.",
    )
    SLOW_HYSTERESIS = (
        "slow_hysteresis",
        "The two directions differ by more than capacitance could explain, as ions make them in a perovskite. Neither "
        "gives the steady power; measure that with `tracer track`.",
        "The forward and reverse sweeps differ by more than capacitance can explain. Moving ions do this in a "
        "perovskite.",
        "Measure the steady power with `tracer track`. Neither sweep gives it.",
    )
    SPARSE_ISC = (
        "sparse_isc",
        "Few points lie near short circuit, so the window for Isc was widened.",
        "Too few points lie near short circuit. Points further away were used for Isc.",
        "Sweep with more --points, and start at or below 0 V.",
    )
    SPARSE_PMP = (
        "sparse_pmp",
        "Few points lie near the maximum power point.",
        "Too few points lie near the maximum power point, so Pmp, Vmp and Imp are less certain.",
        "Sweep with more --points.",
    )
    SPARSE_VOC = (
        "sparse_voc",
        "Few points lie near open circuit, so the window for Voc was widened.",
        "Too few points lie near open circuit. Points further away were used for Voc.",
        "Sweep with more --points, and go on to zero current.",
    )
    STEADY_STATE = (
        "steady_state",
        "A forward and a reverse sweep were combined into one curve free of capacitance.",
        "A fast forward and a fast reverse sweep were combined, as --steady-state asks. That cancels the current of "
        "the module's capacitance.",
        "Nothing. Leave out --steady-state to see each sweep by itself.",
    )
    STEPPED = (
        "stepped",
        "The curve has steps from mismatch or shade, which one diode model cannot describe.",
        "Bypass diodes conduct over part of the curve. Some cells are shaded, dirty or damaged.",
        "Remove any shade, clean the module and sweep again. If the steps stay, inspect the module. Do not rely on "
        "the diode fit.",
    )
    TABULATED = (
        "tabulated",
        "There is no curve: the key points are those that a table states.",
        "The result was imported from a table of key points. There are no I-V points to analyse.",
        "Nothing. For a diode fit or a plot of the curve, import the curve's own file.",
    )
    TECHNOLOGY_ASSUMED = (
        "technology_assumed",
        "No technology is known, so crystalline silicon's typical values were taken; give --technology.",
        "The cell technology is unknown, so typical values of crystalline silicon were used.",
        "Give --technology, or name a module whose datasheet states the technology.",
    )
    TEMPERATURE_ASSUMED = (
        "temperature_assumed",
        "No temperature is known, so 25 °C was taken; give --temperature.",
        "The curve has no temperature, so the diode fit used 25 °C. The saturation currents and idealities depend on "
        "that value.",
        "Give --temperature, or add a temperature sensor to the bench.",
    )
    TEMPERATURE_FROM_VOC = (
        "temperature_from_voc",
        "The temperature comes from Voc, which mistakes a degraded Voc for heat.",
        "The cell temperature was computed from Voc, as --temperature-from-voc asks. A Voc lowered by degradation "
        "then looks like heat.",
        "Use a back-sheet sensor whenever you look for degradation.",
    )
    TEMPERATURE_MODELLED = (
        "temperature_modelled",
        "The temperature comes from the module's thermal model, not from a sensor.",
        "The curve has no measured module temperature. The module's thermal model computed one from the weather.",
        "Nothing, if the intervals are narrow enough. Otherwise add a back-sheet sensor.",
    )
    TIME_UNIT_ASSUMED = (
        "time_unit_assumed",
        "The drift, the energy and the lifetimes hold only if the log's time is in seconds; give --time-unit.",
        "The file does not state the unit of its time column, so seconds were assumed.",
        "Give --time-unit. The drift, the energy and the lifetimes depend on it.",
    )
    TIME_AMBIGUOUS = (
        "time_ambiguous",
        "The date can be read two ways, and was left out.",
        "The file's date, such as 01/02/2026, can be read with the day or the month first. The curve was left without "
        "a time.",
        "Give --dayfirst or --monthfirst.",
    )
    TOO_FAST = (
        "too_fast",
        "The sweep was too fast for the module's capacitance; give a longer --duration, or combine both directions "
        "with `tracer analyze --steady-state`.",
        "The sweep was too fast for the module's capacitance. The two directions differed, or the datasheet's "
        "technology suggests that they would.",
        "Give a longer --duration. Or sweep with --direction both and combine the pair with `tracer analyze "
        "--steady-state`.",
    )
    TYPICAL_COEFFICIENTS = (
        "typical_coefficients",
        "Some coefficients are typical of the technology, not this module's own.",
        "The module lacks some coefficients that the translation needs. Values typical of its technology were used, "
        "with wider intervals.",
        "Add the coefficients to the datasheet, or measure them with `tracer coefficients --save`.",
    )
    UNEVEN_TEMPERATURE = (
        "uneven_temperature",
        "The back-sheet sensors differ by more than 4 K.",
        "The back-sheet sensors differ by more than 4 K. A sensor may be loose, or the module is unevenly warm.",
        "Check that each sensor is fixed to the back sheet. Shield the module from wind, and let its temperature "
        "settle.",
    )
    UNSTABLE_IRRADIANCE = (
        "unstable_irradiance",
        "The light was not steady: its readings differ by more than 1 %, or the current rises with the voltage.",
        "The irradiance changed by more than 1 % during the sweep, or the current rises with the voltage. Clouds or a "
        "flickering lamp do that.",
        "Sweep again in steady light, or use a shorter --duration.",
    )
    UNSUITED_DIODES = (
        "unsuited_diodes",
        "The model's diodes do not suit this curve, so its saturation currents and idealities are not the device's. "
        "Check --cells and --temperature, or try another --model.",
        "Diodes with other idealities fit the curve clearly better. The fitted saturation currents and idealities are "
        "not the device's own.",
        "Check --cells and --temperature, or try another --model, such as ddm-free.",
    )
    VOC_EXTRAPOLATED = (
        "voc_extrapolated",
        "The curve stops short of zero current, so Voc is extrapolated.",
        "The curve has no point at zero current, so Voc comes from extending it. A translation to more light or less "
        "heat often causes this.",
        "Nothing, if the interval of Voc is narrow enough. Otherwise sweep past open circuit, or measure closer to "
        "the target conditions.",
    )
    VOC_UNKNOWN = (
        "voc_unknown",
        "The curve stops too far from zero current to tell Voc.",
        "The curve ends too far from zero current to extend it there. Voc and FF are unknown.",
        "Sweep up to open circuit. For a translated curve, measure closer to the target conditions.",
    )
    VOLTAGE_FIXED = (
        "voltage_fixed",
        "The file's voltage never moves, so nothing shows that it was the maximum power point's. This is the power at "
        "that voltage: the true Pmp may be higher, by more than the interval.",
        "The voltage in the imported log never moves, so nothing shows that it was the maximum power point's.",
        "Report the result as the power at that voltage. For Pmp, measure with a tracker, such as `tracer track`.",
    )


def at_bound(parameter: str) -> str:
    return f"{parameter}_at_bound"


def undetermined(parameter: str) -> str:
    return f"{parameter}_undetermined"


def _at_its_bound(parameter: str) -> Explanation:
    label = QUANTITIES[parameter].label
    if parameter == "rsh":
        return Explanation(
            "The curve shows no shunt: Rsh is at its bound.",
            "The fit pushed Rsh to the end of its allowed range. Usually the shunt current is too small to measure.",
            "Nothing for a good module. To measure a high Rsh, fit a dark curve.",
        )
    return Explanation(
        f"{label} is at its bound.",
        f"The fit pushed {label} to the end of its allowed range. The value is that limit, not a measurement.",
        "Check --cells and --temperature, and use --bounds curve. If the flag stays, try another --model.",
    )


def _not_determined(parameter: str) -> Explanation:
    label = QUANTITIES[parameter].label
    return Explanation(
        f"{label} is not determined by this curve.",
        f"Very different values of {label} fit the points equally well.",
        "Give --cells and --temperature, sweep with more points, or fit repeated sweeps with `tracer fit --joint`. "
        "A model with fewer parameters, such as --model sdm, may also help.",
    )


EXPLANATIONS = {
    **{flag.value: Explanation(flag.sentence, flag.cause, flag.remedy) for flag in Flag},
    **{at_bound(name): _at_its_bound(name) for name in DIODE_PARAMETERS},
    **{undetermined(name): _not_determined(name) for name in DIODE_PARAMETERS},
}
SENTENCES = {name: own.sentence for name, own in EXPLANATIONS.items()}

# What a search of curves offers: the flags of single parameters are a fit's.
SEARCHABLE = tuple(flag.value for flag in Flag)


def explain(flag: str) -> str:
    """A flag that this version does not know stands for itself."""
    return SENTENCES.get(flag, flag)


def explanation(flag: str) -> Explanation:
    """Of any flag's name, also one that another version of tracer stored."""
    unknown = Explanation(
        flag, "This version of tracer does not know the flag.", "Open the result with the version that stored it."
    )
    return EXPLANATIONS.get(flag, unknown)

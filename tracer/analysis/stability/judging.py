"""The verdict on a tracking log."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from tracer.analysis.efficiency import LEAST_EFFICIENCY, MOST_EFFICIENCY
from tracer.analysis.stability.budget import SCATTER, Parts, budgets, of_power, u95_of, with_intervals
from tracer.analysis.stability.columns import LIGHT_FREE, OUTPUTS, UNITS, WATCHED, blocks_of
from tracer.analysis.stability.criteria import FEWEST_READINGS, SECONDS_PER_HOUR, Criteria
from tracer.analysis.stability.digest import Digest, last_rows
from tracer.analysis.stability.lifetime import FEWEST_SPANS
from tracer.analysis.stability.line import at_mean_light, fit_line
from tracer.analysis.stability.losses import BEND, LEAST_DITHER, dither_loss, offset_loss, unsettled
from tracer.analysis.stability.result import Course, Stability, Trace
from tracer.analysis.stability.thinning import thinned, with_gaps
from tracer.analysis.uncertainty.estimates import COVERAGE_FACTOR, number
from tracer.analysis.uncertainty.type_b import RECTANGULAR
from tracer.curve import Json
from tracer.flags import Flag
from tracer.tracking_log import Hold, Readings, TrackingLog, column_rows

MEANS = (*OUTPUTS, "voltage", "current", "current_density", "irradiance", "temperature")
SHORTEST_PROOF = 25.0  # s; a shorter log is not called stable, unless the window was set as short
NO_OUTPUT = 0.01  # of the log's high output
HIGH_OUTPUT = 95  # that percentile
MOST_TRACKING_LOSS = 0.01
NOTICEABLE = 0.05  # a window that differs from the one asked for by this share gets a note
FOREIGN = (
    "No bench is known, so the intervals hold only what the readings show. "
    "They leave out the calibration of the meters and the light, the leads, and the spectrum."
)
NAMES = {
    "relative": "normalised output",
    "power_density": "power density",
    "current_density": "current density",
    "per_light": "output over irradiance",
}


@dataclass
class _Findings:
    """What becomes the fields of the result."""

    means: dict[str, float]
    scatter: dict[str, float]
    course: Course
    shares: Parts = field(default_factory=dict)  # relative standard uncertainties of what is held
    values: Json = field(default_factory=dict)
    flags: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    at_maximum: bool = False


def _window_means(log: TrackingLog, digest: Digest, criteria: Criteria) -> _Findings:
    window = column_rows(digest.tail, last_rows(digest.tail["time"], criteria.window, FEWEST_READINGS))
    time = window["time"]
    lines = {name: fit_line(time, window[name]) for name in MEANS}
    means = {name: line.mean for name, line in lines.items()}
    for name, stated in (("irradiance", log.irradiance), ("temperature", log.temperature)):
        if math.isnan(means[name]) and stated is not None:
            means[name] = stated
    if log.hold in WATCHED:  # no power is drawn on purpose
        means["efficiency"] = means["power_density"] = math.nan
    starts = digest.energy.gap_starts
    traces = {name: with_gaps(trace, starts) for name, trace in digest.traces.items() if len(trace.time)}
    course = Course(digest.held, traces, Trace(time, window[digest.held]))
    return _Findings(means, {name: line.mean_u95 / COVERAGE_FACTOR for name, line in lines.items()}, course)


def _window_used(found: _Findings, digest: Digest, criteria: Criteria) -> float:
    seconds = float(np.ptp(found.course.last.time))
    if seconds > (1 + NOTICEABLE) * criteria.window:
        count = len(found.course.last.time)
        found.notes.append(f"The readings are sparse, so the window is {seconds:.0f} s, to hold {count} of them.")
    elif digest.duration < (1 - NOTICEABLE) * criteria.window:
        found.notes.append(f"The log is shorter than {criteria.window:g} s, so all of it is the window.")
    return seconds if seconds > criteria.window else min(criteria.window, digest.duration)


def _judge_window(found: _Findings, log: TrackingLog, digest: Digest, criteria: Criteria) -> None:
    tail, held = digest.tail, digest.held
    time, value = found.course.last
    rows = slice(-len(time), None)
    seconds = found.values["window"] = _window_used(found, digest, criteria)
    if found.means[held] <= max(NO_OUTPUT * np.percentile(digest.traces[held].value, HIGH_OUTPUT), 0):
        found.flags.append(Flag.NO_OUTPUT)
        found.means["efficiency"] = math.nan
        return

    earlier = column_rows(tail, slice(None, -len(time)))
    scaled = None if held in LIGHT_FREE else at_mean_light(time, value, tail["irradiance"][rows])
    if scaled is not None:
        found.flags.append(Flag.LIGHT_CHANGED)
        value = scaled
        earlier[held] = earlier["per_light"] * found.means["irradiance"]
    line = fit_line(time, value)
    straight = Trace(time[[0, -1]], line.mean + line.slope * (time[[0, -1]] - time.mean()))
    found.course = replace(found.course, last=Trace(time, value), line=straight, per_light=scaled is not None)

    resolved = line.drift_u95 <= criteria.limit and seconds >= min(SHORTEST_PROOF, (1 - NOTICEABLE) * criteria.window)
    stable = resolved and abs(line.drift) < criteria.limit
    found.values |= {"drift": number(line.drift), "drift_u95": number(line.drift_u95), "stable": bool(stable)}
    if not stable:
        drifts = resolved or abs(line.drift) - line.drift_u95 > criteria.limit
        found.flags.append(Flag.NOT_STABLE if drifts else Flag.DRIFT_UNRESOLVED)

    before = fit_line(earlier["time"], earlier[held])
    found.shares[SCATTER] = line.mean_u95 / COVERAGE_FACTOR / abs(line.mean)
    found.shares["not yet settled"] = unsettled(line, seconds, before.slope) * RECTANGULAR
    found.at_maximum = log.hold == Hold.MPP
    if found.at_maximum:
        dither, offset = dither_loss(tail["voltage"][rows]), offset_loss(time, tail["voltage"][rows], value)
        # Both lower the power, so they add as they are.
        found.shares["tracker's dither and offset"] = (dither + offset) * RECTANGULAR
        if dither + offset > MOST_TRACKING_LOSS:
            found.flags.append(Flag.POOR_TRACKING)
        voltages = digest.traces["voltage"].value
        if log.snapshot is None and log.source and len(voltages) and voltages.std() < LEAST_DITHER * voltages.mean():
            found.flags.append(Flag.VOLTAGE_FIXED)


def _judge_levels(found: _Findings, log: TrackingLog, digest: Digest, criteria: Criteria) -> None:
    peak = digest.levels.peak()
    light = peak.irradiance if peak.irradiance > 0 else found.means["irradiance"]
    area = log.area or math.nan
    current = peak.power / peak.voltage
    found.means |= {
        "power": peak.power,
        "power_density": peak.power / area,
        "efficiency": 100 * peak.power / area / light if light > 0 else math.nan,
        "voltage": peak.voltage,
        "current": current,
        "current_density": current / area,
        "irradiance": light,
    }
    found.shares = peak.shares
    found.course = replace(found.course, peak_fit=peak.curve)
    found.values |= {"levels": peak.levels, "drift": number(peak.drift), "drift_u95": number(peak.drift_u95)}
    found.values["window"] = digest.duration
    if peak.problem:
        found.flags.append(Flag.PMP_UNKNOWN)
        found.values["error"] = peak.problem
        return
    found.at_maximum = True
    # The top of P(V) is flat: its place is known only as far as the power falls by its own uncertainty.
    place = math.sqrt(peak.shares["fit of P(V)"] / BEND)
    found.scatter |= {name: place * found.means[name] for name in ("voltage", "current", "current_density")}
    repeated = not math.isnan(peak.drift)
    counting = peak.levels[1:] if repeated else peak.levels  # the repeat stands in for the first
    if restless := sum(not level.settled for level in counting):
        found.notes.append(f"{restless} of {len(counting)} voltages had not settled.")
    if not repeated:
        found.notes.append("The first voltage was not repeated, so ageing during the hold is unknown.")
    resolved = peak.drift_u95 <= criteria.limit
    found.values["stable"] = bool(resolved and not restless and abs(peak.drift) < criteria.limit)
    if not found.values["stable"]:
        found.flags.append(Flag.NOT_STABLE if resolved or restless else Flag.DRIFT_UNRESOLVED)


def _add_lifetime(found: _Findings, digest: Digest, criteria: Criteria) -> None:
    if digest.duration < FEWEST_SPANS * criteria.median_hours * SECONDS_PER_HOUR:
        return
    lifetime = digest.smoother.lifetime(NAMES.get(digest.ageing, digest.ageing), found.notes)
    if lifetime is None:
        return
    unit = UNITS[digest.ageing] if digest.ageing != "per_light" else f"{UNITS[digest.held]} per W/m²"
    found.values |= lifetime.times | {"rule": lifetime.rule, "reference": lifetime.reference, "reference_unit": unit}
    if None in lifetime.times.values():
        # To the end of the last span that counts, since darkness at the end proves nothing.
        end = float(lifetime.smoothed.time[-1]) + criteria.median_hours * SECONDS_PER_HOUR
        found.values["longer_than"] = digest.duration if end >= digest.duration else float(lifetime.smoothed.time[-1])
    found.notes += lifetime.notes
    found.course = replace(found.course, smoothed=thinned(lifetime.smoothed), ageing=digest.ageing)


def _add_energy(found: _Findings, log: TrackingLog, digest: Digest) -> None:
    energy = digest.energy
    if energy.missing:
        found.notes.append(f"Gaps of {energy.missing / SECONDS_PER_HOUR:.3g} h in all are left out of the energy.")
    found.values["energy"] = number(energy.joules)
    voltages = digest.traces["voltage"].value
    if energy.seconds and len(voltages) and (voltage := float(np.median(voltages))):
        meters = u95_of(of_power(log, voltage, energy.joules / energy.seconds / voltage))
        found.values["energy_u95"] = meters and meters * energy.seconds


def _add_means(found: _Findings, log: TrackingLog) -> None:
    names = WATCHED.get(log.hold, OUTPUTS) if found.shares else ()
    budget = budgets(log, found.means, found.scatter, dict.fromkeys(names, found.shares))
    found.values |= with_intervals(found.means, budget)
    if found.at_maximum and "power" in budget:
        found.values |= {"pmp": found.values["power"], "pmp_u95": found.values["power_u95"]}
        budget = {"pmp" if name == "power" else name: parts for name, parts in budget.items()}
    found.values["budget"] = {name: parts for name, parts in budget.items() if parts}
    if log.hold not in (Hold.MPP, Hold.ASYMPTOTIC):
        found.flags.append(Flag.NOT_AT_MPP)
    if found.means["efficiency"] < LEAST_EFFICIENCY or found.means["efficiency"] > MOST_EFFICIENCY:
        found.flags.append(Flag.IMPLAUSIBLE_EFFICIENCY)
    if not any(source.channel == "voltage" for source in log.sources):
        found.notes.append(FOREIGN)
    elif "efficiency" in budget and not budget.get("irradiance"):
        found.notes.append("The irradiance is stated, not measured, so the efficiency's interval leaves out the light.")
    if "power_density" in budget and log.area and not log.area_u95:
        found.notes.append("The area has no stated uncertainty, so no interval holds it.")


def _unjudged(log: TrackingLog, criteria: Criteria) -> Stability:
    return Stability(
        id=log.id,
        label=log.label or log.source or "",
        module=log.module,
        campaign=log.campaign,
        time=log.time,
        simulated=log.simulated,
        hold=str(log.hold),
        limit=criteria.limit,
        area=log.area,
        area_u95=log.area_u95,
        ended=str(log.ended),
        bench=log.bench,
        source=log.source,
        curve_id=log.curve_id,
        flags=[str(flag) for flag in log.flags],
        notes=list(log.notes),
        truth=log.truth,
        snapshot=log.snapshot,
    )


def judge(log: TrackingLog, criteria: Criteria | None = None, chunks: Iterable[Readings] | None = None) -> Stability:
    """One pass over the log's readings, or over `chunks` in their place. Memory does not grow with their number."""
    criteria = criteria or Criteria()
    digest = Digest(log.hold, criteria)
    for block in blocks_of(log, log.chunks() if chunks is None else chunks):
        digest.add(block)
    result = _unjudged(log, criteria)
    if not digest.points:
        return replace(result, error=f"The log holds no readings of {WATCHED.get(log.hold, OUTPUTS)[0]}.")

    found = _window_means(log, digest, criteria)
    if log.hold == Hold.ASYMPTOTIC:
        _judge_levels(found, log, digest, criteria)
    else:
        _judge_window(found, log, digest, criteria)
        _add_lifetime(found, digest, criteria)
    _add_energy(found, log, digest)
    _add_means(found, log)
    if digest.dropped:
        found.flags.append(Flag.POINTS_DROPPED)
    return replace(
        result,
        points=digest.points,
        duration=digest.duration,
        flags=list(dict.fromkeys([*result.flags, *map(str, found.flags)])),
        notes=[*result.notes, *found.notes],
        course=replace(found.course, last=thinned(found.course.last)),
        **found.values,
    )

"""One sweep, from reading the sensors to raw recordings."""

import math
import secrets
from collections.abc import Callable
from dataclasses import replace
from datetime import UTC, date, datetime
from functools import cached_property
from statistics import fmean

import numpy as np

from drivers import roles
from tracer.bench import acquisition, load_plan, ratings
from tracer.bench.acquisition import TIMER_STEP, Pace, Points
from tracer.bench.errors import plain_errors
from tracer.bench.instruments import Instruments
from tracer.bench.load_plan import LoadProgramme
from tracer.bench.load_stepping import LoadStepper
from tracer.bench.plan import Programme, SweepPlan, dark_programme, light_programme
from tracer.bench.plausibility import check_followed, conducts_too_early
from tracer.bench.routine import Routine
from tracer.bench.snapshot import sensor_tables, snapshot
from tracer.curve import Array, Recording
from tracer.errors import BenchError
from tracer.flags import Flag
from tracer.models.sensors import by_quantity, convert_all
from tracer.module import Datasheet, Module
from tracer.recording import MOST_HYSTERESIS, RecordingDetails, Signals
from tracer.snapshot import SensorSnapshot

CAPACITANCE_AT_MPP = 0.06  # of that at Voc, like the diode current
NEEDED_FOR_LIMITS = ("irradiance", "temperature")  # a lost sensor of another quantity only flags the curve
PAIR_TOKEN_BYTES = 8
BRIGHTEST = 2000.0  # W/m² that the range of a lightmeter must hold
MICRO = 1e-6


class Bench(Instruments):
    # What `sweep` does to the raw recordings. The bench knows no analysis, so `open_bench` supplies it.
    judge: Callable[[list[Recording]], list[Recording]] = list

    @property
    def simulated(self) -> bool:
        return self.spec.simulated or self.spec.simulation is not None or "SIM0" in self.source.identity

    @cached_property
    def sensors(self) -> list[SensorSnapshot]:
        return sensor_tables(self.spec)

    def mode(self, plan: SweepPlan) -> str:
        """The best way to take points that the instruments and the wiring allow."""
        if isinstance(self.source, roles.SourceMeter):
            stepped = plan.stepped or self._reads_light(plan)
            return "stepped" if stepped and isinstance(self.source, roles.ListSourceMeter) else "list"
        meters = [*(self.meters or ()), *([self.lightmeter] if self._reads_light(plan) else [])]
        timed = self.spec.wiring.trigger and all(isinstance(meter, roles.TimedMeter) for meter in meters)
        if isinstance(self.source, roles.ListSource) and timed and not plan.stepped:
            return "timed" if plan.duration / plan.points <= self.source.dwell_range[1] - TIMER_STEP else "stepped"
        return "stepped"

    def _reads_light(self, plan: SweepPlan) -> bool:
        return self.lightmeter is not None and not plan.dark

    @cached_property
    def light_range(self) -> float:
        """The lightmeter's full scale."""
        own = self.spec.lightmeter
        assert own
        sensitivity = next(sensor.sensitivity for sensor in self.spec.sensors if sensor.name == own.sensor)
        return own.range or roles.range_for(own.driver.accuracy, BRIGHTEST * (sensitivity or 0.0) * MICRO)

    def read_sensors(self, module: str | None = None, strict: bool = True) -> dict[str, float]:
        """Each sensor's value by name; NaN is a fault."""
        with plain_errors():
            return convert_all(self.sensors, self.read_signals(module, strict))

    def conditions(self, values: dict[str, float], required: bool = False, bifacial: bool = False) -> dict[str, float]:
        """The mean of each quantity's sound sensors.

        `required` refuses a lost irradiance or temperature, and for a `bifacial` module a lost rear irradiance.
        """
        needed = (*NEEDED_FOR_LIMITS, "rear_irradiance") if bifacial else NEEDED_FOR_LIMITS
        grouped = by_quantity(self.sensors, values)
        for sensor in self.spec.sensors:
            lost = sensor.quantity in needed and grouped.get(sensor.quantity) == []
            if required and lost and math.isnan(values.get(sensor.name, 0)):
                raise BenchError(
                    f'Sensor "{sensor.name}" is open, out of range or in a broken loop. Check its wiring at channel '
                    f"{sensor.channel} of the {sensor.logger}."
                )
        return {quantity: fmean(readings) for quantity, readings in grouped.items() if readings}

    def sweep(self, module: Module, plan: SweepPlan, pace: Pace | None = None) -> list[Recording]:
        """Like `record`, with the hysteresis of a two-way sweep: for a caller who stores nothing."""
        return self.judge(self.record(module, plan, pace))

    def record(
        self, module: Module, plan: SweepPlan, pace: Pace | None = None, kept: list[Recording] | None = None
    ) -> list[Recording]:
        """Raw readings for each direction. The module is at open circuit afterwards, or UnsafeBenchError says not.

        The finished curves are also added to `kept`, where the caller finds them even if this raises.
        """
        recordings: list[Recording] = []
        try:
            self._run(module, plan, pace or Pace(self.clock), recordings)
        finally:
            if kept is not None:
                kept += _without_half_a_pair(recordings, module)
        return recordings

    def _run(self, module: Module, plan: SweepPlan, pace: Pace, recordings: list[Recording]) -> None:
        pair = secrets.token_hex(PAIR_TOKEN_BYTES) if plan.direction == "both" and not plan.dark else None
        self.require_position(module.name)
        self.source.checkpoint = lambda: pace.wait(0)
        if self.load:
            load_plan.refuse_dark(self.load, plan)
        routine = Routine.of(plan, module, self.shutter)
        # A welded contactor shows only in the light, and only to a voltmeter or a load.
        selects_in_dark = not (routine.was_lit or self.meters or self.load)
        with self.secured(dark=plan.dark or routine.dark is not None or selects_in_dark):
            if self.selector and module.datasheet and module.datasheet.voc > self.source.max_voltage:
                with self.refusing():  # merely connected, it would drive the supply into its protection
                    ratings.most_volts(self.spec, self.source, module, module.datasheet.voc)
            self.select(module.name)
            if routine.dark:
                recordings.append(self._one_pass(module, routine.dark, pace, None))
            self.set_light(not plan.dark)
            if routine.soak:
                self.soak(routine.soak, pace)
            rested_voc = 0.0
            for own in routine.passes:
                recording = self._one_pass(module, own, pace, pair, rested_voc)
                if own.reverse_first and module.is_cell:
                    rested_voc = recording.details.open_circuit_voltage or 0.0
                routine.describe(recording.details, recordings)
                recordings.append(recording)

    def _check_ratings(self, module: Module, plan: SweepPlan, conditions: dict[str, float]) -> None:
        """All that can be refused without knowing Voc, which a source meter must switch on to read."""
        if plan.dark:
            ratings.dark_limits(self.spec, self.source, module, plan.max_voltage, plan.max_current)
            return
        ratings.check_light(module, conditions)
        ratings.check_rated_voltage(self.spec, self.source, module, conditions)
        voc = ratings.expected_voc(module.datasheet, conditions) if module.datasheet else 0.0
        ratings.light_limits(self.spec, self.source, module, voc, conditions)

    def _load_programme(
        self, load: roles.Load, module: Module, plan: SweepPlan, conditions: dict[str, float]
    ) -> tuple[Programme, float]:
        self.require_polarity()
        load_plan.check_ratings(self.spec, load, module, conditions)
        voc = self.open_circuit_voltage()
        load_plan.check_voc(self.spec, load, module, voc, conditions)
        if module.datasheet is None:
            return load_plan.scouting_programme(self.spec, load, module, plan, voc), voc
        isc = ratings.expected_isc(module.datasheet, conditions)
        return load_plan.load_programme(self.spec, load, module, plan, voc, isc), voc

    def load_stepper(self, module: Module, programme: LoadProgramme, plan: SweepPlan, pace: Pace) -> LoadStepper:
        assert self.load
        self.about_to_drive(programme.rest)
        return LoadStepper(self.load, self.meters, module, programme, plan, pace, self.release)

    def _drive(
        self, module: Module, programme: Programme, plan: SweepPlan, pace: Pace
    ) -> tuple[Programme, Array, Points]:
        """The programme that was run, the levels in the order that they were taken, and their points."""
        pace.read_light = None
        if self._reads_light(plan) and self.mode(plan) == "stepped":
            self.lightmeter.configure(self.light_range)
            pace.read_light = self.lightmeter.read
        if self.load and isinstance(programme, LoadProgramme):
            if module.datasheet is None:
                isc = self.load_stepper(module, programme, plan, pace).scout()
                programme = load_plan.load_programme(self.spec, self.load, module, plan, programme.rest, isc)
            reached, points = self.load_stepper(module, programme, plan, pace).sweep()
            return programme, np.array(reached), points
        levels = programme.levels[::-1] if plan.direction == "reverse" else programme.levels
        return programme, levels, self.acquire(programme, levels.tolist(), plan, pace)

    def _describe_points(self, details: RecordingDetails, pace: Pace, count: int) -> None:
        """When each point was taken and in what light, and what a load's curve lacks."""
        started, ended = pace.span
        if pace.times:
            details.point_time = [round(time - started, 4) for time in pace.times]
        elif interval := pace.interval or round((ended - started) / count, 7):  # a list's steps are even too
            details.point_interval = interval
        if pace.light and self.spec.lightmeter:
            details.point_signal = [signal if math.isfinite(signal) else None for signal in pace.light]
            details.point_sensor = self.spec.lightmeter.sensor
        if self.load:
            details.sink_only = True
            if not (self.meters or self.spec.source.senses_remotely) and self.spec.wiring.lead_resistance:
                details.lead_resistance = self.spec.wiring.lead_resistance

    def _describe_scan(self, details: RecordingDetails, module: Module, voltage: Array) -> None:
        """What a cell's curve depends on. What is unknown gets no key."""
        if seconds := details.duration:
            details.dwell = round(seconds / len(voltage), 6)
            details.scan_speed = round(abs(float(voltage[-1] - voltage[0])) / seconds, 6)
        if cycles := getattr(self.meters[1] if self.meters else self.source, "integration_cycles", None):
            details.integration_cycles = cycles
        if self.spec.light_source and not details.dark:
            details.light_source = self.spec.light_source
        if module.datasheet and module.datasheet.area_kind:
            details.area_kind = module.datasheet.area_kind

    def _programme(
        self, module: Module, plan: SweepPlan, conditions: dict[str, float], rested_voc: float = 0.0
    ) -> tuple[Programme, float]:
        """The set points and limits for the module as it is now, and its Voc."""
        if self.load:
            return self._load_programme(self.load, module, plan, conditions)
        ceiling = self.source.max_voltage
        if isinstance(self.source, roles.SourceMeter):
            self._check_ratings(module, plan, conditions)
            ceiling = ratings.voltage_ceiling(self.spec, self.source, module)
        voc = self.open_circuit_voltage(ceiling)
        self.require_module(module.name, voc, ceiling)
        if plan.dark:
            return dark_programme(self.spec, self.source, module, plan, voc), voc
        return light_programme(self.spec, self.source, module, plan, voc, conditions, rested_voc), voc

    def _timed_signals(self, module: Module, pace: Pace, strict: bool) -> tuple[Signals, float]:
        """The sensors' signals, and the middle of the time that reading them took."""
        began = pace.clock.now()
        signals = self.read_signals(module.name, strict)
        return signals, (began + pace.clock.now()) / 2

    def _one_pass(
        self, module: Module, plan: SweepPlan, pace: Pace, pair: str | None, rested_voc: float = 0.0
    ) -> Recording:
        before, time_before = self._timed_signals(module, pace, strict=True)
        with self.refusing():
            values = convert_all(self.sensors, before)
            conditions = self.conditions(values, required=True, bifacial=bool(module.bifaciality))
            programme, voc = self._programme(module, plan, conditions, rested_voc)
        if acquisition.shares_limit(self.source, programme):
            plan = replace(plan, stepped=True)
        programme, levels, points = self._drive(module, programme, plan, pace)
        voltage, signal = map(np.array, points)
        started, ended = pace.span
        # A sensor that fails now flags the curve; it must not lose it.
        after, time_after = self._timed_signals(module, pace, strict=False)
        current = signal / (self.spec.shunt.resistance if self.spec.shunt else 1)
        mode = self.mode(plan)
        check_followed(programme, levels, voltage, current, module, timed=mode == "timed", noun=self.noun)
        time = datetime.fromtimestamp((started + ended) / 2, UTC)
        duration = round(ended - started, 4)
        flags = []
        if self._calibration_expired(time.date()):
            flags.append(Flag.CALIBRATION_EXPIRED)
        if plan.dark and conducts_too_early(voltage, current, module):
            flags.append(Flag.REVERSED_OR_SHUNTED)
        # A pair's hysteresis is measured instead, once it is stored.
        if not (plan.dark or pair or mode == "stepped") and _seems_too_fast(module.datasheet, duration):
            flags.append(Flag.TOO_FAST)
        details = RecordingDetails(
            mode=mode,
            direction=plan.direction,
            dark=plan.dark,
            duration=duration,
            open_circuit_voltage=voc,
            sensors=[before, after],
            sensor_times=[round(time_before - started, 4), round(time_after - started, 4)],
            simulated=self.simulated,
            flags=flags,
        )
        if pair:
            details.pair = pair
        self._describe_points(details, pace, len(voltage))
        self._describe_scan(details, module, voltage)
        taken = snapshot(self.spec, self.identities, programme.voltage_range, programme.current_range)
        label = f"dark {plan.direction}" if plan.dark else plan.direction
        return Recording(voltage, signal, label, module.name, time, None, details, taken)

    def _calibration_expired(self, today: date) -> bool:
        parts = [*self.spec.instruments.values(), *self.spec.sensors, self.spec.shunt]
        return any(part and part.due and part.due < today for part in parts)

    def acquire(self, programme: Programme, levels: list[float], plan: SweepPlan, pace: Pace) -> Points:
        """Drive the module through the levels, and return to open circuit."""
        self.about_to_drive(programme.rest)
        if isinstance(self.source, roles.ListSourceMeter) and self.mode(plan) == "stepped":
            points = acquisition.stepped_alone(self.source, programme, levels, plan, pace)
        elif isinstance(self.source, roles.SourceMeter):
            points = acquisition.listed(self.source, programme, levels, plan, pace, self.release)
        elif isinstance(self.source, roles.ListSource) and self.mode(plan) == "timed":
            assert self.meters
            third = (self.lightmeter, self.light_range) if self._reads_light(plan) else None
            points = acquisition.timed(self.source, self.meters, programme, levels, plan, pace, self.release, third)
        else:
            assert self.meters
            points = acquisition.stepped(self.source, self.meters, programme, levels, plan, pace)
        if self.driving:
            self.release()
        return points


def _without_half_a_pair(recordings: list[Recording], module: Module) -> list[Recording]:
    """A direction whose other one failed is an ordinary one-way curve."""
    if sum(bool(own.details.pair) for own in recordings) != 1:
        return recordings
    *others, lone = recordings
    details = RecordingDetails.of({key: value for key, value in lone.details.to_json().items() if key != "pair"})
    if details.mode != "stepped" and details.duration and _seems_too_fast(module.datasheet, details.duration):
        details.flags = [*details.flags, Flag.TOO_FAST]
    return [*others, replace(lone, details=details)]


def _seems_too_fast(sheet: Datasheet | None, duration: float) -> bool:
    """Whether the datasheet's capacitance lets one expect too much hysteresis."""
    if sheet is None or not sheet.capacitance:
        return False
    charging_current = CAPACITANCE_AT_MPP * sheet.capacitance * sheet.voc / duration
    return charging_current / sheet.isc > MOST_HYSTERESIS

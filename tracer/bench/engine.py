"""One sweep, from reading the sensors to raw recordings."""

import math
from dataclasses import replace
from datetime import UTC, datetime
from functools import cached_property
from statistics import fmean

import numpy as np

from drivers import roles
from tracer.analysis.calibration import calibrate
from tracer.analysis.keypoints import key_points
from tracer.bench import acquisition
from tracer.bench.acquisition import Pace, Points
from tracer.bench.instruments import Instruments, plain_errors
from tracer.bench.plan import NOTHING_ON, Programme, SweepPlan, check_followed, dark_programme, light_programme
from tracer.bench.snapshot import sensor_tables, snapshot
from tracer.curve import Json, Recording
from tracer.errors import BenchError
from tracer.models.sensors import by_quantity, convert_all
from tracer.module import Module

MOST_HYSTERESIS = 0.005  # of Pmp, as IEC 60904-1 allows
CAPACITANCE_AT_MPP = 0.06  # of that at Voc, like the diode current


class Bench(Instruments):
    @property
    def simulated(self) -> bool:
        return self.spec.simulated or self.spec.simulation is not None or "SIM0" in self.source.identity

    @cached_property
    def sensors(self) -> list[Json]:
        return sensor_tables(self.spec)

    def mode(self, plan: SweepPlan) -> str:
        """The best way to take points that the instruments and the wiring allow."""
        if isinstance(self.source, roles.SourceMeter):
            return "list"
        timed = self.spec.wiring.trigger and all(isinstance(meter, roles.TimedMeter) for meter in self.meters or ())
        if isinstance(self.source, roles.ListSource) and timed and not plan.stepped:
            return "timed" if plan.duration / plan.points <= self.source.dwell_range[1] - 2e-5 else "stepped"
        return "stepped"

    def read_sensors(self, module: str | None = None, strict: bool = True) -> dict[str, float]:
        """Each sensor's value by name; NaN is a fault."""
        with plain_errors():
            return convert_all(self.sensors, self.read_signals(module, strict))

    def conditions(self, values: dict[str, float], required: bool = False) -> dict[str, float]:
        """The mean of each quantity's sound sensors. `required` refuses a lost irradiance or temperature."""
        grouped = by_quantity(self.sensors, values)
        for sensor in self.spec.sensors if required else ():
            lost = sensor.quantity in ("irradiance", "temperature") and grouped.get(sensor.quantity) == []
            if lost and math.isnan(values.get(sensor.name, 0)):
                raise BenchError(
                    f'Sensor "{sensor.name}" is open, out of range or in a broken loop. Check its wiring at channel '
                    f"{sensor.channel} of the {sensor.logger}. {NOTHING_ON}"
                )
        return {quantity: fmean(readings) for quantity, readings in grouped.items() if readings}

    def sweep(self, module: Module, plan: SweepPlan, pace: Pace | None = None) -> list[Recording]:
        """One recording for each direction. The module is at open circuit afterwards, or UnsafeBenchError says not."""
        pace = pace or Pace(self.clock)
        directions = ("forward", "reverse") if plan.direction == "both" else (plan.direction,)
        with self.connected_to(module.name):
            recordings = [self._one_pass(module, replace(plan, direction=way), pace) for way in directions]
        _judge_speed(recordings, module)
        return recordings

    def _one_pass(self, module: Module, plan: SweepPlan, pace: Pace) -> Recording:
        signals = [self.read_signals(module.name)]
        values = convert_all(self.sensors, signals[0])
        conditions = self.conditions(values, required=True)
        voc = self.open_circuit_voltage()
        if plan.dark:
            programme = dark_programme(self.spec, self.source, module, plan, voc)
        else:
            programme = light_programme(self.spec, self.source, module, plan, voc, conditions)
        levels = programme.levels[:: -1 if plan.direction == "reverse" else 1]
        started = self.clock.now()
        self.driving = True
        voltage, signal = map(np.array, self._acquire(programme, levels.tolist(), plan, pace))
        ended = self.clock.now()
        if self.driving:
            self.release()
        # A sensor that fails now flags the curve; it must not lose it.
        signals.append(self.read_signals(module.name, strict=False))
        current = signal / (self.spec.shunt.resistance if self.spec.shunt else 1)
        check_followed(programme, levels, voltage, current, module, timed=self.mode(plan) == "timed")
        time = datetime.fromtimestamp((started + ended) / 2, UTC)
        parts = [*self.spec.instruments.values(), *self.spec.sensors, self.spec.shunt]
        expired = any(part and part.due and part.due < time.date() for part in parts)
        details = {
            "mode": self.mode(plan), "direction": plan.direction, "dark": plan.dark,
            "duration": round(ended - started, 4), "open_circuit_voltage": voc, "sensors": signals,
            "simulated": self.simulated, "flags": ["calibration_expired"] * expired,
        }  # fmt: skip
        taken = snapshot(self.spec, self.identities, programme.voltage_range, programme.current_range)
        label = " ".join(["dark"] * plan.dark + [plan.direction])
        return Recording(voltage, signal, label, module.name, time, None, details, taken)

    def _acquire(self, programme: Programme, levels: list[float], plan: SweepPlan, pace: Pace) -> Points:
        if isinstance(self.source, roles.SourceMeter):
            return acquisition.listed(self.source, programme, levels, plan, pace)
        assert self.meters
        if isinstance(self.source, roles.ListSource) and self.mode(plan) == "timed":
            return acquisition.timed(self.source, self.meters, programme, levels, plan, pace, self.release)
        return acquisition.stepped(self.source, self.meters, programme, levels, plan, pace)


def _judge_speed(recordings: list[Recording], module: Module) -> None:
    """Flag a sweep too fast for the module's capacitance: by measurement if it ran both ways."""
    details, sheet = recordings[0].details, module.datasheet
    if details["dark"]:
        return
    error = 0.0
    if len(recordings) == 2:
        forward, reverse = key_points(calibrate(recordings))["pmp"]
        if math.isfinite(error := float(2 * (reverse - forward) / (reverse + forward))):
            for recording in recordings:
                recording.details["hysteresis"] = error
    elif sheet and sheet.capacitance and details["mode"] != "stepped":
        error = CAPACITANCE_AT_MPP * sheet.capacitance * sheet.voc / details["duration"] / sheet.isc
    for recording in recordings:
        recording.details["flags"] += ["too_fast"] * (abs(error) > MOST_HYSTERESIS)

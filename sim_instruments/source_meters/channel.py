"""One channel's output and its measurements, which run on the clock. It knows no dialect."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sim_instruments.chance import Array
from sim_instruments.drive import Clamp, Drive
from sim_instruments.keithley.shared import INSTANT, MAINS, NOISE, RELAY_TIME, RESOLUTION, SAMPLED_AT
from sim_instruments.meters import Converter
from sim_instruments.server import Device
from sim_instruments.source_meters.specifications import Model, speed_offset

OVERFLOW = 9.91e37
MEASURE_REACH = 1.01  # of the source's reach
POINT_OVERHEAD = 3e-4  # s
Reading = tuple[float, float]  # volts, and amperes into the device under test


@dataclass(frozen=True)
class Output:
    """What a channel's settings ask of its terminals."""

    sourced: str | None = None  # VOLT or CURR; None is an open relay
    level: float = 0.0
    limit: float = 0.0
    four_wire: bool = False


@dataclass(frozen=True)
class Metering:
    volt_range: float | None  # None is autorange
    ampere_range: float | None
    cycles: float


@dataclass
class Run:
    drive: Drive
    metering: Metering
    store: Callable[[list[Reading]], None]
    endless: bool
    taken: int = 0  # points already stored


class Channel:
    """Only the `wired` one reaches the module; another has open terminals."""

    def __init__(self, device: Device, model: Model, number: int, wired: bool) -> None:
        self.device = device
        self.wiring = device.wiring
        self.model = model
        self.wired = wired
        self.output = Output()
        self.run: Run | None = None
        self._drive = Drive(-np.inf)
        name = device.name if wired else f"{device.name} {number}"
        self._converters = {
            "VOLT": Converter(self.wiring, f"{name} volts"),
            "CURR": Converter(self.wiring, f"{name} amperes"),
        }

    def _drive_of(self, output: Output, start: float, levels: Sequence[float], dwell: float = 1.0) -> Drive:
        if output.sourced is None:
            return Drive(start, (0.0,) * len(levels), dwell)
        if output.sourced == "CURR":
            clamp = Clamp(-output.limit, output.limit, self.model.most("CURR"))
            drive = Drive.of_current(start, tuple(levels), clamp, dwell)
        else:
            sink = output.limit / 2 if "current_limit" in self.device.pending else output.limit
            drive = Drive(start, tuple(levels), dwell, sink, output.limit)
        # There is no over-voltage protection to stop it sooner.
        return replace(drive, runaway=self.model.most("VOLT")) if output.four_wire else drive

    def _apply(self, drive: Drive) -> None:
        self._drive = drive
        if self.wired:
            self.wiring.apply(drive)

    def hold(self, output: Output) -> None:
        """Ends a run. The relay takes its time."""
        self.abort()
        relay_moves = (output.sourced is None) != (self.output.sourced is None)
        self.output = output
        self._apply(self._drive_of(output, self.wiring.clock.now(), [output.level]))
        if relay_moves:
            self.wiring.work(RELAY_TIME)

    def point_time(self, metering: Metering) -> float:
        return metering.cycles / MAINS + POINT_OVERHEAD

    def start(
        self,
        levels: Sequence[float],
        delay: float,
        metering: Metering,
        store: Callable[[list[Reading]], None],
        then: Output | None,
        endless: bool = False,
    ) -> None:
        """Step through the levels, with a reading at each. Without `then`, the last level stays."""
        if endless and self.wired:
            self.wiring.abuses.append("an endless list was started")
        now = self.wiring.clock.now()
        drive = self._drive_of(self.output, now, levels, delay + self.point_time(metering))
        if then:
            drive = replace(drive, then=self._drive_of(then, drive.end, [then.level]))
        self.run = Run(drive, metering, store, endless)
        self._apply(drive)
        self.wiring.busy_time += drive.end - now

    def remaining(self) -> float:
        left = self.run.drive.end - self.wiring.clock.now() if self.run else 0.0
        return left if left > INSTANT else 0.0

    def catch_up(self) -> bool:
        """Store the points that the clock has passed. Returns whether a run has just ended."""
        run = self.run
        if run is None:
            return False
        drive = run.drive
        over = not self.remaining()
        done = len(drive.levels) if over else int((self.wiring.clock.now() - drive.start) / drive.dwell)
        if done > run.taken:
            times = drive.start + drive.dwell * (np.arange(run.taken, done) + SAMPLED_AT)
            points = self._read(drive, times, run.metering)
            # A trigger that is missed leaves the last point unmeasured.
            run.store(points[:-1] if over and done > 1 and self.device.strikes("missed_trigger") else points)
            run.taken = done
        if over and not run.endless:
            self.run = None
        return self.run is None

    def abort(self) -> None:
        """The output stays on, at the level that the run had reached."""
        self.catch_up()
        if self.run:
            now = self.wiring.clock.now()
            self.wiring.busy_time -= self.remaining()
            held = self.run.drive.rest(now)
            self.run = None
            self._apply(replace(held, start=now, levels=held.levels[:1], dwell=1.0, then=None))

    def measure(self, delay: float, metering: Metering) -> Reading:
        """One reading of the output as it stands."""
        seconds = delay + self.point_time(metering)
        began = self.wiring.clock.now()
        self.wiring.work(seconds)
        return self._read(self._drive.rest(began), np.array([began + SAMPLED_AT * seconds]), metering)[0]

    def is_limited(self) -> bool:
        now = np.array([self.wiring.clock.now()])
        voltage, current = self._terminals(self._drive.rest(now[0]), now)
        other = voltage if self.output.sourced == "CURR" else current
        return self.output.sourced is not None and bool(abs(other[0]) >= 0.999 * self.output.limit)

    def _terminals(self, drive: Drive, times: Array) -> tuple[Array, Array]:
        """The voltage that the instrument senses, and the current that flows into it."""
        if not self.wired or self.output.sourced is None:
            return drive.on_open_terminals(times), 0 * times
        voltage, current = self.wiring.operating_points(times)
        if drive.runaway is None:
            return voltage - self.wiring.leads * current, current
        return (0 * times if self.wiring.sense_lead_lost else voltage), current

    def _convert(self, quantity: str, true: Array, fixed: float | None, cycles: float, time: float) -> Array:
        scales = np.array([fixed or self.model.range_for(quantity, value) for value in true])
        read = np.empty(len(true))
        for scale in set(scales.tolist()):
            gain, offset = self.model.accuracy[quantity][scale]
            limits = (gain, offset + speed_offset(scale, cycles))
            own = scales == scale
            read[own] = self._converters[quantity].convert(true[own], time, limits, NOISE * scale, RESOLUTION * scale)
        return np.where(np.abs(true) > MEASURE_REACH * self.model.reach * scales, OVERFLOW, read)

    def _read(self, drive: Drive, times: Array, metering: Metering) -> list[Reading]:
        voltage, current = self._terminals(drive, times)
        volts = self._convert("VOLT", voltage, metering.volt_range, metering.cycles, times[0])
        amperes = self._convert("CURR", -current, metering.ampere_range, metering.cycles, times[0])
        if self.device.strikes("overload"):
            volts[len(times) // 2] = amperes[len(times) // 2] = OVERFLOW
        return list(zip(volts.tolist(), amperes.tolist()))

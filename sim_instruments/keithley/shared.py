"""What all SourceMeters share: ranges, limits, off states, and measurements that run on the clock."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from sim_instruments.chance import Array
from sim_instruments.digital_port import DigitalPort
from sim_instruments.drive import Clamp, Drive
from sim_instruments.keithley.specifications import ACCURACY, DIGITAL_LINES, OVER_RANGE, RATINGS
from sim_instruments.meters import Converter
from sim_instruments.scpi import ScpiError, choice, quoted, real, switch
from sim_instruments.scpi_syntax import shortened
from sim_instruments.source import SourceDevice
from sim_instruments.wiring import Wiring

OTHER = {"VOLT": "CURR", "CURR": "VOLT"}
FUNCTION_NAMES = {"VOLT": '"VOLT:DC"', "CURR": '"CURR:DC"', "RES": '"RES"'}
OFF_STATE = choice("HIMP", "NORM", "ZERO", "GUAR")
OVERFLOW, NOT_MEASURED = 9.9e37, 9.91e37
OFF_LIMIT = 0.005  # of the range, in the NORM and GUAR off states
RELAY_TIME, AUTO_DELAY, CONVERSION_OVERHEAD = 0.015, 0.001, 185e-6  # s
MAINS = 50  # Hz
SAMPLED_AT = 0.9  # of a point's time
NOISE, RESOLUTION = 2e-5, 5e-6  # of the range
LEAST_OUTSIDE_VOLTAGE = 0.01  # below this, a module is no source
VALUES_PER_LINE, LONGEST_LIST = 100, 2500
SLACK = 1 + 1e-9  # for comparing products of decimal fractions
INSTANT = 1e-6  # s


def sense_function(text: str) -> str:
    return str(choice(*FUNCTION_NAMES)(shortened(quoted(text)).removesuffix(":DC")))


@dataclass(frozen=True)
class Point:
    """One measurement. Current into the device under test counts as positive."""

    level: float
    volts: float
    amperes: float
    time: float
    limited: bool

    def of(self, function: str) -> float:
        if function == "RES":
            return self.volts / self.amperes if self.amperes else OVERFLOW
        return self.volts if function == "VOLT" else self.amperes


@dataclass
class Run:
    drive: Drive
    ends_off: bool
    taken: int = 0  # points already stored


class Keithley(SourceDevice):
    no_error = '0,"No error"'
    spellings: tuple[str, ...] = (
        "OUTP[:STAT]",
        "SOUR:FUNC[:MODE]",
        "SOUR:{VOLT,CURR}[:LEV][:IMM][:AMPL]",
        "SOUR:VOLT:PROT[:LEV]",
        "[:SENS]:FUNC[:ON]",
        "[:SENS]:{VOLT,CURR,RES}[:DC]:{RANG[:UPP],RANG:AUTO,NPLC}",
        "MEAS:{VOLT,CURR}[:DC]",
        "FORM[:DATA]",
        "SYST:BEEP[:IMM]",
    )
    current_limit: str
    voltage_limit: str
    power_error: int
    maker = "KEITHLEY INSTRUMENTS INC."
    firmware = "C32"

    def __init__(self, wiring: Wiring, name: str, serial: str, model: str) -> None:
        super().__init__(wiring, name, f"{self.maker},MODEL {model},{serial},{self.firmware}")
        self.model = model
        self.accuracy = ACCURACY[model]
        volts, amperes, self.corner, self.derated = RATINGS[model]
        self._ranges = {quantity: sorted(scales) for quantity, scales in self.accuracy.items()}
        self.most = {"VOLT": volts, "CURR": amperes}
        self.limit_headers = {"VOLT": self.voltage_limit, "CURR": self.current_limit}
        self.converters = Converter(wiring, f"{name} volts"), Converter(wiring, f"{name} amperes")
        self.lists: dict[str, list[float]] = {}
        self.run: Run | None = None
        self.interlock_closed = True
        self.digital_port = DigitalPort(DIGITAL_LINES[model])
        self._relay_closed = False
        self.settings = {
            "OUTP": (switch, 0),
            "ROUT:TERM": (choice("FRON", "REAR"), "FRON"),
            "SOUR:FUNC": (choice("VOLT", "CURR"), "VOLT"),
            "SENS:RES:RANG": (real(0, 2.1e8), 2e5),
            "SENS:RES:RANG:AUTO": (switch, 1),
            "FORM:BORD": (choice("NORM", "SWAP"), "NORM"),
        }
        self.commands |= {
            "ABOR": lambda _: self.abort(),
            "SYST:CLE": lambda _: self.errors.clear(),
            "SYST:ERR:COUN?": lambda _: str(len(self.errors)),
            "SYST:BEEP": lambda _: None,
        }
        for quantity, usual_range in (("VOLT", 20.0), ("CURR", 1e-4)):
            most = self.most[quantity]
            scale = partial(self._parse_range, quantity)
            self.settings |= {
                f"SOUR:{quantity}": (real(-most, most), 0.0),
                f"SOUR:{quantity}:RANG": (scale, self.range_for(quantity, usual_range)),
                f"SOUR:{quantity}:RANG:AUTO": (switch, 1),
                f"SENS:{quantity}:RANG": (scale, self.range_for(quantity, usual_range)),
                f"SENS:{quantity}:RANG:AUTO": (switch, 1),
                self.limit_headers[quantity]: (partial(self._parse_limit, quantity), OVER_RANGE * usual_range),
            }
            self.commands |= {
                f"SOUR:LIST:{quantity}": partial(self._set_list, quantity, False),
                f"SOUR:LIST:{quantity}:APP": partial(self._set_list, quantity, True),
                f"SOUR:LIST:{quantity}?": partial(self._list_values, quantity),
                f"SOUR:LIST:{quantity}:POIN?": partial(self._list_length, quantity),
                f"{self.limit_headers[quantity]}:TRIP?": partial(self._tripped, quantity),
            }

    # What the dialects differ in.

    def off_state(self) -> str:
        raise NotImplementedError

    def four_wire(self) -> bool:
        raise NotImplementedError

    def measures(self, function: str) -> bool:
        raise NotImplementedError

    def protection(self) -> float:
        """The most volts that the output can give."""
        raise NotImplementedError

    def filter(self) -> tuple[str, int]:
        """REP or MOV, and the number of conversions averaged."""
        raise NotImplementedError

    def store(self, points: list[Point]) -> None:
        raise NotImplementedError

    def extra_offset(self, quantity: str, scale: float) -> float:
        return 0.0

    # Settings.

    @property
    def levels(self) -> list[float]:
        """The source list of the present function."""
        return self.lists[self.state["SOUR:FUNC"]]

    def show(self, value: Any) -> str:
        return f"{value:.6E}" if isinstance(value, float) else str(value)

    def range_for(self, quantity: str, value: float) -> float:
        for scale in self._ranges[quantity]:
            if abs(value) <= OVER_RANGE * scale * SLACK:
                break
        return scale

    def _parse_range(self, quantity: str, text: str) -> float:
        if shortened(text) == "MIN":
            return min(self.accuracy[quantity])
        return self.range_for(quantity, real(-self.most[quantity], self.most[quantity])(text))

    def _parse_limit(self, quantity: str, text: str) -> float:
        return float(real(2e-4 if quantity == "VOLT" else 1e-9, self.most[quantity])(text.removeprefix("-")))

    def _set_list(self, quantity: str, append: bool, text: str) -> None:
        kept = self.lists[quantity] if append else []
        more = [self.settings[f"SOUR:{quantity}"][0](level) for level in text.split(",")]
        if len(more) > VALUES_PER_LINE or len(kept) + len(more) > LONGEST_LIST:
            raise ScpiError(-223)
        self.lists[quantity] = kept + more

    def _list_values(self, quantity: str, _: str) -> str:
        return ",".join(map(self.show, self.lists[quantity]))

    def _list_length(self, quantity: str, _: str) -> str:
        return str(len(self.lists[quantity]))

    def _beyond_corner(self, quantity: str, value: float) -> bool:
        return abs(value) > (self.corner if quantity == "VOLT" else self.derated) * SLACK

    def _check_power(self, header: str, value: Any) -> None:
        sourced = self.state["SOUR:FUNC"]
        level = f"SOUR:{sourced}"
        limit = self.limit_headers[OTHER[sourced]]
        if header in (level, limit):
            wanted = self.state | {header: value}
            size = wanted[level] if wanted[f"{level}:RANG:AUTO"] else wanted[f"{level}:RANG"]
            if (
                wanted[header]
                and self._beyond_corner(sourced, size)
                and self._beyond_corner(OTHER[sourced], wanted[limit])
            ):
                raise ScpiError(self.power_error)

    def write(self, header: str, value: Any) -> None:
        state = self.state
        if header in ("SOUR:VOLT", "SOUR:CURR") and abs(value) > self.source_ceiling(header[-4:]) * SLACK:
            raise ScpiError(-222)
        self._check_power(header, value)
        if header == "ROUT:TERM" and value != state[header]:
            self.write("OUTP", 0)
        if header.endswith(":RANG") and f"{header}:AUTO" in state:
            state[f"{header}:AUTO"] = 0
        super().write(header, value)

    def source_ceiling(self, quantity: str) -> float:
        """The highest level that the source range allows."""
        if self.state[f"SOUR:{quantity}:RANG:AUTO"]:
            return self.most[quantity]
        return float(OVER_RANGE * self.state[f"SOUR:{quantity}:RANG"])

    def changed(self, header: str) -> None:
        state = self.state
        for quantity in OTHER:
            level = f"SOUR:{quantity}"
            ceiling = self.source_ceiling(quantity)
            state[level] = min(max(state[level], -ceiling), ceiling)
            if state[f"{level}:RANG:AUTO"] and header in (level, f"{level}:RANG:AUTO"):
                state[f"{level}:RANG"] = self.range_for(quantity, state[level])
        if header.startswith(("OUTP", "SOUR", "SENS", "ROUT", "SYST:RSEN")) and not self.run:
            self.apply(self.steady_drive(self.wiring.clock.now()))

    def reset(self) -> None:
        self.run = None
        super().reset()
        self.digital_port.reset()
        self.lists = {"VOLT": [], "CURR": []}
        self.changed("OUTP")

    # The output.

    def limit(self, levels: tuple[float, ...]) -> float:
        """The limit in force: the setting, or less by a fixed measure range or the power corner."""
        state = self.state
        sourced = self.state["SOUR:FUNC"]
        limited = OTHER[sourced]
        limit: float = state[self.limit_headers[limited]]
        if not state[f"SENS:{limited}:RANG:AUTO"]:
            limit = min(limit, OVER_RANGE * state[f"SENS:{limited}:RANG"])
        if self._beyond_corner(sourced, self.source_range(levels)):
            limit = min(limit, self.derated if sourced == "VOLT" else self.corner)
        return limit

    def source_range(self, levels: tuple[float, ...]) -> float:
        sourced = self.state["SOUR:FUNC"]
        needed = self.range_for(sourced, max(map(abs, levels)))
        return needed if self.state[f"SOUR:{sourced}:RANG:AUTO"] else max(needed, self.state[f"SOUR:{sourced}:RANG"])

    def on_drive(self, start: float, levels: tuple[float, ...], dwell: float = 1.0) -> Drive:
        limit = self.limit(levels)
        protection = self.protection()
        if self.state["SOUR:FUNC"] == "CURR":
            volts = min(limit, protection)
            drive = Drive.of_current(start, levels, Clamp(-volts, volts, self.most["CURR"]), dwell)
        else:
            sink = limit / 2 if "current_limit" in self.pending else limit
            protected = tuple(min(max(level, -protection), protection) for level in levels)
            drive = Drive(start, protected, dwell, sink, limit)
        return replace(drive, runaway=protection) if self.four_wire() else drive

    def _present_range(self, quantity: str) -> float:
        state = self.state
        if quantity == state["SOUR:FUNC"]:
            return float(state[f"SOUR:{quantity}:RANG"])
        if state[f"SENS:{quantity}:RANG:AUTO"]:
            return self.range_for(quantity, state[self.limit_headers[quantity]])
        return float(state[f"SENS:{quantity}:RANG"])

    def off_drive(self, start: float) -> Drive:
        mode = self.off_state()
        if mode == "HIMP":
            return Drive(start)
        if mode == "GUAR":
            volts = OFF_LIMIT * self._present_range("VOLT")
            return Drive.of_current(start, (0.0,), Clamp(-volts, volts, self.most["CURR"]))
        limit = OFF_LIMIT * self._present_range("CURR")
        if mode == "ZERO":
            sources_voltage = self.state["SOUR:FUNC"] == "VOLT"
            limit = self.limit((0.0,)) if sources_voltage else max(limit, abs(self.state["SOUR:CURR"]))
        return Drive(start, sink=limit, source=limit)

    def steady_drive(self, start: float) -> Drive:
        if not self.state["OUTP"]:
            return self.off_drive(start)
        return self.on_drive(start, (self.state[f"SOUR:{self.state['SOUR:FUNC']}"],))

    def reaches_module(self) -> bool:
        """The module is on the front terminals, behind the output relay."""
        return bool(self.state["ROUT:TERM"] == "FRON" and (self.state["OUTP"] or self.off_state() != "HIMP"))

    def apply(self, drive: Drive) -> None:
        connected = self.reaches_module()
        self.wiring.apply(drive if connected else Drive(drive.start))
        if connected and self.state["OUTP"] and drive.clamp and not any(drive.levels):
            self._judge_voltmeter(drive.start)
        was_closed = self._relay_closed
        self._relay_closed = bool(self.state["OUTP"])
        if self.off_state() == "HIMP" and was_closed != self._relay_closed and not self.run:
            self.wiring.work(RELAY_TIME)

    def _judge_voltmeter(self, now: float) -> None:
        outside = abs(self.wiring.foresee(Drive(now), np.array([now]))[0][0])
        if outside < LEAST_OUTSIDE_VOLTAGE:
            return
        if not self.state["SENS:VOLT:RANG:AUTO"]:
            too_low = outside > OVER_RANGE * self.state["SENS:VOLT:RANG"]
            abuse = "a SourceMeter's voltage range was below an outside voltage" if too_low else ""
        else:
            abuse = "a SourceMeter autoranged on an outside voltage" if self.measures("VOLT") else ""
        if abuse and abuse not in self.wiring.abuses:
            self.wiring.abuses.append(abuse)

    # Measurements.

    def conversion_time(self, cycles: float, functions: int, autozero: bool, mains: float = MAINS) -> float:
        """Autozero adds two conversions: the zero and the reference."""
        conversions = functions + 2 if autozero else functions
        overhead = (1.8e-3 if autozero else 0.3e-3) + 0.5e-3 * max(functions - 1, 0)
        kind, count = self.filter()
        return (count if kind == "REP" else 1) * conversions * (cycles / mains + CONVERSION_OVERHEAD) + overhead

    def _at_limit(self, drive: Drive, voltage: Array, current: Array) -> Array:
        if drive.clamp:
            return np.asarray(np.abs(voltage) >= 0.999 * drive.clamp.high)
        return np.asarray(((current >= drive.sink) | (-current >= drive.source)) & (drive.source > 0))

    def _tripped(self, quantity: str, _: str) -> str:
        now = np.array([self.wiring.clock.now()])
        drive = self.run.drive if self.run else self.steady_drive(now[0])
        applies = self.state["OUTP"] and quantity != self.state["SOUR:FUNC"]
        return str(int(applies and self._at_limit(drive, *self._terminals(drive, now))[0]))

    def start(self, levels: list[float], dwell: float, abort_at_limit: bool = False, ends_off: bool = False) -> Run:
        """Begin to step through the levels, with a measurement at each."""
        now = self.wiring.clock.now()
        drive = self.on_drive(now, tuple(levels), dwell)
        if not self.state["OUTP"]:
            drive = replace(self.off_drive(now), levels=(0.0,) * len(levels), dwell=dwell)
        elif abort_at_limit and self.reaches_module():
            times = now + dwell * (np.arange(len(levels)) + SAMPLED_AT)
            limited = self._at_limit(drive, *self.wiring.foresee(drive, times))
            if limited.any():
                drive = replace(drive, levels=drive.levels[: int(limited.argmax()) + 1])
        ends_off = ends_off and not self.stuck
        after = self.off_drive(drive.end) if ends_off else self.after_run(drive)
        self.run = Run(replace(drive, then=after), ends_off)
        self.apply(self.run.drive)
        self.wiring.busy_time += drive.end - now
        return self.run

    def after_run(self, drive: Drive) -> Drive | None:
        """What the output does after a run that leaves it on; None holds the last level."""
        return self.steady_drive(drive.end)

    def remaining(self) -> float:
        left = self.run.drive.end - self.wiring.clock.now() if self.run else 0.0
        return left if left > INSTANT else 0.0

    def catch_up(self) -> None:
        """Store the points that the clock has passed, and end a run that is over."""
        run = self.run
        if run is None:
            return
        drive = run.drive
        over = not self.remaining()
        done = len(drive.levels) if over else int((self.wiring.clock.now() - drive.start) / drive.dwell)
        if done > run.taken:
            points = self._measure(drive, np.arange(run.taken, done))
            # A trigger that is missed leaves the last point unmeasured.
            self.store(points[:-1] if over and done > 1 and self.strikes("missed_trigger") else points)
            run.taken = done
        if over:
            self.run = None
            if run.ends_off:
                self.state["OUTP"], self._relay_closed = 0, False

    def wait(self) -> None:
        while left := self.remaining():
            self.wiring.clock.sleep(left)
        self.catch_up()

    def abort(self) -> None:
        """The output stays on, at the level that the run had reached."""
        self.catch_up()
        if self.run:
            now = self.wiring.clock.now()
            self.wiring.busy_time -= self.remaining()
            held = self.run.drive.rest(now)
            self.run = None
            self.apply(replace(held, start=now, levels=held.levels[:1], dwell=1.0, then=None))

    def _terminals(self, drive: Drive, times: Array) -> tuple[Array, Array]:
        """The voltage that the instrument senses, and the current that flows into it."""
        if not self.reaches_module():
            return drive.on_open_terminals(times), 0 * times
        voltage, current = self.wiring.operating_points(times)
        if drive.runaway is None:
            return voltage - self.wiring.leads * current, current
        return (0 * times if self.wiring.sense_lead_lost else voltage), current

    def _convert(self, quantity: str, true: Array, drive: Drive, time: float) -> Array:
        state = self.state
        if quantity == state["SOUR:FUNC"]:
            scales = np.full(len(true), self.source_range(drive.levels))
        elif state[f"SENS:{quantity}:RANG:AUTO"]:
            scales = np.array([self.range_for(quantity, value) for value in true])
            state[f"SENS:{quantity}:RANG"] = min(float(scales[-1]), self._present_range(quantity))
        else:
            scales = np.full(len(true), state[f"SENS:{quantity}:RANG"])
        kind, count = self.filter()
        if kind == "MOV":
            true = np.convolve(np.pad(true, (count - 1, 0), mode="edge"), np.full(count, 1 / count), "valid")
        read = np.empty(len(true))
        voltmeter, ammeter = self.converters
        converter = ammeter if quantity == "CURR" else voltmeter
        for scale in set(scales.tolist()):
            gain, offset = self.accuracy[quantity][scale]
            limits = (gain, offset + self.extra_offset(quantity, scale))
            own = scales == scale
            read[own] = converter.convert(true[own], time, limits, NOISE * scale / count**0.5, RESOLUTION * scale)
        return np.where(np.abs(true) > 1.01 * OVER_RANGE * scales, OVERFLOW, read)

    def _measure(self, drive: Drive, steps: Array) -> list[Point]:
        times = drive.start + drive.dwell * (steps + SAMPLED_AT)
        voltage, current = self._terminals(drive, times)
        volts = self._convert("VOLT", voltage, drive, times[0])
        amperes = self._convert("CURR", -current, drive, times[0])
        if self.strikes("overload"):
            volts[len(steps) // 2] = amperes[len(steps) // 2] = OVERFLOW
        columns = np.asarray(drive.levels)[steps], volts, amperes, times, self._at_limit(drive, voltage, current)
        return [Point(*values) for values in zip(*(column.tolist() for column in columns))]

    def measure(self, levels: list[float], delay: float) -> list[tuple[float, float]]:
        """Volts and amperes at each level, taken at once and kept in no buffer."""
        dwell = delay + self.conversion_time(self.state["SENS:CURR:NPLC"], functions=1, autozero=False)
        run = self.start(levels, dwell)
        self.wiring.clock.sleep(self.remaining())
        self.run = None
        return [(point.volts, point.amperes) for point in self._measure(run.drive, np.arange(len(levels)))]

    def readings(self, values: list[float], form: str) -> str:
        """As text, or as the block of binary numbers that FORM:DATA asks for."""
        if self.state["FORM:DATA"] == "ASC":
            return ",".join(format(value, form) for value in values)
        order = ">" if self.state["FORM:BORD"] == "NORM" else "<"
        size = 8 if self.state["FORM:DATA"] == "REAL" else 4
        return "#0" + np.array(values, f"{order}f{size}").tobytes().decode("latin-1")

"""The Series 2600B in TSP, where a list is a trigger model."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from drivers.errors import SetPointError
from drivers.keithley.shared import TRANSFER_PER_POINT
from drivers.roles import Accuracy
from drivers.scpi import chunks, decimal
from drivers.settings import Setting, Value
from drivers.source_meters.shared import VOLTMETER_SOURCE_RANGE, ChannelSourceMeter
from drivers.source_meters.specifications import AMPERES_2601B, AMPERES_2611B, SWEEP_CYCLES, VOLTS_TO_40, VOLTS_TO_200
from drivers.tsp import TspInstrument, constant

SMUS = {1: "smua", 2: "smub"}
SWEEPING_BITS = {1: 2, 2: 4}
CONSTANTS = {
    "AUTOZERO_AUTO": 2,
    "ENABLE": 1,
    "FILL_ONCE": 0,
    "LIMIT_AUTO": 0,
    "OUTPUT_DCAMPS": 0,
    "OUTPUT_DCVOLTS": 1,
    "OUTPUT_HIGH_Z": 2,
    "SENSE_LOCAL": 0,
    "SENSE_REMOTE": 1,
    "SOURCE_HOLD": 1,
    "SOURCE_IDLE": 0,
}
ASCII = constant("format.ASCII", 1)
BYPASS = constant("digio.TRIG_BYPASS", 0)
WITHOUT_LINES = r"MODEL (26\d4B)"
DIGITS = 7
LEVELS = "tracer_levels"  # the one variable that is left in the instrument
VALUES_PER_LINE = 80
BUFFERS = ("nvbuffer1", "nvbuffer2")  # amperes, volts


class Keithley2600B(ChannelSourceMeter, TspInstrument):
    """Any of the three models for 40 V and 3 A."""

    title = "Keithley 2601B, 2602B or 2604B"
    identity_pattern = r"KEITHLEY.*MODEL 260[124]B(?![\w-])"
    two_channel_pattern = r"MODEL 26\d[24]B"
    channel_names = ("A", "B")
    max_voltage = 40.0
    max_current = 3.0
    corners: ClassVar[tuple[tuple[float, float], ...]] = ((6.0, 3.0), (40.0, 1.0))
    voltage_accuracy: ClassVar[Accuracy] = VOLTS_TO_40
    current_accuracy: ClassVar[Accuracy] = AMPERES_2601B
    digital_lines: ClassVar[int] = 14

    @property
    def _smu(self) -> str:
        return SMUS[self.channel]

    def _named(self, name: str) -> Setting:
        return constant(f"{self._smu}.{name}", CONSTANTS[name])

    def _apply_own(self, settings: Mapping[str, Value], before: Sequence[str] = ()) -> None:
        self.apply(
            {f"{self._smu}.{name}": value for name, value in settings.items()},
            [f"{self._smu}.{statement}" for statement in before],
        )

    def _is_on(self, channel: int) -> bool:
        return float(self.peek(f"{SMUS[channel]}.source.output?")[0]) != 0

    def open_circuit(self) -> None:
        smu = self._smu
        # Switching off to high impedance opens the relay whatever the off mode is, so the module never sees 0 V.
        self.apply(
            {f"{smu}.source.offmode": self._named("OUTPUT_HIGH_Z"), "format.asciiprecision": DIGITS},
            before=(f"{smu}.abort()", "errorqueue.clear()", f"{smu}.source.output = {smu}.OUTPUT_HIGH_Z"),
        )

    def is_open(self) -> bool:
        output, mode = map(float, self.peek(f"{self._smu}.source.output?", f"{self._smu}.source.offmode?"))
        return output == 0 and mode == CONSTANTS["OUTPUT_HIGH_Z"]

    def _require_line(self, line: int) -> None:
        self.require("digital lines", line, 1, self.digital_lines)
        if model := re.search(WITHOUT_LINES, self.identity or self.identify(), re.IGNORECASE):
            raise SetPointError(
                f'The {self.connection.name} is a {model[1]}, which has no digital lines. Use model = "sc10" in '
                "[shutter]."
            )

    def line_is_high(self, line: int) -> bool:
        self._require_line(line)
        return float(self.peek(f"digio.readbit({line})?")[0]) != 0

    def set_line(self, line: int, high: bool) -> None:
        """A line that is write-protected, or held low from outside, fails its reading back."""
        self._require_line(line)
        # The level first, so that leaving a trigger mode shows no other.
        self.apply(
            {f"digio.trigger[{line}].mode": BYPASS},
            before=("errorqueue.clear()", f"digio.writebit({line}, {int(high)})"),
        )
        self.expect({f"digio.readbit({line})": int(high)})

    def _plain_readings(self, cycles: float, four_wire: bool) -> dict[str, Value]:
        """What undoes whatever another program may have left between the terminals and a reading."""
        return {
            "sense": self._named("SENSE_REMOTE" if four_wire else "SENSE_LOCAL"),
            "source.limitp": 0,
            "source.sink": 0,  # or the limit's larger error would move to the current that is pushed into the module
            "source.delay": 0,
            "measure.delay": 0,
            "measure.count": 1,
            "measure.nplc": cycles,
            "measure.autozero": self._named("AUTOZERO_AUTO"),
            "measure.filter.enable": 0,
            "measure.rel.enablev": 0,
            "measure.rel.enablei": 0,
        }

    def _as_voltmeter(self, ceiling: float, full_scale: float, four_wire: bool) -> None:
        self._apply_own(
            {
                "source.leveli": 0,
                "source.rangei": VOLTMETER_SOURCE_RANGE,
                "source.autorangei": 0,
                "source.func": self._named("OUTPUT_DCAMPS"),
                "source.limitv": ceiling,
                "measure.rangev": full_scale,
                "measure.autorangev": 0,
                **self._plain_readings(1 if four_wire else SWEEP_CYCLES, four_wire),
            }
        )

    def _read_briefly(self) -> tuple[float, float, float]:
        output = f"{self._smu}.source.output"
        statements = f"{output} = 1", f"local on = {output}", f"local volts = {self._smu}.measure.v()", f"{output} = 0"
        was_on, voltage, still_on = self.numbers(self.send(*statements, "on?", "volts?", f"{output}?"), 3)
        return was_on, voltage, still_on

    def _as_voltage_source(self, full_scale: float) -> None:
        self._apply_own(
            {
                "source.rangev": full_scale,
                "source.autorangev": 0,
                "source.func": self._named("OUTPUT_DCVOLTS"),
                **self._plain_readings(SWEEP_CYCLES, four_wire=True),
            },
            # An old level or current limit can forbid the new range.
            before=("source.levelv = 0", f"source.limiti = {decimal(min(self.current_accuracy))}"),
        )

    def _set_level(self, voltage: float) -> None:
        self._apply_own({"source.levelv": voltage})

    def _limit_current(self, limit: float, full_scale: float) -> None:
        self._apply_own({"source.limiti": limit, "measure.rangei": full_scale, "measure.autorangei": 0})

    def _switch_output_on(self) -> None:
        self._apply_own({"source.output": 1})

    def _read_output(self) -> str:
        smu = self._smu
        return self.send(f"local amperes, volts = {smu}.measure.iv()", f"{smu}.source.output?", "volts?", "amperes?")

    def _arm(self, levels: Sequence[float], dwell: float) -> None:
        smu = self._smu
        self.send(f"{LEVELS} = {{}}")
        for chunk in chunks(levels, VALUES_PER_LINE):
            self.checkpoint()
            self.send(f"for _, level in ipairs({{{chunk}}}) do table.insert({LEVELS}, level) end")
        self._apply_own(
            {
                **{f"{buffer}.fillmode": self._named("FILL_ONCE") for buffer in BUFFERS},
                "measure.delay": round(dwell, 5),
                "trigger.count": len(levels),  # a larger one would begin the list again
                "trigger.arm.count": 1,
                **{f"trigger.{event}.stimulus": 0 for event in ("arm", "source", "measure", "endpulse")},
                "trigger.source.limiti": self._named("LIMIT_AUTO"),
                "trigger.source.action": self._named("ENABLE"),
                "trigger.measure.action": self._named("ENABLE"),
                "trigger.endpulse.action": self._named("SOURCE_HOLD"),
                "trigger.endsweep.action": self._named("SOURCE_IDLE"),
            },
            before=(
                *(f"{buffer}.{call}()" for buffer in BUFFERS for call in ("clear", "clearcache")),
                f"trigger.source.listv({LEVELS})",
                f"trigger.measure.iv({smu}.{BUFFERS[0]}, {smu}.{BUFFERS[1]})",
            ),
        )
        self.apply({"format.data": ASCII})
        self.expect({f"table.getn({LEVELS})": len(levels), **{f"{smu}.{buffer}.n": 0 for buffer in BUFFERS}})

    def _start(self) -> None:
        self.send(f"{self._smu}.trigger.initiate()")

    def is_running(self) -> bool:
        [condition] = self.numbers(self.send("status.operation.sweeping.condition?"), 1)
        return bool(int(condition) & SWEEPING_BITS[self.channel])

    def fetch(self) -> tuple[list[float], list[float]]:
        amperes, volts = (f"{self._smu}.{buffer}" for buffer in BUFFERS)
        self._require_all_points(int(min(self.numbers(self.send(f"{amperes}.n?", f"{volts}.n?"), 2))))
        line = f"printbuffer(1, {self._listed}, {volts}.readings, {amperes}.readings)"
        return self._pairs(self.ask(line, wait=self._listed * TRANSFER_PER_POINT))


class Keithley2601B(Keithley2600B):
    title = "Keithley 2601B"
    identity_pattern = r"KEITHLEY.*MODEL 2601B(?![\w-])"  # the 2601B-PULSE is another instrument


class Keithley2602B(Keithley2600B):
    title = "Keithley 2602B"
    identity_pattern = r"KEITHLEY.*MODEL 2602B\b"


class Keithley2604B(Keithley2600B):
    title = "Keithley 2604B"
    identity_pattern = r"KEITHLEY.*MODEL 2604B\b"
    digital_lines = 0


class Keithley2611B(Keithley2600B):
    title = "Keithley 2611B"
    identity_pattern = r"KEITHLEY.*MODEL 2611B\b"
    max_voltage = 200.0
    max_current = 1.5
    corners = ((20.0, 1.5), (200.0, 0.1))
    voltage_accuracy = VOLTS_TO_200
    current_accuracy = AMPERES_2611B


class Keithley2612B(Keithley2611B):
    title = "Keithley 2612B"
    identity_pattern = r"KEITHLEY.*MODEL 2612B\b"


class Keithley2614B(Keithley2611B):
    title = "Keithley 2614B"
    identity_pattern = r"KEITHLEY.*MODEL 2614B\b"
    digital_lines = 0

"""The 2450 in its own SCPI dialect, where a list is a trigger model."""

import re
from typing import ClassVar

from drivers.errors import InstrumentError
from drivers.keithley.series_2400 import Keithley2400
from drivers.keithley.shared import TRANSFER_PER_POINT, Keithley, range_setting
from drivers.keithley.specifications import AMPERES, LOWEST_SOURCE_RANGE, OVER_RANGE, SWEEP_CYCLES, swept_amperes
from drivers.roles import Accuracy, DigitalOutputs, range_for
from drivers.scpi import decimal
from drivers.settings import Setting, Value, answered, between

DIGITAL_OUTPUT = r"DIG(ITAL)?, ?OUT"


class Keithley2450(Keithley, DigitalOutputs):
    title = "Keithley 2450"
    identity_pattern = r"KEITHLEY.*MODEL 2450\b"
    max_voltage = 210.0
    max_current = 1.05
    voltage_accuracy = Keithley2400.voltage_accuracy
    current_accuracy: ClassVar[Accuracy] = swept_amperes({**AMPERES, 0.1: (2.5e-4, 6e-6), 1.0: (3e-4, 5e-4)})
    protection_steps: ClassVar[tuple[float, ...]] = (2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180)
    off_states = ("OUTP:VOLT:SMOD", "OUTP:CURR:SMOD")
    point_query = 'READ? "defbuffer1",SOUR,READ'
    # Its manual gives no formula; the 2400's time is allowed for, and one conversion is certain.
    point_seconds = Keithley2400.point_seconds
    least_point_seconds = SWEEP_CYCLES / 60
    least_delay: ClassVar[float] = 50e-6  # s, unless it is 0
    least_share_of_range: ClassVar[float] = 0.107  # one manual wants a limit above 10.6 % of a fixed range
    digital_lines: ClassVar[int] = 6

    def on_connect(self) -> None:
        self.link.write("*LANG?")
        if (language := self.link.read(self.connection.timeout)) != "SCPI":
            raise InstrumentError(f"The {self} speaks {language!r}. Set its command set to SCPI and restart it.")

    def line_is_high(self, line: int) -> bool:
        self.require("digital lines", line, 1, self.digital_lines)
        (level,) = self.peek(f"DIG:LINE{line}:STAT?")
        if level not in ("0", "1"):
            raise self.garbled(level)
        return level == "1"

    def set_line(self, line: int, high: bool) -> None:
        """A reset makes the lines inputs, which float high. An output starts low, so the mode is set only then."""
        self.require("digital lines", line, 1, self.digital_lines)
        mode = f"DIG:LINE{line}:MODE"
        settings: dict[str, Value] = {f"DIG:LINE{line}:STAT": int(high)}
        if not re.fullmatch(DIGITAL_OUTPUT, self.send("*CLS", f"{mode}?"), re.IGNORECASE):
            settings = {mode: answered("DIG,OUT", DIGITAL_OUTPUT), **settings}
        self.apply(settings)

    def _usable(self, limit: float, accuracy: Accuracy) -> float:
        """A limit just above one range is too small for the next, so it comes down to the first one's reach."""
        full_scale = range_for(accuracy, limit / OVER_RANGE)
        below = [scale for scale in accuracy if scale < full_scale]
        return OVER_RANGE * max(below) if below and limit < self.least_share_of_range * full_scale else limit

    def kept_limit(self, limit: float) -> float:
        return super().kept_limit(self._usable(limit, self.current_accuracy))

    def _protection(self, highest: float) -> Setting:
        step = self._protection_step(highest)
        word = f"PROT{step}" if step else "NONE"
        return answered(word, word)

    def _plain_readings(self, function: str, cycles: float, four_wire: bool) -> None:
        """Undo whatever another program may have left between the terminals and a reading."""
        self.apply(
            {
                **self._terminals(),
                "SENS:FUNC": answered(f'"{function}"', f'"{function}(:DC)?"'),
                f"SENS:{function}:UNIT": "AMP" if function == "CURR" else "VOLT",
                f"SENS:{function}:NPLC": cycles,
                f"SENS:{function}:RSEN": four_wire,
                f"SENS:{function}:AZER": True,
                f"SENS:{function}:AVER": False,
                f"SENS:{function}:REL:STAT": False,
                f"CALC:{function}:MATH:STAT": False,
                "SENS:COUN": 1,
                "FORM:DATA": "ASC",
            }
        )

    def _read_at_zero_current(self, ceiling: float, four_wire: bool) -> float:
        return super()._read_at_zero_current(self._usable(ceiling, self.voltage_accuracy), four_wire)

    def _as_voltmeter(self, ceiling: float, full_scale: float, four_wire: bool) -> None:
        self.apply(
            {
                "SOUR:FUNC": "CURR",
                "SOUR:CURR": 0,
                "SOUR:CURR:RANG": Setting("MIN", between(0, 0, OVER_RANGE * LOWEST_SOURCE_RANGE).confirmed_by),
                "SOUR:CURR:DEL:AUTO": False,
                "SOUR:CURR:DEL": 0,
                "SOUR:VOLT:PROT": self._protection(ceiling),
            }
        )
        self._plain_readings("VOLT", 1 if four_wire else SWEEP_CYCLES, four_wire)
        # The limit and the range bound each other, and the lowest range allows any limit.
        self.apply(
            {
                "SOUR:CURR:VLIM": round(ceiling, 3),
                "SENS:VOLT:RANG": range_setting(full_scale),
                "SENS:VOLT:RANG:AUTO": False,
            },
            before=("SENS:VOLT:RANG MIN",),
        )

    def _as_voltage_source(self, full_scale: float, highest: float) -> None:
        lowest = decimal(min(self.current_accuracy))
        self.apply({"SOUR:FUNC": "VOLT"})
        self._plain_readings("CURR", SWEEP_CYCLES, four_wire=True)
        self.apply(
            {
                "SOUR:VOLT:RANG": range_setting(full_scale),
                "SOUR:VOLT:PROT": self._protection(highest),
                "SOUR:VOLT:READ:BACK": True,
                "SOUR:VOLT:DEL:AUTO": False,
                "SOUR:VOLT:DEL": 0,
            },
            # An old level or current limit can forbid the new range.
            before=("SOUR:VOLT 0", "SENS:CURR:RANG MIN", f"SOUR:VOLT:ILIM {lowest}"),
        )

    def _limit_current(self, limit: float, full_scale: float) -> None:
        self.apply(
            {"SOUR:VOLT:ILIM": limit, "SENS:CURR:RANG": range_setting(full_scale), "SENS:CURR:RANG:AUTO": False},
            before=("SENS:CURR:RANG MIN",),
        )

    def _state(self) -> str:
        reply = self.exchange("TRIG:STAT?")
        if not (match := re.fullmatch(r"([A-Z]+);[A-Z]+;\d+", reply.upper())):
            raise self.garbled(reply)
        return match[1]

    def _arm(self, dwell: float) -> None:
        # An old sweep carries its own levels and limits, so it must be seen to be gone.
        self.send('TRIG:LOAD "Empty"')
        if (state := self._state()) != "EMPTY":
            raise InstrumentError(f'The {self} did not take `TRIG:LOAD "Empty"`: it reads back {state!r}.')
        self.send("TRAC:CLE")
        self.expect({"TRAC:ACT": 0})
        # One pass, and no abort at the current limit, which would stop the list short of its rest point.
        self.send(f"SOUR:SWE:VOLT:LIST 1,{decimal(dwell if dwell >= self.least_delay else 0)},1,OFF")

    def _start(self) -> None:
        self.send("INIT")

    def is_running(self) -> bool:
        return self._state() in ("RUNNING", "WAITING", "BUILDING")

    def fetch(self) -> tuple[list[float], list[float]]:
        self._require_all_points(int(self.numbers(self.send("TRAC:ACT?"), 1)[0]))
        query = f'TRAC:DATA? 1,{self._listed},"defbuffer1",SOUR,READ'
        return self._pairs(self.send(query, wait=self._listed * TRANSFER_PER_POINT))

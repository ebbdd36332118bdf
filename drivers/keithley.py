"""Keithley SourceMeters, in four-wire mode. Only the high-impedance off state is an open circuit.

`*RST` is never sent: it would close the output relay on the module. Each setting is set and read back instead.
"""

import re
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from drivers.errors import InstrumentError, NoReplyError
from drivers.interrupts import uninterrupted
from drivers.roles import Accuracy, Limits, ListSourceMeter, range_for
from drivers.scpi import ScpiInstrument, chunks, decimal
from drivers.settings import Setting, Value, answered, between

OVER_RANGE = 1.05  # every range reaches this far beyond its name
SWEEP_CYCLES = 0.1  # of the mains, for each reading of a list
VALUES_PER_LINE = 100
POLL_SECONDS = 0.1
TRANSFER_PER_POINT = 0.001  # s for the instrument to format a point; the link adds its own time
LOWEST_SOURCE_RANGE = 1e-5  # A; the largest among the models' lowest
# The second reading of Voc leaves room for the light to rise, and must agree with the first.
VOC_HEADROOM, VOC_HEADROOM_VOLTS = 1.1, 0.1
SENSE_AGREEMENT, SENSE_AGREEMENT_VOLTS = 0.03, 0.05

# One year, at 1 PLC.
VOLTS: Accuracy = {0.2: (1.2e-4, 3e-4), 2.0: (1.2e-4, 3e-4), 20.0: (1.5e-4, 1.5e-3)}
AMPERES: Accuracy = {
    1e-5: (2.7e-4, 7e-10),
    1e-4: (2.5e-4, 6e-9),
    1e-3: (2.7e-4, 6e-8),
    1e-2: (3.5e-4, 6e-7),
    0.1: (5.5e-4, 6e-6),
}
FAST_OFFSET, FAST_OFFSET_WORST_RANGE = 5e-5, 5e-4  # of the range, added at 0.1 PLC


def _at_sweep_speed(one_cycle: Accuracy, worst_range: float) -> Accuracy:
    return {
        scale: (gain, offset + scale * (FAST_OFFSET_WORST_RANGE if scale == worst_range else FAST_OFFSET))
        for scale, (gain, offset) in one_cycle.items()
    }


def _volts(one_cycle: Accuracy) -> Accuracy:
    return _at_sweep_speed(one_cycle, worst_range=0.2)


def _amperes(one_cycle: Accuracy) -> Accuracy:
    return _at_sweep_speed(one_cycle, worst_range=1.0)


def _range(full_scale: float) -> Setting:
    """Some models answer with the range's name, others with its reach."""
    return between(full_scale, 0.999 * full_scale, 1.001 * OVER_RANGE * full_scale)


class Keithley(ScpiInstrument, ListSourceMeter):
    off_states: ClassVar[tuple[str, ...]]
    # Above this voltage the current is limited to the second number.
    power_corner: ClassVar[tuple[float, float]] = (21.0, 0.105)
    protection_steps: ClassVar[tuple[float, ...]]
    point_query: ClassVar[str]
    separate_limits, least_current = False, 2e-6
    longest_line = 1000  # its buffer holds 2048
    _listed = 0  # points in the list, with the closing one

    @abstractmethod
    def _as_voltmeter(self, ceiling: float, full_scale: float, four_wire: bool) -> None: ...

    @abstractmethod
    def _as_voltage_source(self, full_scale: float, highest: float) -> None: ...

    @abstractmethod
    def _limit_current(self, limit: float, full_scale: float) -> None: ...

    @abstractmethod
    def _arm(self, dwell: float) -> None: ...

    @abstractmethod
    def _start(self) -> None: ...

    def current_rating(self, voltage: float) -> float:
        return self.max_current if voltage <= self.power_corner[0] else self.power_corner[1]

    def open_circuit(self) -> None:
        self.apply(dict.fromkeys(self.off_states, "HIMP"), before=("ABOR", "*CLS", "OUTP OFF"))

    def is_open(self) -> bool:
        output, *states = self.peek("OUTP?", *(f"{state}?" for state in self.off_states))
        return output == "0" and all(state.upper().startswith("HIMP") for state in states)

    def _terminals(self) -> dict[str, Value]:
        """Without a choice in the bench file, the panel's stands."""
        chosen = self.connection.options.get("terminals")
        return {"ROUT:TERM": chosen[:4].upper()} if chosen else {}

    def terminals_in_use(self) -> str:
        return "rear" if self.send("ROUT:TERM?").upper().startswith("REAR") else "front"

    def _protection_step(self, highest: float) -> float | None:
        return min((step for step in self.protection_steps if step >= highest), default=None)

    def _read_at_zero_current(self, ceiling: float, four_wire: bool) -> float:
        # A limit or a range below the module's voltage draws a high current, and so does autorange.
        self._as_voltmeter(ceiling, range_for(self.voltage_accuracy, ceiling / OVER_RANGE), four_wire)
        self.require_sound()
        reply = self.send("OUTP ON", "OUTP?", "READ?", "OUTP OFF", "OUTP?")
        on, voltage, still_on = self.numbers(reply, 3)
        if not on or still_on:
            raise InstrumentError(f"The {self} did not take `OUTP {'OFF' if on else 'ON'}`.")
        return voltage

    def open_circuit_voltage(self, ceiling: float | None = None) -> float:
        ceiling = ceiling or self.max_voltage
        self.check([ceiling])
        # No current flows, so the power leads show Voc too, and they cannot be fooled by a lost sense lead.
        rough = self._read_at_zero_current(ceiling, four_wire=False)
        if self.at_ceiling(rough, ceiling) and self.findings is None:
            return rough
        fine = self._read_at_zero_current(min(VOC_HEADROOM * abs(rough) + VOC_HEADROOM_VOLTS, ceiling), four_wire=True)
        if abs(fine - rough) > SENSE_AGREEMENT * abs(rough) + SENSE_AGREEMENT_VOLTS and self.findings is None:
            raise InstrumentError(
                f"The {self} reads {rough:.3g} V on its power leads but {fine:.3g} V on its sense leads. "
                "A sense lead is loose or swapped, or the light jumped."
            )
        return fine

    def select_range(self, full_scale: float, highest: float | None = None) -> None:
        self.check([full_scale])
        self._as_voltage_source(range_for(self.voltage_accuracy, full_scale / OVER_RANGE), highest or full_scale)

    def set_voltage(self, voltage: float) -> None:
        self.check([voltage])
        self.apply({"SOUR:VOLT": round(voltage, 4)})

    def set_limit(self, limit: float) -> None:
        self.require("amperes", limit, self.least_current, self.max_current)
        limit = self.kept_limit(limit)
        self._limit_current(limit, range_for(self.current_accuracy, limit / OVER_RANGE))

    def _hold(self, voltage: float, limits: Limits) -> None:
        self.check([voltage], limits)
        self.set_limit(min(limits.sink, limits.source))
        self.set_voltage(voltage)

    def _output_on(self) -> None:
        self.require_sound()
        self.apply({"OUTP": True})

    def switch_on(self, voltage: float, limits: Limits) -> None:
        self._hold(voltage, limits)
        self._output_on()

    def read_point(self) -> tuple[float, float]:
        voltage, current = self.readings(self.send(self.point_query), 2)
        return voltage, -current

    def _load(self, voltages: Sequence[float], rest: float, dwell: float) -> None:
        self.check([*voltages, rest])
        self.require("list points", len(voltages), 1, self.max_points)
        first, *others = [*voltages, rest]
        # One value alone is quick to read back, and proves that the old list is gone.
        self.apply({"SOUR:LIST:VOLT": round(first, 4)})
        for chunk in chunks(others, VALUES_PER_LINE):
            self.checkpoint()
            self.send(f"SOUR:LIST:VOLT:APP {chunk}")
        self._listed = len(voltages) + 1
        self.expect({"SOUR:LIST:VOLT:POIN": self._listed})
        self._arm(dwell)

    def prepare(self, voltages: Sequence[float], rest: float, dwell: float, limits: Limits, full_scale: float) -> None:
        self.check([*voltages, rest], limits)
        self.select_range(full_scale, max(map(abs, [*voltages, rest])))
        self._hold(rest, limits)
        self._load(voltages, rest, dwell)

    def run(self) -> None:
        self._output_on()
        self._start()

    def sweep(self, voltages: Sequence[float], rest: float, dwell: float) -> tuple[list[float], list[float]]:
        self._load(voltages, rest, dwell)
        self._start()
        self.send("*OPC?", wait=self._listed * (dwell + 2 * self.point_seconds))
        return self.fetch()

    def _require_all_points(self, taken: int) -> None:
        if taken != self._listed:
            raise InstrumentError(f"The {self} took {taken} of the {self._listed} points of its list.")

    def _pairs(self, reply: str) -> tuple[list[float], list[float]]:
        """Without the closing point at rest; the instrument counts a lit cell's current as negative."""
        self._require_all_points((reply.count(",") + 1) // 2)
        values = self.readings(reply, 2 * self._listed)[:-2]
        return values[0::2], [-current for current in values[1::2]]


class Keithley2400(Keithley):
    title, identity_pattern = "Keithley 2400", r"KEITHLEY.*MODEL 2400\b"
    serial_terminator = "\r"
    max_voltage, max_current = 210.0, 1.05
    voltage_accuracy: ClassVar[Accuracy] = _volts({**VOLTS, 200.0: (1.5e-4, 1e-2)})
    current_accuracy: ClassVar[Accuracy] = _amperes({**AMPERES, 1.0: (2.2e-3, 5.7e-4)})
    protection_steps: ClassVar[tuple[float, ...]] = (20, 40, 60, 80, 100, 120, 160)
    off_states, point_query = ("OUTP:SMOD",), "READ?"
    # With autozero and two functions, a point is four conversions and 2.3 ms, on 50 Hz mains.
    point_seconds = 4 * (SWEEP_CYCLES / 50 + 185e-6) + 2.3e-3
    waits_when_asked = True
    _may_be_running = False
    _asked_if_done = False

    def open_circuit(self) -> None:
        if self._may_be_running:
            self._interrupt()
        try:
            super().open_circuit()
        except NoReplyError:
            self._may_be_running = True  # a list that a killed program left behind holds back even the identity
            raise
        self._may_be_running = False

    def _interrupt(self) -> None:
        """While a list runs, every query waits; only a device clear and ABOR get through."""
        self._in_step = False
        self.link.open()
        if clear := getattr(self.link, "clear", None):
            clear()
        self.link.write("ABOR")
        self.link.write("OUTP OFF")

    def _protection(self, highest: float) -> Setting:
        if step := self._protection_step(highest):
            return between(step, step, OVER_RANGE * step)
        return between(self.max_voltage, max(self.protection_steps) + 1, self.max_voltage)  # which means none

    def _plain_readings(self, *functions: str, cycles: float) -> None:
        """Undo whatever another program may have left between the terminals and a reading."""
        named = ",".join(f'"{function}"' for function in functions)
        self.apply(
            {
                "SENS:RES:MODE": "MAN",
                **self._terminals(),
                "SOUR:CLE:AUTO": False,
                "SENS:FUNC:CONC": True,
                "SENS:FUNC": answered(named, ",".join(f'"{function}(:DC)?"' for function in functions)),
                "SENS:VOLT:NPLC": cycles,
                "SENS:AVER:STAT": False,
                "SYST:AZER:STAT": True,
                "CALC:STAT": False,
                "FORM:DATA": "ASC",
                "FORM:ELEM": answered(",".join(functions), ",".join(functions)),
                "ARM:SOUR": "IMM",
                "ARM:COUN": 1,
                "TRIG:SOUR": "IMM",
                "TRIG:DEL": 0,
                "TRIG:COUN": 1,
                "SOUR:DEL:AUTO": False,
                "SOUR:DEL": 0,
            },
            before=("SENS:FUNC:OFF:ALL",),
        )

    def _as_voltmeter(self, ceiling: float, full_scale: float, four_wire: bool) -> None:
        self._plain_readings("VOLT", cycles=1 if four_wire else SWEEP_CYCLES)
        self.apply(
            {
                "SOUR:FUNC": "CURR",
                "SOUR:CURR:MODE": "FIX",
                "SOUR:CURR": 0,
                "SOUR:CURR:RANG": Setting("MIN", between(0, 0, OVER_RANGE * LOWEST_SOURCE_RANGE).confirmed_by),
                "SYST:RSEN": four_wire,
                "SOUR:VOLT:PROT": self._protection(ceiling),
            }
        )
        # The limit and the range bound each other, and the lowest range allows any limit.
        self.apply(
            {"SENS:VOLT:PROT": round(ceiling, 3), "SENS:VOLT:RANG": _range(full_scale), "SENS:VOLT:RANG:AUTO": False},
            before=("SENS:VOLT:RANG MIN",),
        )

    def _as_voltage_source(self, full_scale: float, highest: float) -> None:
        self._plain_readings("VOLT", "CURR", cycles=SWEEP_CYCLES)
        lowest = decimal(min(self.current_accuracy))
        self.apply(
            {
                "SOUR:FUNC": "VOLT",
                "SOUR:VOLT:MODE": "FIX",
                "SOUR:VOLT:RANG": _range(full_scale),
                "SOUR:VOLT:PROT": self._protection(highest),
                "SYST:RSEN": True,
            },
            # An old level or current limit can forbid the new range.
            before=("SOUR:VOLT 0", "SOUR:FUNC VOLT", "SENS:CURR:RANG MIN", f"SENS:CURR:PROT {lowest}"),
        )

    def _limit_current(self, limit: float, full_scale: float) -> None:
        self.apply(
            {"SENS:CURR:PROT": limit, "SENS:CURR:RANG": _range(full_scale), "SENS:CURR:RANG:AUTO": False},
            before=("SENS:CURR:RANG MIN",),
        )

    def _arm(self, dwell: float) -> None:
        self.apply(
            {
                "SOUR:VOLT:MODE": "LIST",
                "SOUR:SWE:RANG": "FIX",
                "SOUR:SWE:DIR": "UP",
                "SOUR:SWE:CAB": "NEV",
                "SOUR:DEL": round(dwell, 5),
                "TRIG:COUN": self._listed,
            }
        )

    def _start(self) -> None:
        # Alone on its line: an error query behind it would wait for the end of the list.
        with uninterrupted(), self.conversation():
            self._may_be_running, self._asked_if_done = True, False
            self.link.write("INIT")

    def is_running(self) -> bool:
        """Its answer to `*OPC?` comes when the list ends, so that is asked once and awaited in short reads."""
        if not self._asked_if_done:
            with uninterrupted(), self.conversation():
                self.link.write("*OPC?")
            self._asked_if_done, self._in_step = True, False
        try:
            reply = self.link.read(POLL_SECONDS)
        except NoReplyError:
            return True
        if reply != "1":
            raise self.garbled(reply)
        self._may_be_running, self._asked_if_done, self._in_step = False, False, True
        if error := self._queued_error():
            raise self._refusal(["INIT"], error)
        return False

    def fetch(self) -> tuple[list[float], list[float]]:
        return self._pairs(self.send("FETC?", wait=self._listed * TRANSFER_PER_POINT))


class Keithley2420(Keithley2400):
    title, identity_pattern = "Keithley 2420", r"KEITHLEY.*MODEL 2420\b"
    max_voltage, max_current, power_corner = 63.0, 3.15, (21.0, 1.05)
    voltage_accuracy: ClassVar[Accuracy] = _volts({**VOLTS, 20.0: (1.5e-4, 1e-3), 60.0: (1.5e-4, 3e-3)})
    current_accuracy: ClassVar[Accuracy] = _amperes({**AMPERES, 1.0: (6.6e-4, 5.7e-4), 3.0: (5.2e-4, 1.71e-3)})
    protection_steps: ClassVar[tuple[float, ...]] = (6, 12, 18, 24, 30, 36, 48)


class Keithley2425(Keithley2420):
    title, identity_pattern = "Keithley 2425", r"KEITHLEY.*MODEL 2425\b"
    max_voltage = 105.0
    voltage_accuracy: ClassVar[Accuracy] = _volts({**VOLTS, 100.0: (1.5e-4, 5e-3)})
    protection_steps: ClassVar[tuple[float, ...]] = (10, 20, 30, 40, 50, 60, 80)


class Keithley2440(Keithley2400):
    title, identity_pattern = "Keithley 2440", r"KEITHLEY.*MODEL 2440\b"
    max_voltage, max_current, power_corner = 42.0, 5.25, (10.5, 1.05)
    voltage_accuracy: ClassVar[Accuracy] = _volts(
        {0.2: VOLTS[0.2], 2.0: VOLTS[2], 10.0: (1.5e-4, 7.5e-4), 40.0: (1.5e-4, 3e-3)}
    )
    current_accuracy: ClassVar[Accuracy] = _amperes({**AMPERES, 1.0: (6e-4, 5.7e-4), 5.0: (1e-3, 3.42e-3)})
    protection_steps: ClassVar[tuple[float, ...]] = (4, 8, 12, 16, 20, 24, 32)


class Keithley2450(Keithley):
    title, identity_pattern = "Keithley 2450", r"KEITHLEY.*MODEL 2450\b"
    max_voltage, max_current = 210.0, 1.05
    voltage_accuracy = Keithley2400.voltage_accuracy
    current_accuracy: ClassVar[Accuracy] = _amperes({**AMPERES, 0.1: (2.5e-4, 6e-6), 1.0: (3e-4, 5e-4)})
    protection_steps = (2, 5, 10, 20, 40, 60, 80, 100, 120, 140, 160, 180)
    off_states = ("OUTP:VOLT:SMOD", "OUTP:CURR:SMOD")
    point_query = 'READ? "defbuffer1",SOUR,READ'
    # Its manual gives no formula; the 2400's time is allowed for, and one conversion is certain.
    point_seconds, least_point_seconds = Keithley2400.point_seconds, SWEEP_CYCLES / 60
    least_delay: ClassVar[float] = 50e-6  # s, unless it is 0
    least_share_of_range: ClassVar[float] = 0.107  # one manual wants a limit above 10.6 % of a fixed range

    def on_connect(self) -> None:
        self.link.write("*LANG?")
        if (language := self.link.read(self.connection.timeout)) != "SCPI":
            raise InstrumentError(f"The {self} speaks {language!r}. Set its command set to SCPI and restart it.")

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
            {"SOUR:CURR:VLIM": round(ceiling, 3), "SENS:VOLT:RANG": _range(full_scale), "SENS:VOLT:RANG:AUTO": False},
            before=("SENS:VOLT:RANG MIN",),
        )

    def _as_voltage_source(self, full_scale: float, highest: float) -> None:
        lowest = decimal(min(self.current_accuracy))
        self.apply({"SOUR:FUNC": "VOLT"})
        self._plain_readings("CURR", SWEEP_CYCLES, four_wire=True)
        self.apply(
            {
                "SOUR:VOLT:RANG": _range(full_scale),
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
            {"SOUR:VOLT:ILIM": limit, "SENS:CURR:RANG": _range(full_scale), "SENS:CURR:RANG:AUTO": False},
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

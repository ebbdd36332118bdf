"""What Keithley's SCPI SourceMeters share: the off state, ranges, and loading a list."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from drivers.errors import InstrumentError
from drivers.keithley.specifications import OVER_RANGE, SWEEP_CYCLES
from drivers.roles import Limits, range_for
from drivers.scpi import chunks
from drivers.scpi_source_meter import ScpiSourceMeter
from drivers.settings import Setting, Value, between

VALUES_PER_LINE = 100
TRANSFER_PER_POINT = 0.001  # s for the instrument to format a point; the link adds its own time


def range_setting(full_scale: float) -> Setting:
    """Some models answer with the range's name, others with its reach."""
    return between(full_scale, 0.999 * full_scale, 1.001 * OVER_RANGE * full_scale)


class Keithley(ScpiSourceMeter):
    off_states: ClassVar[tuple[str, ...]]
    # Above this voltage the current is limited to the second number.
    power_corner: ClassVar[tuple[float, float]] = (21.0, 0.105)
    protection_steps: ClassVar[tuple[float, ...]]
    point_query: ClassVar[str]
    separate_limits = False
    integration_cycles = SWEEP_CYCLES
    least_current = 2e-6
    longest_line = 1000  # its buffer holds 2048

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

    def run(self) -> None:
        self._output_on()
        self._start()

    def sweep(self, voltages: Sequence[float], rest: float, dwell: float) -> tuple[list[float], list[float]]:
        self._load(voltages, rest, dwell)
        self._start()
        self.send("*OPC?", wait=self._listed * (dwell + 2 * self.point_seconds))
        return self.fetch()

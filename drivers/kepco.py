"""Kepco bipolar supplies. On these, `OUTP OFF` disconnects nothing and may short a lit module."""

from collections.abc import Sequence

from drivers.errors import InstrumentError
from drivers.roles import Limits, ListSource, Source
from drivers.scpi import ScpiInstrument, chunks, decimal

LIST_RUNNING = 16384
POINTS_PER_LINE = 24  # keeps a line under the supply's 253 characters
LEAD_IN = 3  # steps at the first voltage, for the module's capacitance to settle after the jump


class Bop10010MG(ScpiInstrument, ListSource):
    title = "Kepco BOP 100-10MG"
    identity_pattern = r"KEPCO.*BOP.*100-10\b|KEPCO.*100-10MG"
    max_voltage, max_current = 100.0, 10.0
    dwell_range, max_points = (93e-6, 0.034), 5900 - LEAD_IN - 2
    least_protection = 0.05

    def open_circuit(self) -> None:
        remote = ["SYST:REM ON"] if self.connection.serial else []
        # Only the BATTERY off state is an open circuit; the default one is a short.
        self.send("*CLS", *remote, "VOLT:MODE FIX", "OUTP:MODE BATTERY", "OUTP OFF")

    def is_open(self) -> bool:
        output, mode = self.peek("OUTP?", "OUTP:MODE?")
        return output == "0" and mode.upper().startswith("BATT")

    def switch_on(self, voltage: float, limits: Limits) -> None:
        self.check([voltage], limits)
        source, sink = (max(limit, self.least_protection) for limit in (limits.source, limits.sink))
        reply = self.send(
            "FUNC:MODE VOLT", "CURR:PROT:MODE FIX", f"CURR:PROT:POS {decimal(source)}",
            f"CURR:PROT:NEG {decimal(sink)}", f"VOLT {decimal(voltage)}", "FUNC:MODE?", "VOLT?", "CURR:PROT?",
        )  # fmt: skip
        # Set points have been seen to be ignored, so they are read back before the output goes on.
        found = self.numbers(reply, 4)
        if any(abs(abs(value) - abs(wanted)) > 0.05 for value, wanted in zip(found, (0, voltage, source, sink))):
            raise InstrumentError(f"The {self} did not take its set points: it reads back {reply}.")
        self.confirm("output state", self.send("OUTP ON", "OUTP?"), 1)

    def set_voltage(self, voltage: float) -> None:
        self.check([voltage])
        self.send(f"VOLT {decimal(voltage)}")

    def load(self, voltages: Sequence[float], rest: float, dwell: float) -> float:
        self.check([*voltages, rest])
        self.require("a dwell in seconds", dwell, *self.dwell_range)
        self.require("list points", len(voltages), 1, self.max_points)
        first = next(chunks(voltages, 1))
        self.send(
            "LIST:CLE", f"LIST:SET:TRIG {decimal(dwell)},ON", f"LIST:VOLT {','.join([first] * LEAD_IN)}",
            f"LIST:TRIG {first}",
        )  # fmt: skip
        for chunk in chunks([*voltages, rest], POINTS_PER_LINE):
            self.send(f"LIST:VOLT {chunk}")
        total = LEAD_IN + len(voltages) + 2
        # A count of 0 would repeat forever, and the count after LIST:CLE is not documented.
        reply = self.send(f"LIST:DWEL {decimal(dwell)}", "LIST:COUN 1", "LIST:COUN?", "LIST:VOLT:POIN?")
        self.confirm("list", reply, 1, total)
        return total * dwell

    def run(self) -> None:
        self.send("VOLT:MODE LIST")

    def is_running(self) -> bool:
        return bool(int(self.numbers(self.send("STAT:OPER:COND?"), 1)[0]) & LIST_RUNNING)


class Bop1004M(ScpiInstrument, Source):
    """With a BIT 802E or BIT 4886 card. It has no trigger output, so it is swept point by point."""

    title = "Kepco BOP 100-4M"
    identity_pattern = r"KEPCO.*100-4(?!\d)"
    max_voltage, max_current = 100.0, 4.0

    def open_circuit(self) -> None:
        # What OUTP OFF does to a lit module is unconfirmed. Zero current with the full voltage limit is certain.
        self.send(
            "*CLS", "SYST:REM ON", "VOLT:MODE FIX", "CURR 0", "FUNC:MODE CURR", f"VOLT {decimal(self.max_voltage)}",
            "OUTP ON",
        )  # fmt: skip

    def is_open(self) -> bool:
        mode, current, voltage, output = self.numbers(";".join(self.peek("FUNC:MODE?", "CURR?", "VOLT?", "OUTP?")), 4)
        return mode == 1 and abs(current) < 2e-3 and voltage > 0.99 * self.max_voltage and output == 1

    def switch_on(self, voltage: float, limits: Limits) -> None:
        self.check([voltage], limits)
        # FUNC:MODE turns autorange back on, which can spike at a quarter of full scale.
        reply = self.send(
            f"VOLT {decimal(voltage)}", "FUNC:MODE VOLT", "VOLT:RANG 1",
            f"CURR {decimal(max(limits.sink, limits.source))}", "FUNC:MODE?",
        )  # fmt: skip
        self.confirm("voltage mode", reply, 0)

    def set_voltage(self, voltage: float) -> None:
        self.check([voltage])
        self.send(f"VOLT {decimal(voltage)}")

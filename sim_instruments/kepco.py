"""Kepco BOP supplies in their two dialects."""

import re

import numpy as np

from sim_instruments.scpi import Parser, ScpiDevice, ScpiError, choice, real, switch
from sim_instruments.wiring import Drive, Wiring


def truncating(low: float, high: float) -> Parser:
    """Only four digits before the point and eight after it are parsed."""
    return lambda text: real(low, high)(re.sub(r"(\.\d{8})\d+", r"\1", re.sub(r"^([+-]?\d{4})\d+", r"\1", text)))


class Bop(ScpiDevice):
    no_error, unknown_header, longest_line, optional_root = '0,"No error"', -100, 253, "SOUR:"
    amperes: float
    capacity: int

    def __init__(self, wiring: Wiring, name: str, identity: str, dwell: tuple[float, float]) -> None:
        super().__init__(wiring, name, identity)
        self.levels: list[float] = []
        self.trigger_at: int | None = None
        self.settings = {
            "FUNC:MODE": (choice("VOLT", "CURR"), "VOLT"),
            "VOLT": (truncating(-100, 100), 0.0),
            "CURR": (truncating(-self.amperes, self.amperes), 0.0),
            "OUTP": (switch, 0),
            "SYST:REM": (switch, 0),
            "LIST:DWEL": (truncating(*dwell), 0.0),
            "LIST:COUN": (real(0, 255), 0.0),
        }
        self.commands |= {
            "FUNC:MODE?": lambda _: str(int(self.state["FUNC:MODE"] == "CURR")),
            "LIST:CLE": self._clear,
            "LIST:VOLT": self._append,
            "LIST:VOLT:POIN?": lambda _: str(len(self.levels)),
            "VOLT:MODE": self._set_mode,
            "STAT:OPER:COND?": lambda _: str(16384 * self._running()),
        }

    def limits(self) -> tuple[float, float]:
        """Sink and source limit in voltage mode."""
        raise NotImplementedError

    def when_off(self) -> Drive:
        raise NotImplementedError

    def voltage_limit(self) -> float:
        raise NotImplementedError

    def reset(self) -> None:
        super().reset()
        self.levels, self.trigger_at = [], None
        self._output()

    def _running(self) -> bool:
        return len(self.wiring.drive.levels) > 1 and self.wiring.clock.now() < self.wiring.drive.end

    def changed(self, header: str) -> None:
        if header.startswith(("FUNC", "VOLT", "CURR", "OUTP")):
            self._output()

    def _output(self, levels: list[float] | None = None) -> None:
        now, state = self.wiring.clock.now(), self.state
        if not state["OUTP"]:
            drive = self.when_off()
        elif state["FUNC:MODE"] == "VOLT":
            sink, source = self.limits()
            if "current_limit" in self.pending:
                sink = min(sink, 0.6 * self.wiring.specimen.new.iph * float(self.wiring.sky.irradiance(now)) / 1000)
            drive = Drive(now, tuple(levels or [state["VOLT"]]), state["LIST:DWEL"] or 1.0, sink, source)
        elif state["CURR"] >= 0:
            # Below the module's voltage, the voltage limit sinks whatever it takes.
            drive = Drive(now, (self.voltage_limit(),), sink=self.amperes, source=state["CURR"])
        else:
            drive = Drive(now, (-self.voltage_limit(),), sink=-state["CURR"], source=self.amperes)
        self.wiring.apply(drive)

    def _clear(self, _: str) -> None:
        if self._running():
            raise ScpiError(-221)
        self.levels, self.trigger_at = [], None

    def _append(self, argument: str) -> None:
        if self._running():
            raise ScpiError(-221)
        levels = [truncating(-100, 100)(level) for level in argument.split(",")]
        if len(self.levels) + len(levels) > self.capacity:
            raise ScpiError(-223)
        self.levels += levels

    def _set_mode(self, argument: str) -> None:
        state, wiring = self.state, self.wiring
        if choice("LIST", "FIX", "HALT")(argument) != "LIST":
            if len(wiring.drive.levels) > 1:
                state["VOLT"] = wiring.drive.levels[wiring.drive.step(np.array([wiring.clock.now()]))[0]]
                self._output()
            return
        if not self.levels or not state["LIST:DWEL"] or state["FUNC:MODE"] != "VOLT" or self._running():
            raise ScpiError(-221)
        if state["LIST:COUN"] == 0:
            wiring.abuses.append("an endless list was started")
        self._output(self.levels * int(state["LIST:COUN"] or 255))
        wiring.busy_time += len(self.levels) * state["LIST:DWEL"]
        if self.trigger_at is not None:
            wiring.pulse(wiring.drive.start + self.trigger_at * state["LIST:DWEL"])


class Bop10010MG(Bop):
    amperes, capacity = 10.0, 5900

    def __init__(self, wiring: Wiring, name: str, serial: str) -> None:
        super().__init__(wiring, name, f"KEPCO,BOP1KW 100-10 01-15-2017,{serial},4.12", (93e-6, 0.034))
        protection = truncating(0.02, 10.1)
        self.settings |= {
            "OUTP:MODE": (choice("ACT", "RES", "BATT"), "ACT"),
            "CURR:PROT:MODE": (choice("FIX", "EXT", "LESS"), "FIX"),
            "CURR:PROT:POS": (protection, 10.1),
            "CURR:PROT:NEG": (protection, 10.1),
            "LIST:SET:TRIG": (lambda text: (real(25e-6, 0.034)(text.split(",")[0]), switch(text.split(",")[-1])), None),
        }
        words = {"ACT": "ACTIVE", "RES": "RESISTIVE", "BATT": "BATTERY"}
        self.commands |= {
            "OUTP:MODE?": lambda _: words[self.state["OUTP:MODE"]],
            "CURR:PROT?": lambda _: f"{self.state['CURR:PROT:POS']:.4E},{self.state['CURR:PROT:NEG']:.4E}",
            "LIST:TRIG": self._append_trigger,
        }

    def _append_trigger(self, argument: str) -> None:
        if not self.levels or self.state["LIST:SET:TRIG"] is None:
            raise ScpiError(-221)
        self._append(argument)
        self.trigger_at = len(self.levels) - 1

    def limits(self) -> tuple[float, float]:
        return self.state["CURR:PROT:NEG"], self.state["CURR:PROT:POS"]

    def voltage_limit(self) -> float:
        return 101.0

    def when_off(self) -> Drive:
        limit = {"ACT": 10.1, "RES": 0.05, "BATT": 0.0}[self.state["OUTP:MODE"]]
        return Drive(self.wiring.clock.now(), sink=limit, source=limit)


class Bop1004M(Bop):
    amperes, capacity = 4.0, 1002

    def __init__(self, wiring: Wiring, name: str, serial: str) -> None:
        super().__init__(wiring, name, f"KEPCO, BIT 802E 100-4 {serial} 1.8-1.8", (5e-4, 10))
        self.settings["VOLT:RANG"] = (choice("1", "4"), "AUTO")

    def changed(self, header: str) -> None:
        if header == "FUNC:MODE":
            self.state["VOLT:RANG"] = "AUTO"
        before = self.wiring.drive
        super().changed(header)
        crossed = (before.levels[-1] - 25) * (self.wiring.drive.levels[0] - 25) < 0
        if header == "VOLT" and crossed and before.source > 0 and self.state["VOLT:RANG"] == "AUTO":
            self.wiring.abuses.append("autoranging spiked at 25 V")

    def limits(self) -> tuple[float, float]:
        return abs(self.state["CURR"]), abs(self.state["CURR"])

    def voltage_limit(self) -> float:
        return float(abs(self.state["VOLT"]))

    def when_off(self) -> Drive:
        """Zero volts at the least current limit: close to open circuit, but not it."""
        return Drive(self.wiring.clock.now(), sink=0.02, source=0.02)

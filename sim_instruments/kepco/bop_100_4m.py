"""The BOP 100-4M behind its interface card."""

from typing import Any

from sim_instruments.drive import Drive
from sim_instruments.kepco.shared import CONVERTER_STEPS, VOLTS, Bop, truncating
from sim_instruments.scpi import Parser, choice, switch
from sim_instruments.wiring import Wiring


class Bop1004M(Bop):
    amperes = 4.0
    capacity = 1002
    sticking = ("OUTP", "FUNC:MODE", "VOLT", "CURR")
    low_range = 0.25  # of full scale

    def __init__(self, wiring: Wiring, name: str, serial: str) -> None:
        super().__init__(wiring, name, "", (5e-4, 10))
        self.serial = serial
        self.fit_card("802E")
        self.settings |= {"VOLT:RANG": (choice("1", "4"), "4"), "VOLT:RANG:AUTO": (switch, 1)}
        self.commands["DIAG:TST?"] = self._swing

    def fit_card(self, card: str) -> None:
        """The interface card, "802E" or "4886", gives the identity."""
        self.identity = {
            "802E": f"KEPCO, BIT 802E 100-4 {self.serial} 1.8-1.8",
            "4886": f"KEPCO,BIT 4886 100-4  01-15-2017,{self.serial},4.04-1.82",
        }[card]

    def show(self, value: Any) -> str:
        if isinstance(value, float) and 0 < abs(value) < 1:
            return f"{value:.8f}".rstrip("0").replace("0.", ".", 1) + "E0"
        return super().show(value)

    def reported(self, header: str) -> Any:
        """Set points read back as the converter holds them."""
        if header not in self.ratings:
            return super().reported(header)
        step = self.ratings[header] / CONVERTER_STEPS
        return round(super().reported(header) / step) * step

    def is_live(self) -> bool:
        return super().is_live() and self.state["CURR"] != 0

    def releases(self, header: str, value: Any) -> bool:
        return (header, value) in (("OUTP", 0), ("CURR", 0), ("FUNC:MODE", "CURR"))

    def changed(self, header: str) -> None:
        state, before = self.state, self.wiring.drive
        if header in ("FUNC:MODE", "VOLT:RANG"):
            state["VOLT:RANG:AUTO"] = int(header == "FUNC:MODE")
        if state["VOLT:RANG:AUTO"]:
            state["VOLT:RANG"] = "1" if abs(state["VOLT"]) > self.low_range * VOLTS else "4"
        super().changed(header)
        if header == "VOLT" and state["VOLT:RANG:AUTO"] and before.source > 0 and not before.clamp:
            boundary = self.low_range * VOLTS
            if (abs(before.levels[-1]) - boundary) * (abs(self.wiring.drive.levels[0]) - boundary) < 0:
                self.wiring.abuses.append("autoranging spiked at 25 V")

    def _bounded(self, quantity: str) -> Parser:
        if quantity == "VOLT" and self.state["VOLT:RANG"] == "4" and not self.state["VOLT:RANG:AUTO"]:
            return truncating(-self.low_range * VOLTS, self.low_range * VOLTS)
        return super()._bounded(quantity)

    def _clear(self, argument: str) -> None:
        super()._clear(argument)
        self.state["LIST:COUN"] = 1

    def _swing(self, _: str) -> str:
        """The self-test takes the output to both extremes."""
        for level in (VOLTS, -VOLTS):
            self.wiring.apply(Drive(self.wiring.clock.now(), (level,), sink=self.amperes, source=self.amperes))
        if self.wiring.module_connected:
            self.wiring.abuses.append("the self-test swung the output with a module connected")
        self._output()
        return "0"

    def limits(self) -> tuple[float, float]:
        return abs(self.state["CURR"]), abs(self.state["CURR"])

    def voltage_limit(self) -> float:
        return float(abs(self.state["VOLT"]))

    def when_off(self) -> Drive:
        """Zero volts at the least current limit: close to open circuit, but not it."""
        return Drive(self.wiring.clock.now(), sink=0.02, source=0.02)

"""Kepco BOP supplies in their two dialects."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sim_instruments.drive import Clamp, Drive
from sim_instruments.meters import Converter
from sim_instruments.scpi import Parser, ScpiError, arguments, choice, integer, real, switch
from sim_instruments.source import SourceDevice
from sim_instruments.wiring import Wiring

VOLTS = 100.0
LIST_RUNNING = 16384
VALUES_PER_QUERY = 16
MOST_REPEATS = 255
READBACK_ERROR = 5e-4  # of the reading, and again of full scale
CONVERTER_STEPS = 2**15  # from zero to full scale
SURPLUS_DIGITS = re.compile(r"(\.\d{8})\d+|^([+-]?\d{4})\d+")
SIDES = ("POS", "NEG")


def truncating(low: float, high: float) -> Parser:
    """Only four digits before the point and eight after it are parsed."""
    parse = real(low, high)
    return lambda text: parse(SURPLUS_DIGITS.sub(lambda digits: digits[1] or digits[2], text))


class Bop(SourceDevice):
    no_error, unknown_header, longest_line, optional_root = '0,"No error"', -100, 253, "SOUR:"
    spellings = (
        "{VOLT,CURR}[:LEV][:IMM][:AMPL]",
        "{VOLT,CURR}[:LEV]:{PROT,LIM,PROT:LIM}[:BOTH]",
        "{VOLT,CURR}[:LEV]:{PROT,LIM,PROT:LIM}:{POS,NEG}",
        "{VOLT,CURR}[:LEV]:{PROT:MODE,RANG,RANG:AUTO}",
        "LIST:{VOLT,CURR}[:LEV]",
        "MEAS[:SCAL]:{VOLT,CURR}[:DC]",
        "OUTP[:STAT]",
    )
    amperes: float
    capacity: int

    def __init__(self, wiring: Wiring, name: str, identity: str, dwell: tuple[float, float]) -> None:
        super().__init__(wiring, name, identity)
        self.ratings = {"VOLT": VOLTS, "CURR": self.amperes}
        self.levels: list[float] = []
        self.dwells: list[float] = []
        self.listed = "VOLT"  # what the list's levels are
        self.trigger_at: int | None = None
        self.playing: Drive | None = None
        self.fix_holds_the_point = True  # the manuals also say that the earlier setting returns
        self.settings = {
            "FUNC:MODE": (choice("VOLT", "CURR"), "VOLT"),
            "OUTP": (switch, 0),
            "SYST:REM": (switch, 0),
            "LIST:COUN": (integer(0, MOST_REPEATS), 0),
            "LIST:QUER": (integer(0, self.capacity - 1), 0),
        }
        self.commands |= {
            "FUNC:MODE?": lambda _: str(int(self.reported("FUNC:MODE") == "CURR")),
            "LIST:CLE": self._clear,
            "LIST:DWEL": partial(self._append_dwells, truncating(*dwell)),
            "LIST:DWEL?": lambda _: self._excerpt(self.dwells),
            "LIST:DWEL:POIN?": lambda _: str(len(self.dwells)),
            "STAT:OPER:COND?": lambda _: str(LIST_RUNNING if self._running() else 0),
            "SYST:BEEP": lambda _: None,
        }
        for quantity in self.ratings:
            self.settings[quantity] = (partial(self._set_point, quantity), 0.0)
            self.commands |= {
                f"LIST:{quantity}": partial(self._append, quantity),
                f"LIST:{quantity}?": partial(self._list_values, quantity),
                f"LIST:{quantity}:POIN?": partial(self._list_length, quantity),
                f"{quantity}:MODE": partial(self._set_mode, quantity),
                f"{quantity}:MODE?": partial(self._mode, quantity),
                f"MEAS:{quantity}?": partial(self._measure, quantity, Converter(wiring, f"{name} {quantity}")),
            }

    def limits(self) -> tuple[float, float]:
        """Sink and source limit in voltage mode."""
        raise NotImplementedError

    def when_off(self) -> Drive:
        raise NotImplementedError

    def voltage_limit(self) -> float:
        raise NotImplementedError

    def clamp(self) -> Clamp:
        """Below the module's voltage, the voltage limit sinks whatever it takes."""
        return Clamp(-self.voltage_limit(), self.voltage_limit(), self.amperes)

    def is_on(self) -> bool:
        return bool(self.state["OUTP"])

    def show(self, value: Any) -> str:
        if not isinstance(value, float):
            return str(value)
        mantissa, exponent = f"{value:.6E}".split("E")
        return f"{float(mantissa)}E{int(exponent)}"

    def reset(self) -> None:
        super().reset()
        self.levels, self.dwells, self.trigger_at = [], [], None
        self._output()

    def changed(self, header: str) -> None:
        if header.startswith(("FUNC", "VOLT", "CURR", "OUTP")):
            self._output()

    def _bounded(self, quantity: str) -> Parser:
        high, low = (self.state.get(f"{quantity}:LIM:{side}", self.ratings[quantity]) for side in SIDES)
        return truncating(-low, high)

    def _set_point(self, quantity: str, text: str) -> float:
        return float(self._bounded(quantity)(text))

    def _drive(self, levels: tuple[float, ...], dwell: float) -> Drive:
        now = self.wiring.clock.now()
        if self.state["FUNC:MODE"] == "CURR":
            return Drive.of_current(now, levels, self.clamp(), dwell)
        sink, source = self.limits()
        if "current_limit" in self.pending:
            sink = min(sink, 0.6 * self.wiring.specimen.new.iph * float(self.wiring.sky.irradiance(now)) / 1000)
        return Drive(now, levels, dwell, sink, source)

    def _output(self, playing: Drive | None = None) -> None:
        self.playing = playing
        steady = self._drive((self.state[self.state["FUNC:MODE"]],), 1.0)
        self.wiring.apply((playing or steady) if self.is_on() else self.when_off())

    def _measure(self, quantity: str, converter: Converter, _: str) -> str:
        now, scale = self.wiring.clock.now(), self.ratings[quantity]
        voltage, current = self.wiring.operating_points(np.array([now]))
        true = voltage - self.wiring.leads * current if quantity == "VOLT" else -current
        step = scale / CONVERTER_STEPS
        return self.show(float(converter.convert(true, now, (READBACK_ERROR, READBACK_ERROR * scale), step, step)[0]))

    def _running(self) -> bool:
        return self.playing is not None and self.wiring.clock.now() < self.playing.end

    def _require_idle(self) -> None:
        if self._running():
            raise ScpiError(-221)

    def _clear(self, _: str) -> None:
        self._require_idle()
        self.levels, self.dwells, self.trigger_at = [], [], None
        self.state["LIST:QUER"] = 0

    def _extend(self, values: list[float], parser: Callable[[str], float], argument: str) -> None:
        self._require_idle()
        more = [parser(value) for value in argument.split(",")]
        if len(values) + len(more) > self.capacity:
            raise ScpiError(-223)
        values += more

    def _append(self, quantity: str, argument: str) -> None:
        if self.levels and self.listed != quantity:
            raise ScpiError(-221)
        self._extend(self.levels, self._bounded(quantity), argument)
        self.listed = quantity

    def _append_dwells(self, parser: Parser, argument: str) -> None:
        self._extend(self.dwells, parser, argument)

    def _excerpt(self, values: list[float]) -> str:
        first = self.state["LIST:QUER"]
        return ",".join(map(self.show, values[first : first + VALUES_PER_QUERY]))

    def _list_values(self, quantity: str, _: str) -> str:
        if self.levels and self.listed != quantity:
            raise ScpiError(-221)
        return self._excerpt(self.levels)

    def _list_length(self, quantity: str, _: str) -> str:
        return str(len(self.levels) if self.listed == quantity else 0)

    def _mode(self, quantity: str, _: str) -> str:
        return "LIST" if self._running() and self.listed == quantity else "FIXED"

    def _set_mode(self, quantity: str, argument: str) -> None:
        mode = choice("LIST", "FIX", "HALT")(argument)
        if mode == "LIST":
            self._start(quantity)
        elif self.playing and self.listed == quantity:
            left = self.playing.rest(self.wiring.clock.now()).levels
            if mode == "HALT" and self._running():
                cycle = len(self.playing.levels) // (self.state["LIST:COUN"] or MOST_REPEATS)
                self._output(self._drive(left[: len(left) % cycle or cycle], self.playing.dwell))
                return
            if self.fix_holds_the_point or not self._running():
                self.state[quantity] = left[0]
            self._output()

    def _start(self, quantity: str) -> None:
        self._require_idle()
        if not self.levels or not self.dwells or not quantity == self.listed == self.state["FUNC:MODE"]:
            raise ScpiError(-221)
        if len(self.dwells) not in (1, len(self.levels)):
            raise ScpiError(-226)
        if self.state["LIST:COUN"] == 0:
            self.wiring.abuses.append("an endless list was started")
        # A drive has one dwell, so longer ones are rounded to multiples of the shortest.
        dwell = min(self.dwells)
        repeats = np.resize(np.round(np.array(self.dwells) / dwell).astype(int), len(self.levels))
        cycle = tuple(np.repeat(self.levels, repeats).tolist())
        drive = self._drive(cycle * (self.state["LIST:COUN"] or MOST_REPEATS), dwell)
        self._output(drive)
        self.wiring.busy_time += len(cycle) * dwell
        if self.trigger_at is not None:
            self.wiring.pulse(drive.start + int(repeats[: self.trigger_at].sum()) * dwell)


class Bop10010MG(Bop):
    amperes, capacity = 10.0, 5900
    least_protection, most_protection = 0.002, 1.01  # shares of the rating

    def __init__(self, wiring: Wiring, name: str, serial: str) -> None:
        super().__init__(wiring, name, f"KEPCO,BOP1KW 100-10 01-15-2017,{serial},4.12", (93e-6, 0.034))
        self.drifts_up = True  # the sign of the voltage on open terminals in the BATTERY off state
        self.control_pin_high = True  # pin 2 of the trigger port, which floats high
        self.settings |= {
            "OUTP:MODE": (choice("ACT", "RES", "BATT"), "ACT"),
            "OUTP:CONT": (choice("HIGH", "LOW", "STAN", "OFF"), "STAN"),
            "LIST:SET:TRIG": (self._trigger_pulse, None),
        }
        for quantity, rating in self.ratings.items():
            least, most = self.least_protection * rating, self.most_protection * rating
            self.settings[f"{quantity}:PROT:MODE"] = (choice("FIX", "EXT", "LESS"), "FIX")
            self._add_pair(f"{quantity}:PROT", truncating(least, most), most)
            self._add_pair(f"{quantity}:PROT:LIM", truncating(least, most), most)
            self._add_pair(f"{quantity}:LIM", truncating(0, rating), rating)
        self.commands |= {"LIST:TRIG": self._append_trigger, "OUTP?": lambda _: str(int(self._pin_or(self.reported)))}

    def _add_pair(self, header: str, parser: Parser, default: float) -> None:
        """A setting with a positive and a negative side, which the bare header sets together."""
        sides = [f"{header}:{side}" for side in SIDES]

        def set_both(text: str) -> None:
            for side in sides:
                self.write(side, parser(text))

        self.settings |= dict.fromkeys(sides, (parser, default))
        self.commands[header] = set_both
        self.commands[f"{header}?"] = lambda _: ",".join(self.show(self.state[side]) for side in sides)

    def show(self, value: Any) -> str:
        words = {"ACT": "ACTIVE", "RES": "RESISTIVE", "BATT": "BATTERY", "FIX": "FIXED", "EXT": "EXTERNAL"}
        return (words | {"STAN": "STANDBY"}).get(value) or super().show(value)

    def write(self, header: str, value: Any) -> None:
        if re.fullmatch(r"\w+:PROT:(POS|NEG)", header) and value > self.state[header.replace("PROT", "PROT:LIM")]:
            raise ScpiError(-222)
        super().write(header, value)

    def _pin_or(self, setting: Callable[[str], Any]) -> bool:
        """The output's state: the pin's where it is in control, else the setting's."""
        if self.state["OUTP:CONT"] in ("HIGH", "LOW"):
            return self.control_pin_high == bool(self.state["OUTP:CONT"] == "HIGH")
        return bool(setting("OUTP"))

    def is_on(self) -> bool:
        return self._pin_or(self.state.__getitem__)

    def _trigger_pulse(self, text: str) -> tuple[float, int]:
        width, polarity = [*arguments(text), "", ""][:2]
        return real(25e-6, 0.034)(width), switch(polarity)

    def _append_trigger(self, argument: str) -> None:
        if not self.levels or self.state["LIST:SET:TRIG"] is None:
            raise ScpiError(-221)
        self._append(self.listed, argument)
        self.trigger_at = len(self.levels) - 1

    def _protection(self, quantity: str, side: str) -> float:
        """Nothing is wired to the analogue port, so the external limits are at their most."""
        if self.state[f"{quantity}:PROT:MODE"] == "EXT":
            return self.most_protection * self.ratings[quantity]
        return float(self.state[f"{quantity}:PROT:{side}"])

    def limits(self) -> tuple[float, float]:
        return self._protection("CURR", "NEG"), self._protection("CURR", "POS")

    def voltage_limit(self) -> float:
        return self._protection("VOLT", "POS")

    def clamp(self) -> Clamp:
        return Clamp(-self._protection("VOLT", "NEG"), self.voltage_limit(), self.amperes, self.drifts_up)

    def when_off(self) -> Drive:
        now = self.wiring.clock.now()
        if self.state["OUTP:MODE"] == "BATT":
            return Drive.of_current(now, (0.0,), self.clamp())
        limit = {"ACT": 10.1, "RES": 0.05}[self.state["OUTP:MODE"]]
        return Drive(now, sink=limit, source=limit)


class Bop1004M(Bop):
    amperes, capacity = 4.0, 1002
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

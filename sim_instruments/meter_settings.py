"""The settings of the Keysight 344xxA meters: which model has which, and how they depend on each other."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from sim_instruments.scpi import Parser, ScpiDevice, ScpiError, arguments, choice, integer, quoted, real, switch
from sim_instruments.scpi_syntax import shortened
from sim_instruments.wiring import Wiring

LINE_FREQUENCY = 50
TIMER_STEP = 2e-5  # s
INFINITE = 9.9e37
VOLTS = (0.1, 1.0, 10.0, 100.0, 1000.0)
OHMS = (1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8)
RANGES = {
    "VOLT:DC": VOLTS,
    "VOLT:AC": (0.1, 1.0, 10.0, 100.0, 750.0),
    "CURR:DC": (0.01, 0.1, 1.0, 3.0),
    "CURR:AC": (1.0, 3.0),
    "RES": OHMS,
    "FRES": OHMS,
}
INTEGRATING = ("VOLT:DC", "CURR:DC", "RES", "FRES")
COUNTING = ("FREQ", "PER")
FUNCTIONS = (*RANGES, *COUNTING, "CONT", "DIOD")
# Power-line cycles -> resolution as a share of the range.
COARSE = {0.02: 1e-4, 0.2: 1e-5, 1: 3e-6, 10: 1e-6, 100: 3e-7}
FINE = {0.006: 6e-6, 0.02: 3e-6, 0.06: 1.5e-6, 0.2: 7e-7, 1: 3e-7, 2: 2e-7, 10: 1e-7, 100: 3e-8}
DIGITISING = {0.001: 3e-5, 0.002: 1.5e-5} | FINE
OWN_WORDS = {
    "BANDWIDTH": "BAND",
    "DETECTOR": "DET",
    "ENABLED": "ENAB",
    "LICENSE": "LIC",
    "SCALE": "SCAL",
    "SMOOTHING": "SMO",
}
KEPT_BY_CONFIGURE = ("DISP", "FORM", "SYST")


@dataclass(frozen=True)
class Model:
    maker: str
    firmware: str
    memory: int
    resolutions: dict[float, float]
    default_cycles: float
    most_samples: int
    most_triggers: int
    timer: bool = False
    digitiser: bool = False  # pretrigger samples and a level trigger
    truevolt: bool = False


AGILENT = ("Agilent Technologies", "2.41-2.40-0.09-46-09")
KEYSIGHT = ("Keysight Technologies", "A.03.01-03.15-03.01-00.52-04-02")
WITHOUT_2_CYCLES = {cycles: share for cycles, share in DIGITISING.items() if cycles != 2}
MODELS = {
    "34401A": Model("HEWLETT-PACKARD", "11-5-2", 512, COARSE, 10, 50_000, 50_000),
    "34410A": Model(*AGILENT, 50_000, FINE, 1, 50_000, 50_000, timer=True),
    "34411A": Model(*AGILENT, 10**6, DIGITISING, 1, 10**6, 10**6, timer=True, digitiser=True),
    "34461A": Model(*KEYSIGHT, 10_000, COARSE, 10, 10**6, 10**6, truevolt=True),
    "34465A": Model(*KEYSIGHT, 50_000, WITHOUT_2_CYCLES, 10, 10**9, 10**9, timer=True, digitiser=True, truevolt=True),
}


def step_up(offered: Sequence[float]) -> Parser:
    """A value between two steps selects the higher one."""
    return lambda text: float(min(step for step in offered if step >= real(0, max(offered))(text)))


def _timer_steps(low: float) -> Parser:
    return lambda text: round(real(low, 3600)(text) / TIMER_STEP) * TIMER_STEP


def _function(text: str) -> str:
    name = shortened(quoted(text)).removesuffix(":DC").replace("VOLT:DC:RAT", "VOLT:RAT")
    if name != "VOLT:RAT" and name not in FUNCTIONS and f"{name}:DC" not in FUNCTIONS:
        raise ScpiError(-224)
    return f'"{name}"'


def _switch_or_once(text: str) -> int | str:
    return "ONCE" if text.upper() == "ONCE" else switch(text)


def _data_format(text: str) -> str:
    return {"ASC": "ASC,9", "REAL": "REAL,64"}[choice("ASC", "REAL")(text.split(",")[0])]


class KeysightSettings(ScpiDevice):
    optional_root = "SENS:"
    spellings = (
        "{VOLT,CURR}[:DC]:{RANG,RANG:AUTO,NPLC,RES,ZERO:AUTO,APER,APER:ENAB,NULL:VAL,IMP:AUTO}",
        "{VOLT,CURR}[:DC]:NULL[:STAT]",
        "{VOLT:AC,CURR:AC,RES,FRES}:NULL[:STAT]",
        "{CONF,MEAS}[:VOLT][:DC]",
        "{CONF,MEAS}:CURR[:DC]",
        "FUNC[:ON]",
        "FORM[:DATA]",
        "CALC:{SCAL,SMO}[:STAT]",
        "DISP[:WIND][:STAT]",
        "DISP[:WIND]:TEXT[:DATA]",
        "DISP[:WIND]:TEXT:CLE",
        "SYST:BEEP[:IMM]",
    )

    def __init__(self, wiring: Wiring, name: str, serial: str, model: str) -> None:
        self.model = model
        self.facts = MODELS[model]
        super().__init__(wiring, name, f"{self.facts.maker},{model},{serial},{self.facts.firmware}")
        self._add_functions()
        self._add_triggering()
        self._add_maths()
        self._add_front_panel()

    def _add_functions(self) -> None:
        self.settings["FUNC"] = (_function, '"VOLT"')
        for function, ranges in RANGES.items():
            self.settings[f"{function}:RANG"] = (step_up(ranges), ranges[-1])
            self.settings[f"{function}:RANG:AUTO"] = (switch if self.model == "34401A" else _switch_or_once, 1)
        for function in COUNTING:
            self.settings[f"{function}:APER"] = (step_up((0.01, 0.1, 1)), 0.1)
            self.settings[f"{function}:VOLT:RANG"] = (step_up(RANGES["VOLT:AC"]), 10.0)
            self.settings[f"{function}:VOLT:RANG:AUTO"] = (switch, 1)
        for function in INTEGRATING:
            cycles = step_up(list(self.facts.resolutions))
            self.settings[f"{function}:NPLC"] = (cycles, float(self.facts.default_cycles))
            self.commands[f"{function}:RES"] = partial(self.set_resolution, function)
            self.commands[f"{function}:RES?"] = partial(self._resolution, function)
            if self.model != "34401A" and function != "FRES":
                self.settings[f"{function}:ZERO:AUTO"] = (_switch_or_once, 1)
            if self.facts.timer:
                self.settings[f"{function}:APER"] = (real(TIMER_STEP if self.facts.digitiser else 1e-4, 1), 0.1)
                self.settings[f"{function}:APER:ENAB"] = (switch, 0)
        if self.model == "34401A":
            self.settings["ZERO:AUTO"] = (_switch_or_once, 1)
            self.settings["INP:IMP:AUTO"] = (switch, 0)
            self.settings["DET:BAND"] = (step_up((3, 20, 200)), 20.0)
        else:
            self.settings["VOLT:DC:IMP:AUTO"] = (switch, 0)
            self.settings["FORM:DATA"] = (_data_format, "ASC,9")
            self.settings["FORM:BORD"] = (choice("NORM", "SWAP"), "NORM")

    def _add_triggering(self) -> None:
        facts = self.facts
        sources = ("IMM", "BUS", "EXT", "INT") if facts.digitiser else ("IMM", "BUS", "EXT")
        self.settings |= {
            "TRIG:SOUR": (choice(*sources), "IMM"),
            "TRIG:COUN": (self._trigger_count, 1.0),
            "TRIG:DEL": (_timer_steps(0), 0.0),
            "TRIG:DEL:AUTO": (switch, 1),
            "SAMP:COUN": (integer(1, facts.most_samples), 1),
        }
        if self.model != "34401A":
            self.settings["TRIG:SLOP"] = (choice("POS", "NEG"), "NEG")
        if facts.timer:
            self.settings["SAMP:SOUR"] = (choice("IMM", "TIM"), "IMM")
            self.settings["SAMP:TIM"] = (_timer_steps(TIMER_STEP), 1.0)
            self.commands["SAMP:TIM?"] = self._timer
        if facts.digitiser:
            self.settings["SAMP:COUN:PRET"] = (integer(0, facts.memory - 1), 0)
            self.settings["TRIG:LEV"] = (real(-1000, 1000), 0.0)

    def _add_maths(self) -> None:
        number = real(-1e15, 1e15)
        if self.model != "34401A":
            for function in RANGES:
                self.settings[f"{function}:NULL:STAT"] = (switch, 0)
                self.settings[f"{function}:NULL:VAL"] = (number, 0.0)
        if self.facts.truevolt:
            self.settings["CALC:SCAL:STAT"] = (switch, 0)
            self.settings["CALC:SCAL:FUNC"] = (choice("DB", "DBM"), "DBM")
        else:
            self.settings["CALC:STAT"] = (switch, 0)
            self.settings["CALC:FUNC"] = (choice("NULL", "DB", "DBM", "AVER", "LIM"), "NULL")
            self.settings["CALC:NULL:OFFS"] = (number, 0.0)
        if self.model == "34465A":
            self.settings["CALC:SMO:STAT"] = (switch, 0)

    def _add_front_panel(self) -> None:
        self.settings |= {
            "DISP": (switch, 1),
            "DISP:TEXT": (lambda text: f'"{quoted(text)}"', '""'),
            "SYST:BEEP:STAT": (switch, 1),
        }
        self.commands |= {
            "DISP:TEXT:CLE": lambda _: self.write("DISP:TEXT", '""'),
            "ROUT:TERM?": lambda _: "FRON",
            "SYST:BEEP": lambda _: None,
        }
        if self.model != "34401A":
            self.commands["SYST:LFR?"] = lambda _: f"+{LINE_FREQUENCY}"
        if self.facts.truevolt:
            self.commands["SYST:LIC:CAT?"] = lambda _: '""'
        elif self.model != "34401A":  # the second line of the display
            self.settings["DISP:WIND2:STAT"] = (switch, 1)
            self.settings["DISP:WIND2:TEXT"] = self.settings["DISP:TEXT"]
            self.commands["DISP:WIND2:TEXT:CLE"] = lambda _: self.write("DISP:WIND2:TEXT", '""')

    def canonical(self, header: str) -> str:
        return super().canonical(re.sub("[A-Z]+", lambda word: OWN_WORDS.get(word[0], word[0]), header))

    @property
    def function(self) -> str:
        """As the headers of its settings begin."""
        name: str = self.state["FUNC"].strip('"')
        return f"{name}:DC" if name in ("VOLT", "CURR") else name

    @property
    def aperture(self) -> float:
        if self.state.get(f"{self.function}:APER:ENAB"):
            return float(self.state[f"{self.function}:APER"])
        return float(self.state.get(f"{self.function}:NPLC", 1) / LINE_FREQUENCY)

    @property
    def reading_time(self) -> float:
        zeroing = self.state.get(f"{self.function}:ZERO:AUTO", self.state.get("ZERO:AUTO"))
        return (self.aperture + TIMER_STEP) * (2.1 if zeroing else 1)

    def _trigger_count(self, text: str) -> float:
        return INFINITE if shortened(text) == "INF" else float(integer(1, self.facts.most_triggers)(text))

    def _timer(self, limit: str) -> str:
        if not limit:
            return self.show(self.state["SAMP:TIM"])
        return self.show(self.reading_time if choice("MIN", "MAX")(limit) == "MIN" else 3600.0)

    def _resolution(self, function: str, _: str) -> str:
        return self.show(self.state[f"{function}:RANG"] * self.facts.resolutions[self.state[f"{function}:NPLC"]])

    def set_resolution(self, function: str, text: str) -> None:
        """Selects the shortest integration that resolves this much."""
        cycles = self.facts.default_cycles
        scale = self.state[f"{function}:RANG"]
        if shortened(text) != "DEF":
            shares = self.facts.resolutions
            wanted = real(0.999 * scale * min(shares.values()), scale)(text) * 1.002
            cycles = min(cycles for cycles, share in shares.items() if share * scale <= wanted)
        self.write(f"{function}:NPLC", float(cycles))

    def configure(self, function: str, text: str) -> None:
        """CONF: back to the defaults, but for the function, its range and its resolution."""
        scale, resolution = [*arguments(text), "DEF", "DEF"][:2]
        fixed = function in RANGES and shortened(scale) not in ("DEF", "AUTO")
        chosen = step_up(RANGES[function])(scale) if fixed else None
        self.state |= {h: default for h, (_, default) in self.settings.items() if not h.startswith(KEPT_BY_CONFIGURE)}
        self.state["FUNC"] = _function(f'"{function}"')
        if fixed:
            self.write(f"{function}:RANG", chosen)
        if function in INTEGRATING:
            self.set_resolution(function, resolution)

    def autorange(self, function: str) -> None:
        """Select the range that fits the input now."""

    def write(self, header: str, value: Any) -> None:
        function, _, setting = header.rpartition(":")
        if value == "ONCE":
            value = 0
            if header.endswith(":RANG:AUTO"):
                self.autorange(header.removesuffix(":RANG:AUTO"))
        if setting in ("RANG", "DEL"):
            self.state[f"{header}:AUTO"] = 0
        if setting in ("NPLC", "APER") and f"{function}:APER:ENAB" in self.state:
            self.state[f"{function}:APER:ENAB"] = int(setting == "APER")
        super().write(header, value)

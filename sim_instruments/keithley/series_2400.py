"""The 2400, 2401, 2420, 2425 and 2440."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sim_instruments.digital_port import pattern_commands
from sim_instruments.drive import Drive
from sim_instruments.keithley.shared import (
    AUTO_DELAY,
    FUNCTION_NAMES,
    LONGEST_LIST,
    MAINS,
    NOT_MEASURED,
    OFF_STATE,
    OTHER,
    Keithley,
    Point,
    sense_function,
)
from sim_instruments.keithley.specifications import OVER_RANGE, PROTECTION_STEPS, speed_offset
from sim_instruments.scpi import SERVICE_REQUEST, Blocked, ScpiError, arguments, choice, integer, real, switch
from sim_instruments.wiring import Wiring

ELEMENTS = ("VOLT", "CURR", "RES", "TIME", "STAT")
ACT_AT_ONCE = ("ABOR", "*RST", "*RCL", "SYST:PRES", "*TRG")
LEAST_COMPLIANCE = 0.001  # of a fixed measure range
OHMS_CURRENT = 1e-3  # A; what auto-ohms sources
BUFFER_FULL = 512  # in the measurement event register
STATISTICS: dict[str, Callable[[list[float]], Any]] = {
    "MEAN": np.mean,
    "SDEV": lambda values: np.std(values, ddof=min(1, len(values) - 1)),
    "MAX": np.max,
    "MIN": np.min,
    "PKPK": np.ptp,
}


def _elements(text: str) -> str:
    wanted = {choice(*ELEMENTS)(word) for word in text.split(",")}
    return ",".join(element for element in ELEMENTS if element in wanted)


def _data_format(text: str) -> str:
    word = choice("ASC", "SRE", "REAL", "REAL,32")(text.replace(" ", ""))
    return "REAL,32" if word == "REAL" else str(word)


class Keithley2400(Keithley):
    current_limit = "SENS:CURR:PROT"
    voltage_limit = "SENS:VOLT:PROT"
    power_error = 826
    runs_on_cr = True
    longest_line = 2048
    spellings = (
        *Keithley.spellings,
        "[:SENS]:{VOLT,CURR}[:DC]:{PROT[:LEV],PROT:TRIP}",
        "[:SENS]:FUNC[:ON]:{ALL,COUN}",
        "[:SENS]:{FUNC:OFF,FUNC:OFF:ALL,FUNC:CONC,AVER[:STAT],AVER:COUN,AVER:TCON,RES:MODE,RES:OCOM}",
        "ARM[:SEQ][:LAY]:{COUN,SOUR,TIM}",
        "ARM[:SEQ][:LAY][:TCON]:{DIR,ILIN,OLIN,OUTP}",
        "TRIG[:SEQ]:{COUN,SOUR,DEL}",
        "TRIG[:SEQ][:TCON]:{DIR,ILIN,OLIN,OUTP}",
        "{SYST:AZER,OUTP:ENAB,OUTP:INT}[:STAT]",
        "FORM:ELEM[:SENS]",
        "CONF:{VOLT,CURR}[:DC]",
        "SOUR:CLE[:IMM]",
        "SOUR2:TTL[:LEV][:DEF]",
    )

    def __init__(self, wiring: Wiring, name: str, serial: str, model: str) -> None:
        super().__init__(wiring, name, serial, model)
        self.returns_to_bias = True  # after a sweep; unconfirmed, and False holds the last level
        self.functions: set[str] = set()
        self.samples: list[Point] = []
        self.buffer: list[Point] = []
        self.awaited_passes = 0  # of the arm layer, which wait for their event
        self.saved: dict[int, tuple[dict[str, Any], set[str]]] = {}
        self._powered_at = wiring.clock.now()
        self.aliases |= {"SENS:VOLT:NPLC": "SENS:CURR:NPLC", "SENS:RES:NPLC": "SENS:CURR:NPLC", "OUTP:INT": "OUTP:ENAB"}
        self._add_source_settings()
        self._add_sense_settings()
        self._add_trigger_settings()
        self._add_data_settings()

    def _add_source_settings(self) -> None:
        self.settings |= {
            "OUTP:SMOD": (OFF_STATE, "NORM"),
            "OUTP:ENAB": (switch, 0),
            "SOUR:VOLT:PROT": (self._protection_step, self.most["VOLT"]),
            "SOUR:DEL": (real(0, 9999.999), 0.001),
            "SOUR:DEL:AUTO": (switch, 1),
            "SOUR:CLE:AUTO": (switch, 0),
            "SOUR:SWE:POIN": (integer(2, LONGEST_LIST), LONGEST_LIST),
            "SOUR:SWE:SPAC": (choice("LIN", "LOG"), "LIN"),
            "SOUR:SWE:RANG": (choice("BEST", "AUTO", "FIX"), "BEST"),
            "SOUR:SWE:DIR": (choice("UP", "DOW"), "UP"),
            "SOUR:SWE:CAB": (choice("NEV", "EARL", "LATE"), "NEV"),
        }
        for quantity, most in self.most.items():
            self.settings[f"SOUR:{quantity}:MODE"] = (choice("FIX", "LIST", "SWE"), "FIX")
            self.settings[f"SOUR:{quantity}:STAR"] = self.settings[f"SOUR:{quantity}:STOP"] = (real(-most, most), 0.0)
            self.commands[f"SOUR:{quantity}:STEP"] = partial(self._set_step, quantity)
        if self.digital_port.lines:
            self.commands |= pattern_commands(self.digital_port)
        self.commands |= {
            "SOUR:CLE": lambda _: self.write("OUTP", 0),
            "SYST:PRES": lambda _: self.reset(),
            "*SAV": self._save,
            "*RCL": self._recall,
        }

    def _add_sense_settings(self) -> None:
        self.settings |= {
            "SYST:RSEN": (switch, 0),
            "SYST:AZER": (lambda text: 0 if text.upper() == "ONCE" else switch(text), 1),
            "SYST:LFR": (lambda text: int(choice("50", "60")(text)), MAINS),
            "SYST:LFR:AUTO": (switch, 0),
            "SENS:CURR:NPLC": (real(0.01, 10), 1.0),
            "SENS:FUNC:CONC": (switch, 1),
            "SENS:AVER": (switch, 0),
            "SENS:AVER:COUN": (integer(1, 100), 10),
            "SENS:AVER:TCON": (choice("REP", "MOV"), "REP"),
            "SENS:RES:MODE": (choice("MAN", "AUTO"), "MAN"),
            "SENS:RES:OCOM": (switch, 0),
        }
        self.commands |= {
            "SENS:FUNC": lambda text: self._enable(self._named(text)),
            "SENS:FUNC:ALL": lambda _: self._enable(set(FUNCTION_NAMES)),
            "SENS:FUNC:OFF": lambda text: self._select(self.functions - self._named(text)),
            "SENS:FUNC:OFF:ALL": lambda _: self._select(set()),
            "SENS:FUNC?": lambda _: ",".join(name for f, name in FUNCTION_NAMES.items() if self.measures(f)) or '""',
            "SENS:FUNC:COUN?": lambda _: str(len(self.functions)),
            "MEAS?": partial(self._configure_and_read, None),
        }
        for function in FUNCTION_NAMES:
            self.commands[f"CONF:{function}"] = partial(self._configure, function)
            self.commands[f"MEAS:{function}?"] = partial(self._configure_and_read, function)

    def _add_trigger_settings(self) -> None:
        self.settings |= {
            "ARM:SOUR": (choice("IMM", "BUS", "TIM", "MAN", "TLIN", "NST", "PST", "BST"), "IMM"),
            "ARM:TIM": (real(0.001, 99999.99), 0.1),
            "ARM:OUTP": (choice("TENT", "TEX", "NONE"), "NONE"),
            "TRIG:SOUR": (choice("IMM", "TLIN"), "IMM"),
            "TRIG:DEL": (real(0, 999.9999), 0.0),
            "TRIG:OUTP": (choice("SOUR", "DEL", "SENS", "NONE"), "NONE"),
        }
        for layer in ("ARM", "TRIG"):
            self.settings |= {
                f"{layer}:COUN": (integer(1, LONGEST_LIST), 1),
                f"{layer}:ILIN": (integer(1, 4), 1),
                f"{layer}:OLIN": (integer(1, 4), 2),
            }
        self.commands |= {
            "INIT": self._initiate,
            "*TRG": self._bus_trigger,
            "TRIG:CLE": lambda _: None,  # no trigger is ever pending
            "READ?": self._read,
            "FETC?": lambda _: self._report(self.samples),
        }

    def _add_data_settings(self) -> None:
        self.settings |= {
            "FORM:ELEM": (_elements, ",".join(ELEMENTS)),
            "FORM:DATA": (_data_format, "ASC"),
            "CALC:STAT": (switch, 0),
            "CALC2:NULL:STAT": (switch, 0),
            "CALC3:FORM": (choice(*STATISTICS), "MEAN"),
            "TRAC:POIN": (integer(1, LONGEST_LIST), 100),
            "TRAC:FEED": (choice("SENS"), "SENS"),
            "TRAC:FEED:CONT": (choice("NEXT", "NEV"), "NEV"),
            "STAT:MEAS:ENAB": (integer(0, 65535), 0),
            "DISP:ENAB": (switch, 1),
            "SYST:BEEP:STAT": (switch, 1),
        }
        self.commands |= {
            "CALC:DATA?": self._power,
            "CALC3:DATA?": self._statistic,
            "TRAC:CLE": lambda _: self.buffer.clear(),
            "TRAC:DATA?": lambda _: self._report(self.buffer),
            "TRAC:POIN:ACT?": lambda _: str(len(self.buffer)),
            "SYST:LOC": lambda _: None,
        }

    def off_state(self) -> str:
        return str(self.state["OUTP:SMOD"])

    def four_wire(self) -> bool:
        return bool(self.state["SYST:RSEN"])

    def measures(self, function: str) -> bool:
        return function in self.functions

    def protection(self) -> float:
        return float(self.state["SOUR:VOLT:PROT"])

    def filter(self) -> tuple[str, int]:
        return self.state["SENS:AVER:TCON"], self.state["SENS:AVER:COUN"] if self.state["SENS:AVER"] else 1

    def extra_offset(self, quantity: str, scale: float) -> float:
        return speed_offset(quantity, scale, self.state["SENS:CURR:NPLC"])

    def after_run(self, drive: Drive) -> Drive | None:
        return super().after_run(drive) if self.returns_to_bias else None

    def reset(self) -> None:
        self.functions = {"CURR"}
        self.samples = []
        self.awaited_passes = 0
        super().reset()

    def _save(self, text: str) -> None:
        self.saved[integer(0, 4)(text)] = (self.state | {"OUTP": 0}, set(self.functions))

    def _recall(self, text: str) -> None:
        number = integer(0, 4)(text)
        self.reset()
        if number in self.saved:
            state, functions = self.saved[number]
            self.state = state | {"OUTP": self.state["OUTP"]}
            self._select(set(functions))

    def _protection_step(self, text: str) -> float:
        """A value between two steps selects the lower; one above the last step is no protection."""
        most = self.most["VOLT"]
        steps = PROTECTION_STEPS[self.model]
        wanted = most if text.upper() == "NONE" else real(0, most)(text.removeprefix("-"))
        if wanted > steps[-1]:
            return most
        return float(max((step for step in steps if step <= wanted), default=steps[0]))

    def _set_step(self, quantity: str, text: str) -> None:
        span = self.state[f"SOUR:{quantity}:STOP"] - self.state[f"SOUR:{quantity}:STAR"]
        step = real(-2 * self.most[quantity], 2 * self.most[quantity])(text)
        if not step or not 1 <= round(abs(span / step)) < LONGEST_LIST:
            raise ScpiError(-221)
        self.state["SOUR:SWE:POIN"] = round(abs(span / step)) + 1

    def _named(self, text: str) -> set[str]:
        return {sense_function(name) for name in arguments(text) or [""]}

    def _enable(self, functions: set[str]) -> None:
        if self.state["SENS:FUNC:CONC"]:
            functions |= self.functions
        elif len(functions) > 1:
            raise ScpiError(-221)
        self._select(functions)

    def _select(self, functions: set[str]) -> None:
        self.functions = functions
        self.changed("SENS:FUNC")

    def _auto_ohms(self) -> bool:
        return self.measures("RES") and self.state["SENS:RES:MODE"] == "AUTO"

    def reported(self, header: str) -> Any:
        """A range reads back as its highest value."""
        is_range = header.endswith(("VOLT:RANG", "CURR:RANG", "RES:RANG"))
        return OVER_RANGE * self.state[header] if is_range else super().reported(header)

    def write(self, header: str, value: Any) -> None:
        state = self.state
        if header == "OUTP" and value and state["OUTP:ENAB"] and not self.interlock_closed:
            raise ScpiError(802)
        if self._auto_ohms() and header.startswith(
            ("SOUR:FUNC", "SOUR:VOLT", "SOUR:CURR", *self.limit_headers.values())
        ):
            raise ScpiError(825)
        for quantity, limit in self.limit_headers.items():
            scale = f"SENS:{quantity}:RANG"
            if header == scale and quantity == state["SOUR:FUNC"]:
                raise ScpiError(823)
            if header == scale and value > self.range_for(quantity, state[limit]):
                raise ScpiError(824)
            if header == limit and not state[f"{scale}:AUTO"] and value < LEAST_COMPLIANCE * state[scale]:
                raise ScpiError(822)
        counts = {"ARM:COUN": state["TRIG:COUN"], "TRIG:COUN": state["ARM:COUN"]}
        if header in counts and value * counts[header] > LONGEST_LIST:
            raise ScpiError(-221)
        super().write(header, value)

    def changed(self, header: str) -> None:
        state = self.state
        if header == "SOUR:DEL":
            state["SOUR:DEL:AUTO"] = 0
        if header == "SENS:FUNC:CONC" and not state[header]:
            self.functions = {"VOLT"}
        if self._auto_ohms():
            state |= {"SOUR:FUNC": "CURR", "SOUR:CURR": OHMS_CURRENT, "SOUR:CURR:RANG": OHMS_CURRENT}
        for quantity, limit in self.limit_headers.items():
            highest = self.range_for(quantity, state[limit])
            if (
                quantity == "CURR"
                and state["SOUR:FUNC"] == "VOLT"
                and self.source_range((state["SOUR:VOLT"],)) > self.corner
            ):
                highest = min(highest, self.range_for(quantity, self.derated))
            state[f"SENS:{quantity}:RANG"] = min(state[f"SENS:{quantity}:RANG"], highest)
        super().changed(header)

    # The trigger model.

    def busy_for(self, message: bytes) -> float:
        if not self.run and not self.awaited_passes:
            return 0.0
        headers = [header for header, _ in self.parse(message) if header not in self.deaf_to]
        if not headers or headers[0] in ACT_AT_ONCE:
            return 0.0
        return math.inf if self.awaited_passes else self.remaining()

    def clear(self) -> None:
        self.abort()

    def abort(self) -> None:
        self.awaited_passes = 0
        super().abort()

    def _execute(self, header: str, argument: str) -> str | None:
        if header in ACT_AT_ONCE:
            self.catch_up()
        else:
            self._wait_until_idle()
        return super()._execute(header, argument)

    def _wait_until_idle(self) -> None:
        self.wait()
        if self.awaited_passes:
            raise Blocked

    def _sweep_levels(self) -> list[float]:
        state = self.state
        sourced = self.state["SOUR:FUNC"]
        mode, first, last = (state[f"SOUR:{sourced}:{part}"] for part in ("MODE", "STAR", "STOP"))
        if mode == "FIX":
            return [state[f"SOUR:{sourced}"]]
        if mode == "LIST":
            levels = np.array(self.levels or [0.0])
        elif state["SOUR:SWE:SPAC"] == "LIN":
            levels = np.linspace(first, last, state["SOUR:SWE:POIN"])
        elif first * last > 0:
            levels = np.geomspace(first, last, state["SOUR:SWE:POIN"])
        else:
            raise ScpiError(-221)
        if state["SOUR:SWE:RANG"] == "FIX":
            ceiling = OVER_RANGE * state[f"SOUR:{sourced}:RANG"]
            levels = np.clip(levels, -ceiling, ceiling)
        return list((levels if state["SOUR:SWE:DIR"] == "UP" else levels[::-1]).tolist())

    def point_time(self) -> float:
        state = self.state
        delay: float = state["TRIG:DEL"] + (AUTO_DELAY if state["SOUR:DEL:AUTO"] else state["SOUR:DEL"])
        functions = min(len(self.functions), len(OTHER))
        return delay + self.conversion_time(state["SENS:CURR:NPLC"], functions, state["SYST:AZER"], state["SYST:LFR"])

    def _run_passes(self, passes: int) -> None:
        state = self.state
        dwell = self.point_time()
        levels = np.resize(self._sweep_levels(), state["TRIG:COUN"]).tolist()
        if state["ARM:SOUR"] == "TIM" and passes > 1:
            dwell = max(dwell, state["ARM:TIM"] / len(levels))  # spread over the pass, since a drive has one dwell
        if not state["OUTP"]:
            self.write("OUTP", 1)
        sweeps = state[f"SOUR:{state['SOUR:FUNC']}:MODE"] != "FIX"
        self.start(levels * passes, dwell, sweeps and state["SOUR:SWE:CAB"] != "NEV", bool(state["SOUR:CLE:AUTO"]))

    def _initiate(self, _: str) -> None:
        state = self.state
        if not state["OUTP"] and not state["SOUR:CLE:AUTO"]:
            raise ScpiError(803)
        self.samples = []
        if state["ARM:SOUR"] in ("IMM", "TIM") and state["TRIG:SOUR"] == "IMM":
            self._run_passes(state["ARM:COUN"])
        else:
            self.awaited_passes = state["ARM:COUN"]

    def _bus_trigger(self, _: str) -> None:
        if self.run or not self.awaited_passes or self.state["ARM:SOUR"] != "BUS":
            raise ScpiError(-211)
        if self.state["TRIG:SOUR"] == "IMM":
            self.awaited_passes -= 1
            self._run_passes(1)

    def _read(self, argument: str) -> str:
        if self.state["ARM:SOUR"] == "BUS":
            raise ScpiError(-214)
        self._initiate(argument)
        self._wait_until_idle()
        return self._report(self.samples)

    def _configure(self, function: str | None, _: str) -> None:
        """Sets up one reading, and switches the output on."""
        if function:
            self._enable({function})
        self.state |= {"ARM:COUN": 1, "TRIG:COUN": 1, "ARM:SOUR": "IMM", "TRIG:SOUR": "IMM", "TRIG:DEL": 0.0}
        self.write("OUTP", 1)

    def _configure_and_read(self, function: str | None, argument: str) -> str:
        self._configure(function, argument)
        return self._read(argument)

    # Readings.

    def store(self, points: list[Point]) -> None:
        self.samples += points
        if self.state["TRAC:FEED:CONT"] == "NEXT":
            self.buffer = (self.buffer + points)[: self.state["TRAC:POIN"]]
            if len(self.buffer) == self.state["TRAC:POIN"]:
                self.state["TRAC:FEED:CONT"] = "NEV"

    def status_byte(self) -> int:
        status = super().status_byte()
        if self.state["STAT:MEAS:ENAB"] & BUFFER_FULL and len(self.buffer) >= self.state["TRAC:POIN"]:
            status |= 1
        return status | SERVICE_REQUEST if status & self.masks["*SRE"] else status

    def _status_word(self, point: Point) -> float:
        bits = {
            2: self.state["ROUT:TERM"] == "FRON",
            3: point.limited,
            11: self.measures("VOLT"),
            12: self.measures("CURR"),
            13: self.measures("RES"),
            14: self.state["SOUR:FUNC"] == "VOLT",
            15: self.state["SOUR:FUNC"] == "CURR",
            22: self.four_wire(),
        }
        return float(sum(2**bit for bit, is_set in bits.items() if is_set))

    def _element(self, point: Point, element: str) -> float:
        """What is sourced but not measured reads as its set point."""
        if element == "TIME":
            return point.time - self._powered_at
        if element == "STAT":
            return self._status_word(point)
        if self.measures(element):
            return point.of(element)
        return point.level if element == self.state["SOUR:FUNC"] else NOT_MEASURED

    def _report(self, points: list[Point]) -> str:
        if not points:
            raise ScpiError(-230)
        elements = self.state["FORM:ELEM"].split(",")
        return self.readings([self._element(point, element) for point in points for element in elements], "+.6E")

    def _power(self, _: str) -> str:
        """The default expression. Its result does not replace the readings."""
        if not self.state["CALC:STAT"] or not self.samples:
            raise ScpiError(-230)
        return self.readings([point.volts * point.amperes for point in self.samples], "+.6E")

    def _statistic(self, _: str) -> str:
        if not self.buffer:
            raise ScpiError(-230)
        statistic = STATISTICS[self.state["CALC3:FORM"]]
        columns = ([self._element(point, function) for point in self.buffer] for function in FUNCTION_NAMES)
        return self.readings([float(statistic(column)) for column in columns], "+.6E")

"""The 2450 in its own SCPI command set."""

from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial
from typing import Any

import numpy as np

from sim_instruments.digital_port import line_commands
from sim_instruments.drive import Drive
from sim_instruments.keithley.buffers import Buffer, Buffers, Entry
from sim_instruments.keithley.shared import (
    AUTO_DELAY,
    FUNCTION_NAMES,
    OFF_STATE,
    OTHER,
    OVERFLOW,
    SLACK,
    Keithley,
    Point,
    sense_function,
)
from sim_instruments.keithley.specifications import PROTECTION_STEPS
from sim_instruments.scpi import MESSAGES, ScpiError, arguments, choice, integer, real, switch
from sim_instruments.wiring import Wiring

MAINS = 60  # Hz, where the 2400s have 50, so that drivers meet both
POINT_OVERHEAD = 5e-4  # s
UNITS = {"VOLT": "VOLT", "CURR": "AMP", "RES": "OHM"}
WAIT_FOR_IDLE = ("*OPC?", "*WAI")
STOP_A_RUN = ("ABOR", "*RST")
TAKEN_WHILE_RUNNING = (*STOP_A_RUN, "*CLS", "*OPC", "*ESE", "*SRE", "SYST:CLE")
LEAST_DELAY, LONGEST_DELAY = 50e-6, 1e4  # s
WITHOUT_INTERLOCK = 42.0  # V
ENDLESS_PASSES = 255  # stands in for a count of 0
MOST_POINTS = 1_000_000
USER_DELAYS = range(1, 6)  # only trigger models of the user's own wait for these
FRONT_TERMINALS = 8  # in a reading's status
READ_BACK, AT_LIMIT, FOUR_WIRE, OUTPUT_ON = 8, 32, 64, 128  # in its source status
LAST_BLOCK = 9  # of a sweep's trigger model


@dataclass(frozen=True)
class Sweep:
    function: str
    levels: list[float]
    delay: float
    count: int
    abort_at_limit: bool
    buffer: Buffer
    fixed_range: bool


def _with_defaults(text: str, *defaults: str) -> list[str]:
    given = arguments(text)
    if len(given) > len(defaults):
        raise ScpiError(-108)
    return [*given, *defaults[len(given) :]]


def _delay(text: str) -> float:
    delay: float = real(0, LONGEST_DELAY)(text)
    if 0 < delay < LEAST_DELAY:
        raise ScpiError(-222)
    return delay


class Keithley2450(Keithley):
    current_limit = "SOUR:VOLT:ILIM"
    voltage_limit = "SOUR:CURR:VLIM"
    power_error = -221
    no_error = '0,"No error;0;0 0"'
    spellings = (
        *Keithley.spellings,
        "[:SENS]:{VOLT,CURR,RES}[:DC]:{RSEN,AZER[:STAT],AVER[:STAT],AVER:COUN,AVER:TCON,REL,REL:STAT,UNIT}",
        "[:SENS]:{COUN,AZER:ONCE}",
        "SOUR:{VOLT:ILIM,CURR:VLIM}[:LEV]",
        "SOUR:{VOLT:ILIM,CURR:VLIM}[:LEV]:TRIP",
        "OUTP:{VOLT,CURR}[:DC]:SMOD",
    )
    maker = "KEITHLEY INSTRUMENTS"
    firmware = "1.7.12b"

    def __init__(self, wiring: Wiring, name: str, serial: str, model: str) -> None:
        super().__init__(wiring, name, serial, model)
        self.language = "SCPI"
        self.least_limit = 0.106  # of a fixed measure range; other manuals say 0.001
        self.sweep_ends_off = False  # unconfirmed either way
        self.buffers = Buffers(lambda values: self.readings(values, ".6E"))
        self.sweep: Sweep | None = None
        self._filling = self.buffers.named("")
        self._outcome = "EMPTY"
        self.settings |= {
            "SENS:FUNC": (lambda text: FUNCTION_NAMES[sense_function(text)], FUNCTION_NAMES["CURR"]),
            "SENS:COUN": (integer(1, 300_000), 1),
            "SOUR:VOLT:PROT": (choice("NONE", *(f"PROT{step}" for step in PROTECTION_STEPS[model])), "NONE"),
            "FORM:DATA": (choice("ASC", "REAL", "SRE"), "ASC"),
            "FORM:BORD": (choice("NORM", "SWAP"), "SWAP"),
        }
        self.commands |= self.buffers.commands() | line_commands(self.digital_port)
        self.commands |= {
            "*LANG?": lambda _: self.language,
            "*TRG": lambda _: None,  # no sweep waits for it
            "OUTP:SMOD": self._set_off_states,
            "OUTP:SMOD?": lambda _: self.off_state(),
            "OUTP:INT:TRIP?": lambda _: str(int(self.interlock_closed)),
            "SYST:LFR?": lambda _: str(MAINS),
            "STAT:CLE": self.commands["*CLS"],
            "SENS:AZER:ONCE": lambda _: self.wiring.work(2 * self._sense("NPLC") / MAINS),
            "READ?": self._read,
            "MEAS?": self._read,
            "TRAC:TRIG": self._take_readings,
            "INIT": self._initiate,
            "TRIG:LOAD": self._load_template,
            "TRIG:STAT?": self._trigger_state,
        }
        for quantity in OTHER:
            self._add_source_function(quantity)
        for function in FUNCTION_NAMES:
            self._add_sense_function(function)

    def _add_source_function(self, quantity: str) -> None:
        self.settings |= {
            f"OUTP:{quantity}:SMOD": (OFF_STATE, "NORM"),
            f"SOUR:{quantity}:DEL": (real(0, LONGEST_DELAY), AUTO_DELAY),
            f"SOUR:{quantity}:DEL:AUTO": (switch, 1),
            f"SOUR:{quantity}:READ:BACK": (switch, 1),
        }
        self.settings |= {f"SOUR:{quantity}:DEL:USER{number}": (real(0, LONGEST_DELAY), 0.0) for number in USER_DELAYS}
        self.commands[f"SOUR:SWE:{quantity}:LIST"] = partial(self._list_sweep, quantity)
        self.commands[f"SOUR:SWE:{quantity}:LIN"] = partial(self._linear_sweep, quantity)

    def _add_sense_function(self, function: str) -> None:
        own = {
            "NPLC": (real(0.01, 10), 1.0),
            "RSEN": (switch, 0),
            "AZER": (switch, 1),
            "AVER": (switch, 0),
            "AVER:COUN": (integer(1, 100), 10),
            "AVER:TCON": (choice("REP", "MOV"), "REP"),
            "REL": (real(-self.most.get(function, 2.1e8), self.most.get(function, 2.1e8)), 0.0),
            "REL:STAT": (switch, 0),
            "UNIT": (choice(UNITS[function], "OHM", "WATT"), UNITS[function]),
        }
        own |= {f"DEL:USER{number}": (real(0, LONGEST_DELAY), 0.0) for number in USER_DELAYS}
        self.settings |= {f"SENS:{function}:{header}": setting for header, setting in own.items()}
        self.settings[f"CALC:{function}:MATH:STAT"] = (switch, 0)
        self.commands[f"MEAS:{function}?"] = partial(self._select_and_read, function)

    @property
    def _function(self) -> str:
        return sense_function(self.state["SENS:FUNC"])

    @property
    def buffer(self) -> list[tuple[float, float]]:
        """Source value and reading of each entry in the default buffer."""
        return [(entry.source, entry.reading) for entry in self.buffers.named("").entries]

    def _sense(self, header: str) -> Any:
        return self.state[f"SENS:{self._function}:{header}"]

    def _source(self, header: str) -> Any:
        return self.state[f"SOUR:{self.state['SOUR:FUNC']}:{header}"]

    def describe(self, code: int) -> str:
        moment = datetime.fromtimestamp(self.wiring.clock.now(), UTC)
        return f'{code},"{MESSAGES[code]};1;{moment:%Y/%m/%d %H:%M:%S}.{moment.microsecond // 1000:03d}"'

    def off_state(self) -> str:
        return str(self.state[f"OUTP:{self.state['SOUR:FUNC']}:SMOD"])

    def four_wire(self) -> bool:
        return bool(self._sense("RSEN"))

    def measures(self, function: str) -> bool:
        return function == self._function

    def protection(self) -> float:
        step = self.state["SOUR:VOLT:PROT"]
        volts = self.most["VOLT"] if step == "NONE" else float(step.removeprefix("PROT"))
        return volts if self.interlock_closed else min(volts, WITHOUT_INTERLOCK)

    def filter(self) -> tuple[str, int]:
        return self._sense("AVER:TCON"), self._sense("AVER:COUN") if self._sense("AVER") else 1

    def after_run(self, drive: Drive) -> Drive | None:
        return None

    def reset(self) -> None:
        self.buffers.reset()
        self.sweep, self._outcome = None, "EMPTY"
        super().reset()

    def _set_off_states(self, text: str) -> None:
        for quantity in OTHER:
            self.write(f"OUTP:{quantity}:SMOD", OFF_STATE(text))

    def _least_limit(self, quantity: str) -> float:
        scale = f"SENS:{quantity}:RANG"
        return 0.0 if self.state[f"{scale}:AUTO"] else float(self.least_limit * self.state[scale])

    def write(self, header: str, value: Any) -> None:
        for quantity, limit in self.limit_headers.items():
            if header == limit and value * SLACK < self._least_limit(quantity):
                raise ScpiError(-221)
        if header == "OUTP" and value and not self.interlock_closed and self._present_range("VOLT") > self.corner:
            raise ScpiError(-221)
        if header == f"SENS:{self._function}:RSEN" and value != self.state[header]:
            self.write("OUTP", 0)  # the instrument does so whenever the sense leads change
        super().write(header, value)

    def changed(self, header: str) -> None:
        if header.endswith(":DEL"):
            self.state[f"{header}:AUTO"] = 0
        for quantity, limit in self.limit_headers.items():
            # A range that is too large for the limit raises the limit, without an error.
            self.state[limit] = max(self.state[limit], self._least_limit(quantity))
        super().changed(header)

    # The trigger model.

    def busy_for(self, message: bytes) -> float:
        for header, _ in self.parse(message) if self.run else ():
            if header in (*STOP_A_RUN, *WAIT_FOR_IDLE) and header not in self.deaf_to:
                return self.remaining() if header in WAIT_FOR_IDLE else 0.0
        return 0.0

    def abort(self) -> None:
        if self.remaining():
            self._outcome = "ABORTED"
        super().abort()

    def _execute(self, header: str, argument: str) -> str | None:
        if header in WAIT_FOR_IDLE:
            self.wait()
        self.catch_up()
        only_asks = header.endswith("?") and not header.startswith(("READ", "MEAS"))
        if self.run and not only_asks and header not in TAKEN_WHILE_RUNNING:
            raise ScpiError(-221)
        return super()._execute(header, argument)

    def _trigger_state(self, _: str) -> str:
        word = "RUNNING" if self.run else self._outcome
        return f"{word};{word};{0 if word == 'EMPTY' else LAST_BLOCK}"

    def _load_template(self, text: str) -> None:
        choice('"EMPTY"')(text)  # the other templates are not simulated
        self.sweep, self._outcome = None, "EMPTY"

    def _set_sweep(self, sweep: Sweep) -> None:
        if len(sweep.levels) * sweep.count > MOST_POINTS:
            raise ScpiError(-223)
        self.sweep, self._outcome = sweep, "IDLE"

    def _list_sweep(self, quantity: str, text: str) -> None:
        index, delay, count, aborts, buffer = _with_defaults(text, "", "0", "1", "ON", "")
        if not self.lists[quantity]:
            raise ScpiError(-221)
        levels = self.lists[quantity][integer(1, len(self.lists[quantity]))(index) - 1 :]
        passes = integer(0, MOST_POINTS)(count)
        self._set_sweep(
            Sweep(quantity, levels, _delay(delay), passes, bool(switch(aborts)), self.buffers.named(buffer), True)
        )

    def _linear_sweep(self, quantity: str, text: str) -> None:
        given = _with_defaults(text, "", "", "", "-1", "1", "BEST", "ON", "OFF", "")
        first, last, points, delay, count, ranging, aborts, dual, buffer = given
        level = self.settings[f"SOUR:{quantity}"][0]
        levels = np.linspace(level(first), level(last), integer(2, MOST_POINTS)(points)).tolist()
        if switch(dual):
            levels += levels[::-1]
        if choice("AUTO", "BEST", "FIX")(ranging) == "FIX":
            ceiling = self.source_ceiling(quantity)
            levels = np.clip(levels, -ceiling, ceiling).tolist()
        seconds = AUTO_DELAY if real(-1, LONGEST_DELAY)(delay) == -1 else _delay(delay)
        passes = integer(0, MOST_POINTS)(count)
        self._set_sweep(
            Sweep(quantity, levels, seconds, passes, bool(switch(aborts)), self.buffers.named(buffer), False)
        )

    def point_time(self) -> float:
        """No formula is known for this model, so this is the least that a point can take: its conversions."""
        delay: float = AUTO_DELAY if self._source("DEL:AUTO") else self._source("DEL")
        kind, count = self.filter()
        cycles: float = self._sense("NPLC") * (count if kind == "REP" else 1)
        return delay + cycles / MAINS + POINT_OVERHEAD

    def _initiate(self, _: str) -> None:
        sweep = self.sweep
        if sweep is None or sweep.function != self.state["SOUR:FUNC"]:
            raise ScpiError(-221)
        if sweep.fixed_range and max(map(abs, sweep.levels)) > self.source_ceiling(sweep.function) * SLACK:
            raise ScpiError(-222)
        if sweep.count == 0:
            self.wiring.abuses.append("an endless list was started")
        if not self.state["OUTP"]:
            self.write("OUTP", 1)
        levels = np.repeat(sweep.levels, self.state["SENS:COUN"]).tolist() * (sweep.count or ENDLESS_PASSES)
        self._filling, self._outcome = sweep.buffer, "IDLE"
        self.start(levels, sweep.delay + self.point_time(), sweep.abort_at_limit, self.sweep_ends_off)

    def _take_readings(self, text: str) -> None:
        self._filling = self.buffers.named(text)
        self.start([self.state[f"SOUR:{self.state['SOUR:FUNC']}"]] * self.state["SENS:COUN"], self.point_time())
        self.wait()

    def _read(self, text: str) -> str:
        self._take_readings(text)
        return self.buffers.latest(text)

    def _select_and_read(self, function: str, text: str) -> str:
        self.write("SENS:FUNC", FUNCTION_NAMES[function])
        return self._read(text)

    def store(self, points: list[Point]) -> None:
        sourced = self.state["SOUR:FUNC"]
        unit = self._sense("UNIT")
        function = self._function
        offset = self._sense("REL") if self._sense("REL:STAT") else 0.0
        status = FRONT_TERMINALS if self.state["ROUT:TERM"] == "FRON" else 0
        entries = []
        for point in points:
            if unit == "WATT":
                reading = min(point.volts * point.amperes, OVERFLOW)
            else:
                reading = point.of("RES" if unit == "OHM" else function)
            if self.state[f"CALC:{function}:MATH:STAT"]:
                reading = 100 * (reading - 1)  # the factory's function: per cent from a reference of 1
            source = point.of(sourced) if self._source("READ:BACK") else point.level
            flags = {READ_BACK: self._source("READ:BACK"), AT_LIMIT: point.limited}
            flags |= {FOUR_WIRE: self.four_wire(), OUTPUT_ON: self.state["OUTP"]}
            source_status = sum(bit for bit, is_set in flags.items() if is_set)
            entries.append(Entry(reading - offset, unit, source, UNITS[sourced], point.time, status, source_status))
        self._filling.add(entries)
        if points and self.state["OUTP"]:
            self.state[f"SOUR:{sourced}"] = points[-1].level

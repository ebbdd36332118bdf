"""The B2900 in its SCPI dialect. Settings are kept under headers whose channel 1 goes without saying."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from sim_instruments.digital_port import Commands
from sim_instruments.keithley.shared import sense_function
from sim_instruments.scpi import Parser, ScpiError, arguments, choice, integer, real, switch
from sim_instruments.scpi_syntax import shortened
from sim_instruments.source_meters.channel import OVERFLOW, Metering, Output, Reading
from sim_instruments.source_meters.shared import OTHER, ChannelMeter, wrapped
from sim_instruments.source_meters.specifications import SLACK, Model
from sim_instruments.wiring import Wiring

FUNCTIONS = ("VOLT", "CURR", "RES")
ELEMENTS = (*FUNCTIONS, "TIME", "STAT", "SOUR")  # always sent in this order
LAYERS = ("TRAN", "ACQ")
IDLE_BITS = {1: 2 | 16, 2: 128 | 1024}
LONGEST_LIST, MOST_TRIGGERS = 2500, 100_000
OFF_LIMIT = 1e-4  # A, at 0 V, in the NORM and ZERO off states
NOT_MEASURED = OVERFLOW
WAIT_FOR_IDLE = ("*OPC?", "*WAI")
CHANNEL_HEADER = re.compile(r"(?:SOUR|SENS|OUTP|TRIG|ARM)(2)?(?::(?!DIG)|$)")
LONG_WORDS = {"SHAPE": "SHAP", "ARRAY": "ARR", "POLARITY": "POL", "STAIR": "STA", "SINGLE": "SING", "DOUBLE": "DOUB"}


def key(number: int, header: str) -> str:
    return header if number == 1 else re.sub(r"^[A-Z]+", r"\g<0>2", header)


def _spellings(suffix: str) -> tuple[str, ...]:
    source, sense = ("[:SOUR]", "SENS") if not suffix else ("SOUR2", "SENS2")
    return (
        f"OUTP{suffix}[:STAT]",
        f"OUTP{suffix}:PROT[:STAT]",
        f"{source}:{{VOLT,CURR}}[:LEV][:IMM][:AMPL]",
        f"{source}:{{VOLT,CURR}}:{{MODE,RANG,RANG:AUTO}}",
        f"{source}:FUNC[:SHAP]",
        f"{source}:{{FUNC:MODE,FUNC:TRIG:CONT,SWE:RANG,SWE:DIR,SWE:STA}}",
        *(f"{source}:LIST:{{VOLT,CURR}}{tail}" for tail in ("", ":APP", ":POIN", ":STAR")),
        f"{sense}:FUNC[:ON]",
        f"{sense}:{{VOLT,CURR}}[:DC]:{{RANG[:UPP],RANG:AUTO,NPLC,NPLC:AUTO,PROT[:LEV]}}",
        f"{{ARM,TRIG}}{suffix}[:ALL]:{{SOUR,COUN,DEL}}",
    )


def _words(parse: Parser, order: tuple[str, ...], text: str) -> list[str]:
    given = {parse(word) for word in arguments(text)}
    if not given:
        raise ScpiError(-109)
    return [word for word in order if word in given]


class KeysightB2900(ChannelMeter):
    spellings = (
        *_spellings(""),
        *_spellings("2"),
        "FORM[:DATA]",
        "INIT[:IMM][:ALL]",
        "ABOR[:ALL]",
        "MEAS:{VOLT,CURR}[:DC]",
        "[:SOUR]:DIG:DATA",
    )
    scpi_version = "1999.0"

    def __init__(self, wiring: Wiring, name: str, serial: str, model: Model, wired: int) -> None:
        super().__init__(wiring, name, f"Keysight Technologies,{model.name},{serial},3.4.2011.5100", model, wired)
        self.output = key(wired, "OUTP")
        self.sticking = (self.output,)
        self.high_impedance_line = key(wired, "OUTP:OFF:MODE HIZ").encode()
        self.lists: dict[tuple[int, str], list[float]] = {}
        self.data: dict[int, list[Reading]] = {}
        self._outputs: set[int] = set()  # the pins that it drives
        self.settings = {
            "FORM:DATA": (choice("ASC"), "ASC"),  # binary blocks are not simulated
            "FORM:ELEM:SENS": (lambda text: ",".join(_words(choice(*ELEMENTS), ELEMENTS, text)), ",".join(ELEMENTS)),
            "SOUR:DIG:DATA": (integer(0, 2**model.digital_lines - 1), 0),
        }
        for line in self.digital_port.lines:
            self.settings[f"SOUR:DIG:EXT{line}:FUNC"] = (choice("DINP", "DIO", "TINP", "TOUT"), "DINP")
            self.settings[f"SOUR:DIG:EXT{line}:POL"] = (choice("POS", "NEG"), "NEG")
        self.commands |= {
            "INIT": partial(self._for_each, self._initiate),
            "ABOR": partial(self._for_each, lambda number: self.channels[number].abort()),
            "MEAS?": partial(self._for_each, self._measure),
            "FETC:ARR?": partial(self._for_each, self._fetch),
            "STAT:OPER:COND?": lambda _: self._condition(),
        }
        for function in FUNCTIONS:
            self.commands[f"MEAS:{function}?"] = partial(self._for_each, partial(self._measure, only=function))
        for number in self.channels:
            self._add_channel(number)

    def _add_channel(self, number: int) -> None:
        settings: dict[str, tuple[Parser, Any]] = {
            "OUTP": (switch, 0),
            "OUTP:OFF:MODE": (choice("NORM", "ZERO", "HIZ"), "NORM"),
            "OUTP:ON:AUTO": (switch, 1),
            "OUTP:OFF:AUTO": (switch, 0),
            "OUTP:PROT": (switch, 0),
            "SOUR:FUNC:MODE": (choice(*OTHER), "VOLT"),
            "SOUR:FUNC:SHAP": (choice("DC", "PULS"), "DC"),
            "SOUR:FUNC:TRIG:CONT": (switch, 0),
            "SOUR:SWE:RANG": (choice("BEST", "FIX", "AUTO"), "BEST"),
            "SOUR:SWE:DIR": (choice("UP", "DOW"), "UP"),
            "SOUR:SWE:STA": (choice("SING", "DOUB"), "SING"),
            "SENS:FUNC": (partial(self._with_functions, number), '"VOLT","CURR"'),
            "SENS:REM": (switch, 0),
            "SENS:RES:MODE": (choice("MAN", "AUTO"), "MAN"),
            "SENS:CURR:NPLC": (real(4e-4, 100), 0.1),
            "SENS:CURR:NPLC:AUTO": (switch, 1),
        }
        commands: Commands = {"SENS:FUNC:OFF:ALL": lambda _: self.write(key(number, "SENS:FUNC"), '""')}
        for quantity, usual in (("VOLT", 2.0), ("CURR", 1e-4)):
            most = self.model.most(quantity)
            settings |= {
                f"SOUR:{quantity}": (real(-most, most), 0.0),
                f"SOUR:{quantity}:MODE": (choice("FIX", "LIST"), "FIX"),  # staircases are not simulated
                f"SOUR:LIST:{quantity}:STAR": (integer(1, LONGEST_LIST), 1),
                f"SENS:{quantity}:PROT": (real(0.02 if quantity == "VOLT" else 1e-8, most), usual),
            }
            for side in ("SOUR", "SENS"):
                settings[f"{side}:{quantity}:RANG"] = (partial(self._parse_range, quantity), usual)
                settings[f"{side}:{quantity}:RANG:AUTO"] = (switch, 1)
            commands |= {
                f"SOUR:LIST:{quantity}": partial(self._set_list, number, quantity, False),
                f"SOUR:LIST:{quantity}:APP": partial(self._set_list, number, quantity, True),
                f"SOUR:LIST:{quantity}?": partial(self._list_values, number, quantity),
                f"SOUR:LIST:{quantity}:POIN?": partial(self._list_length, number, quantity),
            }
        for system in ("ARM", "TRIG"):
            own = {
                "SOUR": (choice("AINT", "BUS"), "AINT"),
                "COUN": (integer(1, MOST_TRIGGERS), 1),
                "DEL": (real(0, 1e5), 0.0),
            }
            for word, setting in own.items():
                settings |= {f"{system}:{layer}:{word}": setting for layer in LAYERS}
                commands[f"{system}:ALL:{word}"] = partial(self._set_both_layers, number, system, word)
        self.settings |= {key(number, header): setting for header, setting in settings.items()}
        self.commands |= {key(number, header): command for header, command in commands.items()}
        for tail in ("", ":AUTO"):  # all functions share one aperture
            self.aliases[key(number, f"SENS:VOLT:NPLC{tail}")] = key(number, f"SENS:CURR:NPLC{tail}")

    # Settings.

    def _get(self, number: int, header: str) -> Any:
        return self.state[key(number, header)]

    def canonical(self, header: str) -> str:
        header = re.sub(r"^(TRIG|ARM)1\b", r"\1", header)
        return super().canonical(re.sub(r"[A-Z]+", lambda word: LONG_WORDS.get(word[0], word[0]), header))

    def _parse_range(self, quantity: str, text: str) -> float:
        most = self.model.most(quantity)
        return self.model.range_for(quantity, 0 if shortened(text) == "MIN" else real(-most, most)(text))

    def _with_functions(self, number: int, text: str) -> str:
        """It adds to the functions that are on."""
        already = self.state.get(key(number, "SENS:FUNC"), "").strip('"')
        named = f'{text},"{already}"' if already else text
        return ",".join(f'"{function}"' for function in _words(sense_function, FUNCTIONS, named))

    def _set_both_layers(self, number: int, system: str, word: str, text: str) -> None:
        for layer in LAYERS:
            self._execute(key(number, f"{system}:{layer}:{word}"), text)

    def _set_list(self, number: int, quantity: str, append: bool, text: str) -> None:
        kept = self.lists[number, quantity] if append else []
        more = [self.settings[f"SOUR:{quantity}"][0](level) for level in text.split(",")]
        if len(kept) + len(more) > LONGEST_LIST:
            raise ScpiError(-223)
        self.lists[number, quantity] = kept + more

    def _list_values(self, number: int, quantity: str, _: str) -> str:
        return ",".join(map(self.show, self.lists[number, quantity]))

    def _list_length(self, number: int, quantity: str, _: str) -> str:
        return f"{len(self.lists[number, quantity]):+d}"

    def _require_within_ratings(self, number: int, state: dict[str, Any], level: float | None = None) -> None:
        sourced = state[key(number, "SOUR:FUNC:MODE")]
        level = state[key(number, f"SOUR:{sourced}")] if level is None else level
        limit = state[key(number, f"SENS:{OTHER[sourced]}:PROT")]
        if not self.model.allows(*((level, limit) if sourced == "VOLT" else (limit, level))):
            raise ScpiError(-221)

    def _reach(self, number: int, quantity: str) -> float:
        """The highest level that the source range allows."""
        if self._get(number, f"SOUR:{quantity}:RANG:AUTO"):
            return self.model.most(quantity)
        return float(self.model.reach * self._get(number, f"SOUR:{quantity}:RANG") * SLACK)

    def _limits_range(self, number: int, quantity: str) -> float:
        """The range that the limit lies in, above which no measure range can be chosen."""
        return self.model.range_for(quantity, self.model.reach * self._get(number, f"SENS:{quantity}:PROT"))

    def write(self, header: str, value: Any) -> None:
        match = CHANNEL_HEADER.match(header)
        if match is None:
            super().write(header, value)
            self._drive_lines()
            return
        number = 2 if match[1] else 1
        own = header.replace("2", "", 1) if match[1] else header
        if self.channels[number].run and own not in ("OUTP", "OUTP:OFF:MODE"):
            raise ScpiError(-221)
        for quantity in OTHER:
            if own == f"SOUR:{quantity}" and abs(value) > self._reach(number, quantity):
                raise ScpiError(-222)
            if own == f"SENS:{quantity}:RANG" and value > self._limits_range(number, quantity):
                raise ScpiError(-221)
        self._require_within_ratings(number, self.state | {header: value})
        if own.endswith((":RANG", ":NPLC")) and f"{header}:AUTO" in self.state:
            self.state[f"{header}:AUTO"] = 0
        super().write(header, value)
        for quantity in OTHER:
            level, reach = key(number, f"SOUR:{quantity}"), self._reach(number, quantity)
            self.state[level] = min(max(self.state[level], -reach), reach)
            scale = key(number, f"SENS:{quantity}:RANG")
            self.state[scale] = min(self.state[scale], self._limits_range(number, quantity))
        self.follow_settings(number, even_if_unchanged=own in ("SOUR:VOLT", "SOUR:CURR"))

    def _drive_lines(self) -> None:
        for line in self.digital_port.lines:
            if self.state[f"SOUR:DIG:EXT{line}:FUNC"] == "DIO":
                is_set = bool(self.state["SOUR:DIG:DATA"] >> (line - 1) & 1)
                self.digital_port.drive(line, is_set == (self.state[f"SOUR:DIG:EXT{line}:POL"] == "POS"))
                self._outputs.add(line)
            elif line in self._outputs:
                self.digital_port.let_float(line)
                self._outputs.remove(line)

    def reset(self) -> None:
        self._outputs.clear()
        self.digital_port.reset()
        super().reset()

    def forget_data(self, number: int) -> None:
        self.lists |= {(number, quantity): [0.0] for quantity in OTHER}
        self.data[number] = []

    # The output and its readings.

    def _off_output(self, number: int) -> Output:
        return Output() if self._get(number, "OUTP:OFF:MODE") == "HIZ" else Output("VOLT", 0.0, OFF_LIMIT)

    def output_of(self, number: int) -> Output:
        if not self._get(number, "OUTP"):
            return self._off_output(number)
        sourced = self._get(number, "SOUR:FUNC:MODE")
        limit = self._get(number, f"SENS:{OTHER[sourced]}:PROT")
        return Output(sourced, self._get(number, f"SOUR:{sourced}"), limit, bool(self._get(number, "SENS:REM")))

    def _metering(self, number: int) -> Metering:
        """What is sourced is measured on the source's range."""
        ranges = []
        for quantity in OTHER:
            scale = f"{'SOUR' if quantity == self._get(number, 'SOUR:FUNC:MODE') else 'SENS'}:{quantity}:RANG"
            ranges.append(None if self._get(number, f"{scale}:AUTO") else self._get(number, scale))
        return Metering(ranges[0], ranges[1], self._get(number, "SENS:CURR:NPLC"))

    def _for_each(self, action: Callable[[int], str | None], text: str) -> str | None:
        match = re.fullmatch(r"\(@(\d(?:[,:]\d)?)\)", text.replace(" ", "") or "(@1)")
        if match is None:
            raise ScpiError(-104)
        numbers = [int(number) for number in re.split("[,:]", match[1])]
        if not set(numbers) <= self.channels.keys():
            raise ScpiError(-222)
        return ",".join(filter(None, map(action, numbers))) or None

    def _switch_on_by_itself(self, number: int) -> None:
        if self.channels[number].run:
            raise ScpiError(-213)
        if self._get(number, "OUTP:ON:AUTO") and not self._get(number, "OUTP"):
            self.write(key(number, "OUTP"), 1)

    def _levels(self, number: int) -> list[float]:
        sourced = self._get(number, "SOUR:FUNC:MODE")
        levels = [self._get(number, f"SOUR:{sourced}")]
        if self._get(number, f"SOUR:{sourced}:MODE") == "LIST":
            listed, first = self.lists[number, sourced], self._get(number, f"SOUR:LIST:{sourced}:STAR") - 1
            levels = listed[first:] + listed[:first]
            levels = levels[::-1] if self._get(number, "SOUR:SWE:DIR") == "DOW" else levels
            levels = levels + levels[::-1] if self._get(number, "SOUR:SWE:STA") == "DOUB" else levels
        highest = max(map(abs, levels))
        if self._get(number, "SOUR:SWE:RANG") == "FIX" and highest > self._reach(number, sourced):
            raise ScpiError(-222)
        self._require_within_ratings(number, self.state, highest)
        return wrapped(levels, self._get(number, "TRIG:TRAN:COUN") * self._get(number, "ARM:TRAN:COUN"))

    def _initiate(self, number: int) -> None:
        """Only a source and a meter that keep in step by themselves are simulated, and no pulses."""
        for word in ("ARM:{}:COUN", "TRIG:{}:COUN"):
            if len({self._get(number, word.format(layer)) for layer in LAYERS}) > 1:
                raise ScpiError(-221)
        triggers = {self._get(number, f"{system}:{layer}:SOUR") for system in ("ARM", "TRIG") for layer in LAYERS}
        if triggers != {"AINT"} or self._get(number, "SOUR:FUNC:SHAP") != "DC":
            raise ScpiError(-221)
        levels = self._levels(number)
        self._switch_on_by_itself(number)
        channel = self.channels[number]
        then = None if self._get(number, "SOUR:FUNC:TRIG:CONT") else channel.output
        if self._get(number, "OUTP:OFF:AUTO") and not self.stuck:
            then = self._off_output(number)
        if not self._get(number, "OUTP"):
            levels = [channel.output.level] * len(levels)
        self.data[number] = []
        delay = max(self._get(number, f"TRIG:{layer}:DEL") for layer in LAYERS)
        channel.start(levels, delay, self._metering(number), self.data[number].extend, then)

    def ended(self, number: int) -> None:
        if self._get(number, "OUTP:OFF:AUTO"):
            self.write(key(number, "OUTP"), 0)

    def _measure(self, number: int, only: str | None = None) -> str:
        self._switch_on_by_itself(number)
        channel = self.channels[number]
        reading = (NOT_MEASURED, NOT_MEASURED)
        if self._get(number, "OUTP"):
            reading = channel.measure(0.0, self._metering(number))
            if self._get(number, "OUTP:PROT") and channel.is_limited():
                self.write(key(number, "OUTP"), 0)
        self.data[number] = [reading]
        return self._fetch(number, only)

    def _fetch(self, number: int, only: str | None = None) -> str:
        measured = self._get(number, "SENS:FUNC")
        elements = [only] if only else self.state["FORM:ELEM:SENS"].split(",")
        values = []
        for volts, amperes in self.data[number] or [(NOT_MEASURED, NOT_MEASURED)]:
            found = {"VOLT": volts, "CURR": amperes, "RES": volts / amperes if amperes else OVERFLOW}
            values += [found[name] if name in found and name in measured else NOT_MEASURED for name in elements]
        return ",".join(map(self.show, values))

    def _condition(self) -> str:
        running = {number for number, channel in self.channels.items() if channel.run}
        return str(sum(bits for number, bits in IDLE_BITS.items() if number not in running))

    def busy_for(self, message: bytes) -> float:
        header, argument = next(iter(self.parse(message)), ("", ""))
        if header == "FETC:ARR?":
            return self.channels[2 if "2" in argument and 2 in self.channels else 1].remaining()
        return self.remaining() if header in WAIT_FOR_IDLE else 0.0

    def _execute(self, header: str, argument: str) -> str | None:
        if header in WAIT_FOR_IDLE:
            self.wait()
        self.catch_up()
        return super()._execute(header, argument)

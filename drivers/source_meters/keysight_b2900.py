"""The B2900 in its SCPI dialect, where every header names its channel."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from drivers.keithley.shared import TRANSFER_PER_POINT, VALUES_PER_LINE
from drivers.roles import Accuracy
from drivers.scpi import chunks, decimal
from drivers.settings import NUMBER, Setting, Value, answered, between
from drivers.source_meters.shared import LEVEL_DECIMALS, VOLTMETER_SOURCE_RANGE, ChannelSourceMeter
from drivers.source_meters.specifications import AMPERES_B2900, SWEEP_CYCLES, VOLTS_TO_200

MAKER = "(KEYSIGHT|AGILENT)"
IDLE_BITS = {1: 2 | 16, 2: 128 | 1024}  # of its source and of its meter
LAYERS = ("TRAN", "ACQ")  # the source's trigger system and the meter's
BOTH_FUNCTIONS = answered('"VOLT","CURR"', r'"VOLT(:DC)?","CURR(:DC)?"|"CURR(:DC)?","VOLT(:DC)?"')
PIN_FUNCTIONS = ("DIO", "DINP", "TINP", "TOUT", "HVOL")
RANGE_REACH = 1.06  # a range may be answered with its reach


def _range(full_scale: float) -> Value:
    return between(full_scale, 0.999 * full_scale, RANGE_REACH * full_scale)


class KeysightB2900(ChannelSourceMeter):
    """Any of the B2901, B2902, B2911 and B2912, A or B. The BL models have lower ratings."""

    title = "Keysight B2900"
    identity_pattern = rf"{MAKER}.*,\s*B29[01][12][AB]\b"
    two_channel_pattern = r",\s*B29\d2"
    channel_names = ("1", "2")
    max_voltage = 200.0
    max_current = 3.0
    corners = ((6.0, 3.0), (20.0, 1.5), (200.0, 0.1))
    voltage_accuracy: ClassVar[Accuracy] = VOLTS_TO_200
    current_accuracy: ClassVar[Accuracy] = AMPERES_B2900
    digital_lines = 13  # the 14th warns of high voltage
    longest_line = 1000

    def _own(self, command: str) -> str:
        """With the channel's number behind its first word, which has four letters or is ARM."""
        end = 3 if command.startswith("ARM") else 4
        return f"{command[:end]}{self.channel}{command[end:]}"

    def _apply_own(self, settings: Mapping[str, Value], before: Sequence[str] = ()) -> None:
        self.apply({self._own(header): value for header, value in settings.items()}, [*map(self._own, before)])

    def _is_on(self, channel: int) -> bool:
        return self.numbers(self.peek(f"OUTP{channel}?")[0], 1) != [0]

    def open_circuit(self) -> None:
        # The off state first: in any other, switching off would pull the module toward 0 V.
        off_state = self._own("OUTP:OFF:MODE")
        self.apply(
            {off_state: "HIZ", self._own("OUTP:ON:AUTO"): False},
            before=(f"ABOR:ALL (@{self.channel})", "*CLS", f"{off_state} HIZ", self._own("OUTP OFF")),
        )

    def is_open(self) -> bool:
        output, mode = self.peek(self._own("OUTP?"), self._own("OUTP:OFF:MODE?"))
        return output in ("0", "+0") and mode.upper() == "HIZ"

    def line_is_high(self, line: int) -> bool:
        self.require("digital lines", line, 1, self.digital_lines)
        pin = f"SOUR:DIG:EXT{line}"
        pattern, polarity, function = answers = self.peek("SOUR:DIG:DATA?", f"{pin}:POL?", f"{pin}:FUNC?")
        if polarity not in ("POS", "NEG") or function not in PIN_FUNCTIONS:
            raise self.garbled(";".join(answers))
        if function != "DIO":
            return True  # an input floats high
        is_set = bool(int(self.numbers(pattern, 1)[0]) & 1 << (line - 1))
        return is_set == (polarity == "POS")

    def set_line(self, line: int, high: bool) -> None:
        self.require("digital lines", line, 1, self.digital_lines)
        pin, bit = f"SOUR:DIG:EXT{line}", 1 << (line - 1)
        pattern = int(self.numbers(self.send("*CLS", "SOUR:DIG:DATA?"), 1)[0])
        # The pin becomes an output last, so that it shows no other level. Only its own bit is compared: the
        # others may be inputs.
        data = Setting(
            str(pattern | bit if high else pattern & ~bit),
            lambda reply: bool(NUMBER.fullmatch(reply)) and bool(int(float(reply)) & bit) == high,
        )
        self.apply({f"{pin}:POL": "POS", "SOUR:DIG:DATA": data, f"{pin}:FUNC": "DIO"})

    def _plain_readings(self, cycles: float, four_wire: bool) -> None:
        """Undo whatever another program may have left between the terminals and a reading."""
        self.apply({"FORM:DATA": "ASC", "FORM:ELEM:SENS": answered("VOLT,CURR", "VOLT,CURR")})
        self._apply_own(
            {
                "OUTP:ON:AUTO": False,  # or a reading would switch the output on
                "OUTP:OFF:AUTO": False,
                "OUTP:PROT": False,  # or the current limit would switch it off
                "SOUR:FUNC:SHAP": "DC",
                "SOUR:VOLT:MODE": "FIX",
                "SOUR:CURR:MODE": "FIX",
                "SENS:RES:MODE": "MAN",
                "SENS:FUNC": BOTH_FUNCTIONS,
                "SENS:CURR:NPLC:AUTO": False,
                "SENS:CURR:NPLC": cycles,
                "SENS:REM": four_wire,
                "TRIG:ACQ:DEL": 0,
            },
            before=("SENS:FUNC:OFF:ALL",),
        )

    def _as_voltmeter(self, ceiling: float, full_scale: float, four_wire: bool) -> None:
        self._plain_readings(1 if four_wire else SWEEP_CYCLES, four_wire)
        self._apply_own(
            {
                "SOUR:CURR": 0,
                "SOUR:CURR:RANG:AUTO": False,
                "SOUR:CURR:RANG": _range(VOLTMETER_SOURCE_RANGE),
                "SOUR:FUNC:MODE": "CURR",
                "SENS:VOLT:PROT": ceiling,
                "SENS:VOLT:RANG:AUTO": False,
                "SENS:VOLT:RANG": _range(full_scale),
            }
        )

    def _read_briefly(self) -> tuple[float, float, float]:
        output = self._own("OUTP")
        reply = self.send(f"{output} ON", f"{output}?", f"MEAS? (@{self.channel})", f"{output} OFF", f"{output}?")
        was_on, voltage, _, still_on = self.numbers(reply, 4)
        return was_on, voltage, still_on

    def _as_voltage_source(self, full_scale: float) -> None:
        self._plain_readings(SWEEP_CYCLES, four_wire=True)
        self._apply_own(
            {"SOUR:VOLT:RANG:AUTO": False, "SOUR:VOLT:RANG": _range(full_scale), "SOUR:FUNC:MODE": "VOLT"},
            # An old level or current limit can forbid the new range.
            before=("SOUR:VOLT 0", f"SENS:CURR:PROT {decimal(min(self.current_accuracy))}"),
        )

    def _set_level(self, voltage: float) -> None:
        self._apply_own({"SOUR:VOLT": voltage})

    def _limit_current(self, limit: float, full_scale: float) -> None:
        # The limit first, since no range above the limit's own can be chosen.
        self._apply_own({"SENS:CURR:PROT": limit, "SENS:CURR:RANG:AUTO": False, "SENS:CURR:RANG": _range(full_scale)})

    def _switch_output_on(self) -> None:
        self._apply_own({"OUTP": True})

    def _read_output(self) -> str:
        return self.send(self._own("OUTP?"), f"MEAS? (@{self.channel})")

    def _arm(self, levels: Sequence[float], dwell: float) -> None:
        # One value alone is quick to read back, and proves that the old list is gone.
        self._apply_own({"SOUR:LIST:VOLT": round(levels[0], LEVEL_DECIMALS)})
        for chunk in chunks(levels[1:], VALUES_PER_LINE):
            self.checkpoint()
            self.send(self._own(f"SOUR:LIST:VOLT:APP {chunk}"))
        self.expect({self._own("SOUR:LIST:VOLT:POIN"): len(levels)})
        settings: dict[str, Value] = {
            "SOUR:VOLT:MODE": "LIST",
            "SOUR:LIST:VOLT:STAR": 1,
            "SOUR:SWE:RANG": "FIX",
            "SOUR:SWE:DIR": "UP",
            "SOUR:SWE:STA": "SING",
            "SOUR:FUNC:TRIG:CONT": False,  # back to the fixed level afterwards
        }
        for layer in LAYERS:
            settings |= {
                f"ARM:{layer}:SOUR": "AINT",
                f"ARM:{layer}:COUN": 1,
                f"ARM:{layer}:DEL": 0,
                f"TRIG:{layer}:SOUR": "AINT",
                f"TRIG:{layer}:COUN": len(levels),  # a larger one would begin the list again
                f"TRIG:{layer}:DEL": round(dwell, 5) if layer == "ACQ" else 0,
            }
        self._apply_own(settings)

    def _start(self) -> None:
        self.send(f"INIT (@{self.channel})")

    def is_running(self) -> bool:
        [condition] = self.numbers(self.send("STAT:OPER:COND?"), 1)
        return int(condition) & IDLE_BITS[self.channel] != IDLE_BITS[self.channel]

    def fetch(self) -> tuple[list[float], list[float]]:
        return self._pairs(self.send(f"FETC:ARR? (@{self.channel})", wait=self._listed * TRANSFER_PER_POINT))


class KeysightB2901A(KeysightB2900):
    title = "Keysight B2901A"
    identity_pattern = rf"{MAKER}.*,\s*B2901A\b"


class KeysightB2901B(KeysightB2900):
    title = "Keysight B2901B"
    identity_pattern = rf"{MAKER}.*,\s*B2901B\b"


class KeysightB2902A(KeysightB2900):
    title = "Keysight B2902A"
    identity_pattern = rf"{MAKER}.*,\s*B2902A\b"


class KeysightB2902B(KeysightB2900):
    title = "Keysight B2902B"
    identity_pattern = rf"{MAKER}.*,\s*B2902B\b"

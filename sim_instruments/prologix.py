"""A Prologix GPIB adapter, in its Ethernet or its USB form, with simulated instruments on its bus."""

import re
import threading
from collections.abc import Mapping

from sim_instruments.lines import DEVICE_CLEAR, Endpoint, Line
from sim_instruments.server import Conversation, Device, Faults

# Each setting's lowest and highest value, and what another program has left it at.
SETTINGS = {
    "mode": (0, 1, 0),
    "auto": (0, 1, 1),
    "eos": (0, 3, 3),
    "eoi": (0, 1, 0),
    "eot_enable": (0, 1, 0),
    "eot_char": (0, 255, 0),
    "read_tmo_ms": (1, 3000, 500),
    "savecfg": (0, 1, 1),
}
EOS = (b"\r\n", b"\r", b"\n", b"")
HOST_LINE = re.compile(rb"((?:\x1b.|[^\x1b\r\n])*+)[\r\n]", re.DOTALL)
UNRECOGNIZED = b"Unrecognized command\r\n"


class BusLine(Line):
    """One instrument's buffers. It talks only when asked to, and a new message overwrites an unread reply."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._input = self._output = b""
        self._clears_due = 0
        self._switched_off = False

    def receive(self, wait: float | None) -> bytes:
        with self._changed:
            self._changed.wait_for(lambda: self._input or self._switched_off, wait)
            if self._switched_off:
                raise ConnectionError
            data, self._input = self._input, b""
            return data

    def send(self, data: bytes) -> int:
        with self._changed:
            if not self._clears_due:
                self._output = data
            self._changed.notify_all()
        return len(data)

    def cleared(self) -> None:
        with self._changed:
            self._clears_due = max(self._clears_due - 1, 0)

    def listen(self, data: bytes) -> None:
        with self._changed:
            self._input = self._input + data
            self._output = b""
            self._changed.notify_all()

    def talk(self, wait: float) -> bytes:
        with self._changed:
            self._changed.wait_for(lambda: self._output or self._switched_off, wait)
            reply, self._output = self._output, b""
            return reply

    def clear(self) -> None:
        with self._changed:
            self._clears_due += 1
            self.listen(DEVICE_CLEAR)

    def switch_off(self) -> None:
        with self._changed:
            self._switched_off = True
            self._changed.notify_all()


class PrologixAdapter(Endpoint):
    """`devices` are by primary address. It serves one connection at a time; `refused` lists what it did not know."""

    def __init__(self, devices: Mapping[int, Device], faults: Faults, usb: bool = False) -> None:
        self.settings = {name: left for name, (_, _, left) in SETTINGS.items()}
        self.refused: list[bytes] = []
        self.empty_reads = 0
        self._form = b"USB" if usb else b"ETHERNET"
        self._bus = {address: BusLine() for address in devices}
        self._addressed: BusLine | None = None
        self._one_caller = threading.Lock()
        super().__init__("Prologix adapter", usb)
        for address, line in self._bus.items():
            self._spawn(Conversation(devices[address], faults, line).run)

    def converse(self, line: Line) -> None:
        with self._one_caller:
            received = b""
            while True:
                while not (match := HOST_LINE.match(received)):
                    received += line.receive(None)
                text = match[1]
                received = received[match.end() :]
                reply = self._command(text) if text.startswith(b"++") else self._pass_on(text)
                while reply:
                    reply = reply[line.send(reply) :]
                    if reply:
                        received += line.receive(0.001)

    @property
    def _instrument(self) -> BusLine | None:
        """Only a controller reaches one."""
        return self._addressed if self.settings["mode"] else None

    def _pass_on(self, text: bytes) -> bytes:
        if not text or not self._instrument:
            return b""
        # A plus sign that is not escaped is dropped.
        data = re.sub(rb"\x1b(.)|\+", rb"\1", text, flags=re.DOTALL) + EOS[self.settings["eos"]]
        self._instrument.listen(data + b"\n" if self.settings["eoi"] else data)
        return self._read() if self.settings["auto"] else b""

    def _read(self) -> bytes:
        reply = self._instrument.talk(self.settings["read_tmo_ms"] / 1000) if self._instrument else b""
        if not reply:
            self.empty_reads += 1
        elif self.settings["eot_enable"]:
            reply += bytes([self.settings["eot_char"]])
        return reply

    def _command(self, text: bytes) -> bytes:
        name, _, argument = text[2:].decode("latin-1").partition(" ")
        if name == "ver":
            return b"Prologix GPIB-%s Controller version 01.06.06.00\r\n" % self._form
        if name == "read" and argument in ("", "eoi"):
            return self._read()
        if name == "clr":
            if self._instrument:
                self._instrument.clear()
        elif name == "addr" and (match := re.fullmatch(r"([12]?\d|30)( \d+)?", argument)):
            self._addressed = None if match[2] else self._bus.get(int(match[1]))
        elif name in SETTINGS and not argument:
            return b"%d\r\n" % self.settings[name]
        elif name in SETTINGS and argument.isdecimal() and SETTINGS[name][0] <= int(argument) <= SETTINGS[name][1]:
            self.settings[name] = int(argument)
        else:
            self.refused.append(text)
            return UNRECOGNIZED
        return b""

    def stop(self) -> None:
        for line in self._bus.values():
            line.switch_off()
        super().stop()

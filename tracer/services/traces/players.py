"""Stand-ins for the links, which answer from a trace and open nothing."""

import re
import struct
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from drivers.errors import LinkError, NoReplyError
from tracer.bench.acquisition import Clock
from tracer.services.traces.lines import EVENT, RECEIVED, SENT, Line, escaped

DEVICE_CLEAR = b"\x03"
# How often these are asked is a matter of timing.
POLL = re.compile(rb"(STAT:OPER(:COND)?|TRIG:STAT|DATA:POIN|TRAC:ACT|\*STB|\*ESR)\?", re.IGNORECASE)
MOST_EXTRA_POLLS = 1000
SHOWN_BYTES = 70
MBAP_BYTES = 6  # of a Modbus TCP frame, before its unit
MODBUS_EXCEPTION = 0x80


@dataclass(frozen=True)
class Departure:
    """`line` is the first line of the trace that today's program does not follow."""

    line: int
    message: str


class Departed(BaseException):
    """Ends the playback. It is no Exception, so that no driver takes it for a fault and tries again."""


@dataclass
class Script:
    """The lines still to be played, by instrument. Each instrument's order is held, not the order among them."""

    queues: dict[str, deque[Line]] = field(default_factory=dict)
    last_line: int = 0  # of the step being played
    departure: Departure | None = None

    def add(self, lines: Iterable[Line]) -> None:
        for line in lines:
            self.queues.setdefault(line.name, deque()).append(line)

    def depart(self, line: int, message: str) -> Departed:
        self.departure = self.departure or Departure(line, message)
        return Departed()

    def require_all_played(self) -> None:
        left = [line for queue in self.queues.values() for line in queue if line.sign == SENT]
        if first := min(left, key=lambda line: line.number, default=None):
            raise self.depart(first.number, f"the {first.name} was sent {_shown(first.data)}, and today it is not")
        for queue in self.queues.values():
            queue.clear()


def _shown(data: bytes, other: bytes = b"") -> str:
    """Of a long line, the part where it begins to differ from `other`."""
    alike = next((at for at, pair in enumerate(zip(data, other)) if pair[0] != pair[1]), min(len(data), len(other)))
    start = max(alike - SHOWN_BYTES // 2, 0)
    before = "…" if start else ""
    after = "…" if len(data) > start + SHOWN_BYTES else ""
    return f"`{before}{escaped(data[start : start + SHOWN_BYTES])}{after}`"


class Player:
    def __init__(self, name: str, script: Script) -> None:
        self._name, self._script = name, script
        self._queue = script.queues.setdefault(name, deque())

    def _next_is(self, sign: str, during: str | None = None) -> bool:
        if self._script.departure:
            raise Departed
        return bool(self._queue) and self._queue[0].sign == sign and self._queue[0].facts.get("in") == during

    def _event(self, during: str) -> None:
        """Play what befell the link in such a call, if that comes next."""
        if self._next_is(EVENT, during) and "error" in (facts := self._queue.popleft().facts):
            raise (NoReplyError if facts["error"] == "NoReplyError" else LinkError)(facts.get("message", ""))

    def _departure(self, sent: bytes, traced: bytes) -> Departed:
        today = f"today the {self._name} is sent {_shown(sent, traced)}"
        if not self._queue:
            return self._script.depart(self._script.last_line, f"{today}, where the trace has nothing more for it")
        line = self._queue[0]
        if line.sign == SENT:
            return self._script.depart(line.number, f"{today}, where the trace has {_shown(traced, sent)}")
        found = f"its reply {_shown(line.data)}" if line.sign == RECEIVED else "a failure of its link"
        return self._script.depart(line.number, f"{today}, where the trace has {found}")


class LinkPlayer(Player):
    """A `Link`. Time-outs pass on the clock that it is given."""

    def __init__(self, name: str, script: Script, clock: Clock) -> None:
        super().__init__(name, script)
        self._clock = clock
        self._last_sent = b""
        self._last_replies: list[bytes] = []
        self._repeated: deque[bytes] = deque()
        self._extra_polls = 0

    def open(self) -> None:
        self._skip_time_outs()
        self._event("open")

    def close(self) -> None:
        self._repeated.clear()

    def clear(self) -> None:
        self._skip_time_outs()
        self._event("clear")
        self._send(DEVICE_CLEAR)
        self._event("clear")

    def write(self, line: str) -> None:
        self._send(line.encode("ascii"))
        self._event("write")

    def _next_times_out(self) -> bool:
        return self._next_is(EVENT, "read") and self._queue[0].facts.get("error") == "NoReplyError"

    def _skip_time_outs(self) -> None:
        while self._next_times_out():
            self._queue.popleft()

    def _next_sent(self) -> bytes | None:
        self._skip_time_outs()
        while self._next_is(EVENT, "open") and "error" not in self._queue[0].facts:
            self._queue.popleft()
        return self._queue[0].data.rstrip(b"\r\n") if self._next_is(SENT) else None

    def _send(self, data: bytes) -> None:
        polling = POLL.search(self._last_sent)
        while polling and data != self._last_sent and self._next_sent() == self._last_sent:  # fewer polls today
            self._queue.popleft()
            while self._next_is(RECEIVED):
                self._queue.popleft()
        if (traced := self._next_sent()) == data:
            self._queue.popleft()
            self._last_sent = data
            self._last_replies = []
            self._extra_polls = 0
        elif polling and data == self._last_sent and self._last_replies and self._extra_polls < MOST_EXTRA_POLLS:
            self._repeated.extend(self._last_replies)
            self._extra_polls += 1
        else:
            raise self._departure(data, traced or b"")

    def read(self, timeout: float) -> str:
        return self._reply(timeout).decode("latin-1").strip("\r\n \x11\x13")

    def _reply(self, timeout: float) -> bytes:
        if self._repeated:
            return self._repeated.popleft()
        waited = 0.0
        message = f"The {self._name} does not answer (no reply in the trace)."
        while waited < timeout and self._next_times_out():  # one long wait today may stand for several short ones
            facts = self._queue.popleft().facts
            waited += facts.get("timeout", timeout)
            message = facts.get("message", message)
        if not waited or waited < timeout:
            if self._next_is(RECEIVED):
                self._last_replies.append(self._queue.popleft().data)
                return self._last_replies[-1]
            if self._next_is(SENT) and len(self._queue) > 1 and self._is_interrupted_read():
                self._queue.popleft()
            self._event("read")
        self._clock.sleep(timeout)
        raise NoReplyError(message)

    def _is_interrupted_read(self) -> bool:
        """The link sends a device clear by itself when Ctrl-C cuts a long wait."""
        return self._queue[0].data == DEVICE_CLEAR and bool(
            self._queue[1].facts.get("in") == "read" and self._queue[1].facts.get("begun")
        )


@dataclass(frozen=True)
class ModbusReply:
    registers: list[int]
    refused: bool

    def isError(self) -> bool:
        return self.refused


class ModbusPlayer(Player):
    """Answers one unit's requests. Frames are compared without their transaction id or checksum."""

    def __init__(self, name: str, script: Script, unit: int, over_tcp: bool) -> None:
        super().__init__(name, script)
        self._unit, self._over_tcp = unit, over_tcp

    def request(self, function: int, first: int, count: int) -> ModbusReply:
        self._event("request")  # it could not even be sent
        wanted = struct.pack(">BBHH", self._unit, function, first, count)
        frame = self._queue[0].data if self._next_is(SENT) else b""
        traced = frame[MBAP_BYTES:] if self._over_tcp else frame[:-2]
        if traced != wanted:
            raise self._departure(wanted, traced)
        self._queue.popleft()
        pieces = []
        while self._next_is(RECEIVED):
            pieces.append(self._queue.popleft().data)
        if self._next_is(EVENT, "request") and self._queue[0].facts.get("begun"):
            self._event("request")
        # A piece is either all that had arrived by then, or only what was new.
        for received in (*pieces[-1:], b"".join(pieces)):
            if body := self._tcp_body(frame, received) if self._over_tcp else self._rtu_body(received):
                if body[0] & MODBUS_EXCEPTION:
                    return ModbusReply([], refused=True)
                return ModbusReply([int.from_bytes(body[at : at + 2]) for at in range(2, len(body), 2)], refused=False)
        raise NoReplyError("no reply in the trace")

    def _tcp_body(self, request: bytes, received: bytes) -> bytes | None:
        """From the function code on, of the whole reply that has the request's transaction id."""
        if (start := received.find(request[:4])) < 0:
            return None
        length = int.from_bytes(received[start + 4 : start + MBAP_BYTES])
        rest = received[start + MBAP_BYTES :][:length]
        return rest[1:] if len(rest) == length else None

    def _rtu_body(self, received: bytes) -> bytes | None:
        from pymodbus.framer import FramerRTU

        for start in range(len(received) - 4):
            end = start + 3 + (0 if received[start + 1] & MODBUS_EXCEPTION else received[start + 2])
            frame = received[start:end]
            checksum = int.from_bytes(received[end : end + 2])
            if self._unit in (0, frame[0]) and FramerRTU.check_CRC(frame, checksum):
                return frame[1:]
        return None

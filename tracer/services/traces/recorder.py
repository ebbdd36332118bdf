"""Write a trace that holds all that is needed to play it back."""

import hashlib
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any, TextIO, TypeVar

from drivers.link import Link
from drivers.modbus import ModbusLogger
from drivers.text import TextInstrument
from tracer._support.overwriting import check_output
from tracer.bench.acquisition import Clock, Pace
from tracer.bench.engine import Bench
from tracer.bench.mark import UnsafeMark
from tracer.bench.plan import SweepPlan
from tracer.bench.spec import BenchSpec
from tracer.curve import Json, Recording
from tracer.errors import InputError
from tracer.module import Module
from tracer.services.traces.lines import EVENT, FORMAT, NOTE, PROGRAM, line_text
from tracer.version import __version__

T = TypeVar("T")
SECRET_KEY = re.compile(r"pass|pwd|secret|token|auth|credential|login|key$|(^|_)pin$", re.IGNORECASE)
USER_IN_URL = re.compile(r"(?<=://)[^/@\s]+(?=@)")
HIDDEN = "***"
SHUTTER_STATE = ("may_be_open", "keepers", "wrong_polarity")  # what a step depends on
SHORTEST_SECRET = 4  # characters; a shorter one cannot be told from a reading


def _without_secrets(value: Any, secrets: list[str], is_secret: bool = False) -> Any:
    """What it takes out is added to `secrets`. Only a driver's own `options` can have a secret key."""
    if isinstance(value, dict):
        return {
            key: _without_secrets(item, secrets, is_secret or bool(SECRET_KEY.search(key)))
            for key, item in value.items()
        }
    if isinstance(value, list):
        return [_without_secrets(item, secrets, is_secret) for item in value]
    if is_secret and not isinstance(value, bool):
        secrets.append(str(value))
        return HIDDEN
    return value


def _bench_table(spec: BenchSpec, secrets: list[str]) -> Json:
    # Each instrument carries its own adapter already.
    table = spec.model_dump(mode="json", exclude={"simulation", "visa_library", "adapter"}, exclude_none=True)
    for name in spec.instruments:
        own = table["loggers"][name] if name in spec.loggers else table[name]
        secrets += USER_IN_URL.findall(own["address"])
        own["address"] = USER_IN_URL.sub(HIDDEN, own["address"])
        own["options"] = _without_secrets(own["options"], secrets)
    return table


class Recorder:
    def __init__(self, file: TextIO, spec: BenchSpec) -> None:
        self._file = file
        self._passed = 0  # lines of bytes so far
        secrets: list[str] = []
        bench = _bench_table(spec, secrets)
        self._secrets = [secret for secret in secrets if len(secret) >= SHORTEST_SECRET]
        self.note({"format": FORMAT, "version": __version__, "system": sys.platform, "bench": bench})

    def _write(self, name: str, sign: str, rest: bytes | Json) -> None:
        # A full disk must never keep a command from reaching the supply.
        with suppress(OSError, UnicodeError):
            self._file.write(line_text(name, sign, rest))

    def bytes_passed(self, name: str, direction: str, data: bytes) -> None:
        self._passed += 1
        for secret in self._secrets:
            data = data.replace(secret.encode(), HIDDEN.encode())
        self._write(name, direction, data)

    def note(self, facts: Json) -> None:
        self._write(PROGRAM, NOTE, facts)

    def failure(self, error: BaseException) -> Json:
        message = str(error)
        for secret in self._secrets:
            message = message.replace(secret, HIDDEN)
        return {"error": type(error).__name__, "message": message}

    def watched(self, name: str, facts: Json, call: Callable[..., T], *arguments: Any) -> T:
        """Make a call on an instrument's link, and write down a failure and whether bytes had passed by then."""
        before = self._passed
        try:
            return call(*arguments)
        except Exception as error:
            self._write(name, EVENT, facts | {"begun": self._passed > before} | self.failure(error))
            raise

    def connected(self, name: str) -> None:
        self._write(name, EVENT, {"in": "open"})


@contextmanager
def recording(path: Path, spec: BenchSpec) -> Iterator[Recorder]:
    check_output(path)
    try:
        file = path.open("a", encoding="utf-8", buffering=1)
    except OSError as error:
        raise InputError(f"The trace file {path} cannot be written: {error.strerror}.") from error
    try:
        yield Recorder(file, spec)
    finally:
        with suppress(OSError):
            file.close()


class WatchedLink:
    """A link writes its bytes to the trace by itself. This adds its connections, time-outs and failures."""

    def __init__(self, link: Link, name: str, recorder: Recorder) -> None:
        self._link, self._name, self._recorder = link, name, recorder

    def open(self) -> None:
        self._recorder.watched(self._name, {"in": "open"}, self._link.open)
        self._recorder.connected(self._name)

    def close(self) -> None:
        self._link.close()

    def write(self, line: str) -> None:
        self._recorder.watched(self._name, {"in": "write"}, self._link.write, line)

    def read(self, timeout: float) -> str:
        return self._recorder.watched(self._name, {"in": "read", "timeout": timeout}, self._link.read, timeout)

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._link, name)
        return partial(self._recorder.watched, self._name, {"in": name}, found) if name == "clear" else found


def outcome(action: str, result: Any) -> Json:
    """What of a step's result must be the same when it is played back."""
    if action == "sweep":
        readings = " ".join(f"{value:.9g}" for own in result for value in (*own.voltage, *own.current_signal))
        return {"readings": hashlib.sha256(readings.encode()).hexdigest()[:16]}
    if action == "check":
        return {"ok": all(check.status != "failed" for check in result)}
    return {"safe": result.safe} if action == "status" else {}


class TracedBench(Bench):
    """Notes each thing that it is asked to do, and how that ended."""

    def __init__(self, spec: BenchSpec, clock: Clock, recorder: Recorder, mark: UnsafeMark) -> None:
        self._recorder = recorder
        self._within_step = False
        super().__init__(spec, clock, recorder.bytes_passed, mark)
        for name, instrument in self.all.items():
            if isinstance(instrument, TextInstrument):
                instrument.link = WatchedLink(instrument.link, name, recorder)
            elif isinstance(instrument, ModbusLogger):
                watched = partial(recorder.watched, name, {"in": "request"}, instrument._request)
                instrument._request = watched  # type: ignore[method-assign]

    def step(self, action: str, call: Callable[[], T], **arguments: Any) -> T:
        if self._within_step:
            return call()
        state: Json = {"clock": self.clock.now(), "driving": self.driving, "unsafe": self.mark.reason() is not None}
        if shutter := self.shutter:
            state["shutter"] = {name: getattr(shutter, name) for name in SHUTTER_STATE}
        self._recorder.note({"begin": action, **arguments, **state})
        self._within_step = True
        try:
            result = call()
        except BaseException as error:
            self._recorder.note({"end": action} | self._recorder.failure(error))
            raise
        finally:
            self._within_step = False
        self._recorder.note({"end": action} | outcome(action, result))
        return result

    def record(
        self, module: Module, plan: SweepPlan, pace: Pace | None = None, kept: list[Recording] | None = None
    ) -> list[Recording]:
        sheet = module.datasheet and asdict(module.datasheet)
        call = partial(super().record, module, plan, pace, kept)
        return self.step("sweep", call, module=module.name, datasheet=sheet, plan=asdict(plan))

    def read_sensors(self, module: str | None = None, strict: bool = True) -> dict[str, float]:
        return self.step("sensors", partial(super().read_sensors, module, strict), module=module, strict=strict)

    def make_safe(self) -> None:
        self.step("safe", super().make_safe)

    def release(self) -> None:
        self.step("release", super().release)

    def open_shutter(self) -> None:
        self.step("open shutter", super().open_shutter)

    def close_shutter(self) -> None:
        if self.shutter:
            self.step("close shutter", super().close_shutter)

    def reconnect(self) -> None:
        self.step("reconnect", super().reconnect)

    def close(self) -> None:
        self.step("close", super().close)


def as_step(bench: Bench, action: str, call: Callable[[], T], **arguments: Any) -> T:
    """Make the call; on a traced bench, as one step of its trace."""
    return bench.step(action, call, **arguments) if isinstance(bench, TracedBench) else call()

"""The instruments of one bench by role, and the rules that keep the module at open circuit."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from drivers import roles
from drivers.errors import InstrumentError, WrongInstrumentError
from drivers.interrupts import uninterrupted
from drivers.link import Connection, Trace
from tracer.bench.acquisition import Clock
from tracer.bench.plan import NOTHING_ON, ranges
from tracer.bench.spec import BenchSpec
from tracer.errors import BenchError, InputError, UnsafeBenchError

ATTEMPTS = 4
ZERO_CURRENT = 0.005  # of the supply's rating


class UnsafeMark:
    """Why the bench is unsafe, until open circuit has been read back. This one lasts as long as the process."""

    def __init__(self) -> None:
        self._reason: str | None = None

    def reason(self) -> str | None:
        return self._reason

    def set(self, reason: str) -> None:
        self._reason = reason

    def driving(self) -> None:
        """An output is about to go on. Only a mark that outlives the process has anything to note."""

    def clear(self) -> None:
        self._reason = None


class Instruments:
    def __init__(
        self, spec: BenchSpec, clock: Clock, trace: Trace | None = None, mark: UnsafeMark | None = None
    ) -> None:
        spec.require_addresses()
        self.spec, self.clock, self.mark = spec, clock, mark or UnsafeMark()
        self.all: dict[str, Any] = {
            name: own.driver(
                Connection(
                    name, own.address, own.timeout or spec.timeout, spec.visa_library, dict(own) | own.options, trace
                )
            )
            for name, own in spec.instruments.items()
        }
        self.source: roles.Source = self.all["source"]
        self.selector: roles.Selector | None = self.all.get("selector")
        self.meters: tuple[Any, Any] | None = (self.all["voltmeter"], self.all["ammeter"]) if spec.shunt else None
        self.channels = [position.channel for position in spec.positions.values()]
        # From the first command that may drive until open circuit is read back.
        self.driving = self.mark.reason() is not None

    @property
    def identities(self) -> dict[str, str]:
        return {name: instrument.identity for name, instrument in self.all.items()}

    def identify(self) -> None:
        for instrument in self.all.values():
            if not instrument.identity:
                instrument.identify()

    def reconnect(self) -> None:
        """Also takes a supply that lost power, and came back shorting the module, to open circuit."""
        self.close()
        with plain_errors():
            self.release()
            for instrument in self.all.values():
                instrument.identify()

    def close(self) -> None:
        for instrument in self.all.values():
            instrument.close()

    def release(self) -> None:
        """Take the source to open circuit and read that back, trying again through any fault."""
        with uninterrupted():
            for attempt in range(ATTEMPTS):
                try:
                    self.source.open_circuit()
                    if self.source.is_open():
                        self.driving = False
                        return
                    self.driving, cause = True, f"The {self.source} does not read back as an open circuit."
                except InstrumentError as error:
                    cause = str(error)
                    if isinstance(error, WrongInstrumentError) and not self.driving and attempt:
                        raise BenchError(f"{cause} {NOTHING_ON}") from error
                self.source.close()
                if attempt and not self.driving and not self.source.identity:
                    raise BenchError(f"{cause} {NOTHING_ON} If an earlier run was killed, the supply may be live.")
                time.sleep(0.1 * attempt)
        if not self.driving:
            raise BenchError(f"{cause} It was last seen at open circuit, but after a loss of power it may be live.")
        raise self._unsafe(
            f"DANGER: the supply may be live and still driving the module. {cause} Cover the module and open its "
            "disconnect, then run `tracer bench safe`."
        )

    def _unsafe(self, reason: str) -> UnsafeBenchError:
        self.mark.set(reason)
        return UnsafeBenchError(reason)

    def _require_no_current(self) -> None:
        """The ammeter's word on top of the supply's. If it cannot be read, the supply's stands."""
        if self.meters is None or self.spec.shunt is None:
            return
        with suppress(InstrumentError):
            self.meters[1].configure(ranges(self.spec, 0, self.spec.shunt.max_current)[1])
            current = self.meters[1].read() / self.spec.shunt.resistance
            if abs(current) > ZERO_CURRENT * self.source.max_current:
                raise self._unsafe(
                    f"DANGER: the supply reads back as open, but the ammeter sees {current:.3g} A, so the bench may "
                    "be live. Cover the module and open its disconnect, then check the supply and the shunt's wiring."
                )

    def make_safe(self) -> None:
        """Open circuit, verified, and only then the contactors."""
        with uninterrupted():
            self.release()
            self._require_no_current()
            self.mark.clear()
            for attempt in range(ATTEMPTS if self.selector else 0):
                assert self.selector
                try:
                    self.selector.open_all(self.channels)
                    if not self.selector.closed(self.channels):
                        return
                    raise InstrumentError(f"The {self.selector} does not open all its relays.")
                except InstrumentError as error:
                    if attempt == ATTEMPTS - 1:
                        raise BenchError(f"{error} The supply is at open circuit.") from error

    def _select(self, module: str) -> None:
        if self.selector is None or self.spec.selector is None:
            return
        # Break before make: the last contactor gets its time to drop out.
        self.clock.sleep(self.spec.selector.settle)
        channel = self.spec.positions[module].channel
        self.selector.connect(channel)
        self.clock.sleep(self.spec.selector.settle)
        if self.selector.closed(self.channels) != [channel]:
            raise BenchError(f'The {self.selector} did not connect "{module}" alone. Check relay {channel}.')

    @contextmanager
    def connected_to(self, module: str) -> Iterator[None]:
        """Begins and ends at verified open circuit, whatever happens in between."""
        if self.selector and module not in self.spec.positions:
            raise InputError(f'The selector has no module "{module}"; it has {", ".join(self.spec.positions)}.')
        with plain_errors():
            if self.selector:
                self.make_safe()
            else:
                self.release()
            try:
                self.identify()
                self._select(module)
                yield
            finally:
                self.make_safe()

    def open_circuit_voltage(self) -> float:
        if isinstance(self.source, roles.SourceMeter):
            return self.source.open_circuit_voltage()
        assert self.meters and self.spec.voltmeter
        voltmeter: roles.Meter = self.meters[0]
        # The top range first: nothing is known of the module yet.
        voltmeter.configure(max(voltmeter.accuracy))
        voltmeter.configure(roles.range_for(voltmeter.accuracy, 1.1 * abs(voltmeter.read()) + 0.05))
        return voltmeter.read()

    def read_signals(self, module: str | None = None, strict: bool = True) -> dict[str, float | None]:
        """Raw signals of the sensors, without those on other modules. None is an open sensor.

        Unless `strict`, a failing logger gives None for its sensors.
        """
        signals: dict[str, float | None] = {}
        for name in self.spec.loggers:
            sensors = [
                s for s in self.spec.sensors if s.logger == name and (module is None or s.module in (None, module))
            ]
            channels = [
                roles.Channel(str(s.channel), s.signal, 1000 if s.kind == "pt1000" else 100, s.kind[-1].upper())
                for s in sensors
            ]
            try:
                values = self.all[name].read(channels) if channels else []
            except InstrumentError:
                if strict:
                    raise
                values = [math.nan] * len(sensors)
            signals |= {s.name: value if math.isfinite(value) else None for s, value in zip(sensors, values)}
        return signals


@contextmanager
def plain_errors() -> Iterator[None]:
    """Pass a driver's error on as the product's own."""
    try:
        yield
    except InstrumentError as error:
        raise BenchError(str(error)) from error

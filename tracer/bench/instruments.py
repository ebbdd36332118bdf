"""The instruments of one bench by role, and the rules that keep the module at open circuit."""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import Any

from drivers import roles
from drivers.errors import InstrumentError, LinkError, WrongInstrumentError
from drivers.interrupts import patient_handlers, uninterrupted
from drivers.link import Connection, Trace
from drivers.shutters import DigitalLine
from tracer.bench import ratings, sensor_reading
from tracer.bench.acquisition import Clock
from tracer.bench.errors import plain_errors
from tracer.bench.lighting import Lighting
from tracer.bench.mark import UnsafeMark
from tracer.bench.plan import NOTHING_ON, ranges
from tracer.bench.shutter import ShutterControl, after_failure
from tracer.bench.spec import BenchSpec
from tracer.errors import BenchError, InputError, ModuleError, UnsafeBenchError

ATTEMPTS = 4  # to open the output or the relays; a link may need two to come back
ZERO_CURRENT = 0.005  # of the supply's rating
LOAD_OFFSETS = 1.5  # times the limit of its offset, where a load is its own ammeter
RETRY_PAUSE = 0.1  # s, longer with each attempt
PROBE_SHARE = 0.9  # of Voc: an output that is still on draws a plain current there
WELDED_VOLTS = 0.3  # above a meter's offset on its top range, and below any lit cell
OVERFLOW = 1e30  # a meter reads 9.9e37 beyond its range
VOC_RANGE_HEADROOM, VOC_RANGE_VOLTS = 1.1, 0.05


def load_offset(spec: BenchSpec, load: roles.Load) -> float:
    """The most that a load may read, on any range, where no current flows."""
    stated = spec.source.current_accuracy
    offsets = [offset for _, offset in load.current_accuracy.values()]
    return LOAD_OFFSETS * max(*offsets, stated.offset if stated else 0.0)


class Instruments(Lighting):
    def __init__(
        self, spec: BenchSpec, clock: Clock, trace: Trace | None = None, mark: UnsafeMark | None = None
    ) -> None:
        spec.require_addresses()
        self.spec = spec
        self.clock = clock
        self.mark = mark or UnsafeMark()
        self.all: dict[str, Any] = {}
        for name, own in spec.instruments.items():
            settings = dict(own) | own.options
            connection = Connection(name, own.address, own.timeout or spec.timeout, spec.visa_library, settings, trace)
            self.all[name] = own.driver(connection)
        self.source: roles.Source = self.all["source"]
        self.selector: roles.Selector | None = self.all.get("selector")
        self.meters: tuple[Any, Any] | None = (self.all["voltmeter"], self.all["ammeter"]) if spec.shunt else None
        self.load = self.source if isinstance(self.source, roles.Load) else None
        self.lightmeter: Any = self.all["lightmeter"] if spec.lightmeter else None
        self.noun = ratings.noun(self.source)
        self.channels = [position.channel for position in spec.positions.values()]
        # From the first command that may drive until open circuit is read back.
        self.driving = self.mark.reason() is not None
        self.rest: float | None = None  # the voltage at which the connected module was last seen to give no current
        self._aftermath = NOTHING_ON  # what a refusal can truthfully say of this sweep
        shutter = self.all.get("shutter")
        if isinstance(shutter, DigitalLine):
            shutter.outputs = self.all["source"]
        super().__init__(
            ShutterControl(spec.shutter, self.all["shutter"], clock, self.release) if spec.shutter else None
        )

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
        with after_failure(self.close_shutter), plain_errors():
            self.release()
            for instrument in self.all.values():
                instrument.identify()
        self._rest_shutter()  # a loss of power also floats the digital lines

    def close(self) -> None:
        for instrument in self.all.values():
            instrument.close()

    def about_to_drive(self, rest: float) -> None:
        self.driving = True
        self.rest = rest
        self._aftermath = "The module was driven before that."
        self.mark.driving()

    @contextmanager
    def refusing(self) -> Iterator[None]:
        """Ends each refusal raised inside with what has been switched on so far."""
        try:
            yield
        except (BenchError, InputError) as refusal:
            raise type(refusal)(f"{refusal} {self._aftermath}") from refusal

    def _why_not_open(self) -> str | None:
        cause = f"The {self.source} does not read back as an open circuit."
        try:
            self.source.open_circuit()
        except (LinkError, WrongInstrumentError):
            raise
        except InstrumentError as error:  # it answers, so its state can still be asked
            cause = str(error)
        return None if self.source.is_open() else cause

    def release(self) -> None:
        """Take the source to open circuit and read that back, trying again through any fault."""
        with uninterrupted():
            for attempt in range(ATTEMPTS):
                try:
                    cause = self._why_not_open()
                    self.driving = cause is not None
                    if not self.driving:
                        return
                except InstrumentError as error:
                    cause = str(error)
                    if isinstance(error, WrongInstrumentError) and not self.driving and attempt:
                        raise BenchError(f"{cause} {self._aftermath}") from error
                self.source.close()
                if attempt and not self.driving and not self.source.identity:
                    raise BenchError(f"{cause} {NOTHING_ON} If an earlier run was killed, the {self.noun} may be live.")
                time.sleep(RETRY_PAUSE * attempt)
            if not self.driving:
                raise BenchError(f"{cause} It was last seen at open circuit, but after a loss of power it may be live.")
            raise self._unsafe(
                f"DANGER: the {self.noun} may be live and still driving the module. {cause} Cover the module and open "
                "its disconnect, then run `tracer bench safe`."
            )

    def _unsafe(self, reason: str) -> UnsafeBenchError:
        self.driving = True
        self.mark.set(reason)
        if self.rest is not None:
            with suppress(InstrumentError):  # an output that will not go off does least harm at Voc
                self.source.set_voltage(self.rest)
        return UnsafeBenchError(reason)

    def _current_while_off(self) -> float:
        """A stuck output that rests at Voc draws nothing, so where that is harmless it is asked for less."""
        if self.rest is None and self.source.off_ignores_voltage and self.mark.reason():
            seen = self._rough_voltage()
            self.rest = seen if seen > 0 and not self.source.at_ceiling(seen, self.source.max_voltage) else None
        if self.meters and self.spec.shunt:
            self.meters[1].configure(ranges(self.spec, 0, self.spec.shunt.max_current)[1])
        if self.rest and self.source.off_ignores_voltage:
            try:
                self.source.set_voltage(PROBE_SHARE * self.rest)
            except InstrumentError:  # it may just have lost power
                self.release()
        if self.meters and self.spec.shunt:
            ammeter: roles.Meter = self.meters[1]
            return ammeter.read() / self.spec.shunt.resistance
        assert self.load
        return self.load.read_current()

    @property
    def zero_current(self) -> float:
        """The most that may be read where no current flows."""
        if self.load is None:
            return ZERO_CURRENT * self.source.max_current
        if self.spec.shunt:
            return ZERO_CURRENT * min(self.load.max_current, self.spec.shunt.max_current)
        return load_offset(self.spec, self.load)

    def require_polarity(self) -> None:
        """A load's own diode conducts whatever its state, so a reversed module is never at open circuit."""
        if self.load and self.load.is_reversed():
            self.rest = None
            raise self._unsafe(
                f"DANGER: the module's leads are reversed, and the load {self.load.title} shorts a reversed module "
                f"even when it is off: cover the module, then swap plus and minus. {self._aftermath}"
            )

    def _require_no_current(self) -> None:
        """The ammeter's word on top of the supply's, which stands alone only on a bench that was not in doubt."""
        if self.meters is None and self.load is None:
            return
        try:
            self.require_polarity()
            current = self._current_while_off()
        except InstrumentError as error:
            if self.mark.reason():
                raise self._unsafe(
                    f"DANGER: the bench was left unsafe. The {self.noun} now reads back as open, but the meters cannot "
                    f"confirm it. {error} Then run `tracer bench safe`."
                ) from error
            return
        if abs(current) > self.zero_current:
            if self.load:
                raise self._unsafe(
                    f"DANGER: the load reads back as off, but {current:.3g} A flow. Cover the module and open its "
                    "disconnect, then check the load and the wiring."
                )
            with suppress(InstrumentError):
                if self.source.at_ceiling(voltage := self._rough_voltage(), self.source.max_voltage):
                    self.rest = None
                    raise self._unsafe(
                        f"DANGER: the module is too large. It holds the supply at its limit of {voltage:.3g} V, where "
                        f"{current:.3g} A flow even at open circuit. Cover the module and open its disconnect."
                    )
            raise self._unsafe(
                f"DANGER: the supply reads back as open, but the ammeter sees {current:.3g} A, so the bench may "
                "be live. Cover the module and open its disconnect, then check the supply and the shunt's wiring."
            )

    def make_safe(self) -> None:
        """Open circuit, verified, and only then the contactors. The shutter closes last, even if those fail."""
        with uninterrupted():
            with after_failure(self.close_shutter):
                self.release()
                self._require_no_current()
                self.mark.clear()
                self.rest = None
                if self.selector:
                    self._open_contactors(self.selector)
            self._rest_shutter()

    def _open_contactors(self, selector: roles.Selector) -> None:
        for attempt in range(ATTEMPTS):
            try:
                selector.open_all(self.channels)
                if not (closed := selector.closed(self.channels)):
                    return
                raise InstrumentError(f"The {selector} does not open relay {closed[0]}; it may be welded.")
            except InstrumentError as error:
                if attempt == ATTEMPTS - 1:
                    raise BenchError(f"{error} The {self.noun} is at open circuit.") from error

    def _rough_voltage(self) -> float:
        """On the top range, for when nothing is known of the module."""
        if self.meters is None:
            assert self.load
            return self.load.open_circuit_voltage()
        voltmeter: roles.Meter = self.meters[0]
        voltmeter.configure(max(voltmeter.accuracy))
        return voltmeter.read()

    def _require_no_module(self) -> None:
        """A welded contactor behind a sound relay shows only as its module's voltage."""
        if self.meters is None and self.load is None:
            return
        voltage = self._rough_voltage()
        if abs(voltage) > WELDED_VOLTS and not self.source.at_ceiling(voltage, self.source.max_voltage):
            raise BenchError(
                f"With every relay open, the voltmeter still sees {voltage:.3g} V: a contactor is welded. "
                f"Replace it; a second module would be connected in parallel. {self._aftermath}"
            )

    def select(self, module: str) -> None:
        """Close this module's contactor. All others must be open, as `secured` leaves them."""
        if self.selector is None or self.spec.selector is None:
            return
        # Break before make: the last contactor gets its time to drop out.
        self.clock.sleep(self.spec.selector.settle)
        self._require_no_module()
        channel = self.spec.positions[module].channel
        self.selector.connect(channel)
        self.clock.sleep(self.spec.selector.settle)
        if self.selector.closed(self.channels) != [channel]:
            raise BenchError(f'The {self.selector} did not connect "{module}" alone. Check relay {channel}.')

    def require_position(self, module: str) -> None:
        if self.selector and module not in self.spec.positions:
            raise InputError(f'The selector has no module "{module}"; it has {", ".join(self.spec.positions)}.')

    @contextmanager
    def secured(self, dark: bool = False) -> Iterator[None]:
        """Begins and ends at verified open circuit, whatever happens in between. A shutter is open unless `dark`."""
        self._aftermath = NOTHING_ON
        with patient_handlers(), after_failure(self.close_shutter_if_opened), plain_errors():
            if self.selector or self.mark.reason():
                self.make_safe()
            else:
                with after_failure(self.close_shutter):
                    self.release()
            try:
                self.identify()
                with self._shutter_set(self.shutter, dark) if self.shutter else nullcontext():
                    yield
            finally:
                self.make_safe()

    @contextmanager
    def connected_to(self, module: str, dark: bool = False) -> Iterator[None]:
        self.require_position(module)
        with self.secured(dark):
            self.select(module)
            yield

    def open_circuit_voltage(self, ceiling: float | None = None) -> float:
        """`ceiling` is a source meter's voltage limit meanwhile; the default is the bench's."""
        self._voc_witness = self.voc_witness(ceiling)
        if self.load and self.meters is None:
            return self.load.open_circuit_voltage()
        if not isinstance(self.source, roles.SourceMeter):
            assert self.meters
            voltmeter: roles.Meter = self.meters[0]
            size = VOC_RANGE_HEADROOM * abs(self._rough_voltage()) + VOC_RANGE_VOLTS
            voltmeter.configure(roles.range_for(voltmeter.accuracy, size))
            return voltmeter.read()
        if self._aftermath == NOTHING_ON:
            self._aftermath = "The output was on only to read Voc."
        self.driving = True
        self.mark.driving()
        if isinstance(self.source, roles.ListSourceMeter):
            most = min(self.spec.source.max_voltage or math.inf, self.source.max_voltage)
            return self.source.open_circuit_voltage(ceiling or most)
        return self.source.open_circuit_voltage()

    def require_module(self, module: str, voc: float, ceiling: float) -> None:
        """At its voltage limit, the source shows its own voltage and not a module's."""
        if self.source.at_ceiling(voc, ceiling):
            shown = voc if abs(voc) < OVERFLOW else ceiling
            where = "supply"
            if isinstance(self.source, roles.ListSourceMeter):
                where = f"{self.source.terminals_in_use()} terminals"
            raise ModuleError(
                f'The terminals stand at the supply\'s limit of {shown:.3g} V. Either module "{module}" is not '
                f"connected to the {where}, or it is too large and the supply takes current from it at that limit."
            )

    def read_logger(self, logger: str, module: str | None = None) -> list[float]:
        return sensor_reading.read_logger(self.all[logger], sensor_reading.sensors_on(self.spec, logger, module))

    def read_signals(self, module: str | None = None, strict: bool = True) -> dict[str, float | None]:
        """Raw signals of the sensors, without those on other modules. None is an open sensor.

        Unless `strict`, a failing logger gives None for its sensors. A shutter opens only for a `module`'s reading.
        """
        signals: dict[str, float | None] = {}
        with nullcontext() if module is None or self._measuring else self.lit():
            for name in self.spec.loggers:
                sensors = sensor_reading.sensors_on(self.spec, name, module)
                signals |= sensor_reading.signals_of(self.all[name], sensors, strict)
        return signals

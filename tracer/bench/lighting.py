"""When a bench's shutter is open. On a bench without one, these calls leave the light alone."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from drivers import roles
from drivers.errors import InstrumentError
from tracer._support.progress import stage
from tracer.bench.acquisition import Clock, Pace
from tracer.bench.errors import plain_errors
from tracer.bench.mark import UnsafeMark
from tracer.bench.shutter import ShutterControl, after_failure
from tracer.bench.shutter_polarity import LIT_IRRADIANCE, LIT_VOLTS, Witness, compare
from tracer.bench.snapshot import sensor_tables
from tracer.bench.spec import BenchSpec
from tracer.errors import ModuleError
from tracer.models.sensors import by_quantity, convert_all


class Lighting(ABC):
    """The part of `Instruments` that rules the light. It moves the shutter only at open circuit, if that can be had."""

    spec: BenchSpec
    clock: Clock
    mark: UnsafeMark
    source: roles.Source
    driving: bool

    def __init__(self, shutter: ShutterControl | None) -> None:
        self.shutter = shutter
        self._measuring = False  # inside `secured`, which then rules the shutter
        self._wants_light = True  # of that measurement
        self._voc_witness: Witness | None = None  # once this measurement has found it harmless to read Voc

    @abstractmethod
    def release(self) -> None: ...

    @abstractmethod
    def make_safe(self) -> None: ...

    @abstractmethod
    def open_circuit_voltage(self, ceiling: float | None = None) -> float: ...

    @abstractmethod
    def read_signals(self, module: str | None = None, strict: bool = True) -> dict[str, float | None]: ...

    def close_shutter(self) -> None:
        if self.shutter:
            self.shutter.shut()

    def close_shutter_if_opened(self) -> None:
        if self.shutter and self.shutter.may_be_open:
            if self.driving and not self.mark.reason():  # a hold that its caller left without ending it
                with after_failure(self.close_shutter):
                    self.release()
            self.close_shutter()

    def _rest_shutter(self) -> None:
        if self.shutter and not self.shutter.keepers:
            self.close_shutter()

    def set_light(self, on: bool) -> None:
        """Inside `secured`: open or close the shutter, if there is one, for what follows."""
        if self.shutter is None or on == self._wants_light:
            return
        if self.driving:  # a level that was Voc in the light pushes current into a dark module
            self.release()
        self.shutter.require_unmoved(self._wants_light)
        self._wants_light = on
        self.shutter.set(on)

    def open_shutter(self) -> None:
        """Outside a measurement, where no refusal of a dark module would bring a wrong polarity to light."""
        if self.shutter is None:
            return
        with plain_errors():
            if not self.shutter.may_be_open:
                self.release()  # a source that is merely off may short a lit module
                self._require_light(self.shutter)
            else:
                self.shutter.open()

    def _require_light(self, shutter: ShutterControl) -> None:
        """Leaves the shutter open."""
        shutter.open()
        if shutter.spec.is_line and (sensor := self.light_sensor()) and not sensor.sees_light():
            compare(shutter, sensor)
            shutter.open()

    @contextmanager
    def lit(self) -> Iterator[None]:
        """Keeps the shutter open over several measurements. A failure closes it, and the next one opens it again."""
        if self.shutter is None or self._measuring:
            self.set_light(True)
            yield
            return
        with after_failure(self.close_shutter_if_opened):
            self.shutter.keepers += 1
            try:
                self.open_shutter()
                yield
            finally:
                self.shutter.keepers -= 1
            if not self.shutter.keepers:
                self.close_shutter_if_opened()

    def soak(self, seconds: float, pace: Pace | None = None) -> None:
        """Wait in the light, at open circuit. Inside `lit`, the light stays on for what follows."""
        if not self._measuring:
            self.make_safe()
        elif self.driving:
            self.release()
        with self.lit():
            if self.shutter and self._measuring:
                self._require_light(self.shutter)
            waiting = pace or Pace(self.clock)
            with stage("Light soak", seconds, "s") as soaking:

                def report(share: float) -> None:
                    soaking.done = share * seconds
                    waiting.progress(share)

                replace(waiting, progress=report).wait(seconds, reporting=True)

    def light_sensor(self) -> Witness | None:
        """The bench's irradiance sensors, unless all are typed in."""
        if not any(s.quantity == "irradiance" and self.spec.loggers[s.logger].has_link for s in self.spec.sensors):
            return None
        sensors = sensor_tables(self.spec)

        def irradiance() -> float:
            values = convert_all(sensors, self.read_signals(strict=False))
            return max(min(by_quantity(sensors, values).get("irradiance", []), default=0.0), 0.0)

        return Witness("the irradiance", "W/m²", LIT_IRRADIANCE, irradiance)

    def voc_witness(self, ceiling: float | None = None) -> Witness:
        def voltage() -> float:
            voc = self.open_circuit_voltage(ceiling)
            limit = ceiling or min(self.spec.source.max_voltage or math.inf, self.source.max_voltage)
            return 0.0 if self.source.at_ceiling(voc, limit) else abs(voc)

        return Witness("Voc", "V", LIT_VOLTS, voltage)

    def _blame_polarity(self, shutter: ShutterControl, dark: bool) -> None:
        """After a module was refused: raises ShutterError if the shutter's polarity is the cause."""
        with suppress(InstrumentError):
            self.release()
            for witness in filter(None, (self.light_sensor(), self._voc_witness)):
                # Only where the light is not as it should be, so that a dark module gets none without cause.
                if witness.sees_light() == dark:
                    compare(shutter, witness)
                    if not dark:
                        shutter.open()

    @contextmanager
    def _shutter_set(self, shutter: ShutterControl, dark: bool) -> Iterator[None]:
        shutter.set(not dark)
        self._measuring, self._wants_light, self._voc_witness = True, not dark, None
        try:
            yield
        except ModuleError:
            if shutter.spec.is_line:
                self._blame_polarity(shutter, dark=not self._wants_light)
            raise
        finally:
            self._measuring = False
        if self.driving:
            self.release()
        shutter.require_unmoved(self._wants_light)

"""One way to set and read a device, whichever source and meters the bench has."""

from drivers import roles
from tracer.bench import ratings
from tracer.bench.errors import LoadTrippedError
from tracer.bench.holding.bounds import Bounds
from tracer.bench.holding.dead_host import TIMER_SECONDS
from tracer.bench.instruments import Instruments
from tracer.bench.load_stepping import DESCENT
from tracer.module import Module

RENEWAL = 0.8  # of a load's timer, after which it is started again


def read_voc(bench: Instruments, module: Module) -> float:
    """With the source at open circuit."""
    ceiling = bench.source.max_voltage
    if isinstance(bench.source, roles.SourceMeter):
        ceiling = ratings.voltage_ceiling(bench.spec, bench.source, module)
    voc = bench.open_circuit_voltage(ceiling)
    bench.require_module(module.name, voc, ceiling)
    return voc


class Terminals:
    """`level` is None while the device is at open circuit. Making the bench safe is left to the caller."""

    def __init__(self, bench: Instruments, module: Module, bounds: Bounds, voc: float) -> None:
        self.bench = bench
        self.source = bench.source
        self.module = module
        self.bounds = bounds
        self.voc = voc  # as last read
        self.level: float | None = None
        self._on_since = 0.0
        for meter, scale in zip(bench.meters or (), (bounds.voltage_range, bounds.current_range)):
            meter.configure(scale)

    def lowest(self, current: float) -> float:
        """The lowest level that the source holds while this current flows."""
        load, spec = self.bench.load, self.bench.spec
        if load is None:
            return 0.0
        leads = spec.wiring.lead_resistance * current if spec.source.senses_remotely else 0.0
        return load.lowest_voltage(current) + leads

    def read_open(self) -> float:
        if self.bench.meters:
            self.voc = self.bench.meters[0].read()
            self.bench.require_module(self.module.name, self.voc, self.source.max_voltage)
        else:
            self.voc = read_voc(self.bench, self.module)
        return self.voc

    def switch_on(self, level: float) -> None:
        """At the Voc that was just read, so that no current jumps, and then down to `level`."""
        rest = min(self.voc, self.bounds.highest)
        self.bench.about_to_drive(rest)
        if isinstance(self.source, roles.ListSourceMeter):
            self.source.select_range(self.bounds.voltage_range, self.bounds.highest)
        elif isinstance(self.source, roles.SourceMeter):
            self.source.select_range(self.bounds.voltage_range)
        elif self.bench.load:
            self.bench.load.set_trips(self.bounds.power or self.bench.load.max_power, TIMER_SECONDS)
        self._on_since = self.bench.clock.now()
        self.source.switch_on(rest, self.bounds.limits)
        for share in DESCENT if self.bench.load else ():
            if share * rest > level:
                self.source.set_voltage(share * rest)
        self.set(level)

    def set(self, level: float) -> None:
        if level != self.level:
            self.source.set_voltage(level)
            self.level = level

    def switch_off(self) -> None:
        self.bench.release()
        self.level = None

    def read(self) -> tuple[float, float]:
        """The volts, and the amperes or the volts across the shunt."""
        if self.bench.meters:
            return self.bench.meters[0].read(), self.bench.meters[1].read()
        if isinstance(self.source, roles.ListSourceMeter | roles.Load):
            return self.source.read_point()
        assert isinstance(self.source, roles.SourceMeter) and self.level is not None
        [voltage], [current] = self.source.sweep([self.level], self.level, 0.0)
        return voltage, current

    def require_on(self) -> None:
        load = self.bench.load
        if load and (cause := load.why_tripped()):
            raise LoadTrippedError(
                f"The load {load.title} switched itself off ({cause}). Check the module's type and the load's ratings."
            )

    @property
    def timer_is_due(self) -> bool:
        """Only switching the input on is known to start a load's timer, so that is how it is renewed."""
        load = self.bench.load
        if load is None or not load.has_timer or self.level is None:
            return False
        return not 0 <= self.bench.clock.now() - self._on_since < RENEWAL * TIMER_SECONDS

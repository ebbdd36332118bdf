"""One hold, from reading the sensors to its last reading."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime

from drivers import roles
from tracer.bench import load_plan, ratings
from tracer.bench.acquisition import Pace
from tracer.bench.engine import Bench
from tracer.bench.errors import DarkModuleError, plain_errors
from tracer.bench.holding import continuous
from tracer.bench.holding.bounds import bounds_for, require_within_limit
from tracer.bench.holding.opening import Opening, unseen_leads
from tracer.bench.holding.plan import HoldPlan
from tracer.bench.holding.stopwatch import Stopwatch
from tracer.bench.holding.terminals import Terminals, read_voc
from tracer.bench.holding.tracker import FixedVoltage, Ladder, Point, Settling, Steering, Tracker
from tracer.bench.plan import require_lit
from tracer.bench.plausibility import ASTRAY_SHARE, ASTRAY_VOLTS, MOST_LEAD_DROP
from tracer.bench.snapshot import snapshot
from tracer.curve import Curve, Recording
from tracer.errors import BenchError, InputError, ModuleError
from tracer.flags import Flag
from tracer.models.sensors import convert_all
from tracer.module import Module
from tracer.recording import Signals
from tracer.tracking_log import Hold, Reading

USUAL_SHARE = 0.8  # of Voc, where a hold without a curve begins
BELOW_VOC = 0.995  # of Voc: the highest level at which a device is switched on
BELOW_LEVEL = 0.99  # of a load's level
LIT_SHARE_OF_CURVE = 0.5  # of the opening curve's Voc, below which the device is not switched on again
FIRST_PAUSE, LONGEST_PAUSE = 1.0, 60.0  # s at open circuit after the current failed; each failure doubles it
# A device with so much of its first Voc is lit. If it gives no current so many times running, the wiring has failed.
SURELY_LIT, MOST_IDLE_STARTS = 0.95, 3


def read_conditions(bench: Bench, module: Module) -> tuple[Signals, dict[str, float]]:
    """A sensor that the limits rest on must be sound."""
    signals = bench.read_signals(module.name)
    values = convert_all(bench.sensors, signals)
    return signals, bench.conditions(values, required=True, bifacial=bool(module.bifaciality))


def check_beforehand(bench: Bench, module: Module, plan: HoldPlan) -> None:
    """Refuse what the datasheet and the sensors show to be too much, before even the opening sweep."""
    bench.require_position(module.name)
    with bench.secured(), bench.refusing():
        _, conditions = read_conditions(bench, module)
        continuous.check_datasheet(bench.spec, module, plan, conditions)


class Held:
    """A device that is connected and lit. `notes` and `flags` grow while it is held."""

    def __init__(
        self,
        bench: Bench,
        module: Module,
        plan: HoldPlan,
        opening: Opening | None,
        pace: Pace,
        settling: Callable[[], Settling] | None,
    ) -> None:
        self.bench = bench
        self.module = module
        self.plan = plan
        self.opening = opening
        self.notes: list[str] = []
        self.flags: list[str] = []
        self.point = Point(0.0, 0.0, 0.0)  # the last reading, in V, A and W/m²
        self.is_resting = False  # at open circuit for lack of light, at that reading
        self.rested = 0.0  # s
        self._settling = settling
        self._shunt = bench.spec.shunt.resistance if bench.spec.shunt else 1.0
        self._idle_starts = 0
        self._just_on = False
        self._pause = FIRST_PAUSE
        self._next_try = 0.0
        self._has_warm_shunt = False
        _, self._conditions = read_conditions(bench, module)
        voc = self._first_voc()
        self._bounds = bounds_for(bench.spec, bench.source, module, voc, self._conditions, opening)
        self._check_opening(voc)
        self._terminals = Terminals(bench, module, self._bounds, voc)
        self.steering: Steering | None = None
        self.snapshot = snapshot(bench.spec, bench.identities, self._bounds.voltage_range, self._bounds.current_range)
        self.started = bench.clock.now()
        self._watch = Stopwatch(pace)
        if bench._calibration_expired(datetime.fromtimestamp(self.started, UTC).date()):
            self.flags.append(Flag.CALIBRATION_EXPIRED)
        if bench.load and plan.hold == Hold.ISC:
            floor = self._terminals.lowest(self._expected_isc())
            self.notes.append(
                f"A load cannot hold 0 V. It holds about {floor:.2g} V, where the current is a little below Isc."
            )
        self.settings: dict[str, float | str | bool] = {"seconds": plan.seconds, "interval": plan.period}  # for its log
        if plan.voltage is not None:
            self.settings["voltage"] = plan.voltage
        if leads := unseen_leads(bench.spec):
            self.settings["lead_resistance"] = leads
            self.notes.append(f"Each voltage includes the drop in {leads:g} Ω of leads, as the bench file states them.")

    @property
    def has_settled(self) -> bool:
        """Whether an asymptotic hold has been through all its voltages, and each came to rest."""
        return isinstance(self.steering, Ladder) and self.steering.done and not self.steering.unsettled

    def closing_notes(self) -> list[str]:
        if not self.rested:
            return []
        return [f"For {self.rested:.0f} s it had too little light to be held, and was at open circuit."]

    def _first_voc(self) -> float:
        bench, module, conditions = self.bench, self.module, self._conditions
        continuous.check_datasheet(bench.spec, module, self.plan, conditions)
        ratings.check_rated_voltage(bench.spec, bench.source, module, conditions)
        bench.require_polarity()
        if not self.plan.waits_for_light:
            ratings.check_light(module, conditions, "Uncover it.")
        voc = read_voc(bench, module)
        if self._is_lit(voc) and bench.load:
            load_plan.check_voc(bench.spec, bench.load, module, voc, conditions)
        return voc

    def _check_opening(self, voc: float) -> None:
        plan, opening = self.plan, self.opening
        highest = max(voc, opening.voc) if opening else voc
        if plan.voltage is not None and plan.voltage >= BELOW_VOC * highest and (opening or not plan.waits_for_light):
            raise ModuleError(
                f"{ratings.subject(self.module)} has a Voc of {highest:.4g} V, so holding {plan.voltage:g} V would "
                "drive current into it. Give a lower --voltage, or --hold voc."
            )
        if opening and plan.hold != Hold.VOC:
            voltage = opening.vmp if plan.seeks_maximum else plan.voltage or 0.0
            self._check_ratings(voltage, opening.current_at(voltage), "would give")

    def _check_ratings(self, voltage: float, current: float, verb: str) -> None:
        continuous.check_point(self.bench.spec, self.module, voltage, current, verb)
        require_within_limit(self.bench.source, self.module, self._bounds, current)
        if not self._has_warm_shunt and (remark := continuous.warm_shunt(self.bench.spec, current)):
            self._has_warm_shunt = True
            self.notes.append(remark)

    def _is_lit(self, voc: float) -> bool:
        """Darkness is raised unless the plan waits for light. Reversed leads always are."""
        load = self.bench.load
        offset = max(offset for _, offset in load.voltage_accuracy.values()) if load and not self.bench.meters else 0.0
        try:
            require_lit(self.module, voc, self._conditions, offset, "Uncover or connect it.")
            ratings.check_light(self.module, self._conditions, "Uncover it.")
        except DarkModuleError:
            if not self.plan.waits_for_light:
                raise
            return False
        return True

    def _expected_isc(self) -> float:
        return self.opening.isc if self.opening else ratings.expected_isc(self.module.datasheet, self._conditions)

    def _new_steering(self, voc: float) -> Steering:
        spec, plan, opening = self.bench.spec, self.plan, self.opening
        # A supply, or a load without sense leads, holds its level at its own end of the leads.
        at_device = spec.source.senses_remotely and isinstance(self.bench.source, roles.SourceMeter | roles.Load)
        leads = 0.0 if at_device else spec.wiring.lead_resistance
        if plan.hold == Hold.ISC:
            return Steering(0.0)
        if plan.voltage is not None:
            drop = leads * max(opening.current_at(plan.voltage), 0.0) if opening else 0.0
            return FixedVoltage(plan.voltage, drop, 0.0 if at_device else MOST_LEAD_DROP * voc)
        share = (opening.vmp - leads * opening.imp) / opening.voc if opening else USUAL_SHARE
        if plan.hold == Hold.MPP:
            return Tracker(share * voc, voc)
        assert self._settling
        return Ladder(share * voc, BELOW_VOC * voc, plan.seconds, self._settling)

    def _allowed(self, level: float, current: float) -> float:
        return min(max(level, self._terminals.lowest(current)), self._bounds.highest)

    def _try_to_start(self, voc: float) -> None:
        """Switch on, if the device will generate at its level."""
        if not self._is_lit(voc) or self.plan.hold == Hold.VOC or self._watch.elapsed() < self._next_try:
            return
        if self.opening and voc < LIT_SHARE_OF_CURVE * self.opening.voc:
            self._end_if_impatient(f"shows only {voc:.3g} V")
            return
        self.steering = self.steering or self._new_steering(voc)
        self.steering.resume(voc)
        level = self._allowed(self.steering.level, self._expected_isc())
        if level >= BELOW_VOC * voc:
            self._end_if_impatient(f"shows only {voc:.3g} V")
            return
        self._terminals.switch_on(level)
        self._just_on = True

    def _end_if_impatient(self, what: str) -> None:
        if not self.plan.waits_for_light:
            raise DarkModuleError(f"{ratings.subject(self.module)} {what}: its light has gone, so the hold was ended.")

    def _rest(self, current: float) -> None:
        """The device gives nothing at its level, and a supply would soon feed it."""
        self._terminals.switch_off()
        lit_before = self.opening is not None and self._terminals.voc > SURELY_LIT * self.opening.voc
        suspect = self._just_on and lit_before and self.plan.voltage is None
        self._idle_starts = self._idle_starts + 1 if suspect else 0
        if self._idle_starts >= MOST_IDLE_STARTS:
            raise BenchError(
                f"{ratings.subject(self.module)} is lit, but its current reads {current:.3g} A. Check the fuse, the "
                "power leads and the shunt's wiring."
            )
        self._end_if_impatient("gives no current")
        self._next_try = self._watch.elapsed() + self._pause
        self._pause = min(2 * self._pause, LONGEST_PAUSE)

    def _require_followed(self, level: float, voltage: float, generates: bool) -> None:
        voc = max(self._terminals.voc, level)
        slack = ASTRAY_SHARE * voc + ASTRAY_VOLTS
        # A supply in its reverse limit lets a dark device's voltage fall, and leads raise that of a generating one.
        too_low = generates and voltage < level - slack
        if too_low or voltage > level + slack + (MOST_LEAD_DROP * voc if generates else 0.0):
            self._terminals.require_on()
            noun = self.bench.noun
            raise BenchError(
                f"The {noun} was set to {level:.4g} V, but the device is at {voltage:.4g} V. The {noun} may have been "
                "reset or switched off; check it, the fuse and the leads."
            )

    def _guarded_reading(self) -> tuple[float, float]:
        """Read the device while it is held, and let go of it if it has stopped generating."""
        level = self._terminals.level
        assert level is not None
        voltage, signal = self._terminals.read()
        current = signal / self._shunt
        # Below its level a load takes nothing, whatever its offset makes it read.
        is_offset = self.bench.load and voltage < BELOW_LEVEL * level and current <= self.bench.zero_current
        generates = current > self._bounds.idle and not is_offset
        self._check_ratings(voltage, current, "gives")
        self._require_followed(level, voltage, generates)
        if generates:
            self._idle_starts, self._pause = 0, FIRST_PAUSE
        else:
            self._rest(current)
        self._just_on = False
        return voltage, signal

    def _tend(self) -> None:
        """Between two readings that lie far apart."""
        if self._terminals.level is not None:
            self._guarded_reading()
        self._renew_timer()

    def _renew_timer(self) -> None:
        level = self._terminals.level
        if level is not None and self._terminals.timer_is_due:
            self._terminals.switch_off()
            if self._terminals.read_open() > level:
                self._terminals.switch_on(level)

    def _take(self) -> Reading:
        level = self._terminals.level
        before = self._watch.elapsed()
        voltage, signal = (self._terminals.read_open(), 0.0) if level is None else self._guarded_reading()
        time = round((before + self._watch.elapsed()) / 2, 4)
        signals, self._conditions = read_conditions(self.bench, self.module)
        self.is_resting = level is None and self.plan.hold != Hold.VOC
        if self.is_resting:
            self.rested += time - self.point.time
        current = signal / self._shunt
        # A snapshot does not know the leads, so their drop goes into the reading.
        voltage += unseen_leads(self.bench.spec) * current
        self.point = Point(time, voltage, current, self._conditions.get("irradiance"))
        return Reading(time, voltage, signal, 0.0 if self.plan.hold == Hold.VOC else level, signals or None)

    def _steer(self, reading: Reading) -> None:
        if self._terminals.level is None:
            if reading.level is None or self.plan.hold == Hold.VOC:
                self._try_to_start(self._terminals.voc)
            return
        assert self.steering
        self.steering.follow(self.point)
        # Only Isc lies at a load's floor, and a floor that rose and fell with the noise would never be held still.
        if self.plan.hold != Hold.ISC or self._strays_from_floor():
            self._terminals.set(self._allowed(self.steering.level, self.point.current))
        self._renew_timer()

    def _strays_from_floor(self) -> bool:
        level = self._terminals.level or 0.0
        return abs(self._terminals.lowest(self.point.current) - level) > ASTRAY_SHARE * level

    def readings(self) -> Iterator[Reading]:
        """One each interval, until the time is up or the asymptotic Pmp is found."""
        with plain_errors():
            self._try_to_start(self._terminals.read_open())
            for due in self._watch.ticks(self.plan.period, self.plan.seconds):
                self._watch.wait_until(due, self._tend)
                reading = self._take()
                yield reading
                self._steer(reading)
                if self.steering and self.steering.done:
                    return


@contextmanager
def holding(
    bench: Bench,
    module: Module,
    plan: HoldPlan,
    curve: Recording | Curve | None = None,
    pace: Pace | None = None,
    settling: Callable[[], Settling] | None = None,
) -> Iterator[Held]:
    """Connect a device for a hold. Leaving the block ends at open circuit, or UnsafeBenchError says not.

    `curve` is a lit sweep of the device, at whose maximum the hold begins. `settling` makes the test by which each
    voltage of an asymptotic hold ends.
    """
    if plan.hold == Hold.ASYMPTOTIC and settling is None:
        raise InputError("An asymptotic hold needs a test of when a voltage has settled.")
    bench.require_position(module.name)
    opening = Opening.of(bench.spec, curve) if curve is not None else None
    with bench.secured():
        if bench.selector and module.datasheet and module.datasheet.voc > bench.source.max_voltage:
            with bench.refusing():  # merely connected, it would drive the supply into its protection
                ratings.most_volts(bench.spec, bench.source, module, module.datasheet.voc)
        bench.select(module.name)
        with bench.refusing() if opening is None else nullcontext():  # after a sweep, something was switched on
            held = Held(bench, module, plan, opening, pace or Pace(bench.clock), settling)
        yield held

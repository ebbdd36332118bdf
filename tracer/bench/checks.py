"""Test a bench part by part, and read its state."""

import math
from collections.abc import Callable
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from functools import partial

from drivers import roles
from drivers.errors import InstrumentError, NoReplyError
from tracer.bench.engine import Bench
from tracer.bench.instruments import load_offset
from tracer.bench.plan import SweepPlan
from tracer.bench.rehearsal import DWELL, harmless_programme, rehearse
from tracer.bench.sensor_spec import UNITS
from tracer.bench.shutter_check import try_shutter
from tracer.errors import BenchError, TracerError
from tracer.status import BenchStatus, InstrumentStatus

SHORTING_REVERSED = "off, but shorting a reversed module"
SHUTTER_OPEN = "open: the light is on"


@dataclass(frozen=True)
class Check:
    part: str
    status: str  # ok, warning or failed
    detail: str


def _tried(part: str, test: Callable[[], str]) -> Check:
    try:
        return Check(part, "ok", test())
    except (InstrumentError, TracerError) as error:
        return Check(part, "failed", str(error))


def _trigger_wire(bench: Bench) -> str:
    """Run a short list that stays at the open-circuit voltage, so that no current flows."""
    source, meters = bench.source, bench.meters
    assert isinstance(source, roles.ListSource) and meters
    with bench.connected_to(next(iter(bench.spec.positions), "")):
        programme = harmless_programme(bench)
        count = len(programme.levels)
        scales = dict(zip(meters, (programme.voltage_range, programme.current_range)))
        if bench.lightmeter:
            scales[bench.lightmeter] = bench.light_range
        for meter, scale in scales.items():
            meter.arm(scale, count, DWELL, skip=DWELL)
        duration = source.load(programme.levels.tolist(), programme.rest, DWELL)
        bench.about_to_drive(programme.rest)
        source.switch_on(programme.rest, programme.limits)
        source.run()
        bench.clock.sleep(2 * duration)
        bench.release()
        if deaf := [meter.connection.name for meter in scales if meter.count() != count]:
            raise BenchError(f"No trigger reached the {' or the '.join(deaf)}. Check the wire and its pull-up.")
    return f"{'all three' if bench.lightmeter else 'both'} meters were triggered"


def _rehearsal_checks(bench: Bench) -> list[Check]:
    checks = []
    for name, findings in rehearse(bench).items():
        checks += [Check(f"{name} commands", "failed", finding) for finding in findings]
        if not findings:
            checks.append(Check(f"{name} commands", "ok", "none was refused or read back differently"))
    return checks


def _instrument_answers(bench: Bench, name: str) -> str:
    instrument = bench.all[name]
    identity: str = instrument.identify()
    if isinstance(instrument, roles.Meter):
        instrument.configure(max(instrument.accuracy))
        instrument.read()
    elif isinstance(instrument, roles.Source):
        bench.release()
    return identity


def _open_circuit(bench: Bench) -> str:
    bench.make_safe()
    return "read back"


def source_cautions(bench: Bench) -> list[str]:
    with suppress(InstrumentError):
        return bench.source.cautions()
    return []


def _shutter_closes(bench: Bench) -> str:
    bench.close_shutter()
    return "the shutter reads back as closed"


def _shutter_check(bench: Bench) -> Check:
    try:
        follows, evidence = try_shutter(bench)
    except TracerError as error:
        return Check("light", "failed", str(error))
    return Check("light", "ok" if follows else "warning", evidence)


def _sensor_checks(bench: Bench, lit: bool = False) -> list[Check]:
    with bench.lit() if lit else nullcontext():
        values = bench.read_sensors(strict=False)
    checks = []
    for sensor in bench.spec.sensors:
        if math.isfinite(value := values[sensor.name]):
            checks.append(Check(sensor.name, "ok", f"{value:.1f} {UNITS[sensor.quantity]}"))
        else:
            fault = f"No sound reading on channel {sensor.channel} of the {sensor.logger}: open, or a broken loop."
            checks.append(Check(sensor.name, "failed", fault))
    return checks


def _warnings(bench: Bench) -> list[Check]:
    spec = bench.spec
    checks = []
    if isinstance(bench.source, roles.SourceMeter) and not spec.source.max_voltage:
        advice = f"Set source.max_voltage: without it, open terminals rise to {bench.source.max_voltage:g} V."
        checks.append(Check("voltage limit", "warning", advice))
    today = datetime.fromtimestamp(bench.clock.now(), UTC).date()
    parts = {**spec.instruments, **{sensor.name: sensor for sensor in spec.sensors}, "shunt": spec.shunt}
    for name, part in parts.items():
        if part and part.due and part.due < today:
            checks.append(Check(name, "warning", f"Its calibration of {part.calibrated} expired on {part.due}."))
    return checks


def check_bench(bench: Bench, thorough: bool = False) -> list[Check]:
    """`thorough` also sends every command that a sweep will use."""
    checks = [_tried(name, partial(_instrument_answers, bench, name)) for name in bench.all]
    source_answers = checks[0].status == "ok"
    is_safe = False
    if source_answers:
        checks.append(_tried("open circuit", partial(_open_circuit, bench)))
        is_safe = checks[-1].status == "ok"
    wired = all(check.status == "ok" for check in checks)
    if source_answers:
        checks += [Check("source", "warning", caution) for caution in source_cautions(bench)]
    has_light = True
    if bench.shutter:
        if wired:
            checks.append(_shutter_check(bench))
        elif not source_answers:  # nothing has closed it yet
            checks.append(_tried("light", partial(_shutter_closes, bench)))
        has_light = wired = wired and checks[-1].status != "failed"
    try:
        checks += _sensor_checks(bench, lit=has_light)
    except BenchError as error:
        checks.append(Check("light", "failed", str(error)))
    if bench.mode(SweepPlan()) == "timed" and wired:
        checks.append(_tried("trigger wire", partial(_trigger_wire, bench)))
    if thorough and is_safe and has_light:
        checks += _rehearsal_checks(bench)
    return checks + _warnings(bench)


def _load_objection(bench: Bench, load: roles.Load) -> str | None:
    """Why a load that is off may still not be an open circuit."""
    if load.is_reversed():
        return SHORTING_REVERSED
    current = load.read_current()
    return f"off, but {current:.3g} A flow" if abs(current) > load_offset(bench.spec, load) else None


def read_status(bench: Bench) -> BenchStatus:
    """`safe` is true only if the source reads back as open and at most one contactor is closed."""
    instruments = []
    safe = False
    for name, instrument in bench.all.items():
        address = instrument.connection.address
        entry = InstrumentStatus(
            name=name, model=instrument.title, address=address, identity=None, state=None, error=None
        )
        try:
            entry.identity = instrument.identify()
            if name == "source":
                safe = instrument.is_open()
                entry.state = "open circuit" if safe else "driving or shorting the module"
                if safe and bench.load and (objection := _load_objection(bench, bench.load)):
                    safe, entry.state = False, objection
                if cautions := source_cautions(bench):  # a second channel may drive the same module
                    safe, entry.state = False, ". ".join([entry.state, *cautions])
            elif name == "selector":
                closed = instrument.closed(bench.channels)
                safe = safe and len(closed) <= 1
                entry.state = f"closed: {closed}" if closed else "all open"
            elif isinstance(instrument, roles.Shutter):
                entry.state = SHUTTER_OPEN if instrument.is_open() else "closed"
        except InstrumentError as error:
            entry.error = str(error)
            safe = safe and name != "source"
            if isinstance(error, NoReplyError) and isinstance(instrument, roles.ListSourceMeter):
                entry.error = (
                    f"It may still be running the list of a killed sweep; `tracer bench safe` ends it. {error}"
                )
        instruments.append(entry)
    return BenchStatus(safe=safe, instruments=instruments)

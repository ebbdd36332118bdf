"""The bench that measured a curve: its parts, and when they were calibrated."""

from collections.abc import Iterable

from tracer.curve import Json
from tracer.report.blocks import Block, Heading, Table, Text
from tracer.snapshot import CalibratedPart, Snapshot


def _row(name: str, identity: str, part: CalibratedPart) -> list[str]:
    return [name, identity, str(part.calibrated or "not stated")]


def bench_blocks(snapshot: Snapshot | Json) -> list[Block]:
    bench = Snapshot.of(snapshot)
    rows = [_row(name, own.identity or own.title, own) for name, own in bench.instruments.items()]
    if shunt := bench.shunt:
        rows.append(_row("shunt", f"{1000 * shunt.resistance:g} mΩ, class {shunt.tolerance:g} {shunt.serial}", shunt))
    for sensor in bench.sensors:
        rows.append(_row(sensor.name, f"{sensor.kind} on {sensor.logger} {sensor.channel} {sensor.serial}", sensor))
    blocks: list[Block] = [Heading(f"Bench {bench.bench}"), Table(["Part", "Identity", "Calibrated"], rows)]
    if bench.voltage and bench.current:
        current_range = f"{bench.current.range:g} {'V' if shunt else 'A'}"
        blocks.append(Text(f"Ranges: {bench.voltage.range:g} V for voltage and {current_range} for current."))
    return blocks


def benches_blocks(snapshots: Iterable[Snapshot]) -> list[Block]:
    """Each bench once, and again wherever its voltmeter or sensors were changed or recalibrated."""
    different: dict[tuple[str | None, ...], Snapshot] = {}
    for snapshot in snapshots:
        voltmeter = snapshot.voltage.origin if snapshot.voltage else None
        different.setdefault((voltmeter, *(sensor.origin for sensor in snapshot.sensors)), snapshot)
    return [block for snapshot in different.values() for block in bench_blocks(snapshot)]

"""Only a sweep flags an expired calibration itself. A file that was read or imported with a bench does not."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, date, timedelta

from tracer.curve import Curve
from tracer.flags import Flag
from tracer.services.file_recordings import specified
from tracer.services.finding_curves import Sources
from tracer.services.reading import opened_to_read
from tracer.snapshot import DAYS_PER_MONTH, Snapshot
from tracer.store.coverage import curve_benches


def given_bench(curve: Curve, sources: Sources) -> Snapshot | None:
    """The one that is said to have measured a file's curve."""
    if not (sources.bench and len(curve.voltage)):
        return None
    return specified([curve], "", sources.bench)[0].snapshot


def _had_expired(bench: Snapshot | None, curve: Curve) -> bool:
    if not (bench and curve.time):
        return False
    day = (curve.time.astimezone(UTC) if curve.time.tzinfo else curve.time).date()
    return any(
        date.fromisoformat(str(part.calibrated)) + timedelta(days=DAYS_PER_MONTH * part.calibration_months) < day
        for part in (*bench.instruments.values(), *bench.sensors, bench.shunt)
        if part and part.calibrated
    )


def flagged_if_late(curves: Sequence[Curve], sources: Sources) -> list[Curve]:
    stored: dict[int, Snapshot] = {}
    if ids := [curve.id for curve in curves if curve.id]:
        with opened_to_read(sources.db) as database:
            stored = curve_benches(database, ids)
    return [
        replace(curve, flags=tuple(dict.fromkeys((*curve.flags, Flag.CALIBRATION_EXPIRED))))
        if _had_expired(stored.get(curve.id) if curve.id else given_bench(curve, sources), curve)
        else curve
        for curve in curves
    ]

"""The measurements that a report rests on: their dates, their instruments and their departures from the methods."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from tracer.flags import SEARCHABLE, Flag, explain
from tracer.report.blocks import Block, Heading, Table, Text
from tracer.report.words import distinct
from tracer.snapshot import DAYS_PER_MONTH, CalibratedPart, Snapshot

# These describe the item or a result. Any other flag tells how the test or its analysis differed from the method.
NO_DEPARTURES = {
    Flag.APPARENT_SHUNT,
    Flag.DARK,
    Flag.EXCLUDED,
    Flag.NOT_STABLE,
    Flag.NO_OUTPUT,
    Flag.POOR_FIT,
    Flag.REVERSED_OR_SHUNTED,
    Flag.RSH0_UNKNOWN,
    Flag.SHUNT_UNRESOLVED,
    Flag.STEPPED,
}
# A flag's advice is for the operator, and means nothing to a customer.
ADVICE = re.compile(r"[;.] (give|check|hold for|measure that|try)\b.*", re.IGNORECASE | re.DOTALL)
NO_BENCH = "The instruments and their calibration are unknown: no bench is recorded with these measurements."


class Measurements(NamedTuple):
    """One or more curves or logs with the same flags and the same bench."""

    size: int
    first: datetime | None
    last: datetime | None
    flags: Sequence[str]
    snapshot: Snapshot | None
    simulated: bool = False


class _Part(NamedTuple):
    name: str
    identity: str
    calibrated: date | None
    due: date | None


def _day(time: datetime) -> date:
    return (time.astimezone(UTC) if time.tzinfo else time).date()


def dates_of_test(basis: Sequence[Measurements]) -> str:
    days = [_day(time) for own in basis for time in (own.first, own.last) if time]
    if not days:
        return ""
    span = " to ".join(distinct([str(min(days)), str(max(days))]))
    return span if all(own.first for own in basis) else f"{span}; some measurements have no date"


def _share(count: int, basis: Sequence[Measurements], noun: str) -> str:
    total = sum(own.size for own in basis)
    if count < total:
        return f"{count} of {total} {noun}s"
    return f"The {noun}" if total == 1 else f"All {total} {noun}s"


def departure_text(flag: str) -> str:
    return f"{ADVICE.sub('.', explain(flag))} [{flag}]"


def is_departure(flag: str) -> bool:
    return flag in SEARCHABLE and flag not in NO_DEPARTURES


def flag_departures(basis: Sequence[Measurements], noun: str) -> list[list[str]]:
    counts: Counter[str] = Counter()
    for own in basis:
        counts.update(dict.fromkeys(filter(is_departure, own.flags), own.size))
    if late := sum(own.size for own in basis if _is_late(own)):
        counts[Flag.CALIBRATION_EXPIRED] = max(counts[Flag.CALIBRATION_EXPIRED], late)
    return [[departure_text(flag), _share(count, basis, noun)] for flag, count in counts.most_common()]


def calibration_departures(basis: Sequence[Measurements], noun: str) -> list[list[str]]:
    undated = [own for own in basis if own.snapshot and not all(part.calibrated for part in _parts(own.snapshot))]
    found = {
        "Some instruments have no calibration date.": undated,
        "An instrument's calibration date is later than its use.": [own for own in basis if _is_early(own)],
    }
    return [[text, _share(sum(own.size for own in groups), basis, noun)] for text, groups in found.items() if groups]


def outside_results(basis: Sequence[Measurements], noun: str) -> list[str]:
    count = sum(own.size for own in basis if not own.snapshot)
    return [f"{_share(count, basis, noun)} came from outside: no bench is recorded for that data."] if count else []


def _part(name: str, identity: str, part: CalibratedPart) -> _Part:
    if part.serial and part.serial not in identity:
        identity += f", serial {part.serial}"
    if not part.calibrated:
        return _Part(name, identity, None, None)
    calibrated = date.fromisoformat(str(part.calibrated))
    return _Part(name, identity, calibrated, calibrated + timedelta(days=DAYS_PER_MONTH * part.calibration_months))


def _parts(bench: Snapshot) -> list[_Part]:
    parts = [_part(name, own.identity or own.title, own) for name, own in bench.instruments.items()]
    if shunt := bench.shunt:
        parts.append(_part("shunt", f"{1000 * shunt.resistance:g} mΩ, class {shunt.tolerance:g}", shunt))
    return parts + [_part(own.name, f"{own.kind} on {own.logger} {own.channel}", own) for own in bench.sensors]


def _is_late(own: Measurements) -> bool:
    """Also for what has no flag of it, such as a file that was read with a bench."""
    if not (own.snapshot and own.first):
        return False
    return any(part.due and part.due < _day(own.first) for part in _parts(own.snapshot))


def _is_early(own: Measurements) -> bool:
    if not (own.snapshot and own.first):
        return False
    return any(part.calibrated and part.calibrated > _day(own.first) for part in _parts(own.snapshot))


def _calibration(part: _Part, used: Sequence[date]) -> list[str]:
    if not (part.calibrated and part.due):
        return ["unknown", "unknown"]
    if not used:
        state = "date of test unknown"
    elif min(used) > part.due:
        state = "EXPIRED"
    elif max(used) > part.due:
        state = "EXPIRED during the tests"
    elif min(used) < part.calibrated:
        state = "used before this calibration"
    else:
        state = "valid"
    return [str(part.calibrated), f"{state} (due {part.due})"]


def _ranges(benches: Iterable[Snapshot]) -> list[Block]:
    texts = distinct(
        f"{own.voltage.range:g} V for voltage and {own.current.range:g} {'V' if own.shunt else 'A'} for current"
        for own in benches
        if own.voltage and own.current
    )
    return [Text(f"Ranges: {'; '.join(texts)}.")] if texts else []


def instrument_blocks(basis: Sequence[Measurements]) -> list[Block]:
    """Each part of each bench once, and again if it was recalibrated. Its calibration is judged on its days of use."""
    benches: dict[str | None, dict[_Part, list[date]]] = {}
    for own in basis:
        for part in _parts(own.snapshot) if own.snapshot else ():
            days = benches.setdefault((own.snapshot and own.snapshot.bench) or None, {}).setdefault(part, [])
            days += [_day(time) for time in (own.first, own.last) if time]
    if not benches:
        return [Heading("Instruments and calibration"), Text(NO_BENCH, "note")]
    blocks: list[Block] = []
    for name, parts in benches.items():
        rows = [[part.name, part.identity, *_calibration(part, days)] for part, days in parts.items()]
        blocks.append(Heading(f"Bench {name or 'without a name'}: instruments and calibration"))
        blocks.append(Table(["Part", "Identity", "Calibrated", "Validity"], rows))
        blocks += _ranges(own.snapshot for own in basis if own.snapshot and own.snapshot.bench == name)
    return blocks

"""What an operator does with a bench besides sweeping."""

import logging
import os
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from drivers.discovery import ask_identity, list_resources
from drivers.errors import InstrumentError
from drivers.link import Connection
from tracer._support.folders import locate
from tracer._support.locks import exclusive
from tracer._support.overwriting import writes
from tracer.bench.checks import Check, check_bench, read_status, source_cautions
from tracer.bench.engine import Bench
from tracer.bench.errors import plain_errors
from tracer.bench.shutter import after_failure
from tracer.bench.shutter_check import doubt_of_darkness
from tracer.errors import BusyError, InputError
from tracer.files.writers.whole_file import whole_file
from tracer.services.instrument_locks import keys_of
from tracer.services.open_bench import BenchName, bench_spec, open_bench, source_alone, unsafe_reason
from tracer.services.traces.recorder import as_step
from tracer.status import BenchStatus, ScannedResource

log = logging.getLogger("tracer.bench")
SCAN_TIMEOUT = 2.0  # s


@writes("trace")
def check(bench: BenchName = None, trace: Path | None = None, thorough: bool = False) -> list[Check]:
    """`thorough`, with no module connected, also sends every command that a sweep will use."""
    with open_bench(bench, trace=trace) as opened:
        return as_step(opened.bench, "check", lambda: check_bench(opened.bench, thorough), thorough=thorough)


@writes("trace")
def status(bench: BenchName = None, trace: Path | None = None) -> BenchStatus:
    """Reads without changing anything. A bench in use is not disturbed: `safe` is then unknown.

    `unsafe` is why the bench is marked as unsafe, or None. A marked bench is never `safe`.
    """
    spec = bench_spec(bench)
    try:
        with open_bench(spec, trace=trace) as opened:
            found = as_step(opened.bench, "status", lambda: read_status(opened.bench))
            reason = opened.bench.mark.reason()
            return found.replace(safe=found.safe and not reason, busy=None, unsafe=reason)
    except BusyError as error:
        return BenchStatus(safe=None, instruments=[], busy=str(error), unsafe=unsafe_reason(spec))


def _logged_cautions(bench: Bench) -> list[str]:
    cautions = as_step(bench, "cautions", lambda: source_cautions(bench))
    for caution in cautions:
        log.warning("%s", caution)
    return cautions


@writes("trace")
def make_safe(bench: BenchName = None, trace: Path | None = None) -> list[str]:
    """Gives, and logs, what is on but is not tracer's to switch off, such as a source meter's second channel."""
    spec = bench_spec(bench)
    try:
        with open_bench(spec, trace=trace) as opened:
            opened.bench.driving = True  # nothing is known of it, so failing to verify must be loud
            opened.bench.make_safe()
            if doubt := doubt_of_darkness(opened.bench):
                log.warning("%s", doubt)
            return _logged_cautions(opened.bench)
    except BusyError as error:
        # A meter that another bench holds must not keep this supply live.
        with open_bench(source_alone(spec)) as opened:
            opened.bench.driving = True
            with after_failure(opened.bench.close_shutter):
                opened.bench.release()
            opened.bench.close_shutter()
            _logged_cautions(opened.bench)
        raise BusyError(f"The supply reads back as open, but the rest of the bench was not checked. {error}") from None


@writes("path")
def write_template(kind: str, template: str, path: Path) -> Path:
    text = locate(kind, "template", template).read_text(encoding="utf-8")
    if os.path.lexists(path):
        raise InputError(f"{path} exists already, and was left as it is; choose another name.")
    with whole_file(path) as partial:
        partial.write_text(text, encoding="utf-8")
    return path


def scan(
    identify: Sequence[str] = (), network: bool = False, visa_library: str = "@py", query: str = "*IDN?"
) -> list[ScannedResource]:
    """List attached resources. Only those named are spoken to: a query can upset an unknown device."""
    with plain_errors():
        addresses = list_resources(visa_library, network)
    found = []
    for address in dict.fromkeys([*addresses, *identify]):
        entry = ScannedResource(address=address, identity=None, models=[], error=None)
        if address in identify:
            try:
                with ExitStack() as stack:
                    for key in keys_of(address):
                        stack.enter_context(exclusive(key, address))
                    connection = Connection("instrument", address, SCAN_TIMEOUT, visa_library)
                    entry.identity, entry.models = ask_identity(connection, query)
            except (InstrumentError, BusyError) as error:
                entry.error = str(error)
        found.append(entry)
    return found

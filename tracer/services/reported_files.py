"""Curves and tables of key points, as a report shows them when they are not stored."""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from tracer.analysis.calibration.completion import completed
from tracer.analysis.calibration.recordings import calibrate
from tracer.analysis.columns import CurveColumns
from tracer.analysis.efficiency import Areas
from tracer.analysis.standard import Settings, analyse_columns, identity, result_rows
from tracer.curve import Curve
from tracer.errors import InputError, UnreadFilesError
from tracer.module import Datasheet, Module
from tracer.result import Result
from tracer.services.detail import Detail, budget_for
from tracer.services.file_pairs import batches_by_source
from tracer.services.finding_curves import Sources
from tracer.services.full_analysis import full_analysis
from tracer.services.judged_values import holds_simulated, table_in
from tracer.services.late_calibration import flagged_if_late, given_bench
from tracer.services.modules import UNNAMED
from tracer.services.stored_analysis import FULL
from tracer.services.table_rows import row_recording


def _owned(curve: Curve, sources: Sources, sheet: Datasheet | None) -> tuple[Curve, Module | None]:
    module = sources.module(curve.module)
    if sheet and not (module and module.datasheet):
        module = replace(module or Module(UNNAMED), datasheet=sheet)
        curve = replace(completed(curve, module), module=module.name)
    return curve, module


def _curve_details(curves: Sequence[Curve], sources: Sources, sheet: Datasheet | None) -> Iterator[Detail]:
    for read in curves:
        [flagged] = flagged_if_late([read], sources)
        curve, module = _owned(flagged, sources, sheet)
        row = identity(curve) | full_analysis(curve, module, FULL.method)
        yield Detail(curve, Result.of(row, extra=budget_for(curve, FULL.method)), given_bench(curve, sources), module)


def _row_details(path: Path, reason: str, sources: Sources, sheet: Datasheet | None) -> Iterator[Detail]:
    """The measured rows of a file that holds no curve, for that `reason`."""
    rows = [row for row in table_in(path, sources.options) if not (row.nameplate or row.excluded)]
    if not rows:
        raise InputError(reason)
    simulated = holds_simulated(path)
    for number, row in enumerate(rows, 1):
        name = row.module or sources.options.module
        label = f"{name} ({path.stem} {number})" if name else f"{path.stem} {number}"
        [read] = calibrate([row_recording(replace(row, module=name), label, path.name)])
        curve, module = _owned(replace(read, simulated=simulated), sources, sheet)
        columns, _ = analyse_columns(
            CurveColumns.of([curve]), [None], [curve.flags], {}, Settings(), Areas.of([curve]), {0: row.values}
        )
        yield Detail(curve, Result.of(identity(curve) | result_rows(columns)[0]), None, module)


def file_details(sources: Sources, sheet: Datasheet | None = None) -> Iterator[tuple[Hashable, Detail]]:
    """Each with its file. `sheet` is for the modules that have no datasheet. Every file must be read."""
    try:
        for file, curves in batches_by_source(sources):
            yield from ((file, detail) for detail in _curve_details(curves, sources, sheet))
    except UnreadFilesError:
        pass  # they may all be tables
    for name, reason in sources.failures:
        yield from ((name, detail) for detail in _row_details(Path(name), reason, sources, sheet))

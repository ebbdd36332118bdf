"""Gather what a module's page and report show besides its rate. However many curves it has, few are loaded."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tracer.analysis.densities import density_rows, refusing_densities
from tracer.analysis.module_summary import ModuleSummary, in_time_order, is_tabulated, light_of
from tracer.analysis.standard import Settings, analyse_columns
from tracer.analysis.translation.at_stc import stc_columns
from tracer.module import Module
from tracer.result import AtStc, Result
from tracer.result_columns import rows_of
from tracer.selection import Selection
from tracer.services.stored_analysis import Knowledge
from tracer.services.stored_curves import as_results, stored_curves
from tracer.store import results
from tracer.store.database import Database
from tracer.store.log_rows import LogRow, log_rows
from tracer.store.module_activity import latest_log_ids
from tracer.store.packed import load_packed
from tracer.store.samples import sample_of

MOST_SAMPLED = 400
AT_EACH_END = 30  # curves, so that a sample has the first day and the last
MOST_EXCLUDED = 100  # the latest ones are marked, whether sampled or not
MOST_DRAWN = 6


def _lacks_translation(result: Result) -> bool:
    has_conditions = bool(light_of(result)) and result.temperature is not None
    return has_conditions and result.pmp is not None and not (result.stc or result.fit or is_tabulated(result))


def with_stc(db: Database, name: str, found: Sequence[Result]) -> list[Result]:
    """Imports store key points only."""
    ids = [own.id for own in found if own.id and _lacks_translation(own)]
    if not ids:
        return list(found)
    knowledge = Knowledge.of(db, [name])
    raw = load_packed(db, ids).columns()
    calibrated = knowledge.columns(raw)
    points = calibrated.for_analysis()
    settings = Settings()
    _, keys = analyse_columns(points, raw.modules, calibrated.flags, knowledge.modules, settings)
    in_amperes = refusing_densities(keys, density_rows(calibrated.flags))
    rows = rows_of(stc_columns(points, raw.modules, in_amperes, knowledge.modules, settings.method))
    at_stc = {number: AtStc.of(row) for number, row in zip(raw.ids, rows) if row["procedure"]}
    return [replace(own, stc=at_stc[own.id]) if own.id in at_stc else own for own in found]


def _to_draw(summary: ModuleSummary) -> list[int]:
    """The last day's curves, from its brightest to its dimmest. If none is sound, the latest that there are."""
    lit = [own for own in summary.sound if not is_tabulated(own)]
    if not lit:
        others = [own for own in summary.results if not (own.excluded or own.error or is_tabulated(own))]
        return [own.id or 0 for own in others[-MOST_DRAWN:]]
    days = [own.time and own.time.date() for own in lit]
    last_day = [own for own, day in zip(lit, days) if day == days[-1]]
    if len(last_day) <= MOST_DRAWN:
        return [own.id or 0 for own in (last_day if len(last_day) > 1 else lit[-MOST_DRAWN:])]
    if not summary.module.is_cell:  # whose light is steady, so that time says more
        last_day.sort(key=lambda own: -(light_of(own) or 0))
    return [last_day[place].id or 0 for place in np.linspace(0, len(last_day) - 1, MOST_DRAWN).round().astype(int)]


def module_summary(db: Database, module: Module) -> ModuleSummary:
    sample = sample_of(db, module.name, MOST_SAMPLED, AT_EACH_END)
    if not sample.ids:
        return ModuleSummary(module, 0, [])
    excluded = results.page(db, Selection(modules=[module.name], excluded=True), MOST_EXCLUDED)
    ids = sorted({*sample.ids, *(row.id for row in excluded)})
    found = as_results(db, results.page(db, Selection(ids), len(ids)))
    summary = ModuleSummary(module, sample.count, in_time_order(with_stc(db, module.name, found)))
    drawn = _to_draw(summary)
    curves = [curve for batch in stored_curves(db, Selection(drawn)) for curve in batch] if drawn else []
    return replace(summary, curves=curves)


def latest_logs(db: Database, name: str, most: int) -> list[LogRow]:
    """The newest first."""
    ids = latest_log_ids(db, name, most)
    return log_rows(db, Selection(ids))[::-1] if ids else []

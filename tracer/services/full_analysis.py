"""A curve's diode fit and STC values, for the pages and reports that show everything."""

from dataclasses import replace

from tracer.analysis.standard import analyse
from tracer.curve import Curve, Json
from tracer.module import Module
from tracer.result import Result
from tracer.services.detail import Detail
from tracer.services.stored_analysis import FULL


def full_analysis(curve: Curve, module: Module | None, method: str) -> Json:
    rows, _ = analyse([curve], {module.name: module} if module else {}, replace(FULL, method=method))
    return rows[0]


def with_fit(detail: Detail) -> Detail:
    """Imports store key points only."""
    result = detail.result
    if result.fit is not None or result.error:
        return detail
    full = Result.of(full_analysis(detail.curve, detail.module, result.method))
    return replace(detail, result=replace(result, fit=full.fit, stc=full.stc))

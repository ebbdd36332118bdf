"""Key points and diode fits of curves from files or the database. Nothing is stored."""

from collections.abc import Iterator

from tracer.analysis.key_points.extraction import check_method
from tracer.analysis.standard import Settings, analyse, budget_of, identity
from tracer.curve import Curve
from tracer.result import Result
from tracer.services.finding_curves import Curves, sources_of


def analysed(curves: Curves, method: str = "emery", budget: bool = False) -> Iterator[tuple[Curve | None, Result]]:
    """Each curve with its result; a file that cannot be read gives a result with its `error` and no curve."""
    check_method(method)
    sources = sources_of(curves)
    for batch in sources.batches(with_modules=False):
        rows, keys = analyse(batch, {}, Settings(method))
        for index, (curve, row) in enumerate(zip(batch, rows)):
            extra = {"notes": list(curve.notes)} | (budget_of(keys, index, method == "emery") if budget else {})
            yield curve, Result.of(identity(curve) | row, method=method, extra=extra)
    for name, reason in sources.failures:
        yield None, Result(label=name, error=reason)


def analyze(curves: Curves, *, method: str = "emery", budget: bool = False) -> list[Result]:
    """Key points with their 95 % intervals. `budget` adds each line of the uncertainty to `extra`."""
    return [result for _, result in analysed(curves, method, budget)]

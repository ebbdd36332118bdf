"""Key points of curves from files or the database. Nothing is stored."""

from collections.abc import Iterator
from typing import Any

from tracer.analysis.key_points.extraction import check_method
from tracer.analysis.standard import Settings, analyse, budget_of, identity
from tracer.curve import Curve, Json
from tracer.result import Result
from tracer.services.finding_curves import Curves, Db, sources_of


def analysed(curves: Curves, method: str = "emery", budget: bool = False) -> Iterator[tuple[Curve | None, Result]]:
    """Each curve with its result; a file that cannot be read gives a result with its `error` and no curve."""
    check_method(method)
    sources = sources_of(curves)
    for batch in sources.batches(with_modules=False):
        rows, keys = analyse(batch, {}, Settings(method))
        for index, (curve, row) in enumerate(zip(batch, rows)):
            extra: Json = {"notes": list(curve.notes)}
            if budget:
                extra |= budget_of(keys, index, method == "emery")
            yield curve, Result.of(identity(curve) | row, method=method, extra=extra)
    for name, reason in sources.failures:
        yield None, Result(label=name, error=reason)


def analyze(
    curves: Curves,
    *,
    method: str = "emery",
    budget: bool = False,
    module: str | None = None,
    irradiance: float | None = None,
    temperature: float | None = None,
    db: Db = None,
    **reading: Any,
) -> list[Result]:
    """Find the key points of curves, each with its 95 % interval. Nothing is stored.

    Parameters
    ----------
    curves : path, int, Curve, result, Selection, or an iterable of those
        Files, folders, globs, stored curves' ids, curves, or the results of stored curves.
    method : {"emery", "astm"}
        Emery's regressions, or those of ASTM E1036.
    budget : bool
        Also give each line of the uncertainty, as `result.budget`.
    module : str, optional
        The module that the curves are of: a stored one's name, or a datasheet's name or TOML file.
    irradiance, temperature : float, optional
        In W/m² and °C, for curves that have none.
    db : path or URL, optional
        The database. Default: `TRACER_DB`, else the file in your data folder.
    **reading
        `bench`, the bench that measured the files, or any argument of `ReadOptions`, such as `current_unit="mA"`.

    Returns
    -------
    list of Result
        One for each curve, with `isc` and `imp` in A, `voc` and `vmp` in V, `pmp` in W, and `ff` as a fraction.
        A curve or file that fails has its `error` set.

    References
    ----------
    Piliougine et al., "Analysis of the degradation of single-crystalline silicon modules after 21 years of
    operation", Progress in Photovoltaics, 2021. doi:10.1002/pip.3409

    ASTM E1036, "Standard test methods for electrical performance of nonconcentrator terrestrial photovoltaic
    modules and arrays using reference cells".
    """
    sources = sources_of(curves, db, module=module, irradiance=irradiance, temperature=temperature, **reading)
    return [result for _, result in analysed(sources, method, budget)]

"""Diode fits of curves from files or the database. Nothing is stored."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tracer.analysis.diode_fit.fit_result import Fit as Fit
from tracer.analysis.diode_fit.fitting import FitSettings, circuit_of, fit_diodes, fit_jointly
from tracer.analysis.standard import fit_rows
from tracer.curve import Curve
from tracer.result import DiodeFit
from tracer.services.finding_curves import Curves, Db, sources_of


def _fits(batch: Sequence[Curve], settings: FitSettings, joint: bool) -> Iterator[Fit]:
    table = fit_jointly(batch, settings) if joint else fit_diodes(batch, settings)
    for index, row in enumerate(fit_rows(table, settings.model)):
        curve = batch[index]
        values = DiodeFit.of(row).replace(temperature=curve.temperature, notes=list(curve.notes))
        circuit = None if values.error else circuit_of(table, index)
        yield Fit(batch if joint else [curve], values, circuit)


def _unread(name: str, reason: str, settings: FitSettings) -> Fit:
    """With the same keys as any other failed fit."""
    nothing = Curve(np.empty(0), np.empty(0))
    [blank] = fit_rows(fit_diodes([nothing], settings), settings.model)
    return Fit([], DiodeFit.of(blank).replace(label=name, error=reason))


def fit(
    curves: Curves,
    *,
    model: str = "ddm",
    bounds: str = "curve",
    joint: bool = False,
    module: str | None = None,
    cells: int | None = None,
    temperature: float | None = None,
    db: Db = None,
    **reading: Any,
) -> list[Fit]:
    """Fit a diode model to light or dark curves. It needs no start values, and nothing is stored.

    Parameters
    ----------
    curves : path, int, Curve, result, Selection, or an iterable of those
        Files, folders, globs, stored curves' ids, curves, or the results of stored curves.
    model : {"ddm", "ddm-free", "sdm"}
        Two diodes with fixed ideality factors, two with free ones, or one diode.
    bounds : {"curve", "paper"}
        The parameters' bounds are scaled from the curve, or are those of the paper's table 7.
    joint : bool
        Fit one set of parameters to repeated curves.
    module : str, optional
        The module that the curves are of: a stored one's name, or a datasheet's name or TOML file.
    cells : int, optional
        Cells in series, in place of what the file or the module says.
    temperature : float, optional
        In °C, for curves that have none.
    db : path or URL, optional
        The database. Default: `TRACER_DB`, else the file in your data folder.
    **reading
        `bench`, the bench that measured the files, or any argument of `ReadOptions`, such as `current_unit="mA"`.

    Returns
    -------
    list of Fit
        One for each curve, or one in all if `joint`, with `iph`, `i01` and `i02` in A, and `rs` and `rsh` in Ω.
        A curve or file that fails has its `error` set.

    References
    ----------
    Piliougine et al., "Analysis of the degradation of single-crystalline silicon modules after 21 years of
    operation", Progress in Photovoltaics, 2021. doi:10.1002/pip.3409
    """
    sources = sources_of(curves, db, module=module, cells=cells, temperature=temperature, **reading)
    settings = FitSettings(model, bounds)
    batches = [sources.combined()] if joint else sources.batches(told_apart=True)
    fits = [found for batch in batches for found in _fits(batch, settings, joint)]
    return fits + [_unread(name, reason, settings) for name, reason in sources.failures]

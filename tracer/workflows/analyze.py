"""Key points of curves from files or the database. Nothing is stored."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from tracer.analysis.key_points.extraction import check_method
from tracer.analysis.standard import Settings, analyse, budget_of, identity
from tracer.analysis.translation.translated import Translated
from tracer.curve import Curve, Json
from tracer.errors import InputError
from tracer.result import Result
from tracer.services.file_pairs import Shown, Window, batches_by_source, paired_results, stored_indices
from tracer.services.finding_curves import Curves, Db, sources_of
from tracer.services.given_results import database_name, flattened, is_collection

MOST_HELD, MOST_POINTS_HELD = 2000, 2_000_000  # curves and points that wait for their other direction


def _told_apart(shown: list[Shown], files: list[Hashable], folders: Mapping[Any, str]) -> Iterator[Shown]:
    """Only after the pairing, which goes by the labels as they were read."""
    for (curve, result), file in zip(shown, files):
        if file in folders:
            label = folders[file] + curve.label
            yield replace(curve, label=label), replace(result, label=label)
        else:
            yield curve, result


def analysed(
    curves: Curves, method: str = "emery", budget: bool = False, steady_state: bool = False
) -> Iterator[tuple[Curve | None, Result]]:
    """Each curve with its result; a file that cannot be read gives a result with its `error` and no curve."""
    check_method(method)
    sources = sources_of(curves)
    # A curve at hand may have an id too, but from any database.
    at_hand = {item.id for item in sources.items if isinstance(item, Curve)}
    batches: Iterable[tuple[Hashable, list[Curve]]] = batches_by_source(sources, with_modules=False)
    unpaired: list[tuple[str, str]] = []
    if steady_state:
        from tracer.services.steady_curves import steady_curves

        steady, unpaired = steady_curves(sources)
        batches = [(0, steady)] if steady else []
    held: list[Shown] = []
    files: list[Hashable] = []
    window = Window(MOST_HELD, MOST_POINTS_HELD)
    points = 0
    for source, batch in batches:
        rows, keys = analyse(batch, {}, Settings(method))
        stored = {curve.id for curve in batch if curve.id} - at_hand
        name = database_name(sources.db) if stored else None
        indices = stored_indices(sources.db, sorted(stored), method) if stored else {}
        for index, (curve, row) in enumerate(zip(batch, rows)):
            extra: Json = {"notes": list(curve.notes)}
            if budget:
                extra |= budget_of(keys, index, method == "emery")
            database = name if curve.id in stored else None
            row |= indices.get(curve.id, {})
            held.append((curve, Result.of(identity(curve) | row, method=method, extra=extra, database=database)))
            files.append(source)
            points += len(curve.voltage)
        if window.is_full(len(held), points) and not steady_state:
            count = window.settled([curve for curve, _ in held], files)
            yield from _told_apart(paired_results(held[:count], files[:count], method), files, sources.folders)
            held, files = held[count:], files[count:]
            points = sum(len(curve.voltage) for curve, _ in held)
    yield from held if steady_state else _told_apart(paired_results(held, files, method), files, sources.folders)
    for file, reason in [*sources.failures, *unpaired]:
        yield None, Result(label=file, error=reason)


def _translated_result(translation: Translated, method: str, budget: bool) -> Result:
    """Its own, since an analysis of its points would know nothing of the translation's uncertainty and flags."""
    if not translation.error:
        if method != translation.result.method:
            raise InputError(f'A translation has its key points by "{translation.result.method}". Leave method= out.')
        if budget and not translation.budget:
            raise InputError("This translation has no budget. Translate with budget=True.")
    return translation.result


def analyze(
    curves: Curves,
    *,
    method: str = "emery",
    budget: bool = False,
    steady_state: bool = False,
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
        Translations give their own key points, which come first.
    method : {"emery", "astm"}
        Emery's regressions, or those of ASTM E1036.
    budget : bool
        Also give each line of the uncertainty, as `result.budget`.
    steady_state : bool
        Combine each fast forward and reverse pair into one result free of capacitance. It needs `point_time`.
        A pair with slow hysteresis is refused.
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
        A forward and a reverse curve of one device both have `hysteresis_index`.
        A curve or file that fails has its `error` set.

    References
    ----------
    Piliougine et al., "Analysis of the degradation of single-crystalline silicon modules after 21 years of
    operation", Progress in Photovoltaics, 2021. doi:10.1002/pip.3409

    ASTM E1036, "Standard test methods for electrical performance of nonconcentrator terrestrial photovoltaic
    modules and arrays using reference cells".
    """
    given = flattened(curves)
    if steady_state and any(isinstance(item, Translated) for item in given):
        raise InputError("A steady state is made of measured curves, not of translations. Give the two sweeps.")
    translated = [_translated_result(item, method, budget) for item in given if isinstance(item, Translated)]
    others = [item for item in given if not isinstance(item, Translated)]
    if translated and not others:
        return translated
    sources = sources_of(
        others if is_collection(curves) else curves,
        db,
        module=module,
        irradiance=irradiance,
        temperature=temperature,
        **reading,
    )
    return translated + [result for _, result in analysed(sources, method, budget, steady_state)]

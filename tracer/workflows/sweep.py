"""Sweep a module, store the curve, and analyse it."""

from dataclasses import replace
from typing import Any

from tracer.bench.plan import plan_for
from tracer.errors import BenchError
from tracer.result import Result
from tracer.services.batch_run import BatchRun, check_batch
from tracer.services.detail import Detail
from tracer.services.given_results import database_name
from tracer.services.open_bench import BenchName, bench_spec
from tracer.services.session import session
from tracer.services.typed_conditions import with_conditions
from tracer.store.database import Location


def sweep(
    bench: BenchName = None,
    module: str | None = None,
    *,
    points: int | None = None,
    repeat: int = 1,
    seed: int | None = None,
    method: str = "emery",
    irradiance: float | None = None,
    temperature: float | None = None,
    rear_irradiance: float | None = None,
    spectral_factor: float | None = None,
    spectral_factor_u95: float | None = None,
    db: Location = None,
    all: bool = False,
    **plan: Any,
) -> list[Result]:
    """Measure I-V curves, store their raw readings, and analyse them. The bench is left at open circuit.

    Parameters
    ----------
    bench : str or path, optional
        A bench file, or the name of a shipped one. The default is the user's own bench, or else "sim".
    module : str, optional
        The module's name, or its datasheet file. The default is the bench's.
    points : int, optional
        Points in a curve. The default is the bench's.
    repeat : int
        How many sweeps to take. One that fails for the module's or the light's sake does not end the series.
    seed : int, optional
        Makes a simulated bench's errors repeatable.
    method : str
        How the key points are extracted, as in `analyze`.
    irradiance, temperature, rear_irradiance : float, optional
        In W/m² and °C, for a bench without such a sensor. On a simulated bench they set the sky.
    spectral_factor, spectral_factor_u95 : float, optional
        The spectral mismatch factor, as `spectral` gives it, and its 95 % half-width. They are stored with each curve.
    db : str or path, optional
        A SQLite file or a PostgreSQL URL. While it is away, curves wait in the spool.
    all : bool
        Sweeps every position of the selector, `repeat` times each, and goes on past a dead one. `list_batches` gives
        the summary.
    **plan
        `duration` [s], `settle` [s a point], `direction` ("forward", "reverse" or "both"), `stepped` and `dark`;
        for a dark sweep, `max_voltage` [V] and `max_current` [A]. `soak` [s] lights the device at open circuit first,
        `with_dark` takes a dark curve before that, behind the shutter, and `reverse_first` orders both directions.

    Returns
    -------
    list of Result
        One for each direction of each sweep, in A, V, W and Ω. Those of a two-way sweep have `hysteresis`, the
        reverse Pmp's excess as a share of Pmp. A sweep that failed has one result, with an `error` and no `id`.
        `hysteresis_index` is (reverse − forward) / reverse. With `all`, each has its `batch`. The `truth` of a
        simulated cell with hysteresis is its steady curve, which neither direction follows.

    Raises
    ------
    BenchError
        An instrument, the wiring or the module failed, and the bench was left safe. Or, without `all`, every sweep
        failed. Curves that were finished before a failure are stored, and its message names them.
    UnsafeBenchError
        Open circuit could not be read back: the module may still be driven.
    """
    spec = with_conditions(bench_spec(bench), irradiance, temperature, rear_irradiance)
    chosen = plan_for(spec, points=points, **plan)
    if all:
        check_batch(spec, module)
    with session(
        spec,
        module,
        db=db,
        method=method,
        seed=seed,
        dark=chosen.dark,
        spectral_factor=spectral_factor,
        spectral_factor_u95=spectral_factor_u95,
        every_position=all,
    ) as at:
        if all:
            taken = [own.result if isinstance(own, Detail) else own for own in BatchRun(at).sweeps(chosen, repeat)]
            return [replace(result, database=database_name(db)) for result in taken]
        results: list[Result] = []
        errors: list[BenchError] = []

        def failed(_number: int, error: BenchError) -> None:
            errors.append(error)
            results.append(at.failure(error))

        for detail in at.repeated(chosen, repeat, failed):
            results.append(replace(detail.result, database=database_name(db)))
    if errors and len(errors) == repeat:
        raise errors[-1]
    return results

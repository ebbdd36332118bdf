"""Hold a device at its maximum power point, store the log, and judge it."""

from tracer.analysis.stability.result import Stability
from tracer.services.open_bench import BenchName, bench_spec
from tracer.services.session import session
from tracer.services.tracking import TrackRun, check_positions, routine_for
from tracer.services.typed_conditions import with_conditions
from tracer.store.database import Location


def track(
    bench: BenchName = None,
    module: str | None = None,
    *,
    seconds: float,
    hold: str | None = None,
    voltage: float | None = None,
    until_stable: bool = False,
    window: float | None = None,
    limit: float | None = None,
    interval: float | None = None,
    soak: float | None = None,
    all: bool = False,
    seed: int | None = None,
    irradiance: float | None = None,
    temperature: float | None = None,
    rear_irradiance: float | None = None,
    db: Location = None,
) -> list[Stability]:
    """Sweep a device in reverse, then hold it, and store each reading as it comes. The bench is left at open circuit.

    A device whose light fails waits at open circuit until the light is back. After Ctrl-C or a fault the log so far
    is in the database, where `stability` finds it. If the computer dies, most sources stay on: see docs/tracking.md.

    Parameters
    ----------
    bench : str or path, optional
        A bench file, or the name of a shipped one. The default is the user's own bench, or else "sim".
    module : str, optional
        The module's name, or its datasheet file. The default is the bench's.
    seconds : float
        How long to hold each device; with `until_stable` or an asymptotic hold, how long at most.
    hold : str, optional
        "mpp" (the default), "voltage", "voc", "isc", or "asymptotic": about ten voltages around Vmp, each until it
        has settled.
    voltage : float, optional
        A fixed voltage to hold, in V, from 0 to Voc.
    until_stable : bool
        Stop once the drift has stayed within `limit`.
    window : float, optional
        The last seconds, over which the mean and the drift are taken. The default is 60; never under ten readings.
    limit : float, optional
        The largest drift that counts as stable, in %/min. The default is 0.1.
    interval : float, optional
        Seconds between readings. The default is 1 for up to an hour, and grows to 60 for long holds.
    soak : float, optional
        Seconds of light at open circuit before the sweep. The default is the bench's.
    all : bool
        Hold every position of the selector in turn. A dead device gets an entry with an `error`.
    seed : int, optional
        Makes a simulated bench's errors repeatable.
    irradiance, temperature, rear_irradiance : float, optional
        In W/m² and °C, for a bench without such a sensor. On a simulated bench they set the sky.
    db : str or path, optional
        A SQLite file or a PostgreSQL URL. While it is away, readings wait in the spool.

    Returns
    -------
    list of Stability
        One for each device, with `pmp` and `pmp_u95` in W, `drift` in %/min, `stable`, and `truth` when simulated.

    Raises
    ------
    BenchError
        An instrument, the wiring or the device failed, or a continuous rating is too low. The bench was left safe.
    UnsafeBenchError
        Open circuit could not be read back: the device may still be driven.
    """
    spec = with_conditions(bench_spec(bench), irradiance, temperature, rear_irradiance)
    routine = routine_for(
        spec,
        seconds,
        hold=hold,
        voltage=voltage,
        interval=interval,
        until_stable=until_stable,
        window=window,
        limit=limit,
        soak=soak,
    )
    if all:
        check_positions(spec, module)
    run = TrackRun(routine)
    with session(spec, module, db=db, seed=seed, every_position=all) as at:
        run.take(at)
    return run.results

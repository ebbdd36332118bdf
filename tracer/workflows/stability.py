"""Stabilised power, drift and lifetime from tracking logs."""

from typing import Any

from tracer.analysis.stability.criteria import Criteria
from tracer.analysis.stability.judging import judge
from tracer.analysis.stability.result import Stability
from tracer.errors import InputError
from tracer.files.options import ReadOptions
from tracer.selection import Selection
from tracer.services.given_logs import Logs, judged
from tracer.services.given_results import Db, flattened
from tracer.services.reading import opened_to_read


def _of_campaign(name: str, db: Db, criteria: Criteria) -> list[Stability]:
    from tracer.campaign.held_logs import whole_hold

    with opened_to_read(db) as database:
        return [judge(log, criteria) for log in whole_hold(database, name)]


def stability(
    logs: Logs = (),
    *,
    window: float | None = None,
    limit: float | None = None,
    rule: str = "medians",
    median_hours: float = 6.0,
    module: str | None = None,
    db: Db = None,
    campaign: str | None = None,
    **reading: Any,
) -> list[Stability]:
    """Judge tracking logs: the stabilised power, its drift, the energy, and for long logs T80 and T95.

    Nothing is stored. A stored log is read in chunks, so it may be of any length.

    Parameters
    ----------
    logs : path, int, TrackingLog, Stability, or an iterable of those
        Files, folders, globs, stored logs' ids, or the results of `track`.
    window : float, optional
        The last so many seconds are judged. Default: what the log was run with, else 60.
        It is widened until it holds ten readings.
    limit : float, optional
        The drift below which a log is stable, in per cent a minute. Default: what the log was run with, else 0.1.
    rule : str
        For T80 and T95: "medians" of the efficiency, or "nomad" for a Savitzky-Golay filter over a fifth of the rows.
    median_hours : float
        The span of each median. A log gets T80 and T95 if it lasts two of them.
    module : str, optional
        The device that files are of, which may give their area. Without `logs`: all stored logs of that module.
    db : path or URL, optional
        The database. Default: `TRACER_DB`, else the file in your data folder.
    campaign : str, optional
        Instead of `logs`: all that this campaign held between its sweeps, as one log a module.
    **reading
        Any argument of `ReadOptions`, such as `area="0.16cm2"` or `irradiance=1000`.

    Returns
    -------
    list of Stability
        One for each device, with `pmp` in W, `drift` in per cent a minute, `stable`, `energy` in J, and `t80` and `t95`
        in s. A file that cannot be read gives an entry with an `error`, unless none can be read.

    References
    ----------
    Khenkin et al., Nature Energy 5, 35 (2020), doi:10.1038/s41560-019-0529-5.
    """
    given = {"window": window, "limit": limit, "rule": rule, "median_hours": median_hours}
    said: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    criteria = Criteria(**said)
    options = ReadOptions().with_changes({**reading, "module": module})
    items = flattened(logs)
    if campaign and items:
        raise InputError("Give either logs or --campaign, not both.")
    if campaign:
        return _of_campaign(campaign, db, criteria)
    if not (items or options.module):
        raise InputError("No log is named. Give a file or a stored log's id, or select with --module or --campaign.")
    return judged(items or Selection(modules=[options.module or ""]), db, options, said)

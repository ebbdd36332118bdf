"""Run a campaign until it ends or is stopped."""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from tracer._support.folders import data_folder
from tracer._support.locks import exclusive
from tracer._support.overwriting import writes
from tracer.bench.spec import BenchSpec
from tracer.campaign.alerts import Watchman
from tracer.campaign.backups import Backups
from tracer.campaign.hold_settings import check_ratings, dead_host
from tracer.campaign.indoors import place_warnings
from tracer.campaign.ledger import Ledger, lock_key, log
from tracer.campaign.outbox import Outbox
from tracer.campaign.runner import Progress, Runner
from tracer.campaign.schedule import day_start
from tracer.campaign.spec import CampaignSpec, load_campaign
from tracer.errors import BenchError, StoreError, UnsafeBenchError
from tracer.services.modules import remember_modules
from tracer.services.open_bench import OpenBench, open_bench, unsafe_reason
from tracer.services.session import module_for
from tracer.store import schema
from tracer.store.campaign_logs import last_held
from tracer.store.database import Location
from tracer.workflows.benches import make_safe
from tracer.workflows.databases import backup

HEAD_START = 60.0  # s by which a simulated clock starts early, so that the first slot and weather are not missed


def _tell_of_failed_start(spec: CampaignSpec, db: Location, error: StoreError) -> None:
    """Also sends what an earlier run left waiting, unless that run is still there."""
    with suppress(BenchError), exclusive(lock_key(spec.name, db), f'Campaign "{spec.name}"'):
        watchman = Watchman(spec, data_folder(), Outbox(spec.name, spec.alerts.webhook, db))
        watchman.resume()
        watchman.check_database(time.time(), f"{error} The campaign cannot start without it.")
        watchman.finish()


def _end_abandoned_hold(spec: CampaignSpec, bench: BenchSpec) -> None:
    """A killed run has left its source on, and that must not wait for the database."""
    try:
        if spec.between != "open" and unsafe_reason(bench):
            make_safe(bench)
    except (BenchError, UnsafeBenchError) as error:
        log.error("%s", error)


@writes("trace")
def run_campaign(
    campaign: str | Path | tuple[CampaignSpec, BenchSpec],
    *,
    db: Location = None,
    stop: threading.Event | None = None,
    trace: str | Path | None = None,
    watch: Callable[[Progress], None] = lambda _: None,
    prepare: Callable[[OpenBench], None] = lambda _: None,
) -> str:
    """Measure until the campaign ends or `stop` is set, going on from where it was.

    Parameters
    ----------
    campaign : str or path
        A campaign file, or the name of a shipped one.
    db : str or path, optional
        A SQLite file or a PostgreSQL URL. While it is away, measurements wait in the spool.
    stop : threading.Event, optional
        Ends the run, with the bench at open circuit.
    trace : str or path, optional
        A file to which all that the instruments exchange is added.
    watch : callable, optional
        Is given the progress before each slot.
    prepare : callable, optional
        Sees the open bench first, which lets a rehearsal inject faults.

    Returns
    -------
    str
        The campaign's name, for `campaign_status` and `Selection`.
    """
    spec, bench, file = (*campaign, None) if isinstance(campaign, tuple) else load_campaign(campaign)
    if not bench.simulation:
        bench.require_addresses()
    for warning in place_warnings(spec):
        log.warning("%s", warning)
    try:
        ledger = Ledger(spec, db, file)
    except StoreError as error:
        _end_abandoned_hold(spec, bench)
        _tell_of_failed_start(spec, db, error)
        raise
    backups = Backups(spec.name, spec.backup, db, lambda target: backup(target, db)) if spec.backup else None
    with ledger.held():
        modules = {name: module_for(bench, name, ledger.db) for name in spec.modules}
        check_ratings(spec, bench, modules[spec.modules[0]])
        if not bench.simulation and (left := dead_host(spec, bench)):
            log.warning("%s", left)
        remember_modules(ledger.db, db, modules.values())
        start = day_start(spec.start, spec.place) - HEAD_START
        # A simulated campaign has its own time, which goes on from its last entry.
        simulation = {
            "start": start,
            "now": max(start, ledger.last(), ledger.last(schema.weather) - HEAD_START, last_held(ledger.db, spec.name)),
            "seed": bench.simulation and bench.simulation.seed,
            "site": spec.site and spec.site.model_dump(include={"latitude", "longitude", "tilt", "azimuth"}),
        }
        sheets = {name: module.datasheet for name, module in modules.items()}
        with open_bench(bench, sheets, Path(trace) if trace else None, **simulation) as opened:
            prepare(opened)
            ledger.state = Runner(spec, opened, ledger, modules, stop or threading.Event(), backups).run(watch)
    return spec.name

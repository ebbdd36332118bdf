"""Run a campaign until it ends or is stopped."""

import threading
from collections.abc import Callable
from pathlib import Path

from tracer.bench.spec import BenchSpec
from tracer.campaign.ledger import Ledger
from tracer.campaign.runner import Progress, Runner
from tracer.campaign.schedule import day_start
from tracer.campaign.spec import CampaignSpec, load_campaign
from tracer.services.modules import remember_modules
from tracer.services.open_bench import OpenBench, open_bench
from tracer.services.session import module_for
from tracer.store import schema
from tracer.store.database import Location

HEAD_START = 60.0  # s by which a simulated clock starts early, so that the first slot and weather are not missed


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
    spec, bench = campaign if isinstance(campaign, tuple) else load_campaign(campaign)[:2]
    if not bench.simulation:
        bench.require_addresses()
    ledger = Ledger(spec, db)
    with ledger.held():
        modules = {name: module_for(bench, name, ledger.db) for name in spec.modules}
        remember_modules(ledger.db, db, modules.values())
        start = day_start(spec.start, spec.site) - HEAD_START
        # A simulated campaign has its own time, which goes on from its last entry.
        simulation = {
            "start": start,
            "now": max(start, ledger.last(), ledger.last(schema.weather) - HEAD_START),
            "seed": bench.simulation and bench.simulation.seed,
            "site": spec.site.model_dump(include={"latitude", "longitude", "tilt", "azimuth"}),
        }
        sheets = {name: module.datasheet for name, module in modules.items()}
        with open_bench(bench, sheets, Path(trace) if trace else None, **simulation) as opened:
            prepare(opened)
            ledger.state = Runner(spec, opened, ledger, modules, stop or threading.Event()).run(watch)
    return spec.name

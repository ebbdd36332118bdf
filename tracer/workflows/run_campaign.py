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


def run_campaign(
    campaign: str | Path | tuple[CampaignSpec, BenchSpec],
    *,
    db: Location = None,
    stop: threading.Event | None = None,
    trace: Path | None = None,
    watch: Callable[[Progress], None] = lambda _: None,
    prepare: Callable[[OpenBench], None] = lambda _: None,
) -> str:
    """Measure until the campaign ends or `stop` is set, going on from where it was. Returns its name.

    `prepare` sees the open bench first, which lets a rehearsal inject faults.
    """
    spec, bench = campaign if isinstance(campaign, tuple) else load_campaign(campaign)[:2]
    if not bench.simulation:
        bench.require_addresses()
    ledger = Ledger(spec, db)
    with ledger.held():
        modules = {name: module_for(bench, name, ledger.db) for name in spec.modules}
        remember_modules(ledger.db, db, modules.values())
        start = day_start(spec.start, spec.site) - 60
        # A simulated campaign has its own time, which goes on from its last entry.
        simulation = {
            "start": start,
            "now": max(start, ledger.last(), ledger.last(schema.weather) - 60),
            "seed": bench.simulation and bench.simulation.seed,
            "site": spec.site.model_dump(include={"latitude", "longitude", "tilt", "azimuth"}),
        }
        with open_bench(
            bench, {name: module.datasheet for name, module in modules.items()}, trace, **simulation
        ) as opened:
            prepare(opened)
            ledger.state = Runner(spec, opened, ledger, modules, stop or threading.Event()).run(watch)
    return spec.name

"""The study of Piliougine et al. on simulated modules, whose true ageing is known."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import UTC, date, datetime
from pathlib import Path
from statistics import fmean

import numpy as np

from sim_instruments.sky import SteadySky
from sim_instruments.wiring import Specimen
from tracer._support.folders import data_folder
from tracer.bench.spec import SimulationSpec, load_bench
from tracer.curve import SECONDS_PER_YEAR
from tracer.errors import InputError
from tracer.files.writers.records import require_format
from tracer.report.blocks import Block, Heading, Table
from tracer.report.content.degradation import group_blocks
from tracer.report.words import QUANTITIES, rounded
from tracer.services.modules import load_datasheet
from tracer.services.open_bench import open_bench
from tracer.services.session import plan_for, take
from tracer.services.simulation import specimen_like
from tracer.services.stored_analysis import analyse_stored
from tracer.store.database import Database
from tracer.store.modules import load_modules
from tracer.store.recordings import Entry, add_entry
from tracer.workflows.add_module import add_module
from tracer.workflows.degradation import Study, degradation
from tracer.workflows.make_report import REPORT_FORMATS, group_report, write_report

TYPE = "isofoton-i-53"
NAMES = [f"I-53 no. {number:02d}" for number in range(1, 11)]
START = datetime(1996, 7, 1, 12, tzinfo=UTC).timestamp()
# Each bench, its calibration's seed, and the years after 1996 with the module temperatures swept then.
VISITS = (("sim-1996", 1996, {0: (46,)}), ("sim", 2008, {12: (44,), 21: (20, 28, 36, 45, 53)}))
# Mean and standard deviation of the change of each parameter in 21 years, near what the paper found.
AGEING = {"iph": (-0.149, 0.010), "i01": (1.0, 0.2), "i02": (0.4, 0.1), "rs": (0.109, 0.05), "rsh": (-0.09, 0.06)}
COMPARED = ("pmp", "isc", "voc", "ff", "rs", "rsh")


@dataclass(frozen=True)
class Demo:
    study: Study
    injected: dict[str, dict[str, float]]  # true rates in per cent a year, at the compared conditions
    database: Path
    report: Path
    blocks: list[Block]


def _specimens() -> dict[str, Specimen]:
    rng, plain = np.random.default_rng(1996), specimen_like(load_datasheet(TYPE), SimulationSpec()).new
    return {
        name: Specimen(
            replace(
                plain,
                iph=plain.iph * rng.normal(1, 0.006),
                rs=plain.rs * rng.normal(1, 0.03),
                rsh=plain.rsh * rng.uniform(0.5, 1),
            ),
            {
                START: {},
                START + 21 * SECONDS_PER_YEAR: {key: 1 + rng.normal(*change) for key, change in AGEING.items()},
            },
        )
        for name in NAMES
    }


def _true_rates(specimen: Specimen) -> dict[str, float]:
    ends = []
    for years in (0, 21):
        module = specimen.at(START + years * SECONDS_PER_YEAR)
        points = module.key_points(1000, 45)
        ends.append(
            points
            | {
                "ff": points["pmp"] / points["isc"] / points["voc"],
                "rs": module.rs + 20 * module.kappa,
                "rsh": module.rsh,
            }
        )
    return {name: 100 * (ends[1][name] / ends[0][name] - 1) / 21 for name in COMPARED}


def _fresh_database(path: Path) -> None:
    """An earlier demo is replaced; any other data is left alone."""
    if path.exists():
        from tracer.selection import Selection
        from tracer.store import results

        with Database(path) as old:
            foreign = load_modules(old).keys() - set(NAMES) or not all(
                r["simulated"] for rows in results.scan(old, Selection()) for r in rows
            )
        if foreign:
            raise InputError(f"{path} holds other data, and was left as it is. The demo needs a database of its own.")
        for suffix in ("", "-wal", "-shm"):
            Path(f"{path}{suffix}").unlink(missing_ok=True)


def demo(
    db: str | Path | None = None,
    output: Path = Path("demo-report.html"),
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Demo:
    if "://" in str(db).removeprefix("sqlite://"):
        raise InputError("The demo keeps a SQLite file of its own; give --db a path.")
    path = Path(str(db).removeprefix("sqlite:///")) if db else data_folder() / "demo.db"
    require_format(output, REPORT_FORMATS)
    _fresh_database(path)
    specimens, recordings = _specimens(), []
    modules = {name: add_module(name, TYPE, installed=date(1996, 7, 1), db=path) for name in NAMES}
    total = len(NAMES) * sum(len(heats) for _, _, years in VISITS for heats in years.values())
    for bench, seed, years in VISITS:
        with open_bench(load_bench(bench), seed=seed, start=START + min(years) * SECONDS_PER_YEAR) as opened:
            assert opened.rig
            wiring = opened.rig.wiring
            for year, temperatures in years.items():
                wiring.clock.sleep(START + year * SECONDS_PER_YEAR - wiring.clock.now())
                for name, temperature in ((name, temperature) for name in NAMES for temperature in temperatures):
                    wiring.specimens[1], wiring.sky = (specimens[name], SteadySky(1000 + year % 5 * 4, temperature))
                    recordings += take(opened, modules[name], plan_for(opened.bench.spec))
                    wiring.clock.sleep(90)
                    progress(len(recordings), total)
    with Database(path) as database:
        analyse_stored(database, add_entry(database, Entry(recordings))[0])
        study, injected = (
            degradation(type=TYPE, db=database),
            {name: _true_rates(own) for name, own in specimens.items()},
        )
        found = study.summary["rates"]
        rows = [
            [
                QUANTITIES[n][0],
                f"{fmean(own[n] for own in injected.values()):+.3f}",
                rounded(found[n]["rate"], found[n]["rate_u95"], signed=True),
            ]
            for n in COMPARED
        ]
        check: list[Block] = [
            Heading("What was put in, and what was found"),
            Table(["Mean rate (%/year)", "Put in", "Found ± 95 %"], rows),
        ]
        write_report(group_report(study, "Ten simulated Isofotón I-53 modules, 1996 to 2017", database, check), output)
    return Demo(study, injected, path, output, group_blocks(study.modules, study.summary) + check)

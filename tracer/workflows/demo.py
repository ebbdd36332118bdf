"""The study of Piliougine et al. on simulated modules, whose true ageing is known."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from tracer._support.overwriting import protecting
from tracer._support.progress import stage
from tracer.files.writers.whole_file import require_format
from tracer.report.blocks import Block
from tracer.report.content.demo import truth_blocks
from tracer.report.content.group import group_blocks
from tracer.services.demo_study import (
    INSTALLED,
    NAMES,
    TYPE,
    aged_specimens,
    demo_path,
    measure_all,
    remove_earlier_demo,
    true_rates,
)
from tracer.services.stored_analysis import analyse_stored
from tracer.store.database import Database
from tracer.store.recordings import Entry, add_entry
from tracer.workflows.add_module import add_module
from tracer.workflows.degradation import Study, degradation
from tracer.workflows.make_report import REPORT_FORMATS, group_report, write_report

REPORT = Path("demo-report.html")


@dataclass(frozen=True)
class Demo:
    study: Study
    injected: dict[str, dict[str, float]]  # true rates in per cent a year, at the compared conditions
    database: Path
    report: Path
    blocks: list[Block]


def demo(
    db: str | Path | None = None,
    output: str | Path = REPORT,
    progress: Callable[[int, int], None] = lambda done, total: None,
) -> Demo:
    path = demo_path(db)
    output = Path(output)
    require_format(output, REPORT_FORMATS)
    with protecting([output], path):
        remove_earlier_demo(path)
        return _study(path, output, progress)


def _study(path: Path, output: Path, progress: Callable[[int, int], None]) -> Demo:
    specimens = aged_specimens()
    modules = {name: add_module(name, TYPE, installed=INSTALLED, db=path) for name in NAMES}
    recordings = measure_all(modules, specimens, progress)
    injected = {name: true_rates(specimen) for name, specimen in specimens.items()}
    with stage("Analysing, and writing the report"), Database(path) as database:
        analyse_stored(database, add_entry(database, Entry(recordings))[0])
        study = degradation(type=TYPE, db=database)
        check = truth_blocks(study.summary, injected)
        write_report(group_report(study, "Ten simulated Isofotón I-53 modules, 1996 to 2017", database, check), output)
    return Demo(study, injected, path, output, group_blocks(study.modules, study.summary) + check)

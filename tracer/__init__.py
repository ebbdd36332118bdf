"""Measure, store and analyse photovoltaic I-V curves.

    [result] = tracer.analyze("curve.csv")
    result.pmp, result.pmp_u95

`dir(tracer)` lists the API, and `help(tracer.fit)` explains a function. docs/python.md is the guide.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tracer import _moved
from tracer._support.forwarding import forward
from tracer._support.hidden_packages import guard_packages
from tracer.version import __version__ as __version__

# The API by topic, with each name's module. A name is imported on first use, so that a command loads only what it
# needs; the imports below repeat them for editors and type checkers.
_API = {
    "Curves": {
        "analyze": "workflows.analyze",
        "fit": "workflows.fit",
        "translate": "workflows.translate",
        "coefficients": "workflows.coefficients",
        "plot": "workflows.plot",
        "frame": "workflows.frame",
    },
    "Light": {"bifaciality": "workflows.bifaciality", "spectral": "workflows.spectral"},
    "Files and the database": {
        "read": "workflows.read",
        "read_curves": "files.readers.curves",
        "read_logs": "files.readers.logs",
        "load_logs": "workflows.load_logs",
        "list_logs": "workflows.list_logs",
        "load_curves": "workflows.load_curves",
        "import_files": "workflows.import_files",
        "export": "workflows.export",
        "list_curves": "workflows.list_curves",
        "show": "workflows.show",
        "replay": "workflows.replay",
        "add_module": "workflows.add_module",
        "list_modules": "workflows.list_modules",
        "list_corrections": "workflows.list_corrections",
        "withdraw_correction": "workflows.withdraw_correction",
        "search_modules": "workflows.search_modules",
    },
    "Undoing": {
        "backup": "workflows.databases",
        "restore": "workflows.databases",
        "change_log": "workflows.undo",
        "exclude_curves": "workflows.undo",
        "include_curves": "workflows.undo",
        "merge_modules": "workflows.undo",
        "move_curves": "workflows.undo",
        "note_curves": "workflows.undo",
        "rename_module": "workflows.undo",
    },
    "Measuring": {
        "sweep": "workflows.sweep",
        "track": "workflows.track",
        "stability": "workflows.stability",
        "list_batches": "workflows.list_batches",
        "run_campaign": "workflows.run_campaign",
        "campaign_energy": "workflows.campaign_status",
        "campaign_status": "workflows.campaign_status",
    },
    "Years": {
        "degradation": "workflows.degradation",
        "verdict": "workflows.verdict",
        "make_report": "workflows.make_report",
        "issue_report": "workflows.issue_report",
    },
    "Models": {
        "read_weather": "files.readers.weather",
        "thermal_fit": "workflows.thermal_fit",
        "performance": "workflows.performance",
        "constant_climate": "workflows.constant_climate",
        "forecast": "workflows.forecast",
    },
    "Arguments": {
        "Curve": "curve",
        "Selection": "selection",
        "Module": "module",
        "Datasheet": "module",
        "Terms": "analysis.conformity.terms",
        "Settings": "analysis.standard",
        "ReadOptions": "files.options",
        "Sources": "services.finding_curves",
    },
    "Results": {
        "Result": "result",
        "IssuedReport": "services.issuing",
        "DiodeFit": "result",
        "AtStc": "result",
        "Fit": "analysis.diode_fit.fit_result",
        "Translated": "analysis.translation.translated",
        "Coefficients": "analysis.translation.coefficients",
        "Bifaciality": "analysis.light.bifaciality",
        "Mismatch": "analysis.light.mismatch",
        "Stability": "analysis.stability.result",
        "Detail": "services.detail",
        "Batch": "analysis.batch_summary",
        "FileContents": "services.file_contents",
        "Imported": "services.importer",
        "Replayed": "services.replay_report",
        "ListedCorrection": "services.withdrawal",
        "ListedModule": "services.modules",
        "CampaignStatus": "status",
        "Restored": "store.restore",
        "Change": "store.changes",
        "Study": "analysis.degradation.group",
        "Degradation": "analysis.degradation.findings",
        "Rate": "analysis.degradation.rates",
        "Conformity": "analysis.conformity.findings",
        "Verdict": "analysis.conformity.findings",
        "Check": "analysis.conformity.findings",
        "Weather": "analysis.prediction.weather",
        "ThermalFit": "analysis.prediction.thermal",
        "Performance": "analysis.prediction.delivered",
        "Forecast": "module_records",
        "Flag": "flags",
    },
    "Errors": {
        "TracerError": "errors",
        "InputError": "errors",
        "NotFoundError": "errors",
        "BenchError": "errors",
        "UnsafeBenchError": "errors",
        "StoreError": "errors",
    },
}
_HOMES = {name: home for topic in _API.values() for name, home in topic.items()}

if TYPE_CHECKING:
    from tracer.analysis.batch_summary import Batch as Batch
    from tracer.analysis.conformity.findings import Check as Check
    from tracer.analysis.conformity.findings import Conformity as Conformity
    from tracer.analysis.conformity.findings import Verdict as Verdict
    from tracer.analysis.conformity.terms import Terms as Terms
    from tracer.analysis.degradation.findings import Degradation as Degradation
    from tracer.analysis.degradation.group import Study as Study
    from tracer.analysis.degradation.rates import Rate as Rate
    from tracer.analysis.diode_fit.fit_result import Fit as Fit
    from tracer.analysis.light.bifaciality import Bifaciality as Bifaciality
    from tracer.analysis.light.mismatch import Mismatch as Mismatch
    from tracer.analysis.prediction.delivered import Performance as Performance
    from tracer.analysis.prediction.thermal import ThermalFit as ThermalFit
    from tracer.analysis.prediction.weather import Weather as Weather
    from tracer.analysis.stability.result import Stability as Stability
    from tracer.analysis.standard import Settings as Settings
    from tracer.analysis.translation.coefficients import Coefficients as Coefficients
    from tracer.analysis.translation.translated import Translated as Translated
    from tracer.curve import Curve as Curve
    from tracer.errors import BenchError as BenchError
    from tracer.errors import InputError as InputError
    from tracer.errors import NotFoundError as NotFoundError
    from tracer.errors import StoreError as StoreError
    from tracer.errors import TracerError as TracerError
    from tracer.errors import UnsafeBenchError as UnsafeBenchError
    from tracer.files.options import ReadOptions as ReadOptions
    from tracer.files.readers.curves import read_curves as read_curves
    from tracer.files.readers.logs import read_logs as read_logs
    from tracer.files.readers.weather import read_weather as read_weather
    from tracer.flags import Flag as Flag
    from tracer.module import Datasheet as Datasheet
    from tracer.module import Module as Module
    from tracer.module_records import Forecast as Forecast
    from tracer.result import AtStc as AtStc
    from tracer.result import DiodeFit as DiodeFit
    from tracer.result import Result as Result
    from tracer.selection import Selection as Selection
    from tracer.services.detail import Detail as Detail
    from tracer.services.file_contents import FileContents as FileContents
    from tracer.services.finding_curves import Sources as Sources
    from tracer.services.importer import Imported as Imported
    from tracer.services.issuing import IssuedReport as IssuedReport
    from tracer.services.modules import ListedModule as ListedModule
    from tracer.services.replay_report import Replayed as Replayed
    from tracer.services.withdrawal import ListedCorrection as ListedCorrection
    from tracer.status import CampaignStatus as CampaignStatus
    from tracer.store.changes import Change as Change
    from tracer.store.restore import Restored as Restored
    from tracer.workflows.add_module import add_module as add_module
    from tracer.workflows.analyze import analyze as analyze
    from tracer.workflows.bifaciality import bifaciality as bifaciality
    from tracer.workflows.campaign_status import campaign_energy as campaign_energy
    from tracer.workflows.campaign_status import campaign_status as campaign_status
    from tracer.workflows.coefficients import coefficients as coefficients
    from tracer.workflows.constant_climate import constant_climate as constant_climate
    from tracer.workflows.databases import backup as backup
    from tracer.workflows.databases import restore as restore
    from tracer.workflows.degradation import degradation as degradation
    from tracer.workflows.export import export as export
    from tracer.workflows.fit import fit as fit
    from tracer.workflows.forecast import forecast as forecast
    from tracer.workflows.frame import frame as frame
    from tracer.workflows.import_files import import_files as import_files
    from tracer.workflows.issue_report import issue_report as issue_report
    from tracer.workflows.list_batches import list_batches as list_batches
    from tracer.workflows.list_corrections import list_corrections as list_corrections
    from tracer.workflows.list_curves import list_curves as list_curves
    from tracer.workflows.list_logs import list_logs as list_logs
    from tracer.workflows.list_modules import list_modules as list_modules
    from tracer.workflows.load_curves import load_curves as load_curves
    from tracer.workflows.load_logs import load_logs as load_logs
    from tracer.workflows.make_report import make_report as make_report
    from tracer.workflows.performance import performance as performance
    from tracer.workflows.plot import plot as plot
    from tracer.workflows.read import read as read
    from tracer.workflows.replay import replay as replay
    from tracer.workflows.run_campaign import run_campaign as run_campaign
    from tracer.workflows.search_modules import search_modules as search_modules
    from tracer.workflows.show import show as show
    from tracer.workflows.spectral import spectral as spectral
    from tracer.workflows.stability import stability as stability
    from tracer.workflows.sweep import sweep as sweep
    from tracer.workflows.thermal_fit import thermal_fit as thermal_fit
    from tracer.workflows.track import track as track
    from tracer.workflows.translate import translate as translate
    from tracer.workflows.undo import change_log as change_log
    from tracer.workflows.undo import exclude_curves as exclude_curves
    from tracer.workflows.undo import include_curves as include_curves
    from tracer.workflows.undo import merge_modules as merge_modules
    from tracer.workflows.undo import move_curves as move_curves
    from tracer.workflows.undo import note_curves as note_curves
    from tracer.workflows.undo import rename_module as rename_module
    from tracer.workflows.verdict import verdict as verdict
    from tracer.workflows.withdraw_correction import withdraw_correction as withdraw_correction
else:
    __all__ = [*sorted(_HOMES), "__version__"]

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'tracer' has no attribute {name!r}")
        return getattr(import_module(f"tracer.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return list(__all__)


forward(_moved.MOVED)
guard_packages()

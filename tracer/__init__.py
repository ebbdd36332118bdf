"""Measure, store and analyse photovoltaic I-V curves. See docs/python.md.

Names are imported on first use, so that a command loads only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tracer.version import __version__

if TYPE_CHECKING:
    from tracer.analysis.results import Result, Settings
    from tracer.curve import Curve
    from tracer.errors import BenchError, InputError, StoreError, TracerError, UnsafeBenchError
    from tracer.files.curves import read_curves
    from tracer.files.options import ReadOptions
    from tracer.files.weather import read_weather
    from tracer.module import Datasheet, Module
    from tracer.selection import Selection
    from tracer.workflows.analyze import analyze, fit
    from tracer.workflows.campaign.run import run_campaign
    from tracer.workflows.campaign.status import campaign_status
    from tracer.workflows.compare import degradation
    from tracer.workflows.exchange import export, frame, import_files, load_curves
    from tracer.workflows.forecast import constant_climate, forecast
    from tracer.workflows.measure import sweep
    from tracer.workflows.modules import add_module, list_modules
    from tracer.workflows.performance import performance
    from tracer.workflows.replay import replay
    from tracer.workflows.report import make_report
    from tracer.workflows.sources import Sources
    from tracer.workflows.stored import list_curves, show
    from tracer.workflows.thermal import thermal_fit
    from tracer.workflows.translate import coefficients, translate

_HOMES = {
    "analysis.results": "Result Settings",
    "curve": "Curve",
    "errors": "BenchError InputError StoreError TracerError UnsafeBenchError",
    "files.curves": "read_curves",
    "files.options": "ReadOptions",
    "files.weather": "read_weather",
    "module": "Datasheet Module",
    "selection": "Selection",
    "workflows.analyze": "analyze fit",
    "workflows.campaign.run": "run_campaign",
    "workflows.campaign.status": "campaign_status",
    "workflows.compare": "degradation",
    "workflows.exchange": "export frame import_files load_curves",
    "workflows.forecast": "constant_climate forecast",
    "workflows.measure": "sweep",
    "workflows.modules": "add_module list_modules",
    "workflows.performance": "performance",
    "workflows.replay": "replay",
    "workflows.report": "make_report",
    "workflows.sources": "Sources",
    "workflows.stored": "list_curves show",
    "workflows.thermal": "thermal_fit",
    "workflows.translate": "coefficients translate",
}
__all__ = [
    "BenchError", "Curve", "Datasheet", "InputError", "Module", "ReadOptions", "Result", "Selection",
    "Settings", "Sources", "StoreError", "TracerError", "UnsafeBenchError", "__version__", "add_module",
    "analyze", "campaign_status", "coefficients", "constant_climate", "degradation", "export", "fit",
    "forecast", "frame", "import_files", "list_curves", "list_modules", "load_curves", "make_report",
    "performance", "read_curves", "read_weather", "replay", "run_campaign", "show", "sweep",
    "thermal_fit", "translate",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(f"tracer.{home}"), name)
    raise AttributeError(f"module 'tracer' has no attribute {name!r}")

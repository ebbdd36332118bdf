"""Measure, store and analyse photovoltaic I-V curves. See docs/python.md.

Names are imported on first use, so that a command loads only what it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tracer import _moved
from tracer._support.forwarding import forward
from tracer.version import __version__

if TYPE_CHECKING:
    from tracer.analysis.standard import Settings
    from tracer.curve import Curve
    from tracer.errors import BenchError, InputError, StoreError, TracerError, UnsafeBenchError
    from tracer.files.options import ReadOptions
    from tracer.files.readers.curves import read_curves
    from tracer.files.readers.weather import read_weather
    from tracer.module import Datasheet, Module
    from tracer.result import Result
    from tracer.selection import Selection
    from tracer.services.finding_curves import Sources
    from tracer.workflows.add_module import add_module
    from tracer.workflows.analyze import analyze
    from tracer.workflows.campaign_status import campaign_status
    from tracer.workflows.coefficients import coefficients
    from tracer.workflows.constant_climate import constant_climate
    from tracer.workflows.degradation import degradation
    from tracer.workflows.export import export
    from tracer.workflows.fit import fit
    from tracer.workflows.forecast import forecast
    from tracer.workflows.frame import frame
    from tracer.workflows.import_files import import_files
    from tracer.workflows.list_curves import list_curves
    from tracer.workflows.list_modules import list_modules
    from tracer.workflows.load_curves import load_curves
    from tracer.workflows.make_report import make_report
    from tracer.workflows.performance import performance
    from tracer.workflows.replay import replay
    from tracer.workflows.run_campaign import run_campaign
    from tracer.workflows.show import show
    from tracer.workflows.sweep import sweep
    from tracer.workflows.thermal_fit import thermal_fit
    from tracer.workflows.translate import translate

_HOMES = {
    "Result": "result",
    "Settings": "analysis.standard",
    "Curve": "curve",
    "BenchError": "errors",
    "InputError": "errors",
    "StoreError": "errors",
    "TracerError": "errors",
    "UnsafeBenchError": "errors",
    "read_curves": "files.readers.curves",
    "ReadOptions": "files.options",
    "read_weather": "files.readers.weather",
    "Datasheet": "module",
    "Module": "module",
    "Selection": "selection",
    "analyze": "workflows.analyze",
    "fit": "workflows.fit",
    "run_campaign": "workflows.run_campaign",
    "campaign_status": "workflows.campaign_status",
    "degradation": "workflows.degradation",
    "export": "workflows.export",
    "frame": "workflows.frame",
    "import_files": "workflows.import_files",
    "load_curves": "workflows.load_curves",
    "constant_climate": "workflows.constant_climate",
    "forecast": "workflows.forecast",
    "sweep": "workflows.sweep",
    "add_module": "workflows.add_module",
    "list_modules": "workflows.list_modules",
    "performance": "workflows.performance",
    "replay": "workflows.replay",
    "make_report": "workflows.make_report",
    "Sources": "services.finding_curves",
    "list_curves": "workflows.list_curves",
    "show": "workflows.show",
    "thermal_fit": "workflows.thermal_fit",
    "coefficients": "workflows.coefficients",
    "translate": "workflows.translate",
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
    if name in _HOMES:
        return getattr(import_module(f"tracer.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'tracer' has no attribute {name!r}")


forward(_moved.MOVED)

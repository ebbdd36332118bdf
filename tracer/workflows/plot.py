"""Curves, fits, translations and tracking logs as a matplotlib figure."""

import io
from functools import partial
from typing import TYPE_CHECKING, Any

from tracer.analysis.diode_fit.fit_result import Fit
from tracer.analysis.translation.translated import Translated
from tracer.errors import InputError
from tracer.models.light import effective_irradiance
from tracer.report.blocks import Charts
from tracer.report.content.curve import iv_charts
from tracer.report.content.expected import expected_in, with_expected
from tracer.report.content.fit import fit_charts
from tracer.report.content.overlays import translation_charts
from tracer.report.content.stability import stability_charts
from tracer.report.render.figures import figure
from tracer.services.finding_curves import Curves, Db, Sources, sources_of
from tracer.services.given_logs import Logs, judged_if_logs
from tracer.services.given_results import as_points, flattened, is_collection

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _png(drawn: "Figure") -> bytes:
    picture = io.BytesIO()
    drawn.savefig(picture, format="png")
    return picture.getvalue()


def _result_charts(items: list[Any]) -> Charts | None:
    """For fits alone, or translations alone. Those that failed have nothing to draw."""
    if not items:
        raise InputError("There is nothing to plot: the list is empty.")
    if not any(all(isinstance(item, kind) for item in items) for kind in (Fit, Translated)):
        return None
    sound = [item for item in items if not item.error]
    if not sound:
        raise InputError(f"There is nothing to plot. {items[0].error}")
    if isinstance(sound[0], Fit):
        return fit_charts([(curve, fit.circuit) for fit in sound for curve in fit.curves])
    return translation_charts(sound)


def _curve_charts(sources: Sources) -> Charts:
    curves = sources.curves()
    if len(curves) != 1 or curves[0].dark:
        return iv_charts(curves)
    [own] = curves
    light = own.irradiance and effective_irradiance(
        own.irradiance, own.rear_irradiance, own.bifaciality, own.spectral_factor, own.angle_factor
    )
    expected = expected_in(sources.module(own.module), light, own.temperature)
    return with_expected(iv_charts(curves, ["Measured"]), [expected]) if expected else iv_charts(curves)


def plot(curves: Curves | Logs, *, module: str | None = None, db: Db = None, **reading: Any) -> "Figure":
    """Draw curves, fits, translations or tracking logs.

    Parameters
    ----------
    curves : path, int, Curve, result, Selection, or an iterable of those
        Curves give I-V and P-V charts; a single one also what its datasheet expects.
        Fits give the model over the points, and the residuals.
        Translations give the measured and the translated curves.
        Logs, and the results of `track` and `stability`, give the output against time.
    module : str, optional
        The module that the curves are of: a stored one's name, or a datasheet's name or TOML file.
    db : path or URL, optional
        The database. Default: `TRACER_DB`, else the file in your data folder.
    **reading
        `bench`, the bench that measured the files, or any argument of `ReadOptions`, such as `current_unit="mA"`.

    Returns
    -------
    matplotlib.figure.Figure
        Curves have two `axes`, in V, A and W. A notebook shows it, and `figure.savefig("curves.png")` saves it.
    """
    charts = None
    given: Any = flattened(curves) if is_collection(curves) else curves
    if isinstance(given, Fit | Translated):
        charts = _result_charts([given])
    elif logs := judged_if_logs(given, db, {"module": module, **reading}):
        charts = stability_charts(logs)
    elif isinstance(given, list):
        charts = _result_charts(given)
    if charts is None:
        sources = sources_of(as_points(given), db, module=module, **reading)
        charts = _curve_charts(sources)
        sources.warn_of_failures()
    drawn = figure(charts.charts)
    # A notebook learns to show figures only once pyplot is in use.
    vars(drawn)["_repr_png_"] = partial(_png, drawn)
    return drawn

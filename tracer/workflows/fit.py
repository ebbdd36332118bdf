"""Diode fits of curves from files or the database. Nothing is stored."""

from collections.abc import Sequence
from dataclasses import dataclass

from tracer.analysis.diode_fit.fitting import FitSettings, circuit_of, fit_diodes, fit_jointly
from tracer.analysis.standard import fit_rows, identity
from tracer.curve import Curve, Json
from tracer.models.diode import Circuit
from tracer.services.finding_curves import Curves, sources_of


@dataclass(frozen=True)
class Fit:
    """`values` has the parameters with their `_u95`, `rmse`, `flags` and `error`."""

    curves: Sequence[Curve]
    values: Json
    circuit: Circuit | None = None

    def to_json(self) -> Json:
        about = identity(self.curves[0]) if self.curves else {}
        if len(self.curves) > 1:
            about |= {
                "id": None,
                "label": f"{len(self.curves)} curves",
                "points": sum(len(c.voltage) for c in self.curves),
            }
        return about | {"time": about.get("time") and about["time"].isoformat()} | self.values


def fit(curves: Curves, *, model: str = "ddm", bounds: str = "curve", joint: bool = False) -> list[Fit]:
    """One diode model for each curve, or with `joint` one for all."""
    sources, settings, fits = sources_of(curves), FitSettings(model, bounds), []
    for batch in [sources.curves()] if joint else sources.batches():
        table = (fit_jointly if joint else fit_diodes)(batch, settings)
        for index, row in enumerate(fit_rows(table, model)):
            about = {"temperature": batch[index].temperature, "notes": list(batch[index].notes)}
            fits.append(
                Fit(batch if joint else [batch[index]], row | about, None if row["error"] else circuit_of(table, index))
            )
    if sources.failures:
        blank = fit_rows(fit_diodes([Curve([], [])], settings), model)[0]  # type: ignore[arg-type]
        fits += [Fit([], blank | {"label": name, "error": reason}) for name, reason in sources.failures]
    return fits

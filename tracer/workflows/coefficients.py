"""Find the coefficients that a translation needs."""

from tracer.analysis.translation.coefficients import Coefficients, find_coefficients
from tracer.services.finding_curves import Curves, sources_of
from tracer.services.observations import observations, one_module


def coefficients(curves: Curves, *, save: bool = False) -> Coefficients:
    """From curves or tables of key points. `save` keeps them with the module, for later translations."""
    sources = sources_of(curves)
    measured, table = observations(sources)
    module = one_module(sources, measured)
    found = find_coefficients(measured, table)
    if save:
        from tracer.services.modules import save_record

        times = [curve.time for curve in measured if curve.time]
        save_record(
            module,
            "coefficients",
            found.to_json() | {"measured": max(times).isoformat() if times else None},
            sources.db,
        )
    return found

"""The unit in which one module's or cell's power is shown."""

from tracer.analysis.module_summary import ModuleSummary
from tracer.quantities import QUANTITIES, Quantity
from tracer.report.content.cells import cell_area, for_area, in_thousandths


def area_of_cell(summary: ModuleSummary) -> float | None:
    """In m²; None for a module, or without an area."""
    if summary.module.is_cell and summary.module.area:
        return summary.module.area
    return cell_area(summary.sound[-1]) if summary.sound else None


def power_quantity(summary: ModuleSummary) -> Quantity:
    """Watts for a module. For a cell mW/cm², or mW without its area."""
    if area := area_of_cell(summary):
        return for_area("pmp", area)
    return in_thousandths("pmp") if summary.module.is_cell else QUANTITIES["pmp"]

"""A module: what it is, and what is saved with it."""

from collections.abc import Mapping, Sequence

from tracer.analysis.degradation.inspection import Inspection
from tracer.module import Module
from tracer.report.blocks import Block, Heading, Picture
from tracer.report.content.cells import MILLI
from tracer.report.content.coefficients import coefficient_blocks
from tracer.report.content.datasheet import provenance_facts
from tracer.report.content.forecast import forecast_blocks
from tracer.report.content.inspections import caption, inspection_blocks
from tracer.report.content.thermal import saved_thermal_text


def _day(iso_time: str) -> str:
    return iso_time[: len("YYYY-MM-DD")]


def type_facts(module: Module) -> list[list[str]]:
    rated = "no datasheet"
    if sheet := module.datasheet:
        factor, prefix = (MILLI, "m") if module.is_cell else (1, "")
        ratings = f"{factor * sheet.pmp:g} {prefix}W, Isc {factor * sheet.isc:g} {prefix}A, Voc {sheet.voc:g} V"
        rated = f"{sheet.description or sheet.name}: {ratings}"
    facts = [["Type", rated]]
    if sheet:
        facts += provenance_facts(sheet)
    if module.serial:
        facts.append(["Serial number", module.serial])
    if module.installed:
        facts.append(["Installed", str(module.installed)])
    return facts


def module_facts(module: Module) -> list[list[str]]:
    return [["Module", module.name], *type_facts(module)]


def saved_blocks(
    module: Module, inspections: Sequence[Inspection], contents: Mapping[int, bytes], link: str = ""
) -> list[Block]:
    """A photograph is held if `contents` has it by its id, and is otherwise found under `link`."""
    blocks: list[Block] = []
    if coefficients := module.coefficients:
        blocks += [Heading(f"Coefficients, saved {_day(coefficients.saved)}"), *coefficient_blocks(coefficients)]
    if thermal := module.thermal:
        blocks += [Heading("Thermal model"), saved_thermal_text(thermal)]
    for inspection in inspections:
        blocks += inspection_blocks([inspection])
        for own in inspection.photographs:
            blocks.append(Picture(caption(own), own.media_type, contents.get(own.id, b""), f"{link}/{own.id}"))
    if forecast := module.forecast:
        blocks += [Heading(f"Forecast, made {_day(forecast.saved)}"), *forecast_blocks(forecast)]
    return blocks

"""The sections of a curve's page, from its chart to its bench."""

from collections.abc import Sequence

from tracer.flags import Flag
from tracer.models.light import BNPI_REAR, bnpi, effective_irradiance
from tracer.quantities import QUANTITIES
from tracer.report.blocks import Block, Charts, Heading, Table, Text, notes
from tracer.report.content.cells import cell_area
from tracer.report.content.curve import finding_blocks, iv_charts, sweep_facts
from tracer.report.content.curve_answers import key_quantities, power_of
from tracer.report.content.expected import Measured, expected_of, sweep_charts, with_expected
from tracer.report.content.fit import fit_blocks, fit_charts, fitted_circuit
from tracer.report.content.module import module_facts
from tracer.report.words import rounded, stated
from tracer.result import Result


def direction_of(result: Result) -> str:
    return str(result.value("direction") or result.label).capitalize()


def curve_charts(shown: Measured, other: Measured | None) -> Charts:
    """With the `other` direction of a two-way sweep."""
    if other is None:
        return sweep_charts([shown])
    labels = [f"{direction_of(shown.result)} (this curve)", f"{direction_of(other.result)} (#{other.result.id})"]
    charts = iv_charts([shown.curve, other.curve], labels)
    expected = expected_of(shown)
    return with_expected(charts, [expected] if expected else [])


def direction_blocks(result: Result, other: Result) -> list[Block]:
    """The two directions side by side, reverse first."""
    pair = sorted([result, other], key=direction_of, reverse=True)
    blocks: list[Block] = [Heading("Both directions")]
    if (index := result.hysteresis_index) is not None:
        u95 = result.hysteresis_index_u95
        size = rounded(100 * index, u95 and 100 * u95, "%")
        blocks.append(Text(f"The hysteresis index is {size}, which is (reverse − forward) / reverse of Pmp."))
    header = ["", *(f"{direction_of(own)}, #{own.id}{' (excluded)' if own.excluded else ''}" for own in pair)]
    rows = [[figure.title, *(figure.text_of(own, unit=False) for own in pair)] for figure in key_quantities(pair)]
    return [*blocks, Table(header, rows)]


def _worth_of_rear_light(front: float | None, rear: float | None, bifaciality: float | None) -> str:
    if rear is None:
        return "The light on the rear is not known, so none is counted."
    if not bifaciality:
        why = "the bifaciality is not known" if bifaciality is None else "the module is not bifacial"
        return f"The {rear:.0f} W/m² on the rear is not counted, because {why}."
    worth = effective_irradiance(0.0, rear, bifaciality)
    text = f"The {rear:.0f} W/m² on the rear was worth {worth:.0f} W/m² on the front"
    return f"{text}: {100 * worth / front:.1f} % more light." if front and front > worth else f"{text}."


def rear_light_blocks(shown: Measured) -> list[Block]:
    """Nothing for a module with one face and no rear sensor."""
    result, bifaciality = shown.result, shown.curve.bifaciality
    if Flag.DARK in result.flags or not (result.rear_irradiance or bifaciality):
        return []
    titles = {"irradiance": "On the front", "rear_irradiance": "On the rear"}
    rows = [[title, stated(result, name)] for name, title in titles.items()]
    if bifaciality:
        rows.append(["Bifaciality", f"{bifaciality:.3g}"])
    rows.append([QUANTITIES["effective_irradiance"].label, stated(result, "effective_irradiance")])
    if bifaciality and result.stc and result.stc.pmp_bnpi is not None:
        power = power_of([result])
        rows += [
            ["Pmp at STC", power.text_of(result.stc)],
            ["Pmp at BNPI", power.text(result.stc.pmp_bnpi, result.stc.pmp_bnpi_u95)],
            ["BNPI", f"STC with {BNPI_REAR:g} W/m² on the rear too: {bnpi(bifaciality):.0f} W/m² effective"],
        ]
    worth = _worth_of_rear_light(result.irradiance, result.rear_irradiance, bifaciality)
    return [Heading("Rear light"), Text(worth), Table([], rows)]


def _diode_blocks(shown: Measured) -> list[Block]:
    curve, result = shown.curve, shown.result
    if not result.fit or Flag.TABULATED in result.flags:
        return []
    blocks: list[Block] = [Heading("Diode model"), *fit_blocks(result.fit, cell_area(curve))]
    if not result.fit.error:
        blocks.append(fit_charts([(curve, fitted_circuit(result.fit, result.temperature))]))
    return blocks


def curve_sections(shown: Measured, other: Measured | None) -> Sequence[Block]:
    """What follows the chart. The page's opening has told the error and the flags."""
    result = shown.result
    blocks = direction_blocks(result, other.result) if other else []
    blocks += rear_light_blocks(shown)
    findings = [] if result.error else finding_blocks(result, flags=False, hysteresis=other is None)
    if any(not isinstance(block, Table) or block.rows for block in findings):  # a dark curve has none
        blocks += [Heading("Results"), *findings]
    facts = module_facts(shown.module) if shown.module else []
    blocks += [Heading("How it was measured"), Table([], facts + sweep_facts(result)), *notes(shown.curve.notes)]
    return blocks + _diode_blocks(shown)

"""The answer of one curve, of a list of them, and of an overlay."""

from collections.abc import Sequence

from tracer.flags import Flag
from tracer.quantities import QUANTITIES, Quantity
from tracer.report.blocks import COLOURS, Chart, Charts, Series
from tracer.report.content.cells import cell_area, in_thousandths
from tracer.report.content.curve import LISTED, LISTED_OF_CELLS, index_text, name_of
from tracer.report.content.opening import Opening, counted
from tracer.report.words import bare, distinct, marked, rounded, titled, unit_of
from tracer.result import Result

FEWEST_CHARTED = 3
# Curves within these were taken in like conditions.
LIKE_LIGHT = 0.02  # a share
LIKE_HEAT = 2.0  # K
CHARTED_LIGHT = 0.1  # a share; in steadier light, a chart against it shows only noise


def _lit(results: Sequence[Result]) -> list[Result]:
    return [result for result in results if result.pmp is not None or result.jsc is not None]


def _are_cells(results: Sequence[Result]) -> bool:
    """A file that has densities and no area is of a cell too."""
    lit = _lit(results)
    return bool(lit) and all(cell_area(result) or Flag.AREA_UNKNOWN in result.flags for result in lit)


def power_of(results: Sequence[Result]) -> Quantity:
    """Pmp in the unit that suits them."""
    return in_thousandths("pmp") if _are_cells(results) else QUANTITIES["pmp"]


def output_of(results: Sequence[Result]) -> Quantity:
    """What they are compared by: cells by efficiency, modules by power."""
    has_efficiency = all(result.efficiency is not None for result in _lit(results))
    return QUANTITIES["efficiency"] if _are_cells(results) and has_efficiency else power_of(results)


def key_quantities(results: Sequence[Result]) -> list[Quantity]:
    """The key points, with a cell's in its own units."""
    if not _are_cells(results):
        return [QUANTITIES[name] for name in LISTED]
    known = [name for name in LISTED_OF_CELLS if any(result.value(name) is not None for result in results)]
    return [*(QUANTITIES[name] for name in known), power_of(results)]


def listed_figures(results: Sequence[Result]) -> list[Quantity]:
    """A list has no room for both a cell's efficiency and its power."""
    by_efficiency = output_of(results).name == "efficiency"
    return [own for own in key_quantities(results) if not (by_efficiency and own.name == "pmp")]


def listed_text(result: Result, quantity: Quantity, interval: bool) -> str:
    """For a column of that quantity. Among modules' amperes and watts, a cell's figure names its own unit."""
    is_apart = quantity.unit in ("A", "W") and bool(cell_area(result))
    own = in_thousandths(quantity.name) if is_apart else quantity
    return own.text_of(result, is_apart) if interval else own.text(result.value(own.name), unit=is_apart)


def _conditions(result: Result) -> str:
    known = [name for name in ("irradiance", "temperature") if result.value(name) is not None]
    text = " and ".join(f"{bare(result, name)} {unit_of(name)}" for name in known)
    if text and result.rear_irradiance:
        text += f", with {bare(result, 'rear_irradiance')} W/m² on its rear"
    return f" at {text}" if text else ""


def _at_stc(result: Result) -> str:
    stc = result.stc
    if stc is None or stc.pmp is None:
        missing = [name for name in ("irradiance", "temperature") if result.value(name) is None]
        return f"Without the {' and the '.join(missing)}, there is no value at STC." if missing else ""
    text = f"At STC that is {power_of([result]).text_of(stc)}"
    if stc.deviation is not None:
        text += f", which is {rounded(stc.deviation, stc.deviation_u95, '%', signed=True)} from the datasheet"
    return f"{text}."


def _key_figures(result: Result) -> list[tuple[str, str]]:
    figures = key_quantities([result])
    return [(own.label, own.text_of(result)) for own in figures if result.value(own.name) is not None]


def curve_opening(result: Result) -> Opening:
    if result.error:
        return Opening("This curve gives no result.", "bad", result.error)
    subject = result.module or "This device"
    if Flag.DARK in result.flags:
        return Opening(f"{subject} was swept in the dark, so this curve has no power.")
    figures = _key_figures(result)
    if output_of([result]).name == "efficiency":
        gave = f"{QUANTITIES['efficiency'].text_of(result)} efficiency"
        if result.pmp is not None:
            gave += f" ({power_of([result]).text_of(result)})"
    elif result.pmp is not None:
        gave = power_of([result]).text_of(result)
    elif result.jsc is not None and result.voc is not None:
        gave = " and ".join(f"{QUANTITIES[name].label} {QUANTITIES[name].text_of(result)}" for name in ("jsc", "voc"))
    else:
        return Opening("The maximum power of this curve is not known.", "watch", figures=figures)
    sentence = f"{subject} gave {gave}{_conditions(result)}."
    detail = _at_stc(result)
    if result.stc and result.stc.pmp_bnpi is not None:
        detail += f" At BNPI it is {power_of([result]).text(result.stc.pmp_bnpi, result.stc.pmp_bnpi_u95)}."
    if result.hysteresis_index is not None:
        detail += f" The hysteresis index is {index_text(result)} %."
    return Opening(sentence, "watch" if result.excluded else "plain", detail.strip(), figures)


def _counting(results: Sequence[Result], name: str) -> list[Result]:
    return [result for result in results if result.value(name) is not None and not (result.error or result.excluded)]


def _troubles(results: Sequence[Result]) -> str:
    counts = {
        "gave no result": sum(bool(result.error) for result in results),
        "excluded": sum(bool(result.excluded) for result in results),
        "flagged": sum(any(flag != Flag.EXCLUDED for flag in result.flags) for result in results),
    }
    said = [f"{count} {what}" for what, count in counts.items() if count]
    return f"{', '.join(said)}." if said else "No flag is raised."


def list_opening(results: Sequence[Result], more: bool) -> Opening:
    """Of the curves on one page, which are all that it knows. `more` says that there are other pages."""
    sentence = counted(len(results), "curve")
    modules = distinct(result.module or "" for result in results)
    if modules and all(modules):
        kind = "cell" if _are_cells(results) else "module"
        sentence += f" of {modules[0] if len(modules) == 1 else counted(len(modules), kind)}"
    if more:
        sentence += " on this page"
    output = output_of(results)
    if values := [result.value(output.name) for result in _counting(results, output.name)]:
        span = output.text(max(values))
        if output.text(min(values)) != span:
            span = f"from {output.text(min(values), unit=False)} to {span}"
        sentence += f", with {'efficiency' if output.name == 'efficiency' else output.label} {span}"
    return Opening(f"{sentence}.", "plain", _troubles(results))


def _spread(results: Sequence[Result], name: str) -> tuple[float, float]:
    """The range of a condition, and its top."""
    known = [value for result in results if (value := result.value(name)) is not None] or [0.0]
    return max(known) - min(known), max(known)


def _against(results: Sequence[Result], output: Quantity, name: str, title: str, axis: str) -> Chart:
    results = [result for result in results if result.value(name) is not None]
    modules = distinct(result.module or "" for result in results)
    groups = {module: [own for own in results if (own.module or "") == module] for module in modules}
    if not 1 < len(groups) <= len(COLOURS):
        groups = {"": results}
    series = []
    for colour, (module, own) in enumerate(sorted(groups.items())):
        values = [output.factor * result.value(output.name) for result in own]
        series.append(Series([result.value(name) for result in own], values, module, "points", colour))
    simulated = any(result.simulated for result in results)
    return Chart(marked(f"{output.label} {title}", simulated), axis, output.title, series)


def list_charts(results: Sequence[Result]) -> Charts:
    """Their output over time, and against the light if that differs."""
    output = output_of(results)
    shown = _counting(results, output.name)
    if len(shown) < FEWEST_CHARTED:
        return Charts([])
    if all(result.time for result in shown) and len({result.time for result in shown}) > 1:
        charts = [_against(shown, output, "time", "over time", "Time (UTC)")]
    else:
        charts = [_against(shown, output, "id", "by curve", "Curve")]
    span, top = _spread(shown, "irradiance")
    if span > CHARTED_LIGHT * top:
        charts.append(_against(shown, output, "irradiance", "against irradiance", titled("irradiance")))
    return Charts(charts)


def _comparability(results: Sequence[Result]) -> str:
    if any(result.irradiance is None or result.temperature is None for result in results):
        return "Not all their conditions are known, so a difference may come from the light or the temperature."
    light, top = _spread(results, "irradiance")
    rear, _ = _spread(results, "rear_irradiance")
    heat, _ = _spread(results, "temperature")
    if max(light, rear) > LIKE_LIGHT * top or heat > LIKE_HEAT:
        return "Their light or temperature differs. Translate them to compare the devices."
    return "They were measured in like light and temperature."


def overlay_opening(results: Sequence[Result], translated: bool) -> Opening:
    output = output_of(results)
    known = _counting(results, output.name)
    if not known:
        return Opening("These curves cannot be ranked: none that counts has a known power.", "watch")
    known.sort(key=lambda result: result.value(output.name))
    lowest, highest = known[0], known[-1]
    how = f"Translated{_conditions(highest)}".replace(" at ", " to ", 1) if translated else "As measured"
    most, least = ((power_of([own]) if output.name == "pmp" else output).text_of(own) for own in (highest, lowest))
    remarks = ["Excluded curves are drawn, but not compared."] if any(own.excluded for own in results) else []
    if len(known) == 1:
        return Opening(f"{how}, {name_of(highest)} gives {most}.", "plain", " ".join(remarks))
    reach = sum(own.value(output.u95_name) or 0.0 for own in (highest, lowest))
    if highest.value(output.name) - lowest.value(output.name) < reach:
        remarks.append("The two intervals overlap.")
    if not translated:
        remarks.append(_comparability(known))
    sentence = f"{how}, {name_of(highest)} gives the most, {most}, and {name_of(lowest)} the least, {least}."
    return Opening(sentence, "plain", " ".join(remarks))

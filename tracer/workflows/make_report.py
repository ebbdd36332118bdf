"""Reports on a curve, a module, a campaign or a group of modules."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path

from tracer.analysis.degradation.history import Degradation
from tracer.analysis.diode_fit.fitting import PARAMETERS
from tracer.analysis.standard import analyse, identity
from tracer.curve import STC_TEMPERATURE, Json
from tracer.errors import InputError, TracerError
from tracer.files.writers.records import require_format, whole_file
from tracer.models.diode import Circuit, thermal_voltage
from tracer.module import Module
from tracer.report.blocks import Block, Charts, Document, Heading, Picture, Table, Text
from tracer.report.content import curves as about_curves
from tracer.report.content import degradation as about_ageing
from tracer.report.content.models import forecast_blocks
from tracer.report.render.documents import as_html, as_pdf
from tracer.report.words import UNKNOWN, rounded, when
from tracer.result import Result
from tracer.selection import Selection
from tracer.services.finding_curves import Sources
from tracer.services.modules import stored_module
from tracer.services.stored_analysis import FULL, Detail, budget_for
from tracer.services.stored_curves import opened
from tracer.store.database import Database, Location
from tracer.store.recordings import load_packed
from tracer.version import __version__
from tracer.workflows.degradation import Study, degradation
from tracer.workflows.inspect import grades_against_rates, list_inspections, photograph
from tracer.workflows.list_curves import list_curves
from tracer.workflows.show import show

REPORT_FORMATS = (".html", ".htm", ".pdf")
MOST_CURVES = 20
METHODS = {
    "emery": "Key points come from Emery's regressions, as in Piliougine et al., “Analysis of the degradation of "
    "single-crystalline silicon modules after 21 years of operation”, with the bias of the fitted lines in the budget.",
    "astm": "Key points follow ASTM E1036.",
    "curve": "Intervals follow the GUM, with k = 2 for 95 %. Translation follows IEC 60891; no certification is "
    "implied. "
    "The diode model is fitted to the solved current.",
    "pairwise": "Curves of like conditions are paired, and the earlier is translated to the later one's. Errors "
    "from one "
    "calibration cancel; those of different benches, and sensor drift, do not. A rate is significant when "
    "its interval excludes zero.",
    "trend": (
        "Rates come from daily medians at STC. Their intervals allow for the seasons, for autocorrelation "
        "and for sensor drift."
    ),
}


def _document(title: str, subtitle: str, blocks: list[Block], simulated: bool, methods: Sequence[str]) -> Document:
    ending: list[Block] = [Heading("Methods"), *(Text(METHODS[name]) for name in dict.fromkeys(methods))]
    return Document(
        title,
        subtitle,
        blocks + ending,
        simulated,
        f"Made by tracer {__version__} on {datetime.now(UTC):%Y-%m-%d %H:%M} UTC.",
    )


def module_facts(module: Module) -> list[list[str]]:
    sheet = module.datasheet
    rated = (
        f"{sheet.description or sheet.name}: {sheet.pmp:g} W, Isc {sheet.isc:g} A, Voc {sheet.voc:g} V"
        if sheet
        else "no datasheet"
    )
    facts = {"Module": module.name, "Type": rated, "Serial number": module.serial, "Installed": module.installed}
    return [[name, str(value)] for name, value in facts.items() if value]


def curve_blocks(detail: Detail) -> list[Block]:
    """Everything about one curve, for its report and its page."""
    curve, result = detail.curve, detail.result
    if result.fit is None and not result.error:  # imports store key points only
        modules = {detail.module.name: detail.module} if detail.module else {}
        full = Result.of(analyse([curve], modules, replace(FULL, method=result.method))[0][0])
        result = replace(result, fit=full.fit, stc=full.stc)
    how = " ".join(str(result.extra[key]) for key in ("direction", "mode", "source") if result.extra.get(key))
    facts = (module_facts(detail.module) if detail.module else []) + [
        ["Measured", when(result.time)],
        ["Sweep", f"{result.points} points{', ' + how if how else ''}"],
    ]
    blocks: list[Block] = [Table([], facts + [["Campaign", result.campaign or ""]] * bool(result.campaign))]
    blocks += [about_curves.iv_charts([curve], result=result), Heading("Results"), *about_curves.result_blocks(result)]
    blocks += [Text(note, "note") for note in curve.notes]
    if fit := result.fit:
        blocks += [Heading("Diode model"), *about_curves.fit_blocks(fit)]
        if not fit["error"]:
            iph, i01, i02, n1, n2, rs, rsh = map(fit.get, PARAMETERS)
            vt = thermal_voltage(fit["cells"], STC_TEMPERATURE if result.temperature is None else result.temperature)
            blocks.append(
                about_curves.fit_charts(
                    [(curve, Circuit(iph or 0, i01 or 0, i02 or 0, rs or 0, rsh or 1e30, vt, n1 or 1, n2 or 2))]
                )
            )
    return (
        blocks
        + about_curves.budget_blocks(result.extra)
        + (about_curves.bench_blocks(detail.snapshot) if detail.snapshot else [])
    )


def curve_report(sources: Sources) -> Document:
    given, ids = sources.split()
    details = [show(number, db=sources.db) for number in ids]
    for curve in replace(sources, items=given).curves() if given else ():
        module = sources.module(curve.module)
        row = analyse([curve], {module.name: module} if module else {}, FULL)[0][0]
        details.append(Detail(curve, Result.of(identity(curve) | row, extra=budget_for(curve, "emery")), None, module))
        if len(details) > MOST_CURVES:
            raise InputError(f"A report holds up to {MOST_CURVES} curves. Import them, and report on their module.")
    if sources.failures:
        raise InputError(sources.failures[0][1])
    blocks: list[Block] = []
    for detail in details:
        blocks += [Heading(f"Curve {about_curves.name_of(detail.result)}")] * (len(details) > 1) + curve_blocks(detail)
    names = ", ".join(about_curves.name_of(detail.result) for detail in details)
    return _document(
        "I-V measurement report",
        f"Curve {names}",
        blocks,
        any(d.curve.simulated for d in details),
        [*(d.result.method for d in details), "curve"],
    )


def record_blocks(db: Database, module: Module, link: str = "") -> list[Block]:
    """Saved coefficients and models, and inspections. With `link`, photographs are linked instead of held."""
    blocks: list[Block] = []
    if saved := module.records.get("coefficients"):
        blocks += [Heading(f"Coefficients, saved {saved['saved'][:10]}"), *about_curves.coefficient_blocks(saved)]
    if saved := module.records.get("thermal"):
        parameters = ", ".join(
            f"{name} {rounded(value, saved['parameters_u95'][name])}" for name, value in saved["parameters"].items()
        )
        blocks += [Heading("Thermal model"), Text(f"{saved['model']}: {parameters}; RMSE {saved['rmse']:.2f} K.")]
    for inspection in list_inspections([module.name], db):
        blocks += about_ageing.inspection_blocks([inspection])
        for own in inspection["photographs"]:
            content = b"" if link else photograph(own["id"], db)["content"]
            blocks.append(Picture(f"{own['name']} ({own['kind']})", own["media_type"], content, f"{link}/{own['id']}"))
    if saved := module.records.get("forecast"):
        blocks += [Heading(f"Forecast, made {saved['saved'][:10]}"), *forecast_blocks(saved)]
    return blocks


def _benches(db: Database, members: Sequence[Degradation], latest: Sequence[int] = ()) -> list[Block]:
    compared = [c.id for m in members for p in (*m.periods, m.total) if p for c in (p.then, p.now) if c.id]
    snapshots: dict[str, Json] = {}
    for recording in load_packed(db, [*compared, *latest]).unpack():
        if snapshot := recording.snapshot:
            snapshots.setdefault(
                snapshot["voltage"]["origin"] + "".join(s["origin"] for s in snapshot["sensors"]), snapshot
            )
    return [block for snapshot in snapshots.values() for block in about_curves.bench_blocks(snapshot)]


def _method_of(members: Sequence[Degradation]) -> list[str]:
    return ["pairwise" if member.method == "pairwise" else "trend" for member in members]


def module_report(name: str, db: Location | Database = None, baseline: str | None = None) -> Document:
    with opened(db) as database:
        module, members = stored_module(database, name), []
        blocks: list[Block] = [Table([], module_facts(module)), Heading("Degradation")]
        try:
            members = degradation(name, baseline=baseline, db=database).modules
            blocks += about_ageing.degradation_blocks(members[0])
            budget = members[0].rates["pmp"].budget
            blocks += [
                Table(
                    ["Budget of the Pmp rate", "Standard uncertainty (%/year)"],
                    [[k, f"{u:.2g}"] for k, u in list(budget.items())[:8]],
                )
            ]
        except InputError as error:
            blocks.append(Text(f"No rate can be given. {error}", "note"))
        latest = list_curves(Selection(modules=[name]), limit=1, sort="-time", db=database)
        for detail in (show(result.id or 0, db=database) for result in latest):
            blocks += [
                Heading(f"Latest curve, #{detail.result.id} of {when(detail.result.time)}"),
                about_curves.iv_charts([detail.curve], result=detail.result),
            ]
            blocks += about_curves.result_blocks(detail.result) + about_curves.budget_blocks(detail.result.extra)
        blocks += record_blocks(database, module) + _benches(database, members, [result.id or 0 for result in latest])
    simulated = any(m.simulated for m in members) or any(r.simulated for r in latest)
    return _document(
        "Module report", name, blocks, simulated, [*(r.method for r in latest), "curve", *_method_of(members)]
    )


def group_report(study: Study, title: str, db: Location | Database = None, extra: Sequence[Block] = ()) -> Document:
    members, summary = study.modules, study.summary
    pmp = summary["rates"]["pmp"]
    verdict = UNKNOWN if pmp["significant"] is None else "significant" if pmp["significant"] else "not significant"
    blocks: list[Block] = [
        Text(
            f"Over {summary['years']:.1f} years, Pmp of {len(members)} modules changed by "
            f"{rounded(pmp['rate'], pmp['rate_u95'], '%/year', True)} (95 %): {verdict}."
        )
    ]
    blocks += [*about_ageing.group_blocks(members, summary), *extra]
    if split := [[m.module, *(f"{watts:z.2f}" for watts in m.losses.values())] for m in members if m.losses]:
        blocks += [
            Heading("Where the power went"),
            Table(["Watts lost", "Photocurrent", "Recombination", "Series", "Shunt", "Mismatch", "Total"], split),
        ]
    hinted: dict[str, list[str]] = {}
    for member in members:
        for hint in member.hints:
            hinted.setdefault(hint["hint"], []).append(member.module)
    blocks += (
        [Heading("Hints, not findings"), Table([], [[hint, ", ".join(names)] for hint, names in hinted.items()])]
        if hinted
        else []
    )
    blocks += [
        Heading("Then and now"),
        Charts([chart for member in members for chart in about_ageing.overlay_chart(member)]),
    ]
    blocks += [Text(f"{name}: {error}", "note") for name, error in study.errors.items()]
    blocks += [Text(note, "note") for note in dict.fromkeys(note for member in members for note in member.notes)]
    with opened(db) as database:
        with suppress(InputError):
            blocks += about_ageing.grade_blocks(grades_against_rates([m.module for m in members], db=database))
        blocks += _benches(database, members)
    return _document(
        "Degradation report", title, blocks, any(m.simulated for m in members), ["emery", "curve", *_method_of(members)]
    )


def campaign_report(name: str, db: Location | Database = None) -> Document:
    from tracer.workflows.campaign_status import campaign_status, weather_log

    with opened(db) as database:
        status = campaign_status(name, database)
        blocks = about_ageing.campaign_blocks(status)
        if weather := weather_log(status["name"], 2000, database):
            blocks += [Heading("Latest weather"), about_ageing.weather_charts(weather)]
        best = [
            r
            for m in status["modules"]
            for r in list_curves(
                Selection(modules=[m], campaign=status["name"]), limit=1, sort="-irradiance", db=database
            )
        ]
        if details := [show(result.id or 0, db=database) for result in best]:
            blocks += [
                Heading("Each module's brightest curve"),
                about_curves.iv_charts([d.curve for d in details]),
                about_curves.results_table(best),
            ]
            blocks += about_curves.flag_texts(
                flag for result in best for flag in result.flags
            ) + about_curves.budget_blocks(details[0].result.extra)
        members = []
        with suppress(TracerError):
            members = degradation(sources=Sources(selection=Selection(campaign=status["name"]), db=database)).modules
        for member in members:
            blocks += [Heading(f"Degradation of {member.module}"), *about_ageing.degradation_blocks(member)]
        blocks += _benches(database, members, [result.id or 0 for result in best[:1]])
    return _document(
        "Campaign report", status["name"], blocks, status["simulated"], ["emery", "curve", *_method_of(members)]
    )


def rendered(document: Document, suffix: str) -> bytes:
    return as_pdf(document) if suffix == ".pdf" else as_html(document)


def write_report(document: Document, output: Path) -> Path:
    content = rendered(document, require_format(output, REPORT_FORMATS))
    with whole_file(output) as partial:
        partial.write_bytes(content)
    return output


def make_report(
    output: str | Path,
    curves: Sequence[str | Path | int] | Sources = (),
    *,
    modules: Sequence[str] = (),
    type: str | None = None,
    campaign: str | None = None,
    baseline: str | None = None,
    db: Location = None,
) -> Path:
    """One HTML or PDF file, by the extension of `output`."""
    require_format(Path(output), REPORT_FORMATS)
    sources = curves if isinstance(curves, Sources) else Sources(curves, db=db)
    if sources.items:
        document = curve_report(sources)
    elif campaign:
        document = campaign_report(campaign, db)
    elif len(modules) == 1:
        document = module_report(modules[0], db, baseline)
    elif modules or type:
        document = group_report(
            degradation(modules, type=type, baseline=baseline, db=db), type or ", ".join(modules), db
        )
    else:
        raise InputError("Say what to report on: a curve, --module, --type or --campaign.")
    return write_report(document, Path(output))

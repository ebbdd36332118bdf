"""sweep, bench and sim."""

import sys
import threading
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tracer.cli.options import BenchName, Budget, Common, Method, ModuleName, Plot, Save, Seed, Trace, command, group
from tracer.cli.output import finish, progress_bar, warn
from tracer.errors import TracerError
from tracer.report.blocks import Block, Heading, Table, Text

if TYPE_CHECKING:
    from tracer.services.stored_analysis import Detail
    from tracer.workflows.play_trace import Played

app = group("", "")
bench_app = group("Describe, check and secure a bench.", "tracer bench check --bench sim")
sim_app = group("Simulated instruments.", "tracer sim serve --bench sim --write-bench served.toml")


def sketch_block(detail: "Detail") -> Block:
    from tracer.report.render.terminal import sketch

    return Text(sketch(detail.curve, "utf" in (sys.stdout.encoding or "").lower()))


def _sweep_blocks(details: "list[Detail]", budget: bool) -> list[Block]:
    from tracer.report.content import curves as about

    results, extra = [detail.result for detail in details], details[-1].result.extra
    blocks: list[Block] = [about.iv_charts([detail.curve for detail in details])]
    for result in results if len(results) <= 2 else ():
        blocks.append(
            Heading(
                f"{result.module} on bench {extra['bench']}: {result.label}, {result.points} points, {extra['mode']}"
            )
        )
        blocks += about.fit_blocks(result.fit) if "dark" in result.flags and result.fit else about.result_blocks(result)
    if len(results) > 2:
        blocks += [about.results_table(results), *about.flag_texts(flag for result in results for flag in result.flags)]
    blocks += [Text(""), sketch_block(details[-1]), *(about.budget_blocks(extra) if budget else [])]
    if stored := [result for result in results if result.id]:
        ids = f"Curve {stored[0].id} is" if len(stored) == 1 else f"Curves {stored[0].id} to {stored[-1].id} are"
        blocks.append(Text(f"\n{ids} stored in {stored[0].extra['database']}"))
    return blocks


@command(app, "sweep", "tracer sweep --bench sim --module roof-1 --points 200")
def sweep(
    common: Common,
    bench: BenchName = None,
    module: ModuleName = None,
    points: Annotated[int | None, Option(help="Default: the bench file's.")] = None,
    repeat: Annotated[int, Option(min=1, help="How many sweeps.")] = 1,
    seed: Seed = None,
    direction: Annotated[str | None, Option(help="forward, reverse, or both for the hysteresis.")] = None,
    duration: Annotated[float | None, Option(help="Seconds for a sweep that the instruments time.")] = None,
    settle: Annotated[float | None, Option(help="Seconds at each point of a stepped sweep.")] = None,
    stepped: Annotated[bool, Option("--stepped", help="Point by point, even where the bench can do better.")] = False,
    dark: Annotated[bool, Option("--dark", help="Sweep a covered module, current-limited.")] = False,
    max_current: Annotated[float | None, Option(help="A, for a dark sweep. Default: the rated Isc.")] = None,
    max_voltage: Annotated[float | None, Option(help="V, for a dark sweep. Default: 1.1 × the rated Voc.")] = None,
    irradiance: Annotated[float | None, Option(help="W/m², typed in by hand; sets a simulated sky.")] = None,
    temperature: Annotated[float | None, Option(help="°C, typed in by hand; sets a simulated module's.")] = None,
    warm_up: Annotated[bool, Option("--warm-up", help="Sweep every few kelvin while a cooled module warms.")] = False,
    step: Annotated[float, Option(help="Kelvin between the sweeps of a warm-up.")] = 2.0,
    save: Save = False,
    method: Method = "emery",
    budget: Budget = False,
    plot: Plot = None,
    trace: Trace = None,
) -> None:
    """Measure an I-V curve, store it, and show its key points."""
    from tracer.report.content.curves import coefficient_blocks
    from tracer.services import session as measure
    from tracer.services.finding_curves import Sources
    from tracer.services.open_bench import bench_spec
    from tracer.services.plot_files import check_plot_path
    from tracer.workflows.coefficients import coefficients

    check_plot_path(plot)
    spec = measure.with_conditions(bench_spec(bench), irradiance, temperature)
    timing = {"points": points, "direction": direction, "duration": duration, "settle": settle, "stepped": stepped}
    plan = measure.plan_for(spec, **timing, dark=dark, max_current=max_current, max_voltage=max_voltage)
    details: list[Detail] = []
    errors, more = [], []
    try:
        with measure.session(spec, module, db=common.db, method=method, seed=seed, trace=trace, dark=dark) as at:
            for detail in at.warm_up(plan, step) if warm_up else ():
                details.append(detail)
                warn([f"Sweep {len(details)}: {detail.result.temperature:.1f} °C, {detail.result.pmp or 0:.4g} W"])
            with progress_bar("Sweeping") as advance:
                for done in range(0 if warm_up else repeat):
                    details += at.sweep(plan, lambda share, done=done: advance(done + share, repeat))  # type: ignore[misc]
        if warm_up:
            found = coefficients(Sources([detail.curve for detail in details], db=common.db), save=save)
            more = [Heading("Temperature coefficients"), *coefficient_blocks(found)]
    except TracerError as error:
        if not details:
            raise
        errors.append(str(error))
    details = [measure.with_budget(detail) if budget else detail for detail in details]
    results = [detail.result for detail in details]
    errors += [r.error for r in results if r.error]
    errors += [
        (
            f"{r.extra['store_error']} The curve was saved to {r.extra['spooled']}, and the next command that "
            "reaches the database takes it in."
        )
        for r in results
        if "spooled" in r.extra
    ]
    errors += [r.extra["store_error"] for r in results if "store_error" in r.extra and "spooled" not in r.extra]
    finish(
        common,
        [r.to_json() for r in results],
        lambda: _sweep_blocks(details, budget) + more,
        plot=plot,
        simulated=results[0].simulated,
        errors=errors,
    )


@command(bench_app, "init", "tracer bench init bench.toml --template lab")
def bench_init(
    common: Common,
    file: Annotated[Path, Argument()] = Path("bench.toml"),
    template: Annotated[
        str, Option("--template", "--bench", help="lab, lab-1996, lab-smu, lab-field, or a simulated bench.")
    ] = "lab",
) -> None:
    """Write a commented bench file to edit."""
    from tracer.workflows.benches import write_template

    write_template("benches", template, file)
    finish(
        common,
        {"file": str(file)},
        lambda: [Text(f"Wrote {file}. Edit it, then run: tracer bench check --bench {file}")],
    )


BenchArgument = Annotated[str | None, Argument(metavar="[BENCH]", help="The same as --bench.")]


@command(bench_app, "check", "tracer bench check --bench sim")
def bench_check(
    common: Common,
    name: BenchArgument = None,
    bench: BenchName = None,
    trace: Trace = None,
    thorough: Annotated[
        bool,
        Option(
            "--thorough",
            help="With no module connected, send every command that a sweep will use, and list what was refused or "
            "read back differently.",
        ),
    ] = False,
) -> None:
    """Test each instrument, each sensor and the trigger wire, and warn of expired calibrations."""
    from tracer.workflows.benches import check

    checks = check(bench or name, trace, thorough)
    failed = [found.detail for found in checks if found.status == "failed"]
    table = Table(["Part", "Status", "Detail"], [list(vars(found).values()) for found in checks])
    finish(common, {"ok": not failed, "checks": [vars(found) for found in checks]}, lambda: [table], errors=failed)


@command(bench_app, "status", "tracer bench status --bench sim --json")
def bench_status(common: Common, name: BenchArgument = None, bench: BenchName = None, trace: Trace = None) -> None:
    """Read whether the bench is safe, changing nothing."""
    from tracer.workflows.benches import status

    found = status(bench or name, trace)
    rows = [
        [own["name"], own["identity"] or own["model"], own["error"] or own["state"] or "answers"]
        for own in found["instruments"]
    ]
    verdict = Text("Safe: the module is at open circuit.")
    if not found["safe"]:
        verdict = Text(
            "NOT VERIFIED SAFE: the supply may be live." + " Run `tracer bench safe`." * (not found["busy"]), "warning"
        )
    if found["unsafe"]:
        verdict = Text(f"MARKED AS UNSAFE until `tracer bench safe` succeeds. {found['unsafe']}", "warning")
    errors = [found["busy"]] if found["busy"] else [own["error"] for own in found["instruments"] if own["error"]]
    finish(common, found, lambda: [Table(["Part", "Identity", "State"], rows), verdict], errors=errors)


@command(bench_app, "safe", "tracer bench safe --bench sim")
def bench_safe(common: Common, name: BenchArgument = None, bench: BenchName = None, trace: Trace = None) -> None:
    """Go to open circuit, and read that back."""
    from tracer.workflows.benches import make_safe

    make_safe(bench or name, trace)
    finish(
        common,
        {"safe": True},
        lambda: [Text("Safe: the module is at open circuit. A lit module still has Voc on its leads.")],
    )


@command(bench_app, "scan", "tracer bench scan GPIB0::6::INSTR")
def bench_scan(
    common: Common,
    addresses: Annotated[
        list[str] | None, Argument(metavar="[ADDRESS]...", help="Resources to identify; no other is spoken to.")
    ] = None,
    network: Annotated[bool, Option("--network", help="Also search the LAN, by broadcast.")] = False,
    visa_library: Annotated[str, Option(help="@ivi for NI-VISA or Keysight IO Libraries.")] = "@py",
    query: Annotated[str, Option(help="The identity query; G8 for a Fluke 8842A.")] = "*IDN?",
) -> None:
    """List this computer's GPIB, USB and serial resources."""
    from tracer.workflows.benches import scan

    found = scan(addresses or [], network, visa_library, query)
    table = Table(
        ["Address", "Identity", "Model"], [[r["address"], r["identity"] or "", ", ".join(r["models"])] for r in found]
    )
    nothing = Text("Nothing was found. USB needs pyusb, and GPIB its vendor's library with --visa-library @ivi.")
    finish(common, found, lambda: [table if found else nothing], errors=[r["error"] for r in found if r["error"]])


@command(sim_app, "serve", "tracer sim serve --bench sim --write-bench served.toml")
def sim_serve(
    common: Common,
    bench: Annotated[str, Option(metavar="NAME|FILE", help="A bench with a [simulation] section.")] = "sim",
    write_bench: Annotated[Path, Option(metavar="FILE", help="The bench file for other processes.")] = Path(
        "served.toml"
    ),
    module: ModuleName = None,
    curve: Annotated[str | None, Option(metavar="ID|FILE", help="A measured curve plays the module.")] = None,
    seed: Seed = None,
) -> None:
    """Keep a simulated bench running in real time, until Ctrl-C."""
    from tracer._support.signals import on_stop
    from tracer.workflows.serve_simulation import served

    stop = threading.Event()
    on_stop(lambda _: stop.set())
    with served(bench, write_bench, module, curve, seed, common.db):
        finish(
            common,
            {"bench": str(write_bench)},
            lambda: [Text(f"Serving {bench} on loopback. Try: tracer sweep --bench {write_bench}")],
        )
        sys.stdout.flush()
        while not stop.is_set():
            threading.Event().wait(0.1)


def _played_blocks(run: "Played") -> list[Block]:
    from tracer.report.content import curves as about

    actions = ", ".join(dict.fromkeys(action for action in run.actions if action != "close"))
    blocks: list[Block] = [Heading(f"From line {run.first_line}: {actions or 'nothing'} on bench {run.bench}")]
    if run.details:
        blocks += [about.results_table([detail.result for detail in run.details]), sketch_block(run.details[-1])]
    blocks += [Text(f"It ends in an error: {error}", "note") for error in run.errors]
    return blocks if run.departure else [*blocks, Text("Today's drivers follow the trace to its end.")]


@command(sim_app, "play", "tracer sim play sweep.trace")
def sim_play(
    common: Common,
    trace: Annotated[Path, Argument(help="A file that --trace wrote.")],
    bench: Annotated[str | None, Option(metavar="FILE", help="For an old trace, which lacks its bench.")] = None,
    traced: Annotated[str, Option("--command", help="For an old trace: sweep, check, status or safe.")] = "sweep",
    module: Annotated[str | None, Option(metavar="NAME|FILE", help="For an old trace: its datasheet.")] = None,
    points: Annotated[int | None, Option(help="For an old trace: its sweep's points.")] = None,
) -> None:
    """Repeat a traced run with the trace as the instruments, and name the first line that differs today."""
    from tracer.workflows.play_trace import play_trace

    runs = play_trace(trace, bench, traced, module, points)
    errors = [f"Line {run.departure.line} of {trace}: {run.departure.message}." for run in runs if run.departure]
    finish(
        common,
        {"ok": not errors, "runs": [run.to_json() for run in runs]},
        lambda: [block for run in runs for block in _played_blocks(run)],
        simulated=True,
        errors=errors,
    )

"""`tracer sweep`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from tracer.cli.options import BenchName, Budget, Common, Method, ModuleName, Plot, Save, Seed, Trace
from tracer.cli.output import finish, progress_bar, sketch_block, warn
from tracer.cli.registering import command, single
from tracer.errors import TracerError
from tracer.report.blocks import Block, Heading, Text

if TYPE_CHECKING:
    from tracer.services.stored_analysis import Detail

app = single()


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

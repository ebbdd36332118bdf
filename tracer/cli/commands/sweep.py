"""`tracer sweep`."""

import sys
from contextlib import nullcontext, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tracer.cli.options import BenchName, Budget, Common, Method, ModuleName, Plot, Save, Seed, Trace
from tracer.cli.output import finish, progress_bar, sketch_block, warn
from tracer.cli.registering import command, single
from tracer.cli.results import MOST_IN_FULL
from tracer.errors import BenchError, InputError, TracerError
from tracer.flags import Flag
from tracer.report.blocks import Block, Heading, Table, Text

if TYPE_CHECKING:
    from tracer.analysis.batch_summary import Batch
    from tracer.bench.plan import SweepPlan
    from tracer.result import Result
    from tracer.services.detail import Detail
    from tracer.services.session import Session

app = single()


def _in_full(detail: "Detail") -> list[Block]:
    from tracer.report.content.cells import cell_area
    from tracer.report.content.curve import result_blocks, routine_facts
    from tracer.report.content.fit import fit_blocks

    result = detail.result
    how = f"{result.label}, {result.points} points, {result.value('mode')}"
    heading = Heading(f"{result.module} on bench {result.value('bench')}: {how}")
    if Flag.DARK in result.flags and result.fit:
        return [heading, *fit_blocks(result.fit, cell_area(detail.curve))]
    return [heading, Table([], routine_facts(result)), *result_blocks(result)]


def _stored_blocks(results: "list[Result]") -> list[Block]:
    stored = [result for result in results if result.id]
    if not stored:
        return []
    ids = f"Curve {stored[0].id} is" if len(stored) == 1 else f"Curves {stored[0].id} to {stored[-1].id} are"
    return [Text(f"\n{ids} stored in {stored[0].extra['database']}")]


def _batch_blocks(batch: "Batch", details: "list[Detail]", budget: bool) -> list[Block]:
    """The budget is that of the best curve."""
    from tracer.report.content.batch import bars_block, batch_charts, summary_blocks
    from tracer.report.content.budget import budget_blocks
    from tracer.report.content.curve import name_of

    blocks = [batch_charts(batch, [detail.curve for detail in details]), *summary_blocks(batch)]
    blocks.append(bars_block(batch, "utf" in (sys.stdout.encoding or "").lower()))
    if lit := [detail for detail in details if detail.result.pmp]:
        best = max(lit, key=lambda detail: (detail.result.efficiency or 0, detail.result.pmp))
        blocks += [Text(f"The best curve: {name_of(best.result)}, {best.result.label}"), sketch_block(best)]
        if budget:
            blocks += budget_blocks(best.result.extra)
    return blocks + _stored_blocks([detail.result for detail in details])


def _sweep_blocks(details: "list[Detail]", budget: bool) -> list[Block]:
    from tracer.report.content.budget import budget_blocks
    from tracer.report.content.curve import results_with_flags
    from tracer.report.content.expected import sweep_charts

    results = [detail.result for detail in details]
    blocks: list[Block] = [sweep_charts(details)]
    lit = [detail for detail in details if not detail.curve.dark]
    if max(len(lit), len(details) - len(lit)) > MOST_IN_FULL:
        blocks += results_with_flags(results)
    else:
        for detail in details:
            blocks += _in_full(detail)
    blocks += [Text(""), sketch_block(details[-1])]
    if budget:
        blocks += budget_blocks(results[-1].extra)
    return blocks + _stored_blocks(results)


def _problems(results: "list[Result]") -> list[str]:
    problems = [result.error for result in results if result.error]
    for result in results:
        if spooled := result.value("spooled"):
            problems.append(
                f"{result.value('store_error')} The curve was saved to {spooled}, and the next command that "
                "reaches the database takes it in."
            )
        elif store_error := result.value("store_error"):
            problems.append(store_error)
    return problems


@dataclass
class _Run:
    """What a command's sweeps have given so far. `results` has one for each failed sweep too."""

    details: "list[Detail]" = field(default_factory=list)
    results: "list[Result]" = field(default_factory=list)
    failed: int = 0
    cut_short: str | None = None  # why a warm-up was given up
    batch: "Batch | None" = None

    def take_batch(self, at: "Session", plan: "SweepPlan", repeat: int) -> None:
        from tracer.services.batch_run import BatchRun
        from tracer.services.detail import Detail

        run = BatchRun(at)
        try:
            with progress_bar("Sweeping") as advance:
                for taken in run.sweeps(plan, repeat, lambda done: advance(done, len(at.positions))):
                    if isinstance(taken, Detail):
                        self._add(taken)
                    else:
                        self.failed += 1
                        self.results.append(taken)
                        warn([f"{taken.module} failed: {taken.error}"])
        except TracerError as error:
            if self.results:
                self.results.append(run.failure(error))
            raise
        finally:
            self.batch = run.batch

    def take(self, at: "Session", plan: "SweepPlan", repeat: int, warming_step: float | None) -> None:
        from tracer.services.warm_up import StalledWarmUpError

        def on_failure(number: int, error: BenchError) -> None:
            self.failed += 1
            self.results.append(at.failure(error))
            warn([f"Sweep {number} failed: {error}"])

        try:
            if warming_step is not None:
                with nullcontext() if plan.dark else at.opened.bench.lit():  # the light is what warms it
                    for detail in at.warm_up(plan, warming_step, on_failure=on_failure, tell=lambda news: warn([news])):
                        self._add(detail)
                        warn([f"Sweep {len(self.results)}: {_in_brief(detail.result)}"])
                return
            with progress_bar("Sweeping") as advance:
                for detail in at.repeated(plan, repeat, on_failure, lambda done: advance(done, repeat)):
                    self._add(detail)
        except StalledWarmUpError as error:  # the sweeps so far still give coefficients
            self.cut_short = str(error)
        except TracerError as error:
            if self.results:
                self.results.append(at.failure(error))
            raise

    def _add(self, detail: "Detail") -> None:
        self.details.append(detail)
        self.results.append(detail.result)


def _in_brief(result: "Result") -> str:
    if result.error or result.temperature is None:
        return result.error or "no temperature was read"
    return f"{result.temperature:.1f} °C, {result.pmp or 0:.4g} W"


def _say_stopped(at: "Session", run: _Run) -> None:
    """A sweep that is stopped reads open circuit back, or else raises UnsafeBenchError in place of the signal."""
    bench = at.opened.bench
    if not bench.driving and not bench.mark.reason():
        stored = sum(1 for result in run.results if result.id)
        kept = f" {stored} curve(s) were stored before that." if stored else ""
        with suppress(OSError):  # the terminal may be what went away
            warn([f"Stopped; the bench is at open circuit.{kept}"])


@command(app, "sweep", "tracer sweep --bench sim --module roof-1 --points 200")
def sweep(
    common: Common,
    bench: BenchName = None,
    module: ModuleName = None,
    points: Annotated[int | None, Option(help="Points in a sweep. Default: the bench file's.")] = None,
    repeat: Annotated[int, Option(min=1, help="How many sweeps.")] = 1,
    seed: Seed = None,
    direction: Annotated[str | None, Option(help="forward, reverse, or both for the hysteresis.")] = None,
    duration: Annotated[float | None, Option(help="Seconds for a sweep that the instruments time.")] = None,
    settle: Annotated[float | None, Option(help="Seconds at each point of a stepped sweep.")] = None,
    stepped: Annotated[bool, Option("--stepped", help="Point by point, even where the bench can do better.")] = False,
    dark: Annotated[bool, Option("--dark", help="Sweep a covered module, current-limited.")] = False,
    max_current: Annotated[float | None, Option(help="The limit in A of a dark sweep. Default: the rated Isc.")] = None,
    max_voltage: Annotated[
        float | None, Option(help="The limit in V of a dark sweep. Default: 1.1 × the rated Voc.")
    ] = None,
    irradiance: Annotated[float | None, Option(help="W/m², typed in by hand; sets a simulated sky.")] = None,
    temperature: Annotated[float | None, Option(help="°C, typed in by hand; sets a simulated module's.")] = None,
    warm_up: Annotated[bool, Option("--warm-up", help="Sweep every few kelvin while a cooled module warms.")] = False,
    step: Annotated[float, Option(help="Kelvin between the sweeps of a warm-up.")] = 2.0,
    save: Save = False,
    method: Method = "emery",
    budget: Budget = False,
    plot: Plot = None,
    trace: Trace = None,
    rear_irradiance: Annotated[float | None, Option(help="W/m² behind the module, typed in by hand.")] = None,
    spectral_factor: Annotated[float | None, Option(help="The mismatch factor, as `tracer spectral` gives it.")] = None,
    spectral_factor_u95: Annotated[float | None, Option(help="Its 95 % half-width. Default: 0.01.")] = None,
    all: Annotated[bool, Option("--all", help="Every position of the selector, with a summary.")] = False,
    soak: Annotated[float | None, Option(help="Seconds of light at open circuit first. Default: the bench's.")] = None,
    with_dark: Annotated[
        bool | None, Option("--with-dark/--no-dark", help="A dark sweep first, behind the shutter.")
    ] = None,
    reverse_first: Annotated[
        bool, Option("--reverse-first", help="With both directions, sweep in reverse first, as with a shutter.")
    ] = False,
) -> None:
    """Measure an I-V curve, store it, and show its key points."""
    from tracer.bench.plan import plan_for
    from tracer.report.content.coefficients import coefficient_blocks
    from tracer.services.batch_run import check_batch
    from tracer.services.finding_curves import sources_of
    from tracer.services.open_bench import bench_spec
    from tracer.services.plot_files import check_plot_path
    from tracer.services.session import session, with_budget, without_datasheet
    from tracer.services.typed_conditions import with_conditions
    from tracer.workflows.coefficients import coefficients

    check_plot_path(plot)
    spec = with_conditions(bench_spec(bench), irradiance, temperature, rear_irradiance)
    timing = {"points": points, "direction": direction, "duration": duration, "settle": settle, "stepped": stepped}
    routine = {"soak": soak, "with_dark": with_dark, "reverse_first": reverse_first}
    plan = plan_for(spec, **timing, **routine, dark=dark, max_current=max_current, max_voltage=max_voltage)
    if all:
        check_batch(spec, module)
        if warm_up:
            raise InputError("A warm-up follows one module, so give --module in place of --all.")
    run = _Run()
    ending: list[Block] = []
    errors = []
    try:
        with session(
            spec,
            module,
            db=common.db,
            method=method,
            seed=seed,
            trace=trace,
            dark=dark,
            spectral_factor=spectral_factor,
            spectral_factor_u95=spectral_factor_u95,
            every_position=all,
        ) as at:
            if module and not at.module.datasheet and not common.json:
                warn([without_datasheet(at.module)])
            if not common.json:
                warn(without_datasheet(own) for own in at.positions if not own.datasheet)
            try:
                if all:
                    run.take_batch(at, plan, repeat)
                else:
                    run.take(at, plan, repeat, step if warm_up else None)
            except (SystemExit, KeyboardInterrupt):
                _say_stopped(at, run)
                raise
        if warm_up and (usable := [detail for detail in run.details if not detail.result.error]):
            found = coefficients(sources_of(usable, common.db), save=save)
            ending = [Heading("Temperature coefficients"), *coefficient_blocks(found)]
    except TracerError as error:
        if not run.results:
            raise
        errors.append(str(error))  # the sweeps before it are still shown
    if run.cut_short:
        errors.append(run.cut_short)
    if run.failed:
        errors.append(f"{run.failed} sweep(s) failed and gave no curve.")
    details = [with_budget(detail) for detail in run.details] if budget else run.details
    shown = {id(taken.result): detail.result for taken, detail in zip(run.details, details)}
    results = [shown.get(id(result), result) for result in run.results]

    def blocks() -> list[Block]:
        if run.batch:
            return _batch_blocks(run.batch, details, budget)
        return _sweep_blocks(details, budget) + ending if details else []

    finish(
        common,
        [result.to_json() for result in results],
        blocks,
        plot=plot if details else None,
        simulated=results[0].simulated,
        errors=errors + _problems([detail.result for detail in details]),
    )

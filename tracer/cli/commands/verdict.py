"""`tracer verdict`."""

from typing import Annotated

from typer import Option

from tracer.cli.options import Chosen, Common, Curves, ModuleNames, ModuleType, Reading, Specification
from tracer.cli.output import finish, progress_bar, warn
from tracer.cli.registering import command, single
from tracer.cli.verdict_options import Judging

app = single()


@command(app, "verdict", 'tracer verdict --module roof-1 --warranty "90% at 10, 80% at 25" --installed 2015-06-01')
def verdict(
    common: Common,
    reading: Reading,
    chosen: Chosen,
    judging: Judging,
    curves: Curves = None,
    module: ModuleNames = None,
    type: ModuleType = None,
    bench: Specification = None,
    save: Annotated[bool, Option("--save", help="Keep the warranty, ratings and date with the module.")] = False,
) -> None:
    """Judge a module against its warranty.

    The verdict is pass, fail or undecided. The stabilisation check and the gates are unconfirmed against IEC 61215.
    """
    from tracer.report.content.conformity import conformity_blocks
    from tracer.services.finding_curves import Sources
    from tracer.workflows.verdict import verdict

    sources = Sources(curves or [], chosen.selection(), reading.options(None), common.db, bench)
    with progress_bar("Judging"):
        found = verdict(sources, module=module or (), type=type, terms=judging.terms(), save=save)
    if save:
        warn(["Saved with the module."])
    finish(common, found.to_json(), lambda: conformity_blocks(found), simulated=found.simulated)

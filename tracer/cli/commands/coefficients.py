"""`tracer coefficients`."""

from tracer.cli.options import Input, Save
from tracer.cli.output import finish, warn
from tracer.cli.registering import command, single

app = single()


@command(app, "coefficients", "tracer coefficients --module roof-1 --save")
def coefficients(given: Input, save: Save = False) -> None:
    """Temperature, irradiance and resistance coefficients from curves or a table of key points."""
    from tracer.report.content.curves import coefficient_blocks
    from tracer.workflows.coefficients import coefficients

    found = coefficients(sources := given.sources(), save=save)
    warn([*(found.warnings if given.common.json else ()), *["Saved with the module."] * save])
    finish(
        given.common,
        found.to_json(),
        lambda: coefficient_blocks(found),
        simulated=found.simulated,
        errors=[r for _, r in sources.failures],
    )

"""`tracer laboratory`."""

from tracer.cli.options import Common
from tracer.cli.output import finish
from tracer.cli.registering import command, group
from tracer.report.blocks import Table, Text

app = group("Your name, logo and signatory, for reports.", "tracer laboratory init")


@command(app, "init", "tracer laboratory init")
def laboratory_init(common: Common) -> None:
    """Write a laboratory.toml to fill in."""
    from tracer.workflows.laboratory import write_laboratory_file

    path = write_laboratory_file()
    advice = Text("Fill it in with a text editor, and check it with `tracer laboratory show`.")
    finish(common, {"file": str(path)}, lambda: [Text(f"Wrote {path}."), advice])


@command(app, "show", "tracer laboratory show")
def laboratory_show(common: Common) -> None:
    """Check laboratory.toml, and show what reports take from it."""
    from tracer.workflows.laboratory import laboratory

    values = {name: str(value) or None for name, value in vars(laboratory()).items() if name != "picture"}
    rows = [[name.capitalize(), (value or "not stated").replace("\n", ", ")] for name, value in values.items()]
    finish(common, values, lambda: [Table([], rows)])

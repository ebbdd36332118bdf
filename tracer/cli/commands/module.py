"""`tracer module`."""

import re
from typing import Annotated

from typer import Argument, Option

from tracer.cli.commands.curve import WHY, print_changes
from tracer.cli.options import Common, ModuleType
from tracer.cli.output import finish
from tracer.cli.registering import command, group
from tracer.report.blocks import Block, Table, Text

Reason = Annotated[str | None, Option(metavar="TEXT", help=WHY)]

app = group(
    "Add, list, rename and merge the modules that you measure.", "tracer module add roof-1 --type isofoton-i-53"
)


def _told_apart(stored: str, given: str) -> str | None:
    if stored == given or not re.search(r" \(\d+\)$", stored) or stored in given:
        return None
    return "The type has a number because another datasheet has that name; its modules keep their ratings."


@command(app, "add", "tracer module add roof-1 --type isofoton-i-53 --installed 1996-07-01")
def module_add(
    common: Common,
    name: Annotated[str, Argument(help="Your name for the module.")],
    type: ModuleType = None,
    serial: Annotated[str | None, Option(help="Its serial number.")] = None,
    installed: Annotated[str | None, Option(metavar="DATE", help="When its exposure began.")] = None,
) -> None:
    """Add a module, or update it. --type takes a TOML or PAN file, or a name that `module search` finds."""
    from tracer.report.content.datasheet import datasheet_table
    from tracer.services.modules import describe_module
    from tracer.workflows.add_module import add_module

    module = add_module(name, type, serial=serial, installed=installed, db=common.db)
    sheet = f"of type {module.datasheet.name}" if module.datasheet else "without a datasheet"
    blocks: list[Block] = [Text(f'Module "{module.name}" is stored, {sheet}.')]
    if type and module.datasheet and (note := _told_apart(module.datasheet.name, type)):
        blocks.append(Text(note))
    if type and module.datasheet and module.datasheet.origin:
        blocks.append(datasheet_table(module.datasheet))
    finish(common, describe_module(module), lambda: blocks)


@command(app, "search", "tracer module search canadian cs6k 275")
def module_search(
    common: Common,
    words: Annotated[list[str], Argument(metavar="WORDS...", help="Parts of the maker's or the type's name.")],
) -> None:
    """Find a name for --type, in pvlib's CEC list and among your own datasheets."""
    from tracer.files.datasheets.cec import nearest
    from tracer.report.content.datasheet import found_blocks
    from tracer.workflows.search_modules import search_modules

    wanted = " ".join(words)
    found = search_modules(wanted)
    finish(common, [vars(sheet) for sheet in found], lambda: found_blocks(found, [] if found else nearest(wanted)))


@command(app, "list", "tracer module list")
def module_list(common: Common) -> None:
    """List the stored modules, and the datasheets that --type knows."""
    from tracer.services.modules import datasheet_names
    from tracer.workflows.list_modules import list_modules

    found = list_modules(common.db)
    rows = [[own.name, own.type or "", own.serial or "", own.installed or "", str(own.curves or "")] for own in found]
    table = Table(["Module", "Type", "Serial", "Installed", "Curves"], rows)
    datasheets = Text(f"Datasheets: {', '.join(datasheet_names())}. `tracer module search` finds more.")
    finish(common, found, lambda: [table if found else Text("No module is stored yet."), datasheets])


@command(app, "rename", "tracer module rename roof-1 roof-east")
def module_rename(
    common: Common,
    old: Annotated[str, Argument(metavar="OLD", help="The module's present name.")],
    new: Annotated[str, Argument(metavar="NEW", help="Its new name.")],
    reason: Reason = None,
) -> None:
    """Give a module another name. Its curves and records follow."""
    from tracer.workflows.undo import rename_module

    print_changes(rename_module(old, new, reason, db=common.db), common.json)


@command(app, "merge", 'tracer module merge rooof-1 roof-1 --reason "a typing error"')
def module_merge(
    common: Common,
    source: Annotated[str, Argument(metavar="FROM", help="The module whose curves and records move.")],
    into: Annotated[str, Argument(metavar="INTO", help="The module that gets them.")],
    reason: Reason = None,
) -> None:
    """Make one module of two. The curves and records of FROM go to INTO."""
    from tracer.workflows.undo import merge_modules

    print_changes(merge_modules(source, into, reason, db=common.db), common.json)

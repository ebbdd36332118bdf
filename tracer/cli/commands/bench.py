"""`tracer bench`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tracer.cli.options import BenchName, Common, Trace
from tracer.cli.output import finish
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, group
from tracer.report.blocks import Table, Text

if TYPE_CHECKING:
    from tracer.status import BenchStatus

app = group("Describe, check and secure a bench.", "tracer bench check --bench sim")


BenchArgument = Annotated[str | None, Argument(metavar="[BENCH]", help="The same as --bench."), PathKind.FILE]


@command(app, "init", "tracer bench init bench.toml --template lab")
def bench_init(
    common: Common,
    file: Annotated[Path, Argument(help="The file to write."), PathKind.OUTPUT] = Path("bench.toml"),
    template: Annotated[
        str,
        Option(
            "--template", "--bench", help="lab, lab-1996, lab-smu, lab-cell, lab-field, lab-load, or a simulated bench."
        ),
        PathKind.FILE,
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


@command(app, "check", "tracer bench check --bench sim")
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
    """Test each instrument, each sensor, the shutter and the trigger wire, and warn of expired calibrations."""
    from tracer.workflows.benches import check

    checks = check(bench or name, trace, thorough)
    failed = [found.detail for found in checks if found.status == "failed"]
    table = Table(["Part", "Status", "Detail"], [list(vars(found).values()) for found in checks])
    finish(common, {"ok": not failed, "checks": [vars(found) for found in checks]}, lambda: [table], errors=failed)


def _verdict(found: "BenchStatus") -> Text:
    from tracer.bench.checks import SHORTING_REVERSED

    if any(own.state == SHORTING_REVERSED for own in found.instruments):
        remedy = "Cover the module, swap plus and minus, then run `tracer bench safe`."
        return Text(f"DANGER: the load shorts a reversed module, and no command can end that. {remedy}", "warning")
    if found.unsafe:
        return Text(f"MARKED AS UNSAFE until `tracer bench safe` succeeds. {found.unsafe}", "warning")
    if found.safe:
        return Text("Safe: the module is at open circuit.")
    remedy = "" if found.busy else " Run `tracer bench safe`."
    return Text(f"NOT VERIFIED SAFE: the supply may be live.{remedy}", "warning")


@command(app, "status", "tracer bench status --bench sim --json")
def bench_status(common: Common, name: BenchArgument = None, bench: BenchName = None, trace: Trace = None) -> None:
    """Read whether the bench is safe, changing nothing."""
    from tracer.workflows.benches import status

    found = status(bench or name, trace)
    rows = [[own.name, own.identity or own.model, own.error or own.state or "answers"] for own in found.instruments]
    errors = [found.busy] if found.busy else [own.error for own in found.instruments if own.error]
    finish(common, found, lambda: [Table(["Part", "Identity", "State"], rows), _verdict(found)], errors=errors)


@command(app, "safe", "tracer bench safe --bench sim")
def bench_safe(common: Common, name: BenchArgument = None, bench: BenchName = None, trace: Trace = None) -> None:
    """Go to open circuit, close the shutter if there is one, and read that back."""
    from tracer.bench.spec import load_bench
    from tracer.workflows.benches import make_safe

    spec = load_bench(bench or name)
    if cautions := make_safe(spec, trace):
        doubt = "tracer's own channel is at open circuit, but the module is still driven if the other is wired to it."
        finish(common, {"safe": False, "cautions": cautions}, list, errors=[doubt])
        return
    light = "The shutter reads back as closed." if spec.shutter else "A lit module still has Voc on its leads."
    finish(common, {"safe": True}, lambda: [Text(f"Safe: the module is at open circuit. {light}")])


@command(app, "scan", "tracer bench scan GPIB0::6::INSTR")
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
    rows = [[own.address, own.identity or "", ", ".join(own.models)] for own in found]
    table = Table(["Address", "Identity", "Model"], rows)
    nothing = Text("Nothing was found. USB needs pyusb, and GPIB its vendor's library with --visa-library @ivi.")
    finish(common, found, lambda: [table if found else nothing], errors=[own.error for own in found if own.error])

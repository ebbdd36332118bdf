"""The help: a group's commands under headings, and a command's options in the words of the reference."""

import shutil
from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand, TyperGroup

from tracer.cli.catalogue import Parameter, parameters_of

# The headings of `tracer --help` and of docs/commands.md, with their commands in order.
JOBS = {
    "Measure": ("sweep", "track", "campaign", "bench", "sim"),
    "Analyse curves": ("analyze", "fit", "translate", "coefficients", "bifaciality", "spectral", "stability"),
    "Judge and predict": ("degradation", "verdict", "inspect", "performance", "thermal", "forecast"),
    "Show results": ("serve", "report", "laboratory", "list", "show"),
    "Read and write files": ("read", "import", "export"),
    "Keep records": ("module", "curve", "replay", "correction", "db"),
    "Get started": ("demo", "completion"),
}
OTHER_JOBS = "Other commands"
HELP_ROW = ("-h, --help", "Show this message and exit.")
MARGIN = 2  # columns
NARROWEST = 28


def by_job(names: Iterable[str]) -> dict[str, list[str]]:
    left = list(names)
    jobs = {job: [name for name in own if name in left] for job, own in JOBS.items()}
    jobs[OTHER_JOBS] = [name for name in left if not any(name in own for own in JOBS.values())]
    return {job: own for job, own in jobs.items() if own}


def summary(help: str | None) -> str:
    """The first paragraph, on one line."""
    return " ".join((help or "").split("\n\n")[0].split())


class WholeHelp(TyperGroup):
    """The arguments are Click's, which newer Typers keep in a private copy."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        # Click never goes below 50 columns by itself.
        formatter.width = min(formatter.width, max(shutil.get_terminal_size().columns - MARGIN, NARROWEST))
        super().format_help(ctx, formatter)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        names = [name for name, own in self.commands.items() if not own.hidden]
        width = max(map(len, names), default=0)  # one column for all headings
        for heading, own in ({"Commands": names} if ctx.parent else by_job(names)).items():
            with formatter.section(heading):
                formatter.write_dl([(name.ljust(width), summary(self.commands[name].help)) for name in own])


def _row(parameter: Parameter) -> tuple[str, str]:
    name = f"{', '.join(parameter.flags)} {parameter.placeholder}".strip()
    return name, " ".join([parameter.help, *parameter.remarks()])


class PlainHelp(TyperCommand):
    """Typer's own help speaks Python, as in `--repeat <int range> [x>=1]`."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(own.in_usage() for own in parameters_of(self.callback) if not own.flags)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        parameters = parameters_of(self.callback)
        if arguments := [_row(own) for own in parameters if not own.flags]:
            with formatter.section("Arguments"):
                formatter.write_dl(arguments)
        with formatter.section("Options"):
            formatter.write_dl([*(_row(own) for own in parameters if own.flags), HELP_ROW])

"""A group's help: its commands under headings, each with its whole description."""

import shutil
from collections.abc import Iterable
from typing import Any

from typer.core import TyperGroup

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

"""`tracer campaign`."""

import logging
import os
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from tracer._support.progress import stage
from tracer.cli.options import Common, Trace
from tracer.cli.output import finish, warn
from tracer.cli.paths import PathKind
from tracer.cli.registering import command, group
from tracer.errors import InputError
from tracer.report.blocks import Text

if TYPE_CHECKING:
    from tracer.campaign.runner import Progress

app = group("Measure unattended, on a schedule.", "tracer campaign run sim-week")


Campaign = Annotated[str, Argument(metavar="NAME|FILE", help="A campaign's name, or its TOML file."), PathKind.FILE]


@command(app, "init", "tracer campaign init roof.toml")
def init(
    common: Common,
    file: Annotated[Path, Argument(help="The file to write."), PathKind.OUTPUT] = Path("campaign.toml"),
    template: Annotated[str, Option(help="outdoor, indoor, sim-week or sim-lamp."), PathKind.FILE] = "outdoor",
) -> None:
    """Write a commented campaign file to edit."""
    from tracer.workflows.benches import write_template

    write_template("campaigns", template, file)
    finish(common, {"file": str(file)}, lambda: [Text(f"Wrote {file}. Edit it, then run: tracer campaign plan {file}")])


@command(app, "plan", "tracer campaign plan sim-week")
def plan(common: Common, campaign: Campaign, limit: Annotated[int, Option(min=0, help="Slots to show.")] = 12) -> None:
    """Show the coming slots and the storage that they need, changing nothing."""
    from tracer.report.content.campaign import plan_blocks
    from tracer.workflows.plan_campaign import plan_campaign

    found = plan_campaign(campaign, limit, common.db)
    finish(common, found, lambda: plan_blocks(found))
    warn(found.warnings)


class _AboveTheBar(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with suppress(OSError):  # a closed terminal is no reason to end a campaign
            for line in f"{time.strftime('%X')} {record.levelname} {self.format(record)}".splitlines():
                warn([line])


def _in_brief(progress: "Progress") -> str:
    counts = ", ".join(f"{progress.counts[outcome]} {outcome}" for outcome in ("measured", "skipped", "failed"))
    coming = f"{progress.next.module} at {progress.next.when:%Y-%m-%d %H:%M:%S} UTC" if progress.next else "none"
    return f"This run: {counts}\nLast: {progress.last or 'none yet'}\nNext: {coming}"


@contextmanager
def _display() -> "Iterator[Callable[[Progress], None]]":
    """A bar on a terminal, with warnings above it; plain log lines elsewhere."""
    log = logging.getLogger("tracer.campaign")
    if not sys.stderr.isatty():
        logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", stream=sys.stderr)
        log.setLevel(logging.INFO)
        yield lambda _: None
        return
    handler = _AboveTheBar()
    log.addHandler(handler)
    try:
        with stage("Campaign") as running:

            def watch(progress: "Progress") -> None:
                running.detail = _in_brief(progress)
                if progress.share is not None:
                    running.advance(progress.share, 1)

            yield watch
    finally:
        log.removeHandler(handler)


def _set_variables(assignments: list[str]) -> None:
    for assignment in assignments:
        name, equals, value = assignment.partition("=")
        if not (name and equals):
            raise InputError(f"--env takes NAME=VALUE, not {assignment}.")
        os.environ[name] = value


@command(app, "run", "tracer campaign run sim-week")
def run(
    common: Common,
    campaign: Campaign,
    trace: Trace = None,
    log: Annotated[Path | None, Option(metavar="FILE", help="Also keep a log, which is rotated.")] = None,
    env: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="Set a variable, which a task cannot.")] = None,
    task: Annotated[
        Path | None, Option(metavar="FILE", help="For Task Scheduler: stop when FILE appears, and rest when done.")
    ] = None,
) -> None:
    """Measure until the campaign ends or is stopped; it goes on from where it was."""
    from tracer._support.signals import on_stop

    stop = threading.Event()
    on_stop(lambda _: stop.set())  # before the slow imports, so that an early SIGTERM is clean too
    _set_variables(env or [])
    from tracer.campaign.log_file import logged_to
    from tracer.campaign.task_life import as_task
    from tracer.workflows.run_campaign import run_campaign

    with ExitStack() as stack:
        if log:
            # Not a PathKind.OUTPUT, whose folder must exist: a service's first run makes it.
            stack.enter_context(logged_to(log, common.db, filter(None, (trace, task))))
        watch = stack.enter_context(_display())
        if task:
            stack.enter_context(as_task(Path(campaign), task, stop))
        name = run_campaign(campaign, db=common.db, stop=stop, trace=trace, watch=watch)
    status(common, name)


@command(app, "status", "tracer campaign status sim-week --json")
def status(common: Common, campaign: Campaign) -> None:
    """Count the slots by outcome, and say whether the campaign is alive."""
    from tracer.report.content.campaign import campaign_blocks
    from tracer.services.reading import opened_to_read
    from tracer.workflows.campaign_status import campaign_name, campaign_status, require_own_name

    name = campaign_name(campaign)
    with opened_to_read(common.db) as database:
        require_own_name(campaign, database)
        found = campaign_status(name, database)
    alarm = [Text(found.unsafe, "warning")] if found.unsafe else []
    finish(common, found, lambda: [*alarm, *campaign_blocks(found)], simulated=found.simulated)


@command(app, "service", "tracer campaign service roof.toml > tracer-campaign.service")
def service(
    common: Common,
    campaign: Campaign,
    windows: Annotated[
        bool, Option("--windows/--systemd", help="Default: that of this computer.", show_default=False)
    ] = sys.platform == "win32",
    offline: Annotated[bool, Option("--offline", help="Wait for neither the network nor a time server.")] = False,
) -> None:
    """Print a systemd unit or a Windows scheduled task that keeps the campaign running."""
    from tracer.campaign.service_files import make_service
    from tracer.workflows.campaign_status import require_startable

    require_startable(campaign, common.db)
    made = make_service(campaign, common.db, windows, offline)
    if common.json:
        finish(common, {"service": made.text, "log": str(made.log), "warnings": made.warnings}, list)
    else:
        # Byte for byte: a path must be neither wrapped nor spelt for the terminal.
        sys.stdout.buffer.write(f"{made.text}\n".encode())
    warn(made.warnings)

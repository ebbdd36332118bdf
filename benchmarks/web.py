"""Pages at 100,000 curves against 1,000, while a campaign writes."""

import json
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from common import MODULE, TRACER, fill, report, run, scratch, seconds

# isort: split
import httpx

from tracer._support.folders import SHIPPED

CAMPAIGN = "long"  # the name of its file
FULL_WEEK = "2017-06-25"  # a campaign's page grows until it shows seven days
LONGEST_START = 300  # s
PAGES = {
    "list": "/curves",
    "curve": "/curves/500",
    "overview": "/",
    "campaign": f"/campaigns/{CAMPAIGN}",
    "module": f"/modules/{MODULE}",  # last, since its first visit begins a study that slows the pages after it
}


def measure(db: Path, campaign: Path) -> tuple[dict[str, float], dict[str, float], int]:
    """Seconds for each page's first and usual visit, and the errors that 20 readers at once get."""
    run(*TRACER, "replay", "--db", db)
    server = subprocess.Popen([*TRACER, "serve", "--port", "0", "--json", "--db", db], stdout=subprocess.PIPE)
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    writer = subprocess.Popen([*TRACER, "campaign", "run", campaign, "--db", db], **quiet)
    try:
        with httpx.Client(base_url=json.loads(server.stdout.readline())["url"], timeout=120, trust_env=False) as client:
            time.sleep(6)
            deadline = time.monotonic() + LONGEST_START
            while not client.get(f"/api/curves?campaign={CAMPAIGN}&since={FULL_WEEK}&limit=1").json()["items"]:
                assert time.monotonic() < deadline, "the campaign did not reach its seventh day"
                time.sleep(1)

            def visit(path: str) -> float:
                return seconds(lambda: client.get(path).raise_for_status(), 1)

            first = {name: visit(path) for name, path in PAGES.items()}
            client.get(f"/api/modules/{MODULE}")  # waits for the history that the first visit began
            usual = {name: median(visit(path) for _ in range(21)) for name, path in PAGES.items()}
            with ThreadPoolExecutor(20) as readers:
                answers = list(readers.map(client.get, [*PAGES.values(), "/api/curves"] * 50))
            assert writer.poll() is None, "the campaign ended early"
        return first, usual, sum(answer.status_code != 200 for answer in answers)
    finally:
        for process in (writer, server):
            process.terminate()
            process.wait()


with scratch() as folder:
    campaign = folder / f"{CAMPAIGN}.toml"
    campaign.write_text(
        (SHIPPED / "campaigns" / "sim-week.toml").read_text("utf-8").replace("2017-06-25", "2019-06-25"), "utf-8"
    )
    small, large = (measure(fill(folder / f"{count}.db", count), campaign) for count in (1000, 100_000))
    for name in PAGES:
        report(f"The {name} page at 100,000 curves, ms", 1000 * large[1][name])
        report("  over 1,000 curves", large[1][name] / small[1][name], at_most=3)
        report("  its first visit after a start, over the same", large[0][name] / small[0][name], at_most=3)
    report("Errors among 20 readers at once", small[2] + large[2], at_most=0)

"""Replay against a script of astm_e1036 and least_squares. An argument replaces 100,000 as the large size."""

import sys

from common import TRACER, curves, fill, peer_fit, report, run, scratch, seconds

# isort: split
from pvlib.ivtools.utils import astm_e1036

import tracer

SAMPLE = 200  # curves that the script is timed on
SMALL = 100
MEDIUM = 10_000
LARGE = int(sys.argv[1]) if sys.argv[1:] else 100_000

with scratch() as folder:
    sample = curves(SAMPLE)
    peer = seconds(lambda: [(astm_e1036(c.voltage, c.current), peer_fit(c)) for c in sample], 2) / SAMPLE
    report("The script, ms a curve", 1000 * peer)
    peaks = {}
    pages = {}
    for count in (SMALL, MEDIUM, LARGE):
        db = fill(folder / f"{count}.db", count)
        took, peaks[count] = run(*TRACER, "replay", "--workers", 1, "--db", db)
        pages[count] = seconds(lambda db=db: tracer.list_curves(db=db), 20)
        if count > SMALL:
            report(f"`tracer replay --workers 1` on {count:,} curves, s", took)
            report("  times faster than the script", peer * count / took, at_least=50)
            report("  peak memory, MB", peaks[count], at_most=500)
            report("  stored curve with its results, kB", db.stat().st_size / count / 1000, at_most=6)
    report(f"Peak memory at {LARGE:,} over {MEDIUM:,}", peaks[LARGE] / peaks[MEDIUM], at_most=1.2)
    report(f"A page of the list at {LARGE:,} over {SMALL}", pages[LARGE] / pages[SMALL], at_most=1.5)

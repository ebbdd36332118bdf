"""The shipped week, and a simulated year whose last tenth must cost what its second did."""

import time
from datetime import date

from common import TRACER, report, run, scratch

# isort: split
import numpy as np
import psutil

import tracer
from tracer.campaign.runner import Progress
from tracer.campaign.spec import load_campaign

with scratch():
    report("`tracer campaign run sim-week`, s", run(*TRACER, "campaign", "run", "sim-week")[0], at_most=60)
    week, bench, _ = load_campaign("sim-week")
    schedule = week.schedule.model_copy(update={"every_minutes": 28, "weather_minutes": 30})
    year = week.model_copy(update={"name": "year", "end": date(2018, 6, 18), "schedule": schedule})
    process, samples = psutil.Process(), dict[int, tuple[float, int, int]]()
    handles = getattr(process, "num_fds", None) or process.num_handles

    def watch(progress: Progress) -> None:
        if (sweeps := progress.counts["measured"]) % 100 == 0 and sweeps not in samples:
            samples[sweeps] = (time.perf_counter(), process.memory_info().rss, handles())

    tracer.run_campaign((year, bench), watch=watch)
    status, tenths = tracer.campaign_status("year"), np.array_split(np.array(list(samples.values())), 10)
    early, late = tenths[1], tenths[-1]
    report("Sweeps in the year", status["measured"], at_least=20_000)
    report("Failed slots", status["failed"], at_most=0)
    report("Time a sweep at the end, ms", 10 * np.median(np.diff(late[:, 0])))
    report("  over that early on", np.median(np.diff(late[:, 0])) / np.median(np.diff(early[:, 0])), at_most=1.25)
    report("Memory at the end, MB", late[:, 1].max() / 1e6)
    report("  over that early on", late[:, 1].max() / early[:, 1].max(), at_most=1.1)
    report("File handles gained", late[:, 2].max() - early[:, 2].max(), at_most=2)

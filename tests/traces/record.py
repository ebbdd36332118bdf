"""Record simulated.trace again, after a driver was changed on purpose."""

import os
import tempfile
from pathlib import Path

from tracer.services import session as measure
from tracer.workflows import benches

TRACE = Path(__file__).with_name("simulated.trace")

if __name__ == "__main__":
    TRACE.unlink(missing_ok=True)
    with tempfile.TemporaryDirectory() as home:
        os.environ["TRACER_HOME"] = home
        benches.check("sim", TRACE)
        for name in ("sim", "sim-smu", "sim-1996"):
            with measure.session(name, db=Path(home) / "curves.db", seed=1, trace=TRACE) as at:
                at.sweep(measure.plan_for(at.opened.bench.spec, points=20))

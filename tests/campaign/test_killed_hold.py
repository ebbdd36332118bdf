"""A hold in real time, as other processes see it, and what its kill leaves behind."""

from datetime import UTC, datetime
from pathlib import Path

import pytest
from helpers import bench_file, wait_for
from lamp_campaigns import campaign, logs

import tracer
from tracer.store.database import Database
from tracer.workflows.serve_simulation import served


@pytest.mark.long
def test_a_killed_hold_is_told_of_and_ended_by_the_next_start_even_without_its_database(cli, spawn):
    with served(bench_file("sim", to="simulated.toml"), Path("served.toml")) as rig:
        today = {"start": datetime.now(UTC).date(), "end": None, "schedule.every_minutes": 1440}
        path = campaign(today | {"bench": "served.toml", "modules": ["isofoton-i-53"], "hold.every_seconds": 0.25})
        Database().close()
        process = spawn("campaign", "run", path)
        wait_for(logs)
        status = tracer.campaign_status("c")
        assert status.alive and status.energy > 0 and not status.left_on
        with pytest.raises(tracer.BenchError, match="is held by"):
            tracer.sweep("served.toml")
        process.kill()
        process.wait()
        assert rig.wiring.current_now() > 1
        assert "may still be on" in cli("campaign", "status", "c").out
        assert logs()[-1].ended == "cut_short" and tracer.campaign_energy("c").energy >= status.energy
        Path("disk").write_text("not mounted yet")
        cli("campaign", "run", path, "--db", "disk/lab.db", status=1)
        assert rig.wiring.is_open()

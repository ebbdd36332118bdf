"""A terminal that takes nothing must not hold up the bench."""

import threading

from tracer.cli.commands import track
from tracer.services.tracking import TrackRun

PATIENCE = 10.0  # s, after which a hold that waits for the terminal is let go


def test_a_hold_ends_while_the_terminal_is_paused(cli, monkeypatch):
    hold_is_over, outcomes = threading.Event(), []
    take = TrackRun.take

    def take_and_resume(run, session):
        take(run, session)
        hold_is_over.set()

    def paused(_message):
        outcomes.append(hold_is_over.wait(PATIENCE))
        hold_is_over.set()

    monkeypatch.setattr(TrackRun, "take", take_and_resume)
    monkeypatch.setattr(track, "LINE_EVERY", 0.0)
    monkeypatch.setattr(track, "_say", paused)
    [held] = cli.json("track", "--bench", "sim-smu", "--seconds", 20)
    assert held["pmp"] and all(outcomes)
    assert 2 <= len(outcomes) <= 4, "the messages and one line of progress waited; the rest was dropped"

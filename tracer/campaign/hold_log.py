"""The log of one unbroken hold between two sweeps."""

from dataclasses import replace
from datetime import UTC, datetime

from tracer.analysis.calibration.logs import LogCalibration
from tracer.bench.holding.hold import Held
from tracer.campaign.energy import Integrator
from tracer.campaign.ledger import Ledger
from tracer.services.log_recorder import LogRecorder
from tracer.tracking_log import Ending, Reading, TrackingLog, raw_columns

SUMMED_AT_ONCE = 256  # readings


class HoldLog:
    """Nothing is stored before the first reading, so a hold that cannot begin leaves no empty log."""

    def __init__(self, ledger: Ledger, held: Held, curve_id: int | None) -> None:
        self.truth: dict[str, float] | None = None
        self.count = 0
        self._ledger = ledger
        self._held = held
        head = TrackingLog(
            module=held.module.name,
            time=datetime.fromtimestamp(held.started, UTC),
            hold=held.plan.hold,
            simulated=held.bench.simulated,
            label="between sweeps",
            snapshot=held.snapshot,
            curve_id=curve_id,
            campaign=ledger.spec.name,
        )
        database = None if ledger.trouble else ledger.db
        self._recorder = LogRecorder(head, held.module, database, ledger.spool, ledger.trouble or "")
        self._calibration = LogCalibration(held.snapshot)
        self._integrator = Integrator(self._calibration.sources())
        self._unsummed: list[Reading] = []

    @property
    def is_misrouted(self) -> bool:
        """The database has come back since this log began, or has gone without its recorder knowing."""
        return bool(self._recorder.where) and bool(self._ledger.trouble) != ("spooled" in self._recorder.where)

    def _sum_up(self) -> None:
        if self._unsummed:
            self._integrator.add(self._calibration.readings(raw_columns(self._unsummed)))
            self._unsummed = []

    def _tell_of_spooling(self) -> None:
        if problem := self._recorder.where.get("store_error"):
            self._ledger.note_spooled(problem)

    def add(self, reading: Reading) -> None:
        self.count += 1
        self._unsummed.append(reading)
        self._recorder.add(reading)
        self._tell_of_spooling()
        if len(self._unsummed) >= SUMMED_AT_ONCE:
            self._sum_up()

    def finish(self, ended: Ending, note: str | None = None) -> None:
        """Its sum is noted with it, so that a status need not read a year of readings."""
        if self.count:
            self._sum_up()
            recorder, held = self._recorder, self._held
            recorder.head = replace(recorder.head, settings=self._integrator.tally.as_settings())
            recorder.finish(ended, truth=self.truth, flags=held.flags, notes=[*held.notes, *filter(None, [note])])
            self._tell_of_spooling()

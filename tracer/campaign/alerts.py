"""What a campaign's owner must hear of."""

import logging
import shutil
from collections import defaultdict, deque
from collections.abc import Container
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from pathlib import Path
from statistics import median

from tracer.campaign.outbox import WEBHOOK_SECONDS as WEBHOOK_SECONDS
from tracer.campaign.outbox import Outbox
from tracer.campaign.spec import CampaignSpec
from tracer.curve import STC_IRRADIANCE
from tracer.flags import Flag
from tracer.result import Result
from tracer.store.rows import AlertRow

log = logging.getLogger("tracer.campaign")
QUIET_SECONDS = 86400.0  # before the same alert is raised again
BRIGHT = 400.0  # W/m²; in weaker light, translation errs by more than a fault would show
FEWEST_POWERS, MOST_POWERS = 5, 30  # bright sweeps whose median is a module's usual power


class AlertKind(StrEnum):
    BACKUP_FAILED = "backup failed"
    CLOCK_JUMP = "clock jump"
    DATABASE_AWAY = "database away"
    HOLD_FAILED = "hold failed"
    SLOTS_SKIPPED = "slots skipped"
    LOW_DISK = "low disk"
    POWER_DROP = "power drop"
    REPEATED_FAILURE = "repeated failure"
    UNSAFE_BENCH = "unsafe bench"


class Watchman:
    """Raised alerts collect in `pending`, to be stored with the next entry."""

    def __init__(self, spec: CampaignSpec, folder: Path, outbox: Outbox | None = None) -> None:
        self.outbox = outbox
        self.excluded: Container[int | None] = ()  # curves that are no measure of a module's usual power
        self.spec = spec
        self.folder = folder
        self.pending: list[AlertRow] = []
        self._raised: dict[tuple[str, str], float] = {}
        self._failures: dict[str, int] = defaultdict(int)
        self._powers: dict[str, deque[tuple[int | None, float]]] = defaultdict(lambda: deque(maxlen=MOST_POWERS))
        self._last_time: dict[str, datetime] = {}

    def resume(self) -> None:
        """Take up the alerts that an earlier run could not store or send."""
        for row in self.outbox.open() if self.outbox else ():
            self.pending.append(row)
            if row.kind == AlertKind.DATABASE_AWAY:  # a service starts again and again while that lasts
                self._raised[row.kind, ""] = max(row.time.timestamp(), self._raised.get((row.kind, ""), 0))

    def alert(self, now: float, kind: str, message: str, module: str = "") -> None:
        if abs(now - self._raised.get((kind, module), -QUIET_SECONDS)) < QUIET_SECONDS:
            return
        self._raised[kind, module] = now
        log.error("ALERT %s: %s", kind, message)
        time = datetime.fromtimestamp(now, UTC)
        last = self._last_time.get(kind)
        if last and timedelta() <= last - time < timedelta(seconds=1):  # time and kind are an alert's key
            time = last + timedelta(microseconds=1)
        self._last_time[kind] = time
        row = AlertRow(time=time, campaign=self.spec.name, kind=str(kind), message=message)
        self.pending.append(row)
        if self.outbox:
            self.outbox.add(row)

    def forget(self, kind: str) -> None:
        """The trouble is over, so its return is news."""
        self._raised.pop((kind, ""), None)

    def finish(self, patient: bool = False) -> None:
        if self.outbox:
            self.outbox.close(patient)

    def failed(self, now: float, module: str, error: str) -> None:
        self._failures[module] += 1
        if self._failures[module] >= self.spec.alerts.failures:
            message = f'"{module}" failed in {self._failures[module]} slots in a row. {error}'
            self.alert(now, AlertKind.REPEATED_FAILURE, message, module)

    def measured(self, now: float, module: str, result: Result) -> None:
        self._failures[module] = 0
        irradiance = result.effective_irradiance or result.irradiance or 0
        if not result.pmp or irradiance < BRIGHT or Flag.UNSTABLE_IRRADIANCE in result.flags:
            return
        power = STC_IRRADIANCE * result.pmp / irradiance
        if result.stc and result.stc.pmp is not None:
            power = result.stc.pmp
        usual = [earlier for curve, earlier in self._powers[module] if curve not in self.excluded]
        if len(usual) >= FEWEST_POWERS:
            drop = 100 * (1 - power / median(usual))
            if drop > self.spec.alerts.power_drop_percent:
                message = f'"{module}" gives {drop:.0f} % less than in its last {len(usual)} bright sweeps.'
                self.alert(now, AlertKind.POWER_DROP, message, module)
        self._powers[module].append((result.id, power))

    def check_database(self, now: float, trouble: str | None) -> None:
        if trouble:
            self.alert(now, AlertKind.DATABASE_AWAY, trouble)
        else:
            self.forget(AlertKind.DATABASE_AWAY)

    def check_disk(self, now: float) -> None:
        folder = next(path for path in (self.folder, *self.folder.parents) if path.exists())
        if (free := shutil.disk_usage(folder).free / 1e6) < self.spec.alerts.min_free_mb:
            self.alert(now, AlertKind.LOW_DISK, f"Only {free:.0f} MB are free in {folder}.")

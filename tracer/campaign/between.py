"""Hold the module between its sweeps, let go of it when that cannot go on, and take it up again."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta

from tracer.bench.acquisition import Pace
from tracer.bench.errors import DarkModuleError
from tracer.bench.holding.hold import Held, holding
from tracer.campaign.alerts import AlertKind, Watchman
from tracer.campaign.clock_watch import ClockReturnedError
from tracer.campaign.hold_log import HoldLog
from tracer.campaign.hold_settings import hold_plan
from tracer.campaign.last_sweep import last_sweep
from tracer.campaign.ledger import Ledger
from tracer.campaign.schedule import day_start
from tracer.curve import Recording
from tracer.errors import BenchError, ModuleError, StoppedError, StoreError, TracerError, UnsafeBenchError
from tracer.module import Module
from tracer.services.open_bench import OpenBench
from tracer.tracking_log import Ending, Hold

log = logging.getLogger("tracer.campaign")
RELEASE_SECONDS, RELEASE_SHARE = 2.0, 0.1  # a hold ends so long before a slot, or that share of a brief turn
SHORTEST_HOLD = 1.0  # s
LIGHT_PAUSE = 60.0  # s between looks at the sensor while there is too little light
FIRST_PAUSE, LONGEST_PAUSE = 5.0, 600.0  # s after a hold that failed or found the module dark; each doubles it
MOST_SLIP = 10.0  # s by which a reading may be late or the clock be set, before that counts as a gap
GAP = "It ended at a gap: the clock jumped, or the computer slept or was held up."
LOW_LIGHT = "It ended for lack of light."


class Between:
    """`next_try` is when a hold may begin. Each hold has a log of its own, and ends at verified open circuit."""

    def __init__(self, opened: OpenBench, ledger: Ledger, module: Module, pace: Pace, watchman: Watchman) -> None:
        self._spec = ledger.spec
        self._opened = opened
        self._bench = opened.bench
        self._ledger = ledger
        self._module = module
        self._pace = pace
        self._clock = pace.clock
        self._watchman = watchman
        self._release = min(RELEASE_SECONDS, RELEASE_SHARE * self._spec.turn)
        self._resume_at = 0.0
        self._pause = 0.0
        self._failures = 0
        self._curve = last_sweep(ledger.db, self._spec.name, module.name, self._bench.spec)
        self._curve_id = self._curve.id if self._curve else None
        self._log: HoldLog | None = None

    def swept(self, curve: Recording, number: int | None) -> None:
        """A sound sweep shows where the maximum is, and that light and instruments are back."""
        self._curve, self._curve_id = curve, number
        self._resume_at = self._pause = 0.0

    def next_try(self, target: float) -> float | None:
        """When a hold can begin that is over before `target`, if one can."""
        now = self._clock.now()
        if self._resume_at > now + LONGEST_PAUSE:  # the clock has gone back
            self._resume_at = now
        begin = max(now, self._resume_at, day_start(self._spec.start, self._spec.place))
        return begin if begin + SHORTEST_HOLD < target - self._release else None

    def _midnight(self) -> float:
        today = datetime.fromtimestamp(self._clock.now(), self._spec.place.zone).date()
        return day_start(today + timedelta(days=1), self._spec.place)

    def _is_too_dim(self, irradiance: float | None) -> bool:
        return irradiance is not None and irradiance < self._spec.hold.min_irradiance

    def _sensor_forbids(self) -> bool:
        """Asked first, so that no relay and no output is switched all night."""
        if not any(sensor.quantity == "irradiance" for sensor in self._bench.spec.sensors):
            return False
        values = self._bench.read_sensors(self._module.name)
        return self._is_too_dim(self._bench.conditions(values).get("irradiance"))

    def _follow(self, held: Held, record: HoldLog, attend: Callable[[], bool]) -> str | None:
        """Why it ended early, if it did."""
        previous = 0.0
        for reading in held.readings():
            is_late = reading.time - previous > 2 * held.plan.period + MOST_SLIP
            if is_late or abs(self._clock.now() - held.started - reading.time) > MOST_SLIP:
                return GAP  # nobody saw what the module did meanwhile, so this reading stands for no time
            previous = reading.time
            record.add(reading)
            if self._is_too_dim(held.point.irradiance):
                self._resume_at = self._clock.now() + LIGHT_PAUSE
                return LOW_LIGHT
            if not attend():
                return GAP
            if record.is_misrouted:
                break
        return None

    def _hold(self, end: float, attend: Callable[[], bool]) -> str | None:
        plan = hold_plan(self._spec, self._bench.spec, self._spec.turn)
        with holding(self._bench, self._module, plan, self._curve, self._pace) as held:
            # Connecting took its time, and the clock may have been set meanwhile.
            seconds = min(end, self._midnight()) - self._clock.now()
            if seconds <= 0:
                return None
            held.plan = replace(plan, seconds=seconds)
            self._log = HoldLog(self._ledger, held, self._curve_id)
            why = self._follow(held, self._log, attend)
            if self._opened.rig and plan.hold == Hold.MPP:
                self._log.truth = {"pmp": self._opened.rig.wiring.steady_power(self._clock.now())}
            return why

    def _back_off(self) -> None:
        self._pause = min(2 * self._pause or FIRST_PAUSE, LONGEST_PAUSE)
        self._resume_at = self._clock.now() + self._pause

    def _failed(self, error: Exception) -> None:
        self._back_off()
        self._failures += 1
        log.warning("The hold failed. %s", error, exc_info=not isinstance(error, TracerError))
        if isinstance(error, BenchError) and not isinstance(error, ModuleError):
            self._bench.close()
        if self._failures >= self._spec.alerts.failures:
            message = f'Holding "{self._module.name}" failed {self._failures} times in a row. {error}'
            self._watchman.alert(self._clock.now(), AlertKind.HOLD_FAILED, message)

    def hold(self, target: float, attend: Callable[[], bool]) -> None:
        """Hold once, until just before `target` at most. `attend` is asked after each reading whether to go on."""
        ended, why = Ending.STOPPED, None
        try:
            if self._sensor_forbids():
                self._resume_at = self._clock.now() + LIGHT_PAUSE
                return
            why = self._hold(target - self._release, attend)
            ended, self._failures, self._pause = Ending.COMPLETE, 0, 0.0
        except (StoppedError, ClockReturnedError):
            raise
        except DarkModuleError:
            ended, why = Ending.COMPLETE, LOW_LIGHT
            self._back_off()
        except Exception as error:  # not even a defect may cost the sweeps
            ended, why = Ending.FAULT, f"It ended with a fault: {error}"
            self._failed(error)
            if isinstance(error, UnsafeBenchError):
                raise
        finally:
            record, self._log = self._log, None
            if record:  # only now, so that no database keeps the module from open circuit
                with suppress(StoreError):  # not even the spool, which the next slot's entry tells of
                    record.finish(ended, why)

"""A bench run on behalf of many browser tabs: one thing at a time, and none of it tied to a request."""

import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Literal

from tracer._support.record import Record
from tracer.analysis.uncertainty.estimates import number
from tracer.bench.plan import SweepPlan, plan_for
from tracer.bench.sensor_spec import UNITS
from tracer.curve import Json
from tracer.errors import BusyError, StoppedError, UnsafeBenchError
from tracer.result import Result
from tracer.services.modules import name_only
from tracer.services.open_bench import BenchName, bench_spec, open_bench, unsafe_reason
from tracer.services.session import session
from tracer.store.database import Location
from tracer.workflows.benches import make_safe

SENSOR_WAIT = 10.0  # s that a sweep or a stop waits for a sensor reading to end

Phase = Literal["idle", "running", "done", "stopped", "failed", "unsafe"]


class SweepState(Record):
    """`progress` runs from 0 to 1, and `curves` are the ids of the new ones."""

    state: Phase
    progress: float
    curves: Sequence[int]
    error: str | None


def _fresh(phase: Phase) -> SweepState:
    return SweepState(state=phase, progress=0.0, curves=[], error=None)


class SharedBench:
    def __init__(self, bench: BenchName, db: Location) -> None:
        self.spec = bench_spec(bench)
        self.db = db
        if not self.spec.simulation:
            self.spec.require_addresses()
        self.state = _fresh("idle")
        self._in_use = threading.Lock()
        self._starting = threading.Lock()
        self._showing = threading.Lock()
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        self._closed = False
        self._marked = False
        self._show_mark(unsafe_reason(self.spec))

    def _enter(self, phase: Phase, error: str | None = None) -> None:
        self.state = self.state.replace(state=phase, error=error)

    def _show_mark(self, reason: str | None) -> None:
        """Another process may have set or cleared it. An alarm that never became a mark stands until `stop`."""
        with self._showing:
            if reason and self.state.state != "running":
                self._enter("unsafe", reason)
            elif self.state.state == "unsafe" and self._marked:
                self._enter("idle")
            self._marked = bool(reason)

    @contextmanager
    def _turn(self, wait: float) -> Iterator[None]:
        if not self._in_use.acquire(timeout=wait):
            raise BusyError("The bench is in use. Try again in a moment.")
        try:
            yield
        finally:
            self._in_use.release()

    def _read_sensors(self) -> list[Json]:
        with self._turn(0), open_bench(self.spec) as opened:
            self._show_mark(opened.bench.mark.reason())
            values = opened.bench.read_sensors(strict=False)
        return [
            {"name": sensor.name, "value": number(values[sensor.name]), "unit": UNITS[sensor.quantity]}
            for sensor in self.spec.sensors
        ]

    def sensors(self) -> Json:
        """The answer of /api/sensors."""
        try:
            items = self._read_sensors()
        except BusyError as error:
            return {"items": [], "busy": str(error), "unsafe": self.alarm()}
        return {"items": items, "busy": None, "unsafe": self.alarm()}

    def alarm(self) -> str | None:
        """Why the bench is unsafe, if it is."""
        now = self.state
        return now.error if now.state == "unsafe" else None

    def unmarked_alarm(self) -> str | None:
        """An alarm that only this server knows of. One from a mark may have been cleared since it was read."""
        return None if self._marked else self.alarm()

    def start(self, module: str | None, points: int | None, direction: str | None) -> SweepState:
        plan = plan_for(self.spec, points=points, direction=direction)
        module = name_only(module)
        with self._starting:
            if self._thread and self._thread.is_alive():
                raise BusyError("A sweep is running already.")
            self._stop.clear()
            if self._closed:
                raise BusyError("The server is shutting down.")
            with self._showing:
                self.state = _fresh("running")
            self._thread = threading.Thread(target=self._sweep, args=(module, plan), name="sweep")
            self._thread.start()
            return self.state.replace()

    def _show_progress(self, share: float) -> None:
        self.state.progress = share

    def _measure(self, module: str | None, plan: SweepPlan) -> list[Result]:
        with self._turn(SENSOR_WAIT), session(self.spec, module, db=self.db, real_time=True) as measuring:
            measuring.stop = self._stop
            return [detail.result for detail in measuring.sweep(plan, self._show_progress)]

    def _sweep(self, module: str | None, plan: SweepPlan) -> None:
        try:
            results = self._measure(module, plan)
            ids = [result.id for result in results if result.id]
            self.state = SweepState(state="done", progress=1.0, curves=ids, error=results[0].value("store_error"))
        except StoppedError:
            self._enter("stopped")
        except UnsafeBenchError as error:
            self._enter("unsafe", str(error))
        except Exception as error:  # whatever it is, the page must hear of it
            self._enter("failed", str(error))

    def close(self) -> None:
        """Ask any sweep to end, and start no other. It does not wait, so a signal handler may call it."""
        self._closed = True
        self._stop.set()

    def end_sweep(self) -> None:
        self._stop.set()
        if self._thread:
            self._thread.join()

    def stop(self) -> Json:
        """End any sweep, then go to open circuit and read that back."""
        with self._starting:
            self.end_sweep()
            with self._turn(SENSOR_WAIT):
                try:
                    make_safe(self.spec)
                except UnsafeBenchError as error:
                    self._enter("unsafe", str(error))
                    raise
            if self.state.state == "unsafe":
                self._enter("stopped")
        return {"safe": True}

"""A bench run on behalf of many browser tabs: one thing at a time, and none of it tied to a request."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

from tracer.analysis.uncertainty.estimates import number
from tracer.bench.checks import UNITS
from tracer.bench.plan import SweepPlan
from tracer.curve import Json
from tracer.errors import BusyError, StoppedError, UnsafeBenchError
from tracer.services import session as measure
from tracer.services.modules import name_only
from tracer.services.open_bench import BenchName, bench_spec, open_bench, unsafe_reason
from tracer.store.database import Location
from tracer.workflows import benches

SENSOR_WAIT = 10.0  # s that a sweep or a stop waits for a sensor reading to end


class Desk:
    def __init__(self, bench: BenchName, db: Location) -> None:
        self.spec, self.db = bench_spec(bench), db
        if not self.spec.simulation:
            self.spec.require_addresses()
        self.state: Json = {"state": "idle", "progress": 0.0, "curves": [], "error": None}
        self._bench, self._starting = threading.Lock(), threading.Lock()
        self._showing = threading.Lock()
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        self._closed = self._marked = False
        self._show_mark(unsafe_reason(self.spec))

    def _show_mark(self, reason: str | None) -> None:
        """Another process may have set or cleared it. An alarm that never became a mark stands until `stop`."""
        with self._showing:
            if reason and self.state["state"] != "running":
                self.state = self.state | {"state": "unsafe", "error": reason}
            elif self.state["state"] == "unsafe" and self._marked:
                self.state = self.state | {"state": "idle", "error": None}
            self._marked = bool(reason)

    @contextmanager
    def _turn(self, wait: float) -> Iterator[None]:
        if not self._bench.acquire(timeout=wait):
            raise BusyError("The bench is in use. Try again in a moment.")
        try:
            yield
        finally:
            self._bench.release()

    def sensors(self) -> Json:
        try:
            with self._turn(0), open_bench(self.spec) as opened:
                self._show_mark(opened.bench.mark.reason())
                values = opened.bench.read_sensors(strict=False)
        except BusyError as error:
            return {"items": [], "busy": str(error), "unsafe": self.alarm()}
        items = [
            {"name": s.name, "value": number(values[s.name]), "unit": UNITS.get(s.quantity, "°C")}
            for s in self.spec.sensors
        ]
        return {"items": items, "busy": None, "unsafe": self.alarm()}

    def alarm(self) -> str | None:
        state = self.state
        return state["error"] if state["state"] == "unsafe" else None

    def start(self, module: str | None, points: int | None, direction: str | None) -> Json:
        plan = measure.plan_for(self.spec, points=points, direction=direction)
        module = name_only(module)
        with self._starting:
            if self._thread and self._thread.is_alive():
                raise BusyError("A sweep is running already.")
            self._stop.clear()
            if self._closed:
                raise BusyError("The server is shutting down.")
            with self._showing:
                self.state = {"state": "running", "progress": 0.0, "curves": [], "error": None}
            self._thread = threading.Thread(target=self._sweep, args=(module, plan), name="sweep")
            self._thread.start()
            return dict(self.state)

    def _sweep(self, module: str | None, plan: SweepPlan) -> None:
        try:
            with self._turn(SENSOR_WAIT), measure.session(self.spec, module, db=self.db, real_time=True) as at:
                at.stop = self._stop
                results = [detail.result for detail in at.sweep(plan, lambda share: self.state.update(progress=share))]
            ending = {
                "state": "done",
                "progress": 1.0,
                "curves": [r.id for r in results if r.id],
                "error": results[0].extra.get("store_error"),
            }
        except Exception as error:  # whatever it is, the page must hear of it
            state = "unsafe" if isinstance(error, UnsafeBenchError) else "failed"
            state = "stopped" if isinstance(error, StoppedError) else state
            ending = {"state": state, "error": None if state == "stopped" else str(error)}
        self.state = self.state | ending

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
                    benches.make_safe(self.spec)
                except UnsafeBenchError as error:
                    self.state = self.state | {"state": "unsafe", "error": str(error)}
                    raise
            if self.state["state"] == "unsafe":
                self.state = self.state | {"state": "stopped", "error": None}
        return {"safe": True}

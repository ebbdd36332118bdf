"""Sweep every position of a selector in turn."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial

from tracer.analysis.batch_summary import Batch
from tracer.bench.plan import SweepPlan
from tracer.bench.plausibility import is_rejection
from tracer.bench.spec import BenchSpec
from tracer.errors import BenchError, InputError, ModuleError
from tracer.result import Result
from tracer.services.detail import Detail
from tracer.services.session import Session
from tracer.store.batches import BatchSlots
from tracer.store.recordings import Entry


def check_batch(spec: BenchSpec, module: str | None) -> None:
    if not spec.positions:
        raise InputError(
            f'--all sweeps every position of a selector, and bench "{spec.name}" has none. '
            "Add a [selector] with its modules to the bench file, or leave --all out."
        )
    if module:
        raise InputError("--all sweeps every position of the selector, so leave --module out.")


def is_the_devices_fault(error: BenchError) -> bool:
    """Any other fault, such as a welded relay or a lost instrument, would be there for the next device too."""
    return isinstance(error, ModuleError) or is_rejection(error)


class BatchRun:
    """One batch on an open bench. Each sweep begins and ends at verified open circuit, with every relay open."""

    def __init__(self, at: Session) -> None:
        self._at = at  # with the module whose turn it is
        self._slots = BatchSlots.new(datetime.fromtimestamp(at.opened.bench.clock.now(), UTC))
        self._names = [module.name for module in at.positions]
        self._results: list[Result] = []

    @property
    def batch(self) -> Batch:
        """As far as it has come."""
        bench = self._at.opened.bench.spec.name
        return Batch(self._slots.id, self._slots.started, bench, self._names, list(self._results))

    def sweeps(
        self, plan: SweepPlan, repeat: int = 1, progress: Callable[[float], None] = lambda _: None
    ) -> Iterator[Detail | Result]:
        """Each curve, and a bare result for a dead device, which is not driven again. `progress` counts positions."""

        def tell(place: int, turn: int, share: float) -> None:
            progress(place + (turn + share) / repeat)

        modules = list(self._at.positions)
        self._at.keep(Entry(modules=modules, slots=self._slots.planned(self._names, self.batch.bench)))
        for place, module in enumerate(modules):
            self._at = replace(self._at, module=module, batch=self._slots)
            own_plan = replace(plan, reverse_first=True) if module.is_cell else plan
            try:
                for turn in range(repeat):
                    for detail in self._at.sweeping(own_plan, partial(tell, place, turn)):
                        self._results.append(detail.result)
                        yield detail
            except BenchError as error:
                if not is_the_devices_fault(error):
                    raise
                yield self._dead(error)

    def failure(self, error: Exception) -> Result:
        """Stands for the sweep that was under way."""
        return replace(self._at.failure(error), extra={"batch": self._slots.id})

    def _dead(self, error: BenchError) -> Result:
        result = self.failure(error)
        slot = self._slots.failed(self._at.module.name, result.time or self._slots.started, str(error))
        self._at.keep(Entry(slots=[slot]))
        self._results.append(result)
        return result

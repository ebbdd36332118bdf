"""A batch: every position of a selector, swept in one run, and what its devices give together."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from datetime import datetime
from statistics import fmean, median, stdev

from tracer._support.summary import Rows, Summarised
from tracer.curve import Json
from tracer.flags import Flag
from tracer.result import Result

DIRECTIONS = ("reverse", "forward")
SUMMARISED = ("efficiency", "pmp", "jsc", "isc", "voc", "ff")


@dataclass(frozen=True)
class Figures:
    """Of one quantity, in a result's unit. `best` is the best device's, and `spread` the sample standard deviation."""

    best: float
    median: float
    mean: float
    spread: float | None


@dataclass(frozen=True)
class DirectionSummary:
    """`count` devices were swept in this direction. `figures` has each quantity that all of them have."""

    count: int
    best_module: str
    ranked_by: str
    figures: dict[str, Figures]


def _values(by_module: Mapping[str, Sequence[Result]], name: str) -> dict[str, float] | None:
    """One for each device, which is the mean of its repeats; None unless every device has one."""
    means = {}
    for module, results in by_module.items():
        known = [value for result in results if (value := result.value(name)) is not None]
        if not known:
            return None
        means[module] = fmean(known)
    return means


def summarise(results: Sequence[Result]) -> DirectionSummary:
    """From results that have a Pmp. The best device is the most efficient, or without areas the most powerful."""
    by_module: dict[str, list[Result]] = {}
    for result in results:
        by_module.setdefault(result.module or "", []).append(result)
    known = {name: values for name in SUMMARISED if (values := _values(by_module, name))}
    ranked_by = "efficiency" if "efficiency" in known else "pmp"
    best = max(by_module, key=known[ranked_by].__getitem__)
    figures = {}
    for name, by_device in known.items():
        own = list(by_device.values())
        figures[name] = Figures(by_device[best], median(own), fmean(own), stdev(own) if len(own) > 1 else None)
    return DirectionSummary(len(by_module), best, ranked_by, figures)


def _why_dead(results: Sequence[Result]) -> str | None:
    """A dark curve alone shows no life in a device whose lit ones failed."""
    telling = [result for result in results if Flag.DARK not in result.flags] or results
    return telling[-1].error if all(result.error for result in telling) else None


@dataclass(frozen=True, repr=False)
class Batch(Summarised):
    """Every position of a selector, swept in one run.

    `id` is the `batch` of its `results`, which are in the order measured. A position that failed has one with an
    `error`. `dead` gives that error by module, and `unmeasured` names the `positions` that the run did not reach.
    `directions` has, for "reverse" and "forward", the `count` of devices, the `best_module`, and `figures` by quantity
    with `best`, `median`, `mean` and `spread` (the standard deviation). Dead devices and excluded curves are left out.
    """

    id: str
    time: datetime
    bench: str
    positions: Sequence[str]
    results: Sequence[Result]

    def results_of(self, module: str) -> list[Result]:
        return [result for result in self.results if result.module == module]

    @property
    def dead(self) -> dict[str, str]:
        tried = dict.fromkeys(result.module or "" for result in self.results)
        return {module: error for module in tried if (error := _why_dead(self.results_of(module)))}

    @property
    def unmeasured(self) -> list[str]:
        """Among lit curves, a dark one alone is a position that was begun and not finished."""
        telling = [result for result in self.results if result.error or Flag.DARK not in result.flags]
        reached = {result.module for result in (telling if self.counted else self.results)}
        return [module for module in self.positions if module not in reached]

    @property
    def counted(self) -> list[Result]:
        return [result for result in self.results if result.pmp is not None and not (result.error or result.excluded)]

    @property
    def directions(self) -> dict[str, DirectionSummary]:
        by_direction = {way: [result for result in self.counted if result.label == way] for way in DIRECTIONS}
        return {way: summarise(results) for way, results in by_direction.items() if results}

    @property
    def simulated(self) -> bool:
        return any(result.simulated for result in self.results)

    def to_json(self) -> Json:
        return {
            "id": self.id,
            "time": self.time.isoformat(),
            "bench": self.bench,
            "simulated": self.simulated,
            "positions": list(self.positions),
            "dead": self.dead,
            "unmeasured": self.unmeasured,
            "directions": {way: asdict(summary) for way, summary in self.directions.items()},
            "results": [result.to_json() for result in self.results],
        }

    def _summary(self) -> tuple[str, Rows]:
        rows = [("Positions", str(len(self.positions))), ("Dead", str(len(self.dead)))]
        rows += [(f"Best {way}", summary.best_module) for way, summary in self.directions.items()]
        return f"{self.id} on {self.bench}" + (" (simulated)" if self.simulated else ""), rows

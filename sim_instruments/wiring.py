"""What is physically connected: modules, leads, contactors and the trigger line.

Tests ask this, not a driver, whether a module is safe.
"""

import threading
from collections import deque
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from sim_instruments.chance import Array, Chance
from sim_instruments.clock import RealClock
from sim_instruments.module import SolarModule
from sim_instruments.sky import SteadySky

WARMING_TIME = 420.0  # s; a glass and back-sheet module in still air
AGEING_FACTORS = ("iph", "i01", "i02", "rs", "rsh")


@dataclass
class Specimen:
    """A module on the rack. `ageing` maps a time to factors on its parameters, linear in between."""

    new: SolarModule
    ageing: Mapping[float, Mapping[str, float]] = field(default_factory=dict)
    polarity: int = 1
    covered: bool = False
    cooled: tuple[float, float] | None = None  # when the cold wrap came off, and the temperature then

    def at(self, time: float) -> SolarModule:
        if not self.ageing:
            return self.new
        times = sorted(self.ageing)
        aged = {
            name: getattr(self.new, name) * float(np.interp(time, times, [self.ageing[t].get(name, 1) for t in times]))
            for name in AGEING_FACTORS
        }
        return replace(self.new, **aged)


@dataclass(frozen=True)
class Drive:
    """A voltage source with a current limit each way; with both limits zero it is an open circuit."""

    start: float
    levels: tuple[float, ...] = (0.0,)
    dwell: float = 1.0
    sink: float = 0.0
    source: float = 0.0

    def step(self, times: Array) -> Array:
        return np.clip((times - self.start) / self.dwell + 1e-3, 0, len(self.levels) - 1).astype(int)

    @property
    def end(self) -> float:
        return self.start + self.dwell * len(self.levels)


class Wiring:
    def __init__(
        self,
        clock: RealClock,
        sky: SteadySky,
        chance: Chance,
        specimens: dict[int, Specimen],
        leads: float = 0.05,
        selector: bool = False,
    ) -> None:
        self.clock, self.sky, self.chance, self.specimens, self.leads = clock, sky, chance, specimens, leads
        self.lock = threading.RLock()
        self.contacts: set[int] = set() if selector else set(specimens)
        self.last_contact = min(specimens)
        self.drives: deque[tuple[Drive, int | None]] = deque([(Drive(-np.inf), None)], maxlen=256)
        self.trigger_inputs: list[Callable[[float], None]] = []
        self.trigger_wired = True
        self.abuses: list[str] = []
        self.times_driven = 0
        self.busy_time = 0.0  # what the instruments themselves needed

    @property
    def specimen(self) -> Specimen:
        """The module that is connected, or was last."""
        return self.specimens[self.last_contact]

    @property
    def drive(self) -> Drive:
        return self.drives[-1][0]

    def apply(self, drive: Drive) -> None:
        self.times_driven += drive.source > 0
        self.drives.append((drive, self.last_contact if self.contacts else None))

    def forget(self) -> None:
        """Drop all but the present drive from the history that `extremes` looks at."""
        while len(self.drives) > 1:
            self.drives.popleft()

    def work(self, seconds: float) -> None:
        self.busy_time += seconds
        self.clock.sleep(seconds)

    def pulse(self, time: float) -> None:
        for receive in self.trigger_inputs if self.trigger_wired else ():
            receive(time)

    def switch(self, contacts: set[int]) -> None:
        contacts = contacts & self.specimens.keys()
        if contacts != self.contacts and (self.drive.source > 0 or abs(self.current_now()) > 1e-3):
            self.abuses.append("a contactor switched under load")
        if len(contacts) > 1:
            self.abuses.append("two modules were connected in parallel")
        self.contacts, self.last_contact = contacts, min(contacts, default=self.last_contact)

    def temperature(self, time: float, specimen: Specimen | None = None) -> float:
        steady, cooled = self.sky.module_temperature(time), (specimen or self.specimen).cooled
        if cooled is None:
            return steady
        return float(steady + (cooled[1] - steady) * np.exp(-max(time - cooled[0], 0) / WARMING_TIME))

    def _solve(self, drive: Drive, times: Array, specimen: Specimen) -> tuple[Array, Array]:
        module, sign = specimen.at(float(times[0])), specimen.polarity
        light = self.sky.irradiance(times) * (not specimen.covered)
        heat = self.temperature(float(times.mean()), specimen)
        if drive.sink == drive.source == 0:
            return sign * module.voltage(0 * times, light, heat), 0 * times
        levels, step = np.asarray(drive.levels), drive.step(times)
        wanted = sign * module.current(sign * levels[step], light, heat, self.leads)
        if len(levels) > 1:
            # The supply's bandwidth turns the staircase into a ramp, which charges the junction.
            before = sign * module.current(sign * levels[np.maximum(step - 1, 0)], light, heat, self.leads)
            stored = module.charge(wanted, light, heat) - module.charge(before, light, heat)
            wanted = wanted - stored / drive.dwell * (times < drive.end)
        current = np.clip(wanted, -drive.source, drive.sink)
        voltage, limited = levels[step] + self.leads * current, current != wanted
        if limited.any():
            voltage[limited] = sign * module.voltage(sign * current[limited], light[limited], heat)
        return voltage, current

    def operating_points(self, times: Array) -> tuple[Array, Array]:
        """Voltage at the module's terminals and its current, at recent or present times."""
        voltage, current, todo = 0 * times, 0 * times, np.ones(len(times), dtype=bool)
        for drive, _ in reversed(self.drives) if self.contacts else ():
            if (now := todo & (times >= drive.start)).any():
                voltage[now], current[now] = self._solve(drive, times[now], self.specimen)
                if not (todo := todo & ~now).any():
                    break
        return voltage, current

    def current_now(self) -> float:
        with self.lock:
            return float(self.operating_points(np.array([self.clock.now()]))[1][0])

    def is_open(self) -> bool:
        """No current flows, and none could be pushed into the module."""
        return self.drive.source == 0 and abs(self.current_now()) < 1e-9

    def extremes(self) -> tuple[float, float]:
        """The most current that the recent drives pushed into a module and took from it, as shares of its own."""
        shares = [0.0]
        for drive, contact in list(self.drives):
            if contact is not None:
                times = drive.start + drive.dwell * (np.arange(len(drive.levels)) + 0.5)
                specimen = self.specimens[contact]
                shares += (self._solve(drive, times, specimen)[1] / specimen.new.iph).tolist()
        return -min(shares), max(shares)

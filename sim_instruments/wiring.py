"""What is physically connected: modules, leads, contactors and the trigger line.

Tests ask this, not a driver, whether a module is safe.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np

from sim_instruments.chance import Array, Chance
from sim_instruments.clock import RealClock
from sim_instruments.drive import Drive
from sim_instruments.exposure import Exposure, Wear
from sim_instruments.ions import Ions
from sim_instruments.sinking import sunk
from sim_instruments.sky import SteadySky
from sim_instruments.specimen import AGEING_FACTORS, Specimen

__all__ = ["AGEING_FACTORS", "WARMING_TIME", "Drive", "Specimen", "Wiring"]

WARMING_TIME = 420.0  # s; a glass and back-sheet module in still air
BRIEF_LIFETIME = 1e-4  # s; up to this, the stored charge is taken to follow the steady curve
LOAD_LEAK = 2e-3  # A, the most that a load takes while it is off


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
        self.clock = clock
        self.sky = sky
        self.chance = chance
        self.specimens = specimens
        self.leads = leads
        self.lock = threading.RLock()
        self.contacts: set[int] = set() if selector else set(specimens)
        self.last_contact = min(specimens)
        self.drives: deque[tuple[Drive, int | None]] = deque([(Drive(-np.inf), None)], maxlen=256)
        self.trigger_inputs: list[Callable[[float], None]] = []
        self.trigger_wired = True
        self.abuses: list[str] = []
        self.times_driven = 0
        self.busy_time = 0.0  # what the instruments themselves needed
        self.output_ons = 0  # how often a source's output went from off to on
        self._asked = self.drives[0][0]  # the source's last drive, before loose leads changed it
        self._module_connected, self._sense_lead_lost = True, False

    @property
    def module_connected(self) -> bool:
        """False leaves the source's terminals open, with the voltmeter still across them."""
        return self._module_connected

    @module_connected.setter
    def module_connected(self, connected: bool) -> None:
        self._module_connected = connected
        self._rewired()

    @property
    def sense_lead_lost(self) -> bool:
        return self._sense_lead_lost

    @sense_lead_lost.setter
    def sense_lead_lost(self, lost: bool) -> None:
        self._sense_lead_lost = lost
        self._rewired()

    @property
    def specimen(self) -> Specimen:
        """The module that is connected, or was last."""
        return self.specimens[self.last_contact]

    @property
    def drive(self) -> Drive:
        last = self.drives[-1][0]
        return last.then if last.then and self.clock.now() >= last.end else last

    def _as_wired(self, drive: Drive) -> Drive:
        if self.module_connected and not self.sense_lead_lost and not drive.unloaded:
            return drive
        if self.sense_lead_lost:
            drive = drive.without_sense_leads()
        return replace(drive, unloaded=not self.module_connected, then=drive.then and self._as_wired(drive.then))

    def _record(self, drive: Drive) -> None:
        self._asked = drive
        self.drives.append((self._as_wired(drive), self.last_contact if self.contacts else None))
        if self.contacts and (ions := self.specimen.ions):
            ions.mark(drive.start, self._felt_by(self.last_contact))

    def _felt_by(self, contact: int) -> Drive:
        drive = self.drives[-1][0]
        is_driven = contact == self.last_contact and self.contacts and not drive.unloaded
        return drive if is_driven else Drive(self.clock.now())

    def add_wear(self, specimen: Specimen, wear: Wear, from_the_dark: bool) -> None:
        """Let light and time change it, from the simulation's beginning."""
        light = partial(self.light, specimen=specimen)
        specimen.exposure = Exposure(wear, light, self.clock.now, self.chance.epoch, soaked=not from_the_dark)
        specimen.exposure.mark()

    def add_ions(self, specimen: Specimen, strength: float, seconds: float, from_the_dark: bool) -> None:
        """Give it slow hysteresis. It has rested at open circuit until now."""

        def steady_voltage(drive: Drive, times: Array) -> Array:
            return specimen.polarity * self._solve(drive, times, specimen, settled=True)[0]

        now = self.clock.now()
        rested = 0.0 if from_the_dark else float(steady_voltage(Drive(now), np.array([now]))[0])
        specimen.ions = Ions(strength, seconds, steady_voltage, now, rested)

    def light_changes(self) -> None:
        """Call just before the light is switched, so that cells with a memory know until when they had it."""
        for specimen in self.specimens.values():
            if specimen.exposure:
                specimen.exposure.mark()
        self._mark_ions()

    def _mark_ions(self) -> None:
        for contact, specimen in self.specimens.items():
            if specimen.ions:
                specimen.ions.mark(self.clock.now(), self._felt_by(contact))

    def _rewired(self) -> None:
        with self.lock:
            self._record(self._asked.rest(self.clock.now()))

    def apply(self, drive: Drive) -> None:
        if drive.source > 0 or drive.sink > 0:
            self.times_driven += 1
        self._record(drive)

    def forget(self) -> None:
        """Drop all but the present drive from the history that the peaks look at, and restart `output_ons`."""
        self.output_ons = 0
        while len(self.drives) > 1:
            self.drives.popleft()

    def work(self, seconds: float) -> None:
        self.busy_time += seconds
        self.clock.sleep(seconds)

    @contextmanager
    def working(self, seconds: float) -> Iterator[None]:
        """Like `work`, with the simulator's own computing done meanwhile, as an instrument's is."""
        end = self.clock.now() + seconds
        self.busy_time += seconds
        yield
        self.clock.sleep(end - self.clock.now())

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
        self._mark_ions()

    def temperature(self, time: float, specimen: Specimen | None = None) -> float:
        steady = self.sky.module_temperature(time)
        cooled = (specimen or self.specimen).cooled
        if cooled is None:
            return steady
        return float(steady + (cooled[1] - steady) * np.exp(-max(time - cooled[0], 0) / WARMING_TIME))

    def light(self, times: float | Array, specimen: Specimen | None = None) -> Array:
        """The effective irradiance: the front's, and the rear's for what it is worth to the module."""
        specimen = specimen or self.specimen
        if specimen.covered:
            return np.zeros(np.shape(times))
        front = self.sky.behind_glass(times)
        bifaciality = specimen.new.bifaciality
        return np.asarray(front + bifaciality * self.sky.rear_irradiance(times)) if bifaciality else front

    def steady_power(self, time: float, specimen: Specimen | None = None) -> float:
        """The most watts that it could give for good, in the light and the state of this instant."""
        with self.lock:
            specimen = specimen or self.specimen
            if specimen.broken_contact:
                return 0.0
            light, heat = float(self.light(time, specimen)), self.temperature(time, specimen)
            return specimen.at(time).key_points(light, heat)["pmp"]

    def steady_current(self, voltage: float, time: float, specimen: Specimen | None = None) -> float:
        """The amperes that it would settle to with this voltage at its terminals; generated ones are positive."""
        with self.lock:
            specimen = specimen or self.specimen
            if specimen.broken_contact:
                return 0.0
            light, heat = float(self.light(time, specimen)), self.temperature(time, specimen)
            return float(specimen.at(time).current(voltage, light, heat))

    def _solve(self, drive: Drive, times: Array, specimen: Specimen, settled: bool = False) -> tuple[Array, Array]:
        if drive.unloaded or specimen.broken_contact:
            return drive.on_open_terminals(times), 0 * times
        module = specimen.at(float(times.mean() if specimen.exposure else times[0]))
        lagging = specimen.ions.screened(module, drive, times) if specimen.ions and not settled else module
        sign = specimen.polarity
        light = self.light(times, specimen)
        heat = self.temperature(float(times.mean()), specimen)
        if drive.load:
            return sunk(drive, times, lagging, sign, light, heat, self.leads)
        leads = self.leads if drive.runaway is None else 0.0  # four wires regulate at the module

        def current_at(volts: Array) -> Array:
            return sign * lagging.current(sign * volts, light, heat, leads)

        def voltage_at(amperes: Array) -> Array:
            return sign * lagging.voltage(sign * amperes, light, heat)

        levels = np.asarray(drive.levels)
        step = drive.step(times)
        if drive.clamp:
            current = 0 * times - levels[step]
            voltage = voltage_at(current)
            held = np.clip(voltage, drive.clamp.low, drive.clamp.high)
            if (held == voltage).all():
                return voltage, current
            clamping = np.clip(current_at(held), -drive.clamp.amperes, drive.clamp.amperes)
            current = np.where(held == voltage, current, clamping)
            return voltage_at(current), current
        if drive.sink == drive.source == 0:
            return voltage_at(0 * times), 0 * times
        wanted = current_at(levels[step])
        if len(levels) > 1 and module.lifetime > BRIEF_LIFETIME and len(set(module.light)) == 1:
            reached = sign * levels[: step.max() + 1]
            lights = self.light(drive.start + drive.dwell * (np.arange(len(reached)) + 0.5), specimen)
            steady = module.current(reached, lights, heat, leads)
            ramped = module.ramped_current(reached, drive.dwell, lights, heat, leads)
            # A bypassed module has no junction that could lag.
            lag = np.where(reached >= 0, sign * (ramped - steady), 0.0)
            wanted = wanted + np.where(times < drive.end, lag[step], 0.0)
        elif len(levels) > 1:
            # The supply's bandwidth turns the staircase into a ramp, which charges the junction.
            before = current_at(levels[np.maximum(step - 1, 0)])
            stored = module.charge(wanted, light, heat) - module.charge(before, light, heat)
            wanted = wanted - np.where(times < drive.end, stored / drive.dwell, 0.0)
        current = np.clip(wanted, -drive.source, drive.sink)
        voltage = levels[step] + leads * current
        limited = current != wanted
        if limited.any():
            voltage = np.where(limited, voltage_at(current), voltage)
        return voltage, current

    def foresee(self, drive: Drive, times: Array) -> tuple[Array, Array]:
        """The operating points that a drive would give, without applying it."""
        if not self.contacts:
            return 0 * times, 0 * times
        return self._solve(self._as_wired(drive), times, self.specimen)

    def _history(self) -> Iterator[tuple[Drive, int | None, float]]:
        """Each remembered drive, its contact and the time at which it gave way; the latest first."""
        until = np.inf
        for drive, contact in reversed(list(self.drives)):
            if drive.then and drive.end <= until:
                yield drive.then, contact, until
            yield drive, contact, until
            until = drive.start

    def operating_points(self, times: Array) -> tuple[Array, Array]:
        """Voltage at the module's terminals and its current, at recent or present times."""
        latest = self.drives[-1][0]
        if self.contacts and not latest.then and len(times) and times.min() >= latest.start:
            return self._solve(latest, times, self.specimen)
        voltage = 0 * times
        current = 0 * times
        todo = np.ones(len(times), dtype=bool)
        for drive, _, _ in self._history() if self.contacts else ():
            if (now := todo & (times >= drive.start)).any():
                voltage[now], current[now] = self._solve(drive, times[now], self.specimen)
                if not (todo := todo & ~now).any():
                    break
        return voltage, current

    def current_now(self) -> float:
        with self.lock:
            return float(self.operating_points(np.array([self.clock.now()]))[1][0])

    def is_open(self) -> bool:
        """No current flows, and none could be pushed into the module. A load must be off as well."""
        if self.drive.load:
            return self.drive.sink == 0 and abs(self.current_now()) < LOAD_LEAK
        return self.drive.source == 0 and abs(self.current_now()) < 1e-9

    def _remembered_points(self) -> Iterator[tuple[Specimen, Array, Array]]:
        """Volts and amperes at each level that the recent drives reached, or will reach if left alone."""
        later, later_contact = self.drive, None
        for drive, contact, until in self._history():
            repeated = contact == later_contact and drive.holds_the_same_as(later)
            later, later_contact = drive, contact
            if contact is not None and not repeated:
                reached = int(drive.step(np.array([until]))[0]) + 1
                within = 0.0 if drive.load else 0.5  # a load's one dwell lasts until its timer ends
                times = drive.start + drive.dwell * (np.arange(reached) + within)
                times = np.minimum(times, max(drive.start, np.nextafter(until, -np.inf)))  # it may have ended sooner
                specimen = self.specimens[contact]
                yield specimen, *self._solve(drive, times, specimen)

    def _rear_gain(self, specimen: Specimen) -> float:
        """Rear light is the module's own, on top of what its front is rated for."""
        if not specimen.new.bifaciality:
            return 1.0
        return 1 + specimen.new.bifaciality * float(self.sky.rear_irradiance(self.clock.now())) / 1000

    def extremes(self) -> tuple[float, float]:
        """The most current that the recent drives pushed into a module and took from it, as shares of its own."""
        shares = [0.0]
        for specimen, _, current in self._remembered_points():
            shares += (current / (specimen.new.iph * self._rear_gain(specimen))).tolist()
        return -min(shares), max(shares)

    def peak_currents(self) -> tuple[float, float]:
        """The most amperes that the recent drives pushed into a module and took from it."""
        amperes = np.concatenate([[0.0], *(current for _, _, current in self._remembered_points())])
        return float(-amperes.min()), float(amperes.max())

    def peak_voltage(self) -> float:
        """The most volts of either sign across the module, its own Voc included, or across open terminals."""
        return max((float(np.abs(voltage).max()) for _, voltage, _ in self._remembered_points()), default=0.0)

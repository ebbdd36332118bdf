"""What modules are judged against, and what the laboratory states of itself."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

from tracer.curve import Json
from tracer.errors import InputError
from tracer.module import MAX_TOLERANCE, WARRANTY_RECORD, Module
from tracer.selection import When, day_of, moment
from tracer.warranty import LONGEST_YEARS, Warranty

RATINGS = ("rated", "rated_voc", "rated_isc", "rated_bnpi")
TOLERANCES = ("tolerance", "voc_tolerance", "isc_tolerance")
UNCERTAINTIES = ("uncertainty", "voc_uncertainty", "isc_uncertainty")
LEAST_UNCERTAINTY = 0.1  # per cent; no laboratory reaches it, so a smaller one is a fraction
KEPT = ("warranty", *RATINGS, *TOLERANCES)  # what can be saved with a module


@dataclass(frozen=True)
class Terms:
    """What a verdict needs beyond the curves. Each overrules what is saved with the module, and its datasheet.

    Parameters
    ----------
    warranty : str, optional
        Such as "90% at 10, 80% at 25", "98% at 1, linear to 84.8% at 25", "95%" or "500 W".
    rated, rated_voc, rated_isc, rated_bnpi : float, optional
        The label's Pmp in W, Voc in V and Isc in A at STC, and its Pmp at BNPI in W.
    tolerance, voc_tolerance, isc_tolerance : float, optional
        The maker's, in per cent: below the rated Pmp, and above the rated Voc and Isc.
    installed : str or date, optional
        When the warranty began.
    age : float, optional
        In years, at the measurement. It takes the place of `installed`.
    uncertainty, voc_uncertainty, isc_uncertainty : float, optional
        The laboratory's expanded (95 %) uncertainty of Pmp, Voc and Isc at STC, in per cent.
    stabilisation : bool
        Check the last three values of each module.
    dose : float, optional
        The least light between two of those three, in kWh/m².
    gates : bool
        Check gate 1 of IEC 61215. `after` and `stressed` imply it, and add gate 2.
    after : path, id, Curve, or a list of them, optional
        The measurements after the stress.
    stressed : str or date, optional
        In place of `after`: the measurements from this date or time on are those after the stress.
    reproducibility : float, optional
        The laboratory's, of Pmp, in per cent.
    """

    warranty: str | None = None
    rated: float | None = None
    tolerance: float | None = None
    installed: When = None
    age: float | None = None
    uncertainty: float | None = None
    stabilisation: bool = False
    dose: float | None = None
    gates: bool = False
    after: Sequence[Any] | str | int | os.PathLike[str] | None = None
    stressed: When = None
    reproducibility: float | None = None
    rated_voc: float | None = None
    rated_isc: float | None = None
    rated_bnpi: float | None = None
    voc_tolerance: float | None = None
    isc_tolerance: float | None = None
    voc_uncertainty: float | None = None
    isc_uncertainty: float | None = None

    def __post_init__(self) -> None:
        if self.warranty is not None:
            Warranty.parse(self.warranty)
        day_of(self.installed)
        moment(self.stressed)
        if self.after and self.stressed:
            raise InputError("Give the measurements after the stress by --after or by --stressed, not by both.")
        self._check(RATINGS, math.ulp(0), math.inf, "a number above 0")
        self._check(["dose"], 0, math.inf, "in kWh/m², and not negative")
        self._check(["age"], 0, 2 * LONGEST_YEARS, f"in years, from 0 to {2 * LONGEST_YEARS}")
        self._check([*TOLERANCES, "reproducibility"], 0, MAX_TOLERANCE, f"in per cent, from 0 to {MAX_TOLERANCE}")
        limits = f"in per cent, from {LEAST_UNCERTAINTY} to {MAX_TOLERANCE}"
        self._check(UNCERTAINTIES, LEAST_UNCERTAINTY, MAX_TOLERANCE, limits)

    def _check(self, names: Sequence[str], least: float, most: float, expected: str) -> None:
        for name in names:
            value = getattr(self, name)
            if value is None:
                continue
            if isinstance(value, str) or not (math.isfinite(value) and least <= value <= most):
                raise InputError(f"--{name.replace('_', '-')} is {expected}, unlike {value!r}.")

    @property
    def has_stress(self) -> bool:
        return bool(self.after or self.stressed)

    @property
    def asks_for_gates(self) -> bool:
        return self.gates or self.has_stress

    @property
    def asks_for_stabilisation(self) -> bool:
        return self.stabilisation or self.dose is not None

    @property
    def asks_for_anything(self) -> bool:
        return bool(self.warranty) or self.asks_for_gates or self.asks_for_stabilisation

    def record(self, module: Module) -> Json:
        """What to save with the module: these terms, over those that it has."""
        saved = module.records.get(WARRANTY_RECORD, {})
        kept = {name: saved[name] for name in KEPT if name in saved}
        kept |= {name: getattr(self, name) for name in KEPT if getattr(self, name) is not None}
        return kept

    def for_module(self, module: Module) -> Self:
        """With the gaps filled from what is known of the module."""
        known: Json = {"installed": self.installed or module.installed}
        if sheet := module.datasheet:
            known |= {
                "warranty": sheet.warranty,
                "rated": sheet.pmp,
                "rated_voc": sheet.voc,
                "rated_isc": sheet.isc,
                "rated_bnpi": sheet.pmp_bnpi,
                "voc_tolerance": sheet.voc_tolerance,
                "isc_tolerance": sheet.isc_tolerance,
            }
            # A stored datasheet's tolerance may have a sign, or any size.
            if sheet.tolerance is not None and abs(sheet.tolerance) <= MAX_TOLERANCE:
                known["tolerance"] = abs(sheet.tolerance)
        return replace(self, **(known | self.record(module)))

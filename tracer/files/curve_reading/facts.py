"""What a file states beside its points: conditions, results and the device."""

from collections.abc import Container
from dataclasses import dataclass, field

from tracer.files.tables.units import AREAS, celsius, factors_of, is_temperature
from tracer.quantities import QUANTITIES
from tracer.technology import recognised, technology_named

TRUE = ("true", "1", "yes", "dark", "dk")
LARGEST_SQUARE_METRES = 50  # a larger area without a unit is in cm²


@dataclass
class Facts:
    """`quantities` are numbers with their unit as written, which may be empty."""

    quantities: dict[str, tuple[float, str]] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)

    def __or__(self, other: "Facts") -> "Facts":
        return Facts(self.quantities | other.quantities, self.texts | other.texts)

    def only(self, roles: Container[str]) -> "Facts":
        quantities = {role: stated for role, stated in self.quantities.items() if role in roles}
        return Facts(quantities, {role: text for role, text in self.texts.items() if role in roles})

    def as_written(self, role: str) -> float:
        """Zero if it is not stated."""
        return self.quantities[role][0] if role in self.quantities else 0.0

    def unit(self, role: str) -> str:
        return self.quantities[role][1] if role in self.quantities else ""

    def is_true(self, role: str) -> bool:
        return self.texts.get(role, "").lower() in TRUE

    def number(self, role: str, units: dict[str, float]) -> float | None:
        """None if it is not stated, or has a unit of another kind."""
        if role not in self.quantities:
            return None
        value, unit = self.quantities[role]
        if not unit:
            return value
        return value * units[unit] if unit in units else None

    def value(self, name: str) -> float | None:
        """One of `tracer.quantities`, in its own unit."""
        if name not in self.quantities:
            return None
        if is_temperature(QUANTITIES[name]):
            return celsius(*self.quantities[name])
        return self.number(name, factors_of(QUANTITIES[name]))

    @property
    def irradiance(self) -> float | None:
        return self.value("irradiance")

    @property
    def temperature(self) -> float | None:
        return self.value("temperature")

    @property
    def technology(self) -> str | None:
        """None also for a word that names none of them."""
        return technology_named(recognised(self.texts.get("technology", "")))

    def area(self, of_a_cell: bool) -> float | None:
        """In m². A bare number is in cm² for a cell, and in m² for a module."""
        value, unit = self.as_written("area"), self.unit("area")
        if unit not in AREAS:
            unit = "cm2" if of_a_cell or value > LARGEST_SQUARE_METRES else "m2"
        return value * AREAS[unit] or None

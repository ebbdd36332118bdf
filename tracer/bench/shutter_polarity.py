"""Tell from the light itself whether a shutter works the way round that the bench file says."""

from collections.abc import Callable
from dataclasses import dataclass

from tracer.bench.shutter import ShutterControl

CONTRAST = 2.0  # how many times the dark reading a lit one is at least; a cell's Voc fades slowly in the dark
LIT_IRRADIANCE = 5.0  # W/m²; less is a sensor's offset
LIT_VOLTS = 0.1  # V; less is a meter's offset, or stray light


@dataclass(frozen=True)
class Witness:
    """Something that sees the light. `read` gives 0 if it cannot tell."""

    name: str
    unit: str
    least_lit: float
    read: Callable[[], float]

    def sees_light(self) -> bool:
        return self.read() >= self.least_lit


@dataclass(frozen=True)
class Comparison:
    witness: Witness
    opened: float
    closed: float

    def _is_brighter(self, one: float, other: float) -> bool:
        return one >= max(self.witness.least_lit, CONTRAST * other)

    @property
    def is_right(self) -> bool:
        return self._is_brighter(self.opened, self.closed)

    @property
    def is_reversed(self) -> bool:
        return self._is_brighter(self.closed, self.opened)

    def __str__(self) -> str:
        opened, closed = (f"{round(value, 2):.4g} {self.witness.unit}" for value in (self.opened, self.closed))
        return f"{self.witness.name} is {opened} with the shutter open and {closed} with it closed"


def compare(shutter: ShutterControl, witness: Witness) -> Comparison:
    """Read with the shutter open and then closed. Raises ShutterError if its line works the other way round."""
    shutter.open()
    opened = witness.read()
    shutter.shut()
    found = Comparison(witness, opened, witness.read())
    if found.is_reversed and shutter.spec.is_line:
        other = "low" if shutter.spec.open_level == "high" else "high"
        shutter.may_be_open = True
        shutter.wrong_polarity = (
            f'The shutter\'s polarity is wrong: {found}. Set open_level = "{other}" in [shutter]. '
            "Until then, closing it lets the light in."
        )
        shutter.require_polarity()
    return found

"""The steps that are the same on every source meter, whoever made it."""

from abc import abstractmethod
from collections.abc import Sequence

from drivers.errors import InstrumentError
from drivers.roles import Limits, ListSourceMeter
from drivers.scpi import ScpiInstrument

# The second reading of Voc leaves room for the light to rise, and must agree with the first.
VOC_HEADROOM, VOC_HEADROOM_VOLTS = 1.1, 0.1
SENSE_AGREEMENT, SENSE_AGREEMENT_VOLTS = 0.03, 0.05


class ScpiSourceMeter(ScpiInstrument, ListSourceMeter):
    _listed = 0  # points in the list, with the closing one

    @abstractmethod
    def _read_at_zero_current(self, ceiling: float, four_wire: bool) -> float: ...

    @abstractmethod
    def _load(self, voltages: Sequence[float], rest: float, dwell: float) -> None: ...

    def open_circuit_voltage(self, ceiling: float | None = None) -> float:
        ceiling = ceiling or self.max_voltage
        self.check([ceiling])
        # No current flows, so the power leads show Voc too, and they cannot be fooled by a lost sense lead.
        rough = self._read_at_zero_current(ceiling, four_wire=False)
        if self.at_ceiling(rough, ceiling) and self.findings is None:
            return rough
        fine = self._read_at_zero_current(min(VOC_HEADROOM * abs(rough) + VOC_HEADROOM_VOLTS, ceiling), four_wire=True)
        if abs(fine - rough) > SENSE_AGREEMENT * abs(rough) + SENSE_AGREEMENT_VOLTS and self.findings is None:
            raise InstrumentError(
                f"The {self} reads {rough:.3g} V on its power leads but {fine:.3g} V on its sense leads. "
                "A sense lead is loose or swapped, or the light jumped."
            )
        return fine

    def _hold(self, voltage: float, limits: Limits) -> None:
        self.check([voltage], limits)
        self.set_limit(min(limits.sink, limits.source))
        self.set_voltage(voltage)

    def prepare(self, voltages: Sequence[float], rest: float, dwell: float, limits: Limits, full_scale: float) -> None:
        self.check([*voltages, rest], limits)
        self.select_range(full_scale, max(map(abs, [*voltages, rest])))
        self._hold(rest, limits)
        self._load(voltages, rest, dwell)

    def _require_all_points(self, taken: int) -> None:
        if taken != self._listed:
            raise InstrumentError(f"The {self} took {taken} of the {self._listed} points of its list.")

    def _pairs(self, reply: str) -> tuple[list[float], list[float]]:
        """Without the closing point at rest; the instrument counts a lit cell's current as negative."""
        self._require_all_points((reply.count(",") + 1) // 2)
        values = self.readings(reply, 2 * self._listed)[:-2]
        return values[0::2], [-current for current in values[1::2]]

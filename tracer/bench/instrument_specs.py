"""The instruments and the shunt of a bench file."""

from datetime import date, timedelta
from typing import Any, Literal, Self

from pydantic import Field, model_validator

from drivers.modbus import Register
from drivers.registry import find_driver
from tracer._support.toml_files import Section
from tracer.snapshot import DAYS_PER_MONTH as DAYS_PER_MONTH

Parity = Literal["none", "even", "odd"]


class Calibrated(Section):
    serial: str = ""
    calibrated: date | None = None
    calibration_months: int = Field(12, gt=0)

    @property
    def due(self) -> date | None:
        return self.calibrated + timedelta(days=DAYS_PER_MONTH * self.calibration_months) if self.calibrated else None


class Limit(Section):
    reading: float = Field(ge=0, lt=0.2)
    offset: float = Field(ge=0)


class InstrumentSpec(Calibrated):
    model: str
    address: str = ""
    adapter: str | None = None  # the Prologix adapter that a GPIB address lies behind
    timeout: float | None = Field(None, gt=0, le=120)
    baud: int | None = Field(None, gt=0)
    data_bits: Literal[7, 8] | None = None
    parity: Parity | None = None
    stop_bits: Literal[1, 2] | None = None
    handshake: Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"] | None = None
    xon_xoff: bool = False
    options: dict[str, Any] = Field(default_factory=dict)  # for drivers from other packages

    @property
    def driver(self) -> Any:
        return find_driver(self.model)

    @property
    def is_manual(self) -> bool:
        return self.model.lower() == "manual"

    @property
    def has_link(self) -> bool:
        return not self.is_manual

    @property
    def is_modbus(self) -> bool:
        return self.model.lower() == "modbus"

    def behind(self, default: str | None) -> Self:
        """With the bench's adapter, if it is on GPIB and names none. An empty name means a GPIB card."""
        inherits = "adapter" not in self.model_fields_set and self.address.upper().startswith("GPIB")
        adapter = (default if inherits else self.adapter) or None
        return self if adapter == self.adapter else self.model_copy(update={"adapter": adapter})


class SourceSpec(InstrumentSpec):
    max_voltage: float | None = Field(None, gt=0)
    max_current: float | None = Field(None, gt=0)
    terminals: Literal["front", "rear"] | None = None  # of a SourceMeter; the default is what its panel selects
    voltage_accuracy: Limit | None = None
    current_accuracy: Limit | None = None
    max_power: float | None = Field(None, gt=0)  # of a load
    remote_sense: bool | None = None  # of a load; the default is true

    @property
    def senses_remotely(self) -> bool:
        return self.remote_sense is not False


class MeterSpec(InstrumentSpec):
    range: float | None = Field(None, gt=0)
    accuracy: Limit | None = None
    trigger_edge: Literal["falling", "rising"] = "falling"


class LightMeterSpec(MeterSpec):
    sensor: str  # the reference cell whose volts it reads with each point


class LoggerSpec(InstrumentSpec):
    map: str | None = None
    unit: int = Field(1, ge=0, le=255)
    registers: dict[str, Register] = Field(default_factory=dict)
    values: dict[str, float] = Field(default_factory=dict)


class Position(Section):
    name: str = Field(min_length=1)
    channel: int
    type: str | None = None


class SelectorSpec(InstrumentSpec):
    modules: list[Position] = Field(min_length=1)
    settle: float = Field(0.1, ge=0.01, le=10)


class ShutterSpec(InstrumentSpec):
    line: int | None = None
    open_level: Literal["high", "low"] | None = None  # at which light passes
    settle: float = Field(0.2, ge=0, le=60)

    @property
    def is_line(self) -> bool:
        return self.model.lower() == "digital-line"

    @property
    def has_link(self) -> bool:
        return not self.is_line

    @model_validator(mode="after")
    def _fits_its_model(self) -> Self:
        if not self.is_line:
            if self.line is not None or self.open_level:
                raise ValueError('`line` and `open_level` are for model = "digital-line"; remove them or use that')
        elif self.line is None:
            raise ValueError("a shutter on a digital line needs `line`, the number of the source meter's line")
        elif self.open_level is None:
            raise ValueError(
                'a shutter on a digital line needs open_level = "high" or "low", the level at which light passes; '
                "shutters differ, so it is never guessed"
            )
        elif self.address or self.adapter:
            raise ValueError("a digital line is reached through the source; remove its `address` and `adapter`")
        return self


class ShuntSpec(Calibrated):
    resistance: float = Field(gt=0, le=1000)
    tolerance: float = Field(ge=0, le=10)
    max_current: float = Field(gt=0)

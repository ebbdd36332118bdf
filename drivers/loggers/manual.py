"""Values typed in by hand, for a bench without a logger."""

from collections.abc import Sequence

from drivers.errors import InstrumentError
from drivers.roles import Channel, Logger


class ManualEntry(Logger):
    title = "manual entry"

    def identify(self) -> str:
        self.identity = "typed in by hand"
        return self.identity

    def close(self) -> None:
        self.identity = ""

    def read(self, channels: Sequence[Channel]) -> list[float]:
        values = self.connection.options.get("values") or {}
        for channel in channels:
            if channel.address not in values:
                raise InstrumentError(
                    f'No value was typed in for "{channel.address}". Give --irradiance and --temperature, '
                    f"or put it under `values` of the {self.connection.name}."
                )
        return [float(values[channel.address]) for channel in channels]

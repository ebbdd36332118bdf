"""A SCPI switch whose relays drive contactors. The relays themselves must never carry module current."""

from collections.abc import Sequence

from drivers.roles import Selector
from drivers.scpi import ScpiInstrument


def _listed(channels: Sequence[int]) -> str:
    return f"(@{','.join(map(str, channels))})"


class ScpiSwitch(ScpiInstrument, Selector):
    title = "Keysight 34970A-family switch"
    identity_pattern = r",\s*(3497[02]A|34980A|DAQ97[03]A)\s*,"

    def closed(self, channels: Sequence[int]) -> list[int]:
        states = self.numbers(self.peek(f"ROUT:CLOS? {_listed(channels)}")[0], len(channels))
        return [channel for channel, state in zip(channels, states) if state]

    def open_all(self, channels: Sequence[int]) -> None:
        self.send("*CLS", f"ROUT:OPEN {_listed(channels)}")

    def connect(self, channel: int) -> None:
        self.send(f"ROUT:CLOS {_listed([channel])}")

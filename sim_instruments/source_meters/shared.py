"""What the dialects share: channels whose outputs follow the settings."""

from abc import abstractmethod

from sim_instruments.digital_port import DigitalPort
from sim_instruments.source import SourceDevice
from sim_instruments.source_meters.channel import Channel, Output
from sim_instruments.source_meters.specifications import Model
from sim_instruments.wiring import Wiring

ENDLESS_PASSES = 255  # stands in for a count without end
OTHER = {"VOLT": "CURR", "CURR": "VOLT"}


def wrapped(levels: list[float], count: int) -> list[float]:
    """A count beyond the list's length begins the list again."""
    return [levels[step % len(levels)] for step in range(count)]


class ChannelMeter(SourceDevice):
    high_impedance_line: bytes  # what an operator sends once, so that off is an open circuit

    def __init__(self, wiring: Wiring, name: str, identity: str, model: Model, wired: int) -> None:
        super().__init__(wiring, name, identity)
        self.model = model
        self.channels = {
            number: Channel(self, model, number, number == wired) for number in range(1, model.channels + 1)
        }
        self.digital_port = DigitalPort(model.digital_lines)

    @abstractmethod
    def output_of(self, number: int) -> Output:
        """What the channel's settings ask for now, whether it is on or off."""

    @abstractmethod
    def forget_data(self, number: int) -> None:
        """Empty the channel's lists and buffers."""

    def ended(self, number: int) -> None:
        """The channel's list has just run to its end."""

    def follow_settings(self, number: int, even_if_unchanged: bool = False) -> None:
        channel, output = self.channels[number], self.output_of(number)
        if output != channel.output or even_if_unchanged:
            channel.hold(output)

    def catch_up(self) -> None:
        for number, channel in self.channels.items():
            if channel.catch_up():
                self.ended(number)

    def remaining(self) -> float:
        """Until both channels are idle."""
        return max(channel.remaining() for channel in self.channels.values())

    def wait(self) -> None:
        while left := self.remaining():
            self.wiring.clock.sleep(left)
        self.catch_up()

    def reset(self) -> None:
        super().reset()
        for number in self.channels:
            self.follow_settings(number, even_if_unchanged=True)
            self.forget_data(number)

    def power_on(self) -> None:
        self.digital_port.reset()
        super().power_on()

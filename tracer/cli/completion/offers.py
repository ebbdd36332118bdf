"""What may come next on a command line."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from tracer.cli.catalogue import Entry, Parameter
from tracer.cli.completion.values import takes_files, values_of
from tracer.cli.help import by_job, summary


@dataclass(frozen=True)
class Offers:
    words: dict[str, str] = field(default_factory=dict)  # each with its description
    files: bool = False
    prefix: str = ""  # "--option=", where the value is in the same word


@dataclass
class _Place:
    """Where the words so far have led."""

    entry: Entry
    awaiting: Parameter | None = None
    arguments: int = 0
    db: str | None = None
    options_ended: bool = False

    def option(self, flag: str) -> Parameter | None:
        return next((own for own in self.entry.parameters if flag in own.flags), None)

    def argument(self) -> Parameter | None:
        arguments = [own for own in self.entry.parameters if not own.flags]
        if self.arguments < len(arguments):
            return arguments[self.arguments]
        return next((own for own in arguments if own.repeats), None)

    def is_flag(self, word: str) -> bool:
        return word.startswith("-") and not (self.options_ended or self.awaiting)

    def take(self, word: str) -> None:
        if self.awaiting:
            if self.awaiting.name == "db":
                self.db = word
            self.awaiting = None
        elif word == "--":
            self.options_ended = True
        elif self.is_flag(word):
            flag, equals, value = word.partition("=")
            option = self.option(flag)
            self.awaiting = option if option and option.placeholder else None
            if equals and self.awaiting:
                self.take(value)
        elif self.entry.commands:
            self.entry = self.entry.commands.get(word, Entry((word,), "", ""))
        else:
            self.arguments += 1

    def flags(self) -> dict[str, str]:
        known = {flag: own.help for own in self.entry.parameters for flag in own.flags if flag.startswith("--")}
        return known | {"--help": "Show the help."}

    def commands(self) -> dict[str, str]:
        own = self.entry.commands
        names = own if self.entry.words else [name for names in by_job(own).values() for name in names]
        return {name: summary(own[name].help) for name in names}

    def values(self, parameter: Parameter) -> Offers:
        words = values_of(self.entry.words, parameter, self.db)
        return Offers(dict.fromkeys(words, ""), files=takes_files(parameter))


def _all_offers(place: _Place, current: str) -> Offers:
    if place.awaiting:
        return place.values(place.awaiting)
    if place.is_flag(current):
        flag, equals, _ = current.partition("=")
        if not equals:
            return Offers(place.flags())
        option = place.option(flag)
        return replace(place.values(option), prefix=f"{flag}=") if option and option.placeholder else Offers()
    if place.entry.commands:
        return Offers(place.commands())
    argument = place.argument()
    return place.values(argument) if argument else Offers(place.flags())


def offers_for(root: Entry, before: Sequence[str], current: str) -> Offers:
    """`before` are the finished words after "tracer", and `current` is the beginning of the next."""
    place = _Place(root)
    for word in before:
        place.take(word)
    offers = _all_offers(place, current)
    begun = current.removeprefix(offers.prefix)
    # A stored name may hold a line break or a terminal's control codes.
    words = {word: about for word, about in offers.words.items() if word.startswith(begun) and word.isprintable()}
    return replace(offers, words=words)

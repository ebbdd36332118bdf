"""The commands and their parameters as plain data, for the help, completion and the reference.

It reads our own declarations and not Click's objects, whose classes and wording change between Typer's versions.
"""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from typer import Typer
from typer.models import ArgumentInfo, ParameterInfo

from tracer.cli.paths import PathKind, kind_of

PLACEHOLDERS = {int: "N", float: "NUMBER", Path: "FILE"}


@dataclass(frozen=True)
class Parameter:
    name: str  # in Python
    flags: tuple[str, ...]  # none for an argument
    placeholder: str  # none for a switch
    help: str
    default: Any = None
    required: bool = False
    repeats: bool = False
    limits: tuple[float | None, float | None] = (None, None)
    path: PathKind | None = None

    def in_usage(self) -> str:
        """Of an argument."""
        word = self.placeholder + ("..." if self.repeats else "")
        return word if self.required else f"[{word}]"

    def remarks(self, quote: str = "") -> Iterator[str]:
        """The sentences that follow its help."""
        lowest, highest = self.limits
        if lowest is not None:
            yield f"At least {lowest:g}." if highest is None else f"From {lowest:g} to {highest:g}."
        elif highest is not None:
            yield f"At most {highest:g}."
        if self.placeholder and self.default not in (None, "", (), []):
            yield f"Default: {quote}{_value_text(self.default)}{quote}."
        if self.flags and self.repeats and "repeat" not in self.help:
            yield "May be repeated."
        if self.flags and self.required:
            yield "Required."


@dataclass(frozen=True)
class Entry:
    """A command, or a group with its `commands`."""

    words: tuple[str, ...]  # after "tracer"
    help: str
    example: str
    parameters: tuple[Parameter, ...] = ()
    commands: dict[str, "Entry"] = field(default_factory=dict)

    def walk(self) -> Iterator["Entry"]:
        yield self
        for own in self.commands.values():
            yield from own.walk()


def epilog_with(example: str) -> str:
    return f"\b\nExample:\n  {example}"  # \b keeps the lines as they are


def example_in(epilog: str) -> str:
    return epilog.removeprefix(epilog_with(""))


def _value_text(value: object) -> str:
    if isinstance(value, Path):
        return value.as_posix()
    return f"{value:g}" if isinstance(value, float) else str(value)


def _plain_type(annotation: Any) -> tuple[Any, bool]:
    """The type of one value, and whether there may be several."""
    origin = get_origin(annotation)
    if origin in (Annotated, Union, UnionType):
        return _plain_type(next(own for own in get_args(annotation) if own is not NoneType))
    if origin in (list, tuple):
        return get_args(annotation)[0], origin is list
    return annotation, False


def _flags(name: str, info: ParameterInfo, is_switch: bool) -> tuple[str, ...]:
    # Inside Annotated, the first name lands in the place of the default.
    declared = [own for own in (info.default, *(info.param_decls or ())) if isinstance(own, str)]
    if declared:
        return tuple(flag.strip() for own in declared for flag in own.split("/") if flag.strip())
    dashed = name.replace("_", "-")
    return (f"--{dashed}", f"--no-{dashed}") if is_switch else (f"--{dashed}",)


def described(parameter: inspect.Parameter) -> Parameter:
    info = next(own for own in get_args(parameter.annotation) if isinstance(own, ParameterInfo))
    kind, repeats = _plain_type(parameter.annotation)
    required = parameter.default is parameter.empty
    if isinstance(info, ArgumentInfo):
        flags: tuple[str, ...] = ()
        placeholder = (info.metavar or parameter.name.upper()).removesuffix("...").strip("[]")
    else:
        flags = _flags(parameter.name, info, kind is bool)
        placeholder = "" if kind is bool else info.metavar or PLACEHOLDERS.get(kind, "TEXT")
    default = None if required or not info.show_default else parameter.default
    limits, path = (info.min, info.max), kind_of(parameter.annotation)
    return Parameter(parameter.name, flags, placeholder, info.help or "", default, required, repeats, limits, path)


def parameters_of(function: Any) -> tuple[Parameter, ...]:
    return tuple(map(described, inspect.signature(function).parameters.values())) if function else ()


def catalogue(app: Typer, words: tuple[str, ...] = ()) -> Entry:
    commands = {}
    for command in app.registered_commands:
        name = str(command.name)
        example = example_in(command.epilog or "")
        commands[name] = Entry((*words, name), command.help or "", example, parameters_of(command.callback))
    for group in app.registered_groups:
        if group.typer_instance:
            commands[str(group.name)] = catalogue(group.typer_instance, (*words, str(group.name)))
    parameters = parameters_of(app.registered_callback and app.registered_callback.callback)
    return Entry(words, app.info.help or "", example_in(app.info.epilog or ""), parameters, commands)

"""Turn functions into commands. A parameter that is a dataclass is spread into that class's options."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any

import typer

from tracer.cli.catalogue import epilog_with
from tracer.cli.help import PlainHelp, WholeHelp
from tracer.cli.output import plain_warnings
from tracer.cli.paths import with_paths_expanded
from tracer.cli.progress_display import showing_progress
from tracer.cli.protection import outputs_protected

Command = Callable[..., None]


def _spread(owner: Any) -> list[inspect.Parameter]:
    """The plain parameters of a function or dataclass, then those of its groups."""
    plain: list[inspect.Parameter] = []
    grouped: list[inspect.Parameter] = []
    for parameter in inspect.signature(owner).parameters.values():
        if is_dataclass(parameter.annotation):
            grouped = _spread(parameter.annotation) + grouped
        else:
            plain.append(parameter.replace(kind=parameter.KEYWORD_ONLY))
    # Groups may share an option; each of them gets its value.
    return list({parameter.name: parameter for parameter in plain + grouped}.values())


def _call(owner: Any, values: dict[str, Any]) -> Any:
    """Call a function or dataclass with its own values, gathering each group's first."""
    arguments = {}
    for name, parameter in inspect.signature(owner).parameters.items():
        if is_dataclass(parameter.annotation):
            arguments[name] = _call(parameter.annotation, values)
        else:
            arguments[name] = with_paths_expanded(values[name], parameter.annotation)
    return owner(**arguments)


def command(app: typer.Typer, name: str, example: str) -> Callable[[Command], Command]:
    def register(function: Command) -> Command:
        def run(**values: Any) -> None:
            with plain_warnings(), showing_progress(), outputs_protected(run.__annotations__, values):
                _call(function, values)

        parameters = _spread(function)
        run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        app.command(name, cls=PlainHelp, help=inspect.getdoc(function), epilog=epilog_with(example))(run)
        return function

    return register


def group(help: str, example: str) -> typer.Typer:
    return typer.Typer(
        cls=WholeHelp,
        help=help,
        epilog=epilog_with(example),
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )


def single() -> typer.Typer:
    """Holds a command that is in no group, until `main` takes it over."""
    return typer.Typer()

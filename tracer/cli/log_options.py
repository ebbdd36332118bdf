"""The options of the commands that read tracking logs."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

Column = Annotated[str | None, Option(metavar="NAME|N", help="Of a tracking log: by name, by number from 1, or none.")]


@dataclass(frozen=True)
class LogColumns:
    """Each is an argument of `ReadOptions`."""

    power_column: Column = None
    efficiency_column: Column = None
    power_unit: Annotated[str | None, Option(help="Of a tracking log: W, mW, uW, mW/cm2 or W/m2.")] = None
    time_unit: Annotated[str | None, Option(help="Of a tracking log's elapsed time: ms, s, min, h or d.")] = None


AS_FOUND = LogColumns()

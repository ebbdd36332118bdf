"""A line of an uncertainty budget: its label, and what kind of error it stands for."""

from enum import Enum, auto
from typing import Self

from tracer.curve import ErrorSource


class Kind(Enum):
    SCATTER = auto()  # noise of one curve; it averages out over many
    METHOD = auto()  # the bias of a method; alike in curves of one shape
    INSTRUMENT = auto()  # common to the curves that one meter or sensor measured
    DRIFT = auto()  # of an instrument; it grows with time, so that waiting does not shrink it
    COEFFICIENT = auto()  # of a translation or a model; common to all curves that use it
    ASSUMPTION = auto()  # a guess that stands in for a missing fact; common to all curves that need it
    STATED = auto()  # the interval that a table gives beside its value


class Line(str):
    """The key of a budget. Decide by `kind`, `origin` and `in_paper`, never by the wording.

        parts[Line("coefficient alpha", Kind.COEFFICIENT)] = effect
        for key, part in table.parts["pmp"].items():
            if Line.of(key).kind is Kind.METHOD: ...

    A line without an origin equals its label, so `parts["coefficient alpha"]` finds it. A line with an origin equals
    only one of the same label and origin: two voltmeters stay apart, and only what two curves share can cancel.
    To keep instruments apart, name their sources with such lines, which `SourceTable` then takes as they are:

        replace(source, name=Line.of_source(source).from_origin(source.origin))

    `in_paper` says whether the line counts in the subtotal of the paper's equation 12.
    """

    label: str
    kind: Kind
    origin: str
    in_paper: bool
    _hash: int

    def __new__(cls, label: str, kind: Kind = Kind.SCATTER, origin: str = "", in_paper: bool = True) -> Self:
        line = super().__new__(cls, label)
        vars(line).update(label=str(label), kind=kind, origin=origin, in_paper=in_paper)
        vars(line)["_hash"] = hash((line.label, origin) if origin else line.label)
        return line

    @staticmethod
    def of(key: str) -> "Line":
        """Any key of a budget as a line; a bare label counts as scatter."""
        return key if isinstance(key, Line) else Line(key)

    @staticmethod
    def of_source(source: ErrorSource) -> "Line":
        """Without the source's origin, so that a table of many benches has one column for all their voltmeters."""
        if isinstance(source.name, Line):
            return source.name
        return Line(source.name, Kind.DRIFT if source.yearly else Kind.INSTRUMENT)

    def from_origin(self, origin: str) -> "Line":
        return Line(self.label, self.kind, origin, self.in_paper)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, Line):
            return self.label == other.label and self.origin == other.origin
        return not self.origin and self.label == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return self._hash

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError("A budget line is a key, and cannot change. Make a new one.")

    def __reduce__(self) -> tuple[type, tuple[str, Kind, str, bool]]:
        return Line, (self.label, self.kind, self.origin, self.in_paper)

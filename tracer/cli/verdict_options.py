"""The options of a verdict, for each command that gives one."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from tracer.cli.paths import PathKind

if TYPE_CHECKING:
    from tracer.analysis.conformity.terms import Terms

WARRANTY = 'Such as "90% at 10, 80% at 25", "98% at 1, linear to 84.8% at 25", "95%" or "500 W".'


@dataclass(frozen=True)
class Judging:
    warranty: Annotated[str | None, Option(metavar="TEXT", help=WARRANTY)] = None
    rated: Annotated[float | None, Option(metavar="W", help="The label's Pmp. Default: the datasheet's.")] = None
    tolerance: Annotated[float | None, Option(metavar="%", help="How far the maker lets Pmp lie below that.")] = None
    installed: Annotated[str | None, Option(metavar="DATE", help="When the warranty began.")] = None
    age: Annotated[float | None, Option(metavar="YEARS", help="The module's age when it was measured.")] = None
    uncertainty: Annotated[
        float | None, Option(metavar="%", help="The laboratory's 95 % uncertainty of Pmp at STC.")
    ] = None
    stabilisation: Annotated[
        bool, Option("--stabilisation", help="Check the last three values (IEC 61215, unconfirmed).")
    ] = False
    dose: Annotated[float | None, Option(metavar="KWH/M2", help="The least light between two of those values.")] = None
    gates: Annotated[bool, Option("--gates", help="Check gate 1 (IEC 61215, unconfirmed).")] = False
    after: Annotated[
        list[str] | None,
        Option(metavar="CURVE", help="A file or id measured after the stress, for gate 2; repeat it for several."),
        PathKind.FILE,
    ] = None
    stressed: Annotated[
        str | None, Option(metavar="DATE", help="For gate 2: values from this date on are after the stress.")
    ] = None
    reproducibility: Annotated[float | None, Option(metavar="%", help="The laboratory's, of Pmp, for gate 2.")] = None
    rated_voc: Annotated[float | None, Option(metavar="V", help="The label's Voc, for gate 1.")] = None
    rated_isc: Annotated[float | None, Option(metavar="A", help="The label's Isc, for gate 1.")] = None
    rated_bnpi: Annotated[float | None, Option(metavar="W", help="A bifacial label's Pmp at BNPI.")] = None
    voc_tolerance: Annotated[float | None, Option(metavar="%", help="How far Voc may lie above its label.")] = None
    isc_tolerance: Annotated[float | None, Option(metavar="%", help="How far Isc may lie above its label.")] = None
    voc_uncertainty: Annotated[float | None, Option(metavar="%", help="The laboratory's, of Voc at STC.")] = None
    isc_uncertainty: Annotated[float | None, Option(metavar="%", help="The laboratory's, of Isc at STC.")] = None

    def terms(self) -> "Terms":
        from tracer.analysis.conformity.terms import Terms

        return Terms(**vars(self))

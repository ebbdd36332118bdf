"""A maker's power warranty, read from the words in which makers give it."""

import re
from dataclasses import dataclass
from typing import NamedTuple, Self

from tracer.errors import InputError

LEAST_SHARE = 10  # per cent; a smaller one is a fraction or a loss, written in the place of what is left
LONGEST_YEARS = 60
LONGEST_SHOWN = 80  # characters of a text that cannot be read
FORMS = '"90% at 10, 80% at 25", "98% at 1, linear to 84.8% at 25", "98% at 1, then 0.55%/year to 25", "95%" or "500 W"'

_NUMBER = r"(\d+(?:\.\d+)?)"
_AGE = rf"(?:year )?{_NUMBER}(?: ?(?:years?|yrs?|y))?"
_WATTS = re.compile(rf"{_NUMBER} ?wp?")
_SHARE = re.compile(rf"{_NUMBER} ?%")
_STAGE = re.compile(rf"(?:then )?(linear(?:ly)? to )?{_NUMBER} ?% ?(?:at|@|after|for|until|in) ?{_AGE}")
_YEARLY = re.compile(rf"(?:then )?-?{_NUMBER} ?% ?(?:/ ?|a |per )(?:year|yr|y|a) (?:to|until) {_AGE}")
_OF_MINIMUM = re.compile(r",? of (?:the )?minimum(?: power)?$")
_DECIMAL_COMMA = re.compile(r"(?<![\d.])(?<!at )(?<!@)(\d+),(\d{1,2})(?= ?[%w])")


class Stage(NamedTuple):
    """Up to the age `years`, `share` per cent holds. A `linear` stage falls to it from the stage before."""

    share: float
    years: float
    linear: bool = False


@dataclass(frozen=True)
class Warranty:
    """Stages by age, or else one limit for any age: a `share` in per cent, or `watts`.

    Shares are of the rated power, or with `of_minimum` of the rated power less the maker's tolerance.
    """

    stages: tuple[Stage, ...] = ()
    share: float | None = None
    watts: float | None = None
    of_minimum: bool = False

    @classmethod
    def parse(cls, text: str) -> Self:
        plain = _DECIMAL_COMMA.sub(r"\1.\2", " ".join(str(text).lower().split()))
        plain, minimums = _OF_MINIMUM.subn("", plain)
        if (match := _WATTS.fullmatch(plain)) and float(match[1]) > 0 and not minimums:
            return cls(watts=float(match[1]))
        if match := _SHARE.fullmatch(plain):
            return cls(share=_checked_share(float(match[1])), of_minimum=bool(minimums))
        stages: list[Stage] = []
        for part in re.split(r" ?[,;] ?(?:and )?| and | (?=then )", plain):
            before = stages[-1] if stages else Stage(100, 0)
            if (stage := _stage(part, before)) is None:
                raise InputError(f"The warranty {str(text)[:LONGEST_SHOWN]!r} cannot be read. Write it as {FORMS}.")
            if not before.years < stage.years <= LONGEST_YEARS:
                raise InputError(f"A warranty's ages are in years, up to {LONGEST_YEARS}, and must rise.")
            if _checked_share(stage.share) > before.share:
                raise InputError("A warranty's shares must fall with age. Write each as the share first, then its age.")
            stages.append(stage)
        return cls(tuple(stages), of_minimum=bool(minimums))

    @property
    def years(self) -> float | None:
        """How long it lasts; None for a plain limit."""
        return self.stages[-1].years if self.stages else None

    def share_at(self, age: float) -> float | None:
        """In per cent; None once it has run out, and for a limit in watts."""
        before = Stage(100, 0)
        for stage in self.stages:
            if age <= stage.years:
                left = (stage.years - age) / (stage.years - before.years) if stage.linear else 0
                return stage.share + left * (before.share - stage.share)
            before = stage
        return self.share

    def __str__(self) -> str:
        if self.watts is not None:
            return f"at least {self.watts:g} W"
        parts = [
            f"falling linearly to {stage.share:g} % at year {stage.years:g}"
            if stage.linear
            else f"{stage.share:g} % up to year {stage.years:g}"
            for stage in self.stages
        ]
        return ", then ".join(parts) or f"at least {self.share:g} %"


def _checked_share(share: float) -> float:
    if not LEAST_SHARE <= share <= 100:
        raise InputError(f"A warranty gives the power that is left, from {LEAST_SHARE} to 100 %, unlike {share:g} %.")
    return share


def _stage(text: str, before: Stage) -> Stage | None:
    if match := _STAGE.fullmatch(text):
        return Stage(float(match[2]), float(match[3]), linear=bool(match[1]))
    if match := _YEARLY.fullmatch(text):
        yearly, years = float(match[1]), float(match[2])
        return Stage(before.share - yearly * (years - before.years), years, linear=True)
    return None

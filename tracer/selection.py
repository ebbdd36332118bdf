"""Which stored curves are meant."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

from tracer.errors import InputError

Bounds = tuple[float | None, float | None]


@dataclass(frozen=True)
class Selection:
    """All conditions must hold. `until` is exclusive; `type` is a datasheet's name."""

    ids: Sequence[int] = ()
    modules: Sequence[str] = ()
    type: str | None = None
    campaign: str | None = None
    since: datetime | None = None
    until: datetime | None = None
    irradiance: Bounds = (None, None)
    temperature: Bounds = (None, None)
    flag: str | None = None

    @property
    def narrowed(self) -> bool:
        return bool(self.ids or self.modules or self.type or self.campaign or self.since or self.until or self.flag)


def moment(value: str | date | None, end: bool = False) -> datetime | None:
    """An ISO date or time, in UTC unless it has an offset. As an `end`, a date includes its whole day."""
    if not value:
        return None
    text = value.strip() if isinstance(value, str) else value.isoformat()
    try:
        parsed = datetime.fromisoformat(text) + timedelta(days=end and len(text) <= 10)
        return parsed.astimezone(UTC) if parsed.tzinfo else parsed.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        raise InputError(f'"{text}" is no date. Write it as 2026-06-21 or 2026-06-21T12:00+02:00.') from None

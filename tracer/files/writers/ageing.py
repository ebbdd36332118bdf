"""A forecast as factors by date, for `ageing` in a bench's [simulation]."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from tracer.analysis.degradation.times import DAYS_PER_YEAR
from tracer.files.writers.whole_file import whole_file
from tracer.module_records import Forecast, ForecastYear

AGEING_PARAMETERS = ("iph", "i01", "rs", "rsh")


def _factors(aged: ForecastYear, new: ForecastYear) -> dict[str, float]:
    return {name: aged.value(name) / new.value(name) if new.value(name) else 1.0 for name in AGEING_PARAMETERS}


def write_ageing(found: Forecast, path: str | Path) -> None:
    import tomli_w

    found = Forecast.of(found)
    start = date.fromisoformat(found.start) if found.start else datetime.now(UTC).date()
    steps = [
        {"date": start + timedelta(days=round(DAYS_PER_YEAR * row.year)), **_factors(row, found.years[0])}
        for row in found.years
    ]
    with whole_file(Path(path)) as partial:
        partial.write_text(tomli_w.dumps({"ageing": steps}), encoding="utf-8")

"""Whether a campaign without a site stands under a lamp, or has only lost its [site]."""

from typing import TYPE_CHECKING

from tracer.bench.spec import BenchSpec
from tracer.errors import InputError

if TYPE_CHECKING:
    from tracer.campaign.spec import CampaignSpec

TAKEN_AS_INDOORS = (
    "The file has no [site], so this is an indoor campaign that runs round the clock. Add [lamp] to confirm that, "
    "or [site] if it stands outdoors."
)


def _key_that_needs_sun(spec: "CampaignSpec") -> str | None:
    schedule = spec.schedule
    stated = {
        "schedule.window": "window" in schedule.model_fields_set and schedule.window != "always",
        "schedule.noon_minutes": "noon_minutes" in schedule.model_fields_set,
        "schedule.min_elevation": schedule.min_elevation is not None,
        "conditions.clear_sky": spec.conditions.clear_sky is not None,
        "light.a_r": spec.light.a_r is not None,
    }
    return next((key for key, is_stated in stated.items() if is_stated), None)


def _seems_indoors(spec: "CampaignSpec", bench: BenchSpec) -> bool:
    sky = bench.simulation.sky if bench.simulation else None
    if sky == "outdoor" or any(sensor.quantity == "wind" for sensor in bench.sensors):
        return False
    return sky == "steady" or "shutter" in bench.instruments or spec.schedule.window == "always"


def check_place(spec: "CampaignSpec", bench: BenchSpec) -> None:
    if spec.site:
        return
    key = _key_that_needs_sun(spec)
    if key and spec.lamp:
        raise InputError(f'"{key}" needs the sun, which a campaign with [lamp] has not; remove it.')
    if key:
        raise InputError(f'the key "site" is missing, and "{key}" needs it; add [site], or indoors remove "{key}".')
    if not spec.lamp and not _seems_indoors(spec, bench):
        raise InputError(
            'the key "site" is missing; add [site] outdoors, or a line with [lamp] for an indoor campaign.'
        )


def place_warnings(spec: "CampaignSpec") -> list[str]:
    return [] if spec.site or spec.lamp else [TAKEN_AS_INDOORS]

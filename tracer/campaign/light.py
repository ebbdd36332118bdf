"""What a campaign knows of a sweep's light beyond its sensors: the spectral factor and the sun's angle."""

from collections.abc import Mapping

from tracer.analysis.light.angle import A_R_U95, Sunlight, angle_factor
from tracer.bench.spec import BenchSpec
from tracer.campaign.schedule import Slot
from tracer.campaign.spec import CampaignSpec, of_module
from tracer.models.light import effective_irradiance
from tracer.module import Module
from tracer.services.typed_conditions import spectral_details

ANGLE_DECIMALS, FACTOR_DECIMALS = 2, 6


class CampaignLight:
    def __init__(self, spec: CampaignSpec, bench: BenchSpec) -> None:
        self._spec = spec
        self._sensors = [sensor for sensor in bench.sensors if sensor.quantity == "irradiance"]

    def _cell_share(self, module: str) -> float:
        """Of the sensors whose mean is this module's irradiance."""
        if stated := self._spec.light.sensor:
            return 1.0 if stated == "reference-cell" else 0.0
        kinds = [sensor.kind for sensor in self._sensors if sensor.module in (None, module)]
        return kinds.count("reference-cell") / max(len(kinds), 1)

    def details(self, slot: Slot, time: float, irradiance: float | None) -> dict[str, float]:
        """To be stored with a sweep at this time, for which the sensors read `irradiance`."""
        light = self._spec.light
        details = spectral_details(
            of_module(light.spectral_factor, slot.module), of_module(light.spectral_factor_u95, slot.module)
        )
        angle = slot.angle_at(time)
        if angle is None or self._spec.site is None:
            return details
        details["angle_of_incidence"] = round(angle, ANGLE_DECIMALS)
        a_r = of_module(light.a_r, slot.module)
        if a_r is None or irradiance is None:
            return details
        a_r_u95 = of_module(light.a_r_u95, slot.module)
        factor, u95 = angle_factor(
            Sunlight(angle, slot.clear_sky, slot.clear_beam),
            irradiance,
            self._spec.site.tilt,
            a_r,
            A_R_U95 if a_r_u95 is None else a_r_u95,
            self._cell_share(slot.module),
        )
        return details | {
            "angle_factor": round(factor, FACTOR_DECIMALS),
            "angle_factor_u95": round(u95, FACTOR_DECIMALS),
        }

    def effective(self, slot: Slot, time: float, module: Module, read: Mapping[str, float | None]) -> float | None:
        """The effective irradiance that these readings of the sensors stand for."""
        front = read.get("irradiance")
        if front is None:
            return None
        details = self.details(slot, time, front)
        return effective_irradiance(
            front,
            read.get("rear_irradiance"),
            module.bifaciality,
            details.get("spectral_factor"),
            details.get("angle_factor"),
        )

"""Light, air and the temperature that they give a module."""

from dataclasses import dataclass, field

import numpy as np

from sim_instruments.chance import Array, smooth_noise

DAY = 86400.0
YEAR = 365.2422 * DAY
REMEMBERED_MOVES = 256  # of a shutter
UNSHADED_GROUND = 0.7  # the share of what the back sees that the rack does not shade
SKY_ANGLE = (0.001497, -0.1388, 59.7)  # degrees at which sky light acts, by the tilt: Brandemuehl and Beckman (1980)


def _passing(cosine: Array, a_r: float) -> Array:
    return np.asarray(np.expm1(-cosine / a_r) / np.expm1(-1 / a_r))


@dataclass
class SteadySky:
    """Clear noon, or a steady lamp. `ramp` changes the light by that share a second from `since`.

    `ripple` is the amplitude of a sine on the light, as a share. `rear` is in W/m², and changes as the front does.
    """

    level: float = 1000.0
    temperature: float = 45.0
    ramp: float = 0.0
    since: float = 0.0
    rear: float = field(default=0.0, kw_only=True)
    ripple: float = field(default=0.0, kw_only=True)
    ripple_period: float = field(default=0.7, kw_only=True)  # s
    shutter_moves: tuple[tuple[float, bool], ...] = field(default=(), kw_only=True)  # when, and whether to open

    def set_shutter(self, time: float, is_open: bool) -> None:
        """From `time` on, a closed shutter keeps all light from the rack and its sensors."""
        if not self.shutter_moves or self.shutter_moves[-1][1] != is_open:
            self.shutter_moves = (*self.shutter_moves[-REMEMBERED_MOVES:], (time, is_open))

    def is_shuttered(self, time: float | Array) -> Array:
        if not self.shutter_moves:
            return np.zeros(np.shape(time), dtype=bool)
        times, states = zip(*self.shutter_moves)
        is_open = np.array([not states[0], *states])
        return np.asarray(~is_open[np.searchsorted(times, time, side="right")])

    def _rippled(self, light: Array, time: float | Array) -> Array:
        """The light as it arrives: with its ripple, and past the shutter."""
        if self.shutter_moves:
            light = np.where(self.is_shuttered(time), 0.0, light)
        if self.ripple:
            light = light * (1 + self.ripple * np.sin(2 * np.pi * (time - self.since) / self.ripple_period))
        return np.asarray(light)

    def _drifted(self, level: float, time: float | Array) -> Array:
        return self._rippled(np.maximum(level * (1 + self.ramp * (time - self.since)), 0), time)

    def irradiance(self, time: float | Array) -> Array:
        return self._drifted(self.level, time)

    def behind_glass(self, time: float | Array) -> Array:
        """The front's light, less what a module's or a reference cell's glass reflects of slanting rays."""
        return self.irradiance(time)

    def rear_irradiance(self, time: float | Array) -> Array:
        return self._drifted(self.rear, time)

    def ambient(self, time: float) -> float:
        return 24.0

    def wind(self, time: float) -> float:
        return 1.5

    def humidity(self, time: float) -> float:
        return 55.0

    def module_temperature(self, time: float) -> float:
        return self.temperature


@dataclass
class OutdoorSky(SteadySky):
    """A fixed rack under seeded weather; `cloudiness` 0 is always clear. Azimuth 180 faces south."""

    latitude: float = 36.715
    longitude: float = -4.478
    tilt: float = 45.0
    azimuth: float = 190.0
    cloudiness: float = 0.3
    seed: int = 0
    albedo: float = field(default=0.0, kw_only=True)  # without one, the module's back is covered
    a_r: float | None = field(default=None, kw_only=True)  # Martin and Ruiz's; without one, glass reflects nothing

    def _season(self, time: float | Array) -> Array:
        """Angle since the December solstice."""
        return np.asarray(2 * np.pi * (time + 10.3 * DAY) / YEAR)

    def _hour_angle(self, time: float | Array) -> Array:
        season = self._season(time)
        minutes_fast = -7.66 * np.sin(season - 0.22) - 9.87 * np.sin(2 * season)
        return np.asarray(2 * np.pi * ((time + 60 * minutes_fast) % DAY / DAY - 0.5) + np.radians(self.longitude))

    def _noise(self, stream: int, time: float | Array, period: float) -> Array:
        return smooth_noise(self.seed * 7 + stream, np.asarray(time / period))

    def irradiance(self, time: float | Array) -> Array:
        beam, facing, _, clear, diffuse = self._sunlight(time)
        return self._rippled(self.level / 1000 * (beam * np.maximum(facing, 0) * clear + diffuse), time)

    def behind_glass(self, time: float | Array) -> Array:
        if self.a_r is None:
            return self.irradiance(time)
        beam, facing, _, clear, diffuse = self._sunlight(time)
        facing = np.maximum(facing, 0)
        sky_facing = np.cos(np.radians(np.polyval(SKY_ANGLE, self.tilt)))
        entering = beam * facing * clear * _passing(facing, self.a_r) + diffuse * _passing(sky_facing, self.a_r)
        return self._rippled(self.level / 1000 * entering, time)

    def rear_irradiance(self, time: float | Array) -> Array:
        """The ground's reflection, the sky that the back sees, and the sun when it stands behind."""
        if not self.albedo:
            return np.zeros(np.shape(time))
        beam, facing, up, clear, diffuse = self._sunlight(time)
        ground_view = (1 + np.cos(np.radians(self.tilt))) / 2
        ground = self.albedo * UNSHADED_GROUND * (beam * np.maximum(up, 0) * clear + diffuse)
        behind = beam * np.maximum(-facing, 0) * clear
        return self._rippled(self.level / 1000 * (ground_view * ground + (1 - ground_view) * diffuse + behind), time)

    def _sunlight(self, time: float | Array) -> tuple[Array, Array, Array, Array, Array]:
        """The beam, its cosines on the module and on the ground, its share past the clouds, and diffuse light."""
        declination = np.arcsin(-0.3978 * np.cos(self._season(time)))
        hour = self._hour_angle(time)
        latitude, tilt, azimuth = np.radians([self.latitude, self.tilt, self.azimuth])
        meridian = np.cos(declination) * np.cos(hour)
        up = np.sin(latitude) * np.sin(declination) + np.cos(latitude) * meridian
        north = np.cos(latitude) * np.sin(declination) - np.sin(latitude) * meridian
        east = -np.cos(declination) * np.sin(hour)
        facing = up * np.cos(tilt) + np.sin(tilt) * (north * np.cos(azimuth) + east * np.sin(azimuth))
        beam = 1353 * 0.72 ** (np.maximum(up, 1e-3) ** -0.678)
        cover = 0.55 * self._noise(0, time, 0.6 * DAY) + 0.45 * self._noise(1, time, 400)
        cloud = np.clip((cover - 1 + 1.25 * self.cloudiness) / 0.08, 0, 1) * (0.75 + 0.25 * self._noise(2, time, 9))
        diffuse = 120 * np.sqrt(np.maximum(up, 0)) * (1 + 0.5 * cloud)
        return beam, facing, up, 1 - cloud, diffuse

    def ambient(self, time: float) -> float:
        seasonal = -7 * np.sign(self.latitude) * np.cos(self._season(time) - 0.55)
        return float(17 + seasonal + 4.5 * np.cos(self._hour_angle(time) - 0.7) + 4 * self._noise(3, time, 2 * DAY))

    def wind(self, time: float) -> float:
        return float(0.3 + 6 * self._noise(4, time, 9000) ** 2)

    def humidity(self, time: float) -> float:
        return float(52 - 15 * np.cos(self._hour_angle(time) - 0.7) + 20 * self._noise(5, time, DAY))

    def module_temperature(self, time: float) -> float:
        """Faiman's balance on the light of the last minutes, which stands for the thermal mass."""
        recent = float(self.irradiance(time - np.array([30.0, 150, 330, 700])).mean())
        return self.ambient(time) + recent / (25 + 6.84 * self.wind(time))

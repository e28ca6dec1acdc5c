"""The field of a few short dipoles, and of their images in floor, walls and ceiling."""

import cmath
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from threemeter_sims.device import DEMO_HORIZONTAL_DBUV_M, DEMO_VERTICAL_DBUV_M, Device
from threemeter_sims.physics.arrays import Complexes, Floats
from threemeter_sims.scenario import Surroundings

LIGHT_M_S = 299_792_458.0
POLARIZATIONS = ("horizontal", "vertical")
SCANNED_CM = (100.0, 400.0)
NO_FIELD = 1e-12
_FRONT_TO_BACK_DB = 15.0

# Each turns a different axis of the device upwards: its z, its y and its x.
_ROTATIONS = {
    "X": ((1, 0, 0), (0, 1, 0), (0, 0, 1)),
    "Y": ((1, 0, 0), (0, 0, -1), (0, 1, 0)),
    "Z": ((0, 0, -1), (0, 1, 0), (1, 0, 0)),
}


@dataclass(frozen=True)
class Maximum:
    """The strongest field of one polarization, and where it is."""

    polarization: str
    field_dbuv_m: float
    azimuth_deg: float
    height_cm: float


@dataclass(frozen=True)
class Site:
    """The table's centre is the origin, and the mast stands `distance_m` along x."""

    distance_m: float
    floor: bool
    surroundings: Surroundings | None = None
    floor_reflection: float = 1.0
    #: Of a level antenna, where there are no surroundings to give one.
    beamwidth_deg: float | None = None

    def mirrors(self) -> list[tuple[Floats, Floats, complex]]:
        """For each ray: the signs and the shift that give a source's image, and its weight."""
        rays = [(np.ones(3), np.zeros(3), 1 + 0j)]
        if room := self.surroundings:
            weight = cmath.rect(room.reflection, math.radians(room.reflection_phase_deg))
            for axis, wall_m in (
                (0, -room.behind_table_m),
                (0, self.distance_m + room.behind_antenna_m),
                (1, room.left_m),
                (1, -room.right_m),
                (2, room.ceiling_m),
            ):
                normal = np.eye(3)[axis]
                rays.append((1 - 2 * normal, 2 * wall_m * normal, weight))
        if self.floor:
            rays += [
                (signs * (1, 1, -1), shift, weight * self.floor_reflection)
                for signs, shift, weight in rays
            ]
        return rays


class Pattern:
    """A device in one orientation on one site. Fields are in µV/m while the carrier is on."""

    def __init__(
        self, device: Device, orientation: str, site: Site, scales: tuple[float, float] = (1.0, 1.0)
    ) -> None:
        rotation = np.array(_ROTATIONS[orientation], dtype=float)
        places = np.array([dipole.position_cm for dipole in device.dipoles]) @ rotation.T / 100
        places[:, 2] += device.height_m
        axes = np.array([dipole.direction for dipole in device.dipoles]) @ rotation.T
        axes /= np.linalg.norm(axes, axis=1, keepdims=True)
        weights = np.array(
            [each.amplitude * np.exp(1j * math.radians(each.phase_deg)) for each in device.dipoles]
        )
        signs, shifts, echoes = (np.array(column) for column in zip(*site.mirrors(), strict=True))
        # Arrays are indexed [ray, dipole, position]. A conductor reverses the current along it.
        self._signs, self._shifts = signs.T[:, :, None, None], shifts.T[:, :, None, None]
        self._weights = np.outer(echoes * signs.prod(axis=1), weights)[:, :, None]
        self._places = tuple(places.T[:, :, None])
        self._axes = tuple(axes.T[:, :, None])
        self._wavenumber = math.tau * device.frequency_mhz * 1e6 / LIGHT_M_S
        self._site = site
        self._scales = scales
        self._maxima: dict[str, Maximum] = {}
        self._last: tuple[tuple[bytes, ...], Floats] | None = None

    def components(self, azimuth_deg: Floats, height_cm: Floats) -> tuple[Complexes, Complexes]:
        """The horizontal and the vertical field at each pair of azimuth and height."""
        angle = np.radians(azimuth_deg)
        cos, sin = np.cos(angle), np.sin(angle)
        x, y, z = self._places
        axis_x, axis_y, axis_z = self._axes
        (sign_x, sign_y, sign_z), (shift_x, shift_y, shift_z) = self._signs, self._shifts
        along = self._site.distance_m - shift_x - sign_x * (x * cos - y * sin)
        across = -shift_y - sign_y * (x * sin + y * cos)
        up = height_cm / 100 - shift_z - sign_z * z
        range_squared = along * along + across * across + up * up
        range_m = np.sqrt(range_squared)
        axis_along = sign_x * (axis_x * cos - axis_y * sin)
        axis_across = sign_y * (axis_x * sin + axis_y * cos)
        axis_up = sign_z * axis_z
        radial = (axis_along * along + axis_across * across + axis_up * up) / range_squared
        wave = np.exp(-1j * self._wavenumber * range_m) * (self._weights / range_m)
        room = self._site.surroundings
        if beamwidth_deg := room.beamwidth_deg if room else self._site.beamwidth_deg:
            off_axis = np.degrees(np.arccos(along / range_m)) / beamwidth_deg
            wave *= 10 ** (-np.minimum(12 * off_axis**2, _FRONT_TO_BACK_DB) / 20)
        horizontal = (wave * (axis_across - radial * across)).sum(axis=(0, 1))
        vertical = (wave * (axis_up - radial * up)).sum(axis=(0, 1))
        if room:
            share = 10 ** (-room.cross_polarization_db / 20)
            leak = cmath.rect(share, math.radians(room.cross_phase_deg))
            horizontal, vertical = horizontal + leak * vertical, vertical - leak * horizontal
        return horizontal * self._scales[0], vertical * self._scales[1]

    def field_uv_m(self, azimuth_deg: Floats, height_cm: Floats, tilt_deg: Floats) -> Floats:
        """What an antenna picks up that is tilted from horizontal (0°) towards vertical (90°)."""
        place = azimuth_deg.tobytes(), height_cm.tobytes(), tilt_deg.tobytes()
        if self._last is None or self._last[0] != place:  # most sweeps are taken standing
            horizontal, vertical = self.components(azimuth_deg, height_cm)
            tilt = np.radians(tilt_deg)
            self._last = place, np.abs(horizontal * np.cos(tilt) + vertical * np.sin(tilt))
        return self._last[1].copy()

    def most_uv_m(self) -> float:
        """No position has more: every ray in phase, over the shortest way."""
        nearest_m = max(self._site.distance_m - float(np.hypot(*self._places[:2]).max()), 1e-3)
        return 2 * max(self._scales) * float(np.abs(self._weights).sum()) / nearest_m

    def maximum(self, polarization: str) -> Maximum:
        """The true maximum over 360° and 1 to 4 m."""
        if not self._maxima:
            azimuths, heights = np.meshgrid(np.arange(0, 360, 4.0), np.linspace(*SCANNED_CM, 61))
            fields = self.components(azimuths.ravel(), heights.ravel())
            for name, field in zip(POLARIZATIONS, fields, strict=True):
                lobes = _lobes(np.abs(field).reshape(azimuths.shape))
                self._maxima[name] = self._climb(name, azimuths.flat[lobes], heights.flat[lobes])
        return self._maxima[polarization]

    def _climb(self, polarization: str, azimuths: Floats, heights: Floats) -> Maximum:
        """Follow each lobe uphill on ever finer grids, and keep the highest."""
        across, up = (steps.ravel() for steps in np.meshgrid(*[np.linspace(-1, 1, 7)] * 2))
        rows = np.arange(len(azimuths))
        for reach in (6.0, 3.0, 1.0, 0.3, 0.1):
            near_azimuths = azimuths[:, None] + reach * across
            near_heights = np.clip(heights[:, None] + reach * up, *SCANNED_CM)
            fields = self.components(near_azimuths.ravel(), near_heights.ravel())
            levels = np.abs(fields[POLARIZATIONS.index(polarization)]).reshape(len(rows), -1)
            best = levels.argmax(axis=1)
            azimuths, heights = near_azimuths[rows, best], near_heights[rows, best]
        top = levels.max(axis=1).argmax()
        level_db = 20 * math.log10(max(levels.max(), NO_FIELD))
        return Maximum(polarization, level_db, float(azimuths[top] % 360), float(heights[top]))


def _lobes(levels: Floats) -> list[int]:
    """Flat indices of the highest local maxima of a height-by-azimuth map."""
    padded = np.pad(levels, ((1, 1), (0, 0)))
    is_top = (levels >= padded[:-2]) & (levels >= padded[2:]) & (levels >= 0.9 * levels.max())
    is_top &= (levels >= np.roll(levels, 1, axis=1)) & (levels >= np.roll(levels, -1, axis=1))
    tops = np.flatnonzero(is_top)
    return [int(index) for index in tops[np.argsort(-levels.flat[tops])][:8]]


def pattern_of(device: Device, orientation: str, site: Site) -> Pattern:
    """The device's pattern at its stated level. An unknown orientation is the unrotated one."""
    name = orientation.strip().upper()
    return Pattern(device, name if name in _ROTATIONS else "X", site, _scales(device, site))


@lru_cache(maxsize=64)
def _scales(device: Device, site: Site) -> tuple[float, float]:
    unscaled = Pattern(device, "X", site)
    found_db = [unscaled.maximum(name).field_dbuv_m for name in POLARIZATIONS]
    wanted_db = [device.horizontal_dbuv_m, device.vertical_dbuv_m]
    if device.peak_dbuv_m is not None:
        scale = 10 ** ((device.peak_dbuv_m - max(found_db)) / 20)
        return scale, scale
    if wanted_db == [None, None]:
        wanted_db = [DEMO_HORIZONTAL_DBUV_M, DEMO_VERTICAL_DBUV_M]
    # A polarization in which the dipoles radiate nothing cannot be scaled up to any level.
    scales = [
        10 ** ((wanted - found) / 20)
        for wanted, found in zip(wanted_db, found_db, strict=True)
        if wanted is not None and found > max(found_db) - 120
    ] or [0.0]
    return scales[0], scales[-1]

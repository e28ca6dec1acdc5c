"""Rooms and devices as labs have them, drawn at random."""

import cmath
import math
from dataclasses import replace

import numpy as np

from threemeter_sims.device import Device, Dipole, random_device
from threemeter_sims.scenario import Scenario, Surroundings

KINDS = ("fob", "box", "cable", "whip", "raised")
_ELEMENTS = 7  # the short dipoles that stand for one wire


def everyday_scenario(seed: int, frequency_mhz: float = 433.92) -> Scenario:
    """Echoes, a directional antenna, ramps, backlash and a late readout, and such a device."""
    uniform = np.random.default_rng([seed, 1]).uniform
    return Scenario(
        seed=seed,
        device=everyday_device(seed, frequency_mhz),
        surroundings=Surroundings(
            reflection=uniform(0.1, 0.25),
            reflection_phase_deg=uniform(0, 360),
            behind_table_m=uniform(1.5, 3),
            behind_antenna_m=uniform(1.5, 3),
            left_m=uniform(2, 3.5),
            right_m=uniform(2, 3.5),
            ceiling_m=uniform(5, 6.5),
            beamwidth_deg=uniform(55, 80),
            cross_polarization_db=uniform(17, 25),
            cross_phase_deg=uniform(0, 360),
        ),
        table_ramp_s=uniform(1, 2),
        mast_ramp_s=uniform(0.3, 1),
        table_backlash_deg=uniform(0.5, 1.5),
        readout_lag_s=uniform(0.05, 0.15),
    )


def everyday_device(seed: int, frequency_mhz: float = 433.92) -> Device:
    """A device of the kind `KINDS[seed % 5]`, 2 to 8 cm off the table's centre, at 85 dBµV/m.

    A fob is within 5 cm of its own centre and a box within 15 cm. The others are a fob with a
    cable that hangs from the table, with a leaning whip, or on a stand that no file mentions.
    """
    kind, uniform = KINDS[seed % len(KINDS)], np.random.default_rng([seed, 2]).uniform
    device = random_device(seed, frequency_mhz, 15.0 if kind == "box" else 5.0)
    dipoles, wavelength_cm = device.dipoles, 29_979.0 / frequency_mhz
    bearing, amplitude = uniform(0, math.tau), cmath.rect(uniform(0.5, 1.5), uniform(0, math.tau))
    if kind == "cable":
        edge = cmath.rect(uniform(10, 30), bearing)
        corners = [(0.0, 0.0, 0.0), (edge.real, edge.imag, 0.0)]
        corners.append((edge.real, edge.imag, -uniform(40, 75)))
        dipoles += _wire(np.array(corners), amplitude, wavelength_cm)
    elif kind == "whip":
        length_cm, lean = wavelength_cm * uniform(0.25, 0.5), uniform(0, math.pi / 2)
        tip = cmath.rect(length_cm * math.sin(lean), bearing)
        corners = [(0.0, 0.0, 0.0), (tip.real, tip.imag, length_cm * math.cos(lean))]
        dipoles += _wire(np.array(corners), 3 * amplitude, wavelength_cm)
    elif kind == "raised":
        device = replace(device, height_m=uniform(0.9, 1.5))
    shift = cmath.rect(uniform(2, 8), uniform(0, math.tau))
    moved = []
    for dipole in dipoles:
        x, y, z = dipole.position_cm
        moved.append(replace(dipole, position_cm=(x + shift.real, y + shift.imag, z)))
    return replace(device, dipoles=tuple(moved))


def _wire(corners_cm: np.ndarray, amplitude: complex, wavelength_cm: float) -> tuple[Dipole, ...]:
    """A bent wire with a standing wave of current, which is zero at its far end."""
    sides = np.diff(corners_cm, axis=0)
    ends_cm = np.concatenate([[0], np.linalg.norm(sides, axis=1).cumsum()])
    elements = []
    for along_cm in (np.arange(_ELEMENTS) + 0.5) / _ELEMENTS * ends_cm[-1]:
        x, y, z = (float(np.interp(along_cm, ends_cm, column)) for column in corners_cm.T)
        current = amplitude * math.sin(math.tau * (ends_cm[-1] - along_cm) / wavelength_cm)
        elements.append(
            Dipole(
                position_cm=(x, y, z),
                direction=tuple(sides[np.searchsorted(ends_cm, along_cm) - 1].tolist()),
                amplitude=max(2 * abs(current) / _ELEMENTS, 1e-6),
                phase_deg=math.degrees(cmath.phase(current)),
            )
        )
    return tuple(elements)

"""The constants between field strength, power and wavelength."""

import math

#: K in EIRP = E + 20 log d − K, from EIRP = (E d)² / 30 in watts, V/m and metres.
EXACT_EIRP_CONSTANT_DB = 90 + 10 * math.log10(30)
DIPOLE_GAIN_DBI = 2.15
LIGHT_M_PER_US = 299.792458
DBM_TO_DBUV = 90 + 10 * math.log10(50)


def wavelength_m(frequency_mhz: float) -> float:
    return LIGHT_M_PER_US / frequency_mhz

"""The figures of ISED RSS-102, Issues 5 and 6."""

from threemeter.rules.bands import Band

#: The first row also holds below its frequency, and the first and last columns beyond theirs.
FREQUENCIES_MHZ = (300, 450, 835, 1900, 2450, 3500, 5800)
SEPARATIONS_MM = (5, 10, 15, 20, 25, 30, 35, 40, 45, 50)

ISSUE_5_TABLE_1_MW = (
    (71, 101, 132, 162, 193, 223, 254, 284, 315, 345),
    (52, 70, 88, 106, 123, 141, 159, 177, 195, 213),
    (17, 30, 42, 55, 67, 80, 92, 105, 117, 130),
    (7, 10, 18, 34, 60, 99, 153, 225, 316, 431),
    (4, 7, 15, 30, 52, 83, 123, 173, 235, 309),
    (2, 6, 16, 32, 55, 86, 124, 170, 225, 290),
    (1, 6, 15, 27, 41, 56, 71, 85, 97, 106),
)

#: Not compared with the official text; see `rules.unchecked`.
ISSUE_6_TABLE_11_MW = (
    (45, 116, 139, 163, 189, 216, 246, 280, 319, 362),
    (32, 71, 87, 104, 124, 147, 175, 208, 248, 296),
    (21, 32, 41, 54, 72, 96, 129, 172, 228, 298),
    (6, 10, 18, 33, 57, 92, 138, 194, 257, 323),
    (3, 7, 16, 32, 56, 89, 128, 170, 209, 245),
    (2, 6, 15, 29, 50, 72, 94, 114, 134, 158),
    (1, 5, 13, 23, 32, 41, 54, 74, 102, 128),
)

LIMB_FACTOR = 2.5
CONTROLLED_USE_FACTOR = 5.0

#: Exempt EIRP beyond 20 cm. The text gives a shared edge to the band above it.
BEYOND_20_CM_W = (
    Band(0.003, 20, "1", lambda f: 1),
    Band(20, 48, "4.49 / sqrt(f_MHz)", lambda f: 4.49 / f**0.5),
    Band(48, 300, "0.6", lambda f: 0.6),
    Band(300, 6000, "0.0131 * f_MHz ** 0.6834", lambda f: 0.0131 * f**0.6834),
    Band(6000, 300_000, "5", lambda f: 5),
)

#: Reference levels for the general public.
REFERENCE_LEVELS_W_M2 = (
    Band(10, 20, "2", lambda f: 2),
    Band(20, 48, "8.944 / sqrt(f_MHz)", lambda f: 8.944 / f**0.5),
    Band(48, 300, "1.291", lambda f: 1.291),
    Band(300, 6000, "0.02619 * f_MHz ** 0.6834", lambda f: 0.02619 * f**0.6834),
    Band(6000, 15_000, "10", lambda f: 10),
)

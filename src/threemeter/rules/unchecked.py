"""Figures that were not compared with their official text. A lab's settings can clear each."""

from collections.abc import Collection, Iterable

from threemeter.analysis.notes import Note, NoteCode

UNCHECKED = {
    "kdb447498-v06-appendix-c": "the frequency factor below 100 MHz (KDB 447498 v06, Appendix C)",
    "kdb447498-v06-simultaneous": "the estimated SAR, SPLSR and MPE sums of KDB 447498 v06",
    "kdb447498-d04-5mm": "the use of 5 mm for a smaller separation (KDB 447498 D04)",
    "rss102-5-notes": "the notes to RSS-102 Issue 5, Table 1 (interpolation, factors, last column)",
    "rss102-6-table-11": "RSS-102 Issue 6, Table 11, with its notes",
    "rss102-simultaneous": "the estimated SAR, reference levels and exposure ratio of RSS-102",
    "rss102-reference-levels": "the reference levels for power density of RSS-102",
    "en62479-table-a1": "the low-power levels and the range of EN 62479, Table A.1",
    "rss-gen": "the restricted bands, general limits, detectors and 99 % bandwidth of RSS-Gen, "
    "and the bandwidth limit above 900 MHz of RSS-210",
}
#: Figures that results of version 0.1.0 flag, and that lab settings may still list.
SINCE_CHECKED = ("rss102-6-beyond-20cm",)


def still_unchecked(keys: Iterable[str], compared: Collection[str]) -> list[str]:
    return [key for key in dict.fromkeys(keys) if key not in compared]


def unchecked_note(key: str) -> Note:
    return Note(
        f"Unchecked figure: this rests on {UNCHECKED[key]}, not verified against the official "
        f'text. Compare it before filing, then list "{key}" as compared in the lab\'s settings.',
        NoteCode.UNCHECKED,
    )

"""Two tests on what the analyzer hears with no device: its own noise, and ambient signals."""

from threemeter.analysis.lines import lines_of, max_hold
from threemeter.jobs.check.items import Checklist
from threemeter.sequence.carrier import HEADROOM_DB
from threemeter.sequence.receiver import Receiver, View

_AMBIENT_SPAN_HZ = 4e6
_AMBIENT_SWEEPS = 4
_SILENCE_S = 0.1
_MOST_NAMED = 4


def check_averaging(checklist: Checklist, receiver: Receiver, channel_hz: float) -> None:
    rule = "1.05 dB above the voltage average"
    if receiver.averages_voltage(channel_hz):
        checklist.add("analyzer", "Averaging", "ok", f"on noise, RMS reads about {rule}")
        return
    checklist.add(
        "analyzer",
        "Averaging",
        "failed",
        f"On noise, RMS does not read {rule}: a detector averages on the wrong scale, and a "
        "pulsed signal would read low.",
        "Update the analyzer's firmware, or correct [detectors] in a dialect file.",
    )


def check_ambient(checklist: Checklist, receiver: Receiver, channel_hz: float) -> None:
    view = View(center_hz=channel_hz, span_hz=_AMBIENT_SPAN_HZ, rbw_hz=100e3, sweep_time_s=0.5)
    receiver.range_for(receiver.capture(view).highest_dbm + HEADROOM_DB)
    held = max_hold([receiver.capture(view) for _ in range(_AMBIENT_SWEEPS)][::-1])
    lines = lines_of(held, _SILENCE_S)[:_MOST_NAMED]
    if not lines:
        detail = (
            f"nothing within {_AMBIENT_SPAN_HZ / 2e6:g} MHz of the channel in "
            f"{_AMBIENT_SWEEPS * held.sweep_time_s:g} s, over noise of {held.noise_dbm:.0f} dBm"
        )
        checklist.add("analyzer", "Ambient", "ok", detail)
        return
    heard = ", ".join(
        f"{line.frequency_hz / 1e6:.2f} MHz at {line.level_dbm:.0f} dBm" for line in lines
    )
    checklist.add(
        "analyzer",
        "Ambient",
        "warning",
        f"On the air: {heard}, over noise of {held.noise_dbm:.0f} dBm.",
        "If the device or a reference is on, switch it off and check again. Otherwise close the "
        "door, or find the source: it could be taken for the device.",
    )

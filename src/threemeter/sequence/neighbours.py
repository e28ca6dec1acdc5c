"""Telling the device's signals near the channel from foreign ones: its own follow the table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from threemeter.analysis.checks import SHUT_OUT
from threemeter.analysis.envelope import Levels, heard, usual_dbm
from threemeter.analysis.lines import RESOLVED_HZ, Line, level_at, lines_of, max_hold
from threemeter.analysis.trace import Trace
from threemeter.errors import SignalError
from threemeter.sequence.carrier import HEADROOM_DB, Carrier
from threemeter.sequence.positioners import Positioners
from threemeter.sequence.receiver import Receiver, View
from threemeter.sequence.watch import LONGEST_BURST_S, sweeps

Flags = NDArray[np.bool_]

#: Holds a second channel 520 kHz away, as car keys have.
_SPAN_HZ = 1.3e6
#: Pulses that are further apart make a fine sweep of the surroundings take too long.
SLOW_DWELL_S = 0.3
_SLOW_AMBIENT_S = 90.0
_TWO_CHANNELS = 2.2  # pulses in each RBW, so that it meets one of each channel
_FOLLOWS_DB = 3.0
_ALIKE_DB = 2.5
_SAME_SOURCE_DB = 2.0  # sag and overshoot set two readings of one device this far apart
_PARTLY_DB = 0.9
_GONE_DB = 8.0
_CHANNEL_HZ = 250e3  # any nearer, and the device's sidebands would add to a foreign signal
_OFF_CENTRE_HZ = 110e3  # more than a resonator's tolerance
_COVERS_DB = 6.0
_MATTERS_DB = 35.0  # below the device: a steady signal this weak still adds to a low average
_TURN_DEG, _RISE_CM = 40.0, 45.0


def wide_view(carrier: Carrier, *, fine: bool = False) -> View:
    """The channel and its surroundings, in a filter as narrow as a quick sweep allows."""
    rbw_hz = 30e3 if fine or carrier.dwell_s < 0.06 else 100e3
    # Bursts may take turns on two channels, and such a device gets no finer look later.
    pulses = _TWO_CHANNELS if carrier.dwell_s > SLOW_DWELL_S and not carrier.rare else 1.2
    return carrier.swept(carrier.frequency_hz, _SPAN_HZ, rbw_hz, 1.0 if fine else pulses)


def hold_wide(receiver: Receiver, carrier: Carrier, view: View, seconds: float = 0.0) -> Trace:
    """A maximum hold that has met the carrier, and has lasted `seconds` at least."""
    found: list[Trace] = []
    for trace, elapsed_s in sweeps(receiver, view):
        found.append(trace)
        met = carrier.rare or level_at(trace, carrier.frequency_hz) > trace.noise_ceiling_dbm + 5
        if (met and elapsed_s >= seconds) or elapsed_s > seconds + 12:
            break
    if not carrier.rare and len(lines_of(max_hold(found), carrier.silence_s)) > 1:
        slower = carrier.swept(view.center_hz, view.span_hz, view.rbw_hz, _TWO_CHANNELS)
        found += [receiver.capture(slower) for _ in range(1 + receiver.listener.pausing)]
    return max_hold(found)


def hold_ambient(receiver: Receiver, positioners: Positioners, channel_hz: float) -> Trace:
    """What is on the air around the channel in either polarization, with the device off."""
    view = View(center_hz=channel_hz, span_hz=_SPAN_HZ, rbw_hz=30e3, sweep_time_s=1.0)
    receiver.range_for(receiver.capture(view).highest_dbm + HEADROOM_DB)
    found = []
    for turn in (False, True):
        if turn or positioners.mast.polarization() is None:
            _turn_antenna(positioners)
        found += [receiver.capture(view) for _ in range(2)]
        # A quick sweep seldom meets a burst. Zero span does, and then a slow sweep places it.
        listened = receiver.capture(View(center_hz=channel_hz, rbw_hz=1e6, sweep_time_s=4.0))
        if heard(listened) and listened.highest_dbm > max_hold(found).highest_dbm + 6:
            found.append(receiver.capture(replace(view, sweep_time_s=_SLOW_AMBIENT_S)))
    receiver.forget()
    return max_hold(found[::-1])


def look_around(
    receiver: Receiver, positioners: Positioners, before: Carrier, top_dbm: float, *, briefly: bool
) -> tuple[Carrier, Trace, bool]:
    """The carrier with any further signals, the spectrum, and whether the scans have missed one.

    Unless `briefly`, a device that pauses is watched into its next press. The axes come back.
    """
    listener = receiver.listener
    position, polarization = positioners.position, positioners.mast.polarization()
    cycle_s = listener.cycle_s + listener.longest_pause_s if listener.pausing else 0.0
    seconds = min(cycle_s, 40) if not briefly else min(listener.longest_pause_s + 1, cycle_s, 40)
    wide = hold_wide(receiver, before, wide_view(before, fine=True), seconds)
    lines = [line for line in lines_of(wide, before.silence_s) if line.level_dbm > top_dbm - 27]
    carrier = tell_apart(receiver, positioners, before, wide, lines, max(8, 2.2 * cycle_s))
    if polarization and (position, polarization) != (
        positioners.position,
        positioners.mast.polarization(),
    ):
        positioners.polarize(polarization)
        positioners.move(position)
        positioners.settle()
    own = [line for line in lines if line.is_among(carrier.own_hz)]
    stronger = bool(own) and own[0].level_dbm > level_at(wide, before.frequency_hz) + 0.6
    stronger = stronger and not own[0].is_among(before.own_hz)
    now, then = carrier.view(), before.view()
    retuned = now.rbw_hz != then.rbw_hz or abs(now.center_hz - then.center_hz) > now.rbw_hz / 20
    return carrier, wide, stronger or retuned


def tell_apart(
    receiver: Receiver,
    positioners: Positioners,
    carrier: Carrier,
    spectrum: Trace,
    lines: Sequence[Line],
    patience_s: float,
) -> Carrier:
    """Add each line to the carrier's own or foreign ones. This may move the axes.

    A line that does not come again within `patience_s` was a passing burst, and joins neither.
    """
    lines = [line for line in lines if not line.is_among(carrier.foreign_hz)]
    new = [line for line in lines if not line.is_among(carrier.own_hz)]
    own, foreign = new, list[Line]()
    if new and len(lines) > 1:
        seconds = max(0.3, (1.0 if carrier.rare else _TWO_CHANNELS) * carrier.dwell_s)
        view = View(center_hz=0, rbw_hz=spectrum.rbw_hz, sweep_time_s=seconds)
        meter = _Meter(receiver, view, max(patience_s, 1.5 * seconds))
        own, foreign = _by_motion(meter, positioners, meter.recurring(lines))
    # What follows the table, but lies far under the device's top, may be its sidebands.
    top_dbm = max((line.level_dbm for line in own), default=0.0)
    own = [line for line in own if line.level_dbm > top_dbm - 20]
    # A sweep that met only the flank of a known channel, as it came on, shows a line beside it.
    own_hz = [line.frequency_hz for line in own if not line.is_among(carrier.own_hz, RESOLVED_HZ)]
    foreign_hz = [line.frequency_hz for line in foreign if not line.is_among(carrier.own_hz)]
    return replace(
        carrier, own_hz=(*carrier.own_hz, *own_hz), foreign_hz=(*carrier.foreign_hz, *foreign_hz)
    )


def with_ambient(
    carrier: Carrier, spectrum: Trace, lines: Sequence[Line], ambient: Sequence[Line]
) -> Carrier:
    """What was on the air with the device off is foreign, unless the device now covers it."""
    if not carrier.own_hz:  # so the antenna stands where it stood for the ambient sweep
        _require_no_covered_channel(lines, ambient)
    on_a_skirt = [
        other
        for other in ambient
        if all(abs(other.frequency_hz - line.frequency_hz) > RESOLVED_HZ for line in lines)
        and abs(other.frequency_hz - spectrum.center_hz) < spectrum.span_hz / 2
        and (
            abs(level_at(spectrum, other.frequency_hz) - other.level_dbm) < 6
            or other.level_dbm > spectrum.highest_dbm - _MATTERS_DB
        )
    ]
    foreign_hz = [
        line.frequency_hz
        for line in (*lines, *on_a_skirt)
        if not line.is_among([*carrier.own_hz, *carrier.foreign_hz])
        and any(
            line.is_among([other.frequency_hz]) and line.level_dbm < other.level_dbm + 6
            for other in ambient
        )
    ]
    return replace(carrier, foreign_hz=(*carrier.foreign_hz, *foreign_hz))


def _require_no_covered_channel(lines: Sequence[Line], ambient: Sequence[Line]) -> None:
    """A strong foreign signal that has grown with the device on has a channel of it underneath."""
    ambient_hz = [other.frequency_hz for other in ambient]
    own = [line for line in lines if not line.is_among(ambient_hz, _CHANNEL_HZ)]
    for line in lines if own else ():
        under = [other.level_dbm for other in ambient if line.is_among([other.frequency_hz])]
        if under and own[0].level_dbm - 6 < max(under) < line.level_dbm - 2:
            raise _covering(line, "is stronger with the device on")


def require_every_channel(carrier: Carrier, lines: Sequence[Line]) -> None:
    """No neighbour may keep a channel out of the filter, or lie where one is to be expected."""
    if np.ptp(carrier.own_hz) > _CHANNEL_HZ and not carrier.spread_hz:
        raise SignalError(
            "A foreign signal leaves no room for a filter that holds all the device's channels.",
            SHUT_OUT,
            code="foreign",
        )
    own = [line for line in lines if line.is_among(carrier.own_hz)]
    offsets_hz = [hz - carrier.channel_hz for hz in carrier.own_hz]
    middle_hz = (min(offsets_hz) + max(offsets_hz)) / 2
    for line in lines if abs(middle_hz) > _OFF_CENTRE_HZ else ():
        opposite = line.is_among([carrier.channel_hz - middle_hz], RESOLVED_HZ + np.ptp(offsets_hz))
        is_strong = line.level_dbm > own[0].level_dbm - _COVERS_DB
        if opposite and is_strong and line.is_among(carrier.foreign_hz):
            raise _covering(line, "is as far to one side of the channel as the device to the other")


def only_foreign(lines: Sequence[Line]) -> SignalError:
    where = ", ".join(f"{line.frequency_hz / 1e6:.3f}" for line in lines)
    return SignalError(
        f"The device was not heard. What is on the air, at {where} MHz, is foreign: it does not "
        "come from the table.",
        "Check that the device is transmitting, and switch off other transmitters nearby.",
        code="foreign",
    )


def _by_motion(
    meter: "_Meter", positioners: Positioners, lines: list[Line]
) -> tuple[list[Line], list[Line]]:
    """The lines that change as the device does when the geometry changes, and those that do not."""
    if len(lines) < 2:
        return lines, []
    _turn_antenna(positioners)  # the quickest change, and enough if all are one device's
    turned_db = meter.changes_db(lines)
    together = _contrast_db(turned_db) < _ALIKE_DB and abs(turned_db).min() > _FOLLOWS_DB
    if not together or turned_db.max() < 0:  # the other polarization may be a null
        _turn_antenna(positioners)
    if together:
        return lines, []
    region, (start_deg, start_cm) = positioners.region, positioners.position
    turn_deg = _TURN_DEG if start_deg < sum(region.azimuth_deg) / 2 else -_TURN_DEG
    rise_cm = _RISE_CM if start_cm < sum(region.height_cm) / 2 else -_RISE_CM
    changes_db, by_table = turned_db, False
    # The table decides. Polarization and height do so only for a device that radiates all round.
    for turns, rises in ((1, 0), (2, 0), (3, 0), (4, 0), (4, 1), (4, 2)):
        if rises and _contrast_db(changes_db) > _FOLLOWS_DB:
            break
        positioners.move((start_deg + turns * turn_deg, start_cm + rises * rise_cm))
        positioners.settle()
        found_db = meter.changes_db(lines)
        if (
            _contrast_db(found_db) > _FOLLOWS_DB
        ):  # a passing burst may have stood in for one of them
            positioners.clock.sleep(LONGEST_BURST_S)
            found_db = min(found_db, meter.changes_db(lines), key=_contrast_db)
        if abs(found_db).max() > _FOLLOWS_DB + 1:
            changes_db, by_table = found_db, not rises
            break
        changes_db = max(changes_db, found_db, key=_contrast_db)
    if _contrast_db(changes_db) < _SAME_SOURCE_DB:
        return lines, []  # one source. If its pattern is flat, the proof of the axes will place it
    share = 0.25 if by_table else 0.5  # a foreign signal does answer to the antenna
    follows = abs(changes_db) > max(_FOLLOWS_DB - 1, share * abs(changes_db).max())
    own = [line for line, yes in zip(lines, follows, strict=True) if yes]
    apart = [
        line
        for line in lines
        if all(abs(line.frequency_hz - one.frequency_hz) > RESOLVED_HZ for one in own)
    ]
    if by_table:
        lead_db = changes_db[abs(changes_db).argmax()]
        for line, change_db in zip(lines, changes_db * np.sign(lead_db), strict=True):
            if line in apart and change_db > _PARTLY_DB and _could_cover(line, own):
                raise _covering(line, "follows the table in part")
    return own, apart


def _could_cover(line: Line, own: Sequence[Line]) -> bool:
    """Whether it is strong enough to hide a second channel, and clear of the device's sidebands."""
    far = not line.is_among([one.frequency_hz for one in own], _CHANNEL_HZ)
    return far and line.level_dbm > max(one.level_dbm for one in own) - 3


def _covering(line: Line, evidence: str) -> SignalError:
    return SignalError(
        f"A foreign signal at {line.frequency_hz / 1e6:.3f} MHz {evidence}, so it may cover a "
        "second channel of the device.",
        SHUT_OUT,
        code="foreign",
    )


def _contrast_db(changes_db: Levels) -> float:
    return float(np.ptp(changes_db))


@dataclass(frozen=True)
class _Meter:
    """Reads each line in zero span, where a burst cannot come while the sweep is elsewhere."""

    receiver: Receiver
    view: View
    patience_s: float

    def recurring(self, lines: Sequence[Line]) -> list[Line]:
        """Those that come again, each at its level now. The others were passing bursts."""
        held_dbm = np.array([line.level_dbm for line in lines])
        levels_dbm = self._levels_dbm(lines, lambda now: now < held_dbm - _GONE_DB)
        return [
            replace(line, level_dbm=float(level_dbm))
            for line, level_dbm in zip(lines, levels_dbm, strict=True)
            if level_dbm >= line.level_dbm - _GONE_DB
        ]

    def changes_db(self, lines: Sequence[Line]) -> Levels:
        """A line that has sunk into the noise counts as 20 dB down."""
        before_dbm = np.array([line.level_dbm for line in lines])

        def lagging(now_dbm: Levels) -> Flags:
            changes_db = now_dbm - before_dbm
            behind: Flags = ~np.isfinite(changes_db) | (changes_db < changes_db.max() - _GONE_DB)
            return behind

        changes_db: Levels = self._levels_dbm(lines, lagging) - before_dbm
        return changes_db.clip(-20)

    def _levels_dbm(self, lines: Sequence[Line], lagging: Callable[[Levels], Flags]) -> Levels:
        """A line that is `lagging` is waited for: its channel may be silent for a whole press."""
        seen: list[list[float]] = [[] for _ in lines]
        levels_dbm, waited_s = np.full(len(lines), -np.inf), np.zeros(len(lines))
        wanted = np.ones(len(lines), dtype=bool)
        before_dbm = [line.level_dbm for line in lines]
        with self.receiver.listener.deaf():
            while wanted.any():
                for index in np.flatnonzero(wanted).tolist():
                    seconds = max(self.view.sweep_time_s, min(waited_s[index], 3.0))
                    view = replace(self.view, center_hz=lines[index].frequency_hz)
                    trace = self.receiver.capture(replace(view, sweep_time_s=seconds))
                    waited_s[index] += seconds
                    if trace.highest_dbm > trace.noise_ceiling_dbm + 3:
                        seen[index].append(usual_dbm(trace, 0.025, within_db=6))
                        # A line that is still there as it was has not risen: it was overlaid.
                        same = [x for x in seen[index] if abs(x - before_dbm[index]) < 1]
                        levels_dbm[index] = max(same if len(same) > 1 else seen[index])
                # One high reading may be a passing burst, so each is read until two agree.
                pairs = zip(seen, levels_dbm, strict=True)
                unsure = np.array([sum(abs(x - top) < 1.5 for x in one) < 2 for one, top in pairs])
                wanted = (lagging(levels_dbm) | unsure) & (waited_s < self.patience_s)
        return np.where(unsure, np.minimum(levels_dbm, before_dbm), levels_dbm)


def _turn_antenna(positioners: Positioners) -> None:
    positioners.polarize(
        "horizontal" if positioners.mast.polarization() == "vertical" else "vertical"
    )
    positioners.settle()

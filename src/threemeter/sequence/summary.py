"""What has been learnt of a transmitter and its neighbours, as a step for the record."""

from collections.abc import Sequence

from threemeter.analysis.lines import Line, filter_loss_db
from threemeter.analysis.readings import Observed
from threemeter.sequence.carrier import Carrier
from threemeter.sequence.listener import Listener

_IN_THE_FILTER_HZ = 120e3


def observed(
    names: tuple[str, str],
    listener: Listener,
    carrier: Carrier,
    ambient: Sequence[Line],
    no_azimuth: str | None,
) -> Observed:
    """`names` are the transmitter's and the orientation's."""
    levels_dbm = [
        line.level_dbm
        for line in ambient
        if min(abs(line.frequency_hz - hz) for hz in carrier.own_hz) < _IN_THE_FILTER_HZ
        and not line.is_among(carrier.foreign_hz)
    ]
    view = carrier.whole_view()
    levels_dbm += [  # what the filter's skirt lets in of those that are kept out
        line.level_dbm - loss_db
        for line in ambient
        if line.is_among(carrier.foreign_hz)
        and (loss_db := filter_loss_db(view.center_hz, view.rbw_hz, line.frequency_hz)) < 60
    ]
    levels_dbm += [level] if (level := listener.foreign_level_dbm) is not None else []
    return Observed(
        *names,
        observed_s=listener.take_observed_s(),
        pauses=len(listener.pauses),
        longest_pause_s=round(listener.longest_pause_s, 2),
        starts_captured=listener.starts_captured,
        swing_db=round(listener.worst_swing_db, 3),
        foreign_bursts=listener.foreign_bursts,
        foreign_level_dbm=max(levels_dbm, default=None),
        foreign_burst_dbm=listener.foreign_burst_dbm,
        own_hz=carrier.own_hz,
        foreign_hz=carrier.foreign_hz,
        no_azimuth=no_azimuth,
    )

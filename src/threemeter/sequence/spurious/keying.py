"""What the scan for spurious emissions takes over from the measurement of the fundamental."""

from dataclasses import dataclass

from threemeter.analysis import checks, observation
from threemeter.analysis.bandwidth import bandwidth_of
from threemeter.analysis.duty import duty_of
from threemeter.analysis.readings import AverageRead, Observed, PeakRead, SpectrumRead, SpuriousRead
from threemeter.sequence.carrier import Carrier
from threemeter.sequence.session import Eut, Session

_USUAL_BANDWIDTH_HZ = 100e3
_USUAL_SILENCE_S = 0.12
_SWING_DB = 0.3


@dataclass(frozen=True, kw_only=True)
class Keying:
    carrier_hz: float
    #: The highest reading of the carrier, on its own path and in this orientation.
    strongest_dbm: float
    bandwidth_hz: float
    #: Any stretch this long holds a pulse.
    dwell_s: float
    on_share: float
    #: The share of the worst 100 ms.
    worst_share: float = 1.0
    longest_pause_s: float = 0.0
    #: How far a transmission's start stands above its end, and how long one press takes.
    swing_db: float = 0.0
    cycle_s: float = 0.0

    @property
    def standing_s(self) -> float:
        """A capture this long holds several pulses, even if the device pauses in it."""
        return max(0.4, 3 * self.dwell_s, 1.5 * self.longest_pause_s)


def keying_of(session: Session, eut: Eut, orientation: str) -> Keying:
    """From the finished steps, since the carrier may not be heard on the path that is rigged."""
    peak = checks.strongest(session.steps(PeakRead, eut.name, orientation))
    spectra, averages = session.steps(SpectrumRead, eut.name), session.steps(AverageRead, eut.name)
    silence_s = spectra[0].silence_s if spectra else _USUAL_SILENCE_S
    dwell_s = (eut.carrier or Carrier(0, 0, silence_s)).dwell_s
    duty = duty_of(averages) if averages else None
    on_share = float(duty.on_share.clip(0, 1).mean()) if duty else 1.0
    if earlier := session.steps(SpuriousRead, eut.name):  # before any prompt for normal pulses
        dwell_s, on_share = earlier[0].dwell_s, earlier[0].on_share
    bandwidth = bandwidth_of(spectra[0].trace, silence_s) if spectra else None
    observed = observation.combined(session.steps(Observed, eut.name))
    is_pausing = observed is not None and observed.pauses > 1
    swing_db = observed.swing_db if observed and observed.swing_db > _SWING_DB else 0.0
    # A resumed run has only the record, in which a pause may have gone unheard.
    cycle_s = min(observed.observed_s / max(observed.pauses, 1), 60.0) if observed else 0.0
    return Keying(
        carrier_hz=peak.trace.center_hz,
        strongest_dbm=peak.trace.highest_dbm,
        bandwidth_hz=bandwidth.width_hz
        if bandwidth and bandwidth.resolved
        else _USUAL_BANDWIDTH_HZ,
        dwell_s=dwell_s,
        on_share=round(on_share, 4),
        worst_share=duty.cycle if duty else 1.0,
        longest_pause_s=observed.longest_pause_s if observed and is_pausing else 0.0,
        swing_db=swing_db,
        cycle_s=eut.listener.cycle_s or cycle_s,
    )

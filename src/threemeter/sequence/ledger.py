"""What one orientation has read so far, and which readings it still owes."""

from dataclasses import dataclass

from threemeter.analysis import checks
from threemeter.analysis.duty import RIPPLE_DB, duty_of
from threemeter.analysis.lines import Line, lines_of
from threemeter.analysis.measurement import Polarization
from threemeter.analysis.readings import AmbientRead, AverageRead, PeakRead, S
from threemeter.sequence.references import SWING_DB
from threemeter.sequence.session import Eut, Session

_LEAK_SNR_DB = 55.0


@dataclass
class Ledger:
    session: Session
    eut: Eut
    orientation: str
    #: What the device had shown when its duty cycle was last read.
    habits_at_duty: tuple[bool, ...] | None = None

    def steps(self, kind: type[S]) -> list[S]:
        """Of every orientation."""
        return self.session.steps(kind, self.eut.name)

    @property
    def ambient(self) -> list[Line]:
        return [line for step in self.steps(AmbientRead) for line in lines_of(step.trace, 0)]

    @property
    def peaks(self) -> dict[Polarization, PeakRead]:
        """The latest of each polarization in this orientation."""
        found = self.session.steps(PeakRead, self.eut.name, self.orientation)
        return {step.polarization: step for step in found}

    @property
    def strongest(self) -> PeakRead:
        return checks.strongest(list(self.peaks.values()))

    @property
    def lacks_duty(self) -> bool:
        read = self.session.steps(AverageRead, self.eut.name, self.orientation)
        return self.session.method.duty == "measure" and not read

    @property
    def owes_duty(self) -> bool:
        """Once both polarizations are read: whether the stronger must give the duty cycle."""
        is_strongest = self.strongest is checks.strongest(self.steps(PeakRead))
        lacking = self.eut.bandwidth_outdated or not self.steps(AverageRead)
        return (
            (self.lacks_duty and (is_strongest or lacking))
            or self._duty_was_faint
            or self.habits_at_duty not in (None, self.eut.listener.habits)
        )

    def outdated_peaks(self) -> list[PeakRead]:
        """Those that lack the device's highest pulses, and might be the strongest with them."""
        swing_db, best = self.eut.listener.worst_swing_db, self.strongest.trace
        return [
            found
            for found in self.peaks.values()
            if swing_db > SWING_DB
            and (found.trace.rbw_hz < best.rbw_hz or not found.complete)
            and found.trace.highest_dbm + swing_db > best.highest_dbm
        ]

    @property
    def _duty_was_faint(self) -> bool:
        """Whether a stronger maximum could show what noise, or a foreign signal, has hidden."""
        averages = self.steps(AverageRead)
        if not averages or self.session.method.duty != "measure":
            return False
        read = [step.peak for step in averages]
        gain_db = self.strongest.trace.highest_dbm - max(trace.highest_dbm for trace in read)
        # With a foreign signal in it, an average is a safe bound only where it was read.
        if gain_db > 0.5 and duty_of(averages).ripple_db > RIPPLE_DB:
            return True
        return gain_db > 6 and max(map(checks.snr_db, read)) < _LEAK_SNR_DB

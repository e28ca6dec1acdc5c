"""The levels of an unfinished run, from the product's own reduction and rules. No verdicts."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from threemeter.analysis.figures import quantity
from threemeter.analysis.measurement import Measurement
from threemeter.analysis.readings import AverageRead, Finished, PeakRead, Sample
from threemeter.analysis.reduction import Reduction
from threemeter.analysis.trace import peak_of
from threemeter.errors import ThreemeterError
from threemeter.inputs.plan import Plan
from threemeter.record.inputs import ChamberFile
from threemeter.result.decision import Decision
from threemeter.result.transmitter import judge_transmitter
from threemeter.sequence.events import Began


class SoFar:
    """Of the transmitter that `step` measures. `samples` are those of the search under way."""

    def __init__(
        self,
        plan: Plan,
        bench: ChamberFile,
        step: Began,
        finished: Sequence[Finished],
        samples: Sequence[Sample],
    ) -> None:
        self._step, self._samples = step, samples
        self._transmitter = next(t for t in plan.transmitter if t.name == step.transmitter)
        self._reduction = Reduction(
            steps=[done for done in finished if done.transmitter == step.transmitter],
            chain=bench.chain,
            channel_mhz=self._transmitter.frequency_mhz,
            distance_m=bench.chamber.distance_m,
            declared_pulses_us=plan.measurement.pulses_us,
        )

    def view(self) -> dict[str, Any]:
        scans = [self._read(peak) for peak in self._reduction.peaks]
        if self._samples and self._step.polarization:
            scans.append(self._under_way(self._step.polarization))
        best = max(scans, key=lambda scan: scan["peak_dbuv_m"], default=None)
        return {
            "distance_m": self._reduction.distance_m,
            "scans": scans,
            "best": best and scans.index(best),
            "limits": list(self._limits(best["peak_dbuv_m"])) if best else [],
        }

    def _read(self, peak: PeakRead) -> dict[str, Any]:
        top = Sample(0.0, peak.azimuth_deg, peak.height_cm, peak_of(peak.trace).level_dbm)
        cuts = (peak.azimuth_cut, peak.height_cut)
        return {**self._scan(peak.orientation, peak.polarization, top, *cuts), "finished": True}

    def _under_way(self, polarization: str) -> dict[str, Any]:
        """The highest sample at each degree and each centimetre."""
        rising = sorted(self._samples, key=lambda sample: sample.level_dbm)
        by_angle = {round(sample.azimuth_deg): sample.level_dbm for sample in rising}
        by_height = {round(sample.height_cm): sample.level_dbm for sample in rising}
        cuts = (by_angle.items(), by_height.items())
        scan = self._scan(self._step.orientation, polarization, rising[-1], *cuts)
        return {**scan, "finished": False}

    def _scan(
        self,
        orientation: str,
        polarization: str,
        top: Sample,
        azimuth: Iterable[tuple[float, float]],
        height: Iterable[tuple[float, float]],
    ) -> dict[str, Any]:
        offset_db = self._reduction.field_dbuv_m(0, polarization)
        return {
            "orientation": orientation,
            "polarization": polarization,
            "azimuth_deg": top.azimuth_deg,
            "height_cm": top.height_cm,
            "peak_dbuv_m": top.level_dbm + offset_db,
            "azimuth": [[deg, round(dbm + offset_db, 2)] for deg, dbm in azimuth],
            "height": [[cm, round(dbm + offset_db, 2)] for cm, dbm in height],
        }

    def _pulse_duty_cycle(self) -> float | None:
        reduction = self._reduction
        if not any(isinstance(step, AverageRead) for step in reduction.steps):
            return None
        try:
            return reduction.declared_cycle or reduction.duty.cycle
        except ThreemeterError:  # the run itself ends on this, and says why
            return None

    def _limits(self, peak_dbuv_m: float) -> Iterator[dict[str, Any]]:
        cycle = self._pulse_duty_cycle()
        measurement = Measurement(
            peak_dbuv_m=peak_dbuv_m,
            distance_m=self._reduction.distance_m,
            readings=(),
            pulse_duty_cycle=cycle,
            unbroken=cycle is not None and self._reduction.duty.unbroken,
        )
        entry = judge_transmitter(self._transmitter, measurement, Decision()).entry
        for finding in entry["findings"]:
            rule = finding["rule"]
            if "peak_limit_dbuv_m" in finding:
                for name in ("peak", "average"):
                    known = name == "peak" or cycle is not None
                    yield {
                        "label": f"{rule}, {name}",
                        "level": quantity(finding[f"{name}_dbuv_m"], "dBµV/m") if known else None,
                        "limit": quantity(finding[f"{name}_limit_dbuv_m"], "dBµV/m"),
                        "margin_db": finding[f"{name}_margin_db"] if known else None,
                    }
            elif finding.get("threshold_mw") is not None:
                yield {
                    "label": rule,
                    "level": quantity(finding["power_mw"], "mW"),
                    "limit": quantity(finding["threshold_mw"], "mW"),
                    "margin_db": finding.get("margin_db"),
                }

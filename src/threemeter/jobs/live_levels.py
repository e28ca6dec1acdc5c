"""The levels of an unfinished run, from the product's own reduction and rules. No verdicts."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from threemeter.analysis.cuts import measured_cuts
from threemeter.analysis.measurement import Measurement
from threemeter.analysis.readings import AverageRead, Finished, PeakRead, Sample
from threemeter.analysis.trace import peak_of
from threemeter.errors import ThreemeterError
from threemeter.events import Began
from threemeter.figures import quantity
from threemeter.inputs.plan import Plan
from threemeter.jobs.recompute import reductions_of
from threemeter.record.inputs import ChamberFile
from threemeter.result.decision import Decision
from threemeter.result.transmitter import judge_transmitter


class LiveLevels:
    """Of the transmitter that `step` measures. `samples` are those of the search under way."""

    def __init__(
        self,
        plan: Plan,
        chamber_file: ChamberFile,
        step: Began,
        finished: Sequence[Finished],
        samples: Sequence[Sample],
    ) -> None:
        self._step, self._samples = step, samples
        self._transmitter = next(t for t in plan.transmitter if t.name == step.transmitter)
        self._reduction = reductions_of(plan, chamber_file, finished)[step.transmitter]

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
        return self._scan(peak.orientation, peak.polarization, top, peak.samples, finished=True)

    def _under_way(self, polarization: str) -> dict[str, Any]:
        top = max(self._samples, key=lambda sample: sample.level_dbm)
        return self._scan(self._step.orientation, polarization, top, self._samples, finished=False)

    def _scan(
        self,
        orientation: str,
        polarization: str,
        top: Sample,
        samples: Iterable[Sample],
        finished: bool,
    ) -> dict[str, Any]:
        """Until it is finished, every sample is shown; then those on the cuts through `top`."""
        offset_db = self._reduction.field_dbuv_m(0, polarization)
        points = [(s.azimuth_deg, s.height_cm, round(s.level_dbm + offset_db, 2)) for s in samples]
        if finished:
            around, upward = measured_cuts(points, top.azimuth_deg, top.height_cm)
        else:
            points.sort(key=lambda point: point[2])
            around = [list({float(round(deg)): db for deg, _, db in points}.items())]
            upward = [list({float(round(cm)): db for _, cm, db in points}.items())]
        return {
            "orientation": orientation,
            "polarization": polarization,
            "azimuth_deg": top.azimuth_deg,
            "height_cm": top.height_cm,
            "peak_dbuv_m": top.level_dbm + offset_db,
            "azimuth_segments": around,
            "height_segments": upward,
            "finished": finished,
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
        for finding in entry.findings:
            for one in finding.comparisons:
                if (
                    one.limit is None
                    or one.margin_db is None
                    or finding.test in ("spurious", "timing")
                ):
                    continue
                known = cycle is not None or one.limit != finding.average_limit_dbuv_m
                yield {
                    "label": f"{finding.rule}, {one.quantity}" if finding.test else finding.rule,
                    "level": quantity(one.value, one.unit) if known else None,
                    "limit": quantity(one.limit, one.unit),
                    "margin_db": one.margin_db if known else None,
                }

"""The typed result. Each field is a key of its JSON; see `codec.py`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from threemeter.analysis.measurement import Measurement
from threemeter.analysis.notes import Note
from threemeter.analysis.step import Step
from threemeter.inputs.plan import Device, Report
from threemeter.rules.finding import Finding

FORMAT = 1
Origin = Literal["measured", "declared", "assumed", "derived"]
AuditStatus = Literal["agrees", "explained", "wrong"]


class Input(NamedTuple):
    key: str
    label: str
    value: float | str
    unit: str
    origin: Origin


class AuditMark(NamedTuple):
    """A figure that a filing prints, held against our own."""

    figure: str
    printed: float | str
    computed: float | str | None
    status: AuditStatus
    summary: str
    error_db: float | None = None


@dataclass(frozen=True, kw_only=True)
class TransmitterResult:
    """One transmitter. Its levels in dBm and mW are before tune-up and duty cycle."""

    row: int | None = None
    name: str
    radio: str | None = None
    frequency_mhz: float
    frequency_range_mhz: tuple[float, float] | None = None
    modulation: str | None = None
    antenna: str | None = None
    diversity: str | None = None
    gain_dbi: float | None = None
    separation_mm: float | None = None
    exposure: str
    population: str
    sar_w_kg: float | None = None
    activation: str | None = None
    field_dbuv_m: float | None = None
    average_dbuv_m: float | None = None
    pulse_duty_cycle: float | None = None
    bandwidth_20db_khz: float | None = None
    distance_m: float | None = None
    duty_cycle: float | None = None
    eirp_dbm: float | None = None
    eirp_mw: float | None = None
    erp_dbm: float | None = None
    conducted_dbm: float | None = None
    conducted_mw: float | None = None
    inputs: tuple[Input, ...]
    steps: tuple[Step, ...]
    findings: tuple[Finding, ...]
    notes: tuple[Note, ...]
    measurement: Measurement | None = None
    #: Of a table's row: its cells that were not read, and the marks on its printed figures.
    carried: Mapping[str, str] | None = None
    audit: tuple[AuditMark, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class BadRow:
    row: int
    name: str
    error: str
    carried: Mapping[str, str] | None = None


class HeadingRead(NamedTuple):
    """A heading of a transmitter table, and how it was understood."""

    heading: str
    meaning: str


class BudgetLine(NamedTuple):
    name: str
    half_width_db: float
    distribution: str
    divisor: float
    standard_db: float


@dataclass(frozen=True, kw_only=True)
class Uncertainty:
    decision_rule: Literal["simple-acceptance", "guard-band"]
    guard_band_db: float
    expanded_db: float | None
    combined_db: float | None = None
    coverage_factor: float | None = None
    budget: tuple[BudgetLine, ...]
    statement: str


@dataclass(frozen=True, kw_only=True)
class Equipment:
    role: str
    name: str | None
    serial: str | None
    calibration_due: str | None
    reported_serial: str | None = None
    driver: str | None = None
    identity: str | None = None


class PathSummary(NamedTuple):
    name: str
    range_mhz: tuple[float, float]
    distance_m: float
    table_height_cm: float | None


@dataclass(frozen=True, kw_only=True)
class BenchSummary:
    name: str | None
    site: str | None
    distance_m: float
    table_height_cm: float | None
    equipment: tuple[Equipment, ...]
    analyzer_state: Mapping[str, str | float | bool | None]
    #: The chamber's named receive paths.
    paths: tuple[PathSummary, ...] = ()


class RunBreak(NamedTuple):
    resumed: str
    cause: str | None


class PhotoFile(NamedTuple):
    #: Relative to the run's folder.
    file: str
    caption: str | None = None


class Amendment(NamedTuple):
    """A key of the plan in which a derived run differs from its source."""

    key: str
    before: object
    after: object


@dataclass(frozen=True)
class SourceRun:
    run_id: str
    hash: str


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """All that a result says. The fields from `run` on are those of a stored run."""

    format: int = FORMAT
    ok: bool
    simulated: bool
    conclusion: str
    device: Device
    report: Report
    transmitters: tuple[TransmitterResult, ...]
    bad_rows: tuple[BadRow, ...] | None = None
    headings: tuple[HeadingRead, ...] | None = None
    simultaneous: tuple[Finding, ...]
    simultaneous_statement: str
    uncertainty: Uncertainty
    notes: tuple[Note, ...]
    run: str | None = None
    run_id: str | None = None
    kind: str | None = None
    software: str | None = None
    started: str | None = None
    finished: str | None = None
    #: When the readings were complete. A derived run has that of its source.
    measurement_ended: str | None = None
    breaks: tuple[RunBreak, ...] | None = None
    derived_from: SourceRun | None = None
    run_notes: tuple[Note, ...] | None = None
    bench: BenchSummary | None = None
    photos: tuple[PhotoFile, ...] | None = None
    changes: tuple[Amendment, ...] | None = None

    @property
    def findings(self) -> list[Finding]:
        """Every transmitter's findings, and then those on transmitters together."""
        return [*(found for one in self.transmitters for found in one.findings), *self.simultaneous]

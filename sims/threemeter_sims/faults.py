"""Faults that a test can ask for, and the book that says when each is due."""

from collections import Counter
from typing import Annotated, Literal

from pydantic import Field, ValidationInfo, field_validator
from pydantic.dataclasses import dataclass

from threemeter_sims.values import STRICT, Flag, Positive

_LINK_KINDS = ("late-reply", "link-drop", "transport-error", "closed-port")
_AXIS_KINDS = (*_LINK_KINDS, "stall", "latched-fault", "lost-command", "nonsense-reply")
FAULT_KINDS: dict[str, tuple[str, ...]] = {
    "analyzer": (
        *_LINK_KINDS,
        "telnet",
        "invalid-level",
        "stray-bytes",
        "short-block",
        "no-final-lf",
        "wrong-byte-order",
        "early-done",
        "old-trace",
        "queued-error",
        "no-trigger",
    ),
    "turntable": _AXIS_KINDS,
    "mast": _AXIS_KINDS,
}
#: What somebody does at the analyzer's front panel.
MEDDLING = (
    *("external-gain", "correction", "complex-correction", "noise-floor-extension", "retune"),
    *("bandwidth", "detector", "average-type", "trace-mode", "unit", "impedance"),
)
_CONTROLLER_KINDS = (
    *("settings-lost", "encoder-failure", "stray-error", "cut-reply"),
    *("no-ok", "other-framing", "shared-busy"),
)
#: Faults and habits of a bench whose link is sound. Not every make can have each.
QUIET_FAULT_KINDS: dict[str, tuple[str, ...]] = {
    "analyzer": (
        *MEDDLING,
        *("failed-alignment", "uncalibrated", "log-average", "attenuator-error", "preamp-error"),
        *("aligning", "mute", "opc-zero", "stale-flag", "one-behind", "block-padding", "needs-gap"),
    ),
    "turntable": _CONTROLLER_KINDS,
    "mast": (*_CONTROLLER_KINDS, "inches", "no-air"),
}


@dataclass(frozen=True, config=STRICT)
class Fault:
    """Fires at the first command, from the instrument's `at_command`th on, that it can apply to.

    A persistent fault fires at every such command. `duration_s` is how long a dropped link
    refuses to reconnect, or an analyzer is busy. `size` is in dB, Hz or seconds, as the kind needs.
    """

    kind: str
    instrument: Literal["analyzer", "turntable", "mast"] = "analyzer"
    at_command: Annotated[int, Field(strict=True, ge=0)] = 1
    persistent: Flag = False
    duration_s: Positive = 3.0
    size: Positive | None = None

    @field_validator("instrument")
    @classmethod
    def _suffers_that_kind(cls, instrument: str, info: ValidationInfo) -> str:
        kinds = FAULT_KINDS[instrument] + QUIET_FAULT_KINDS[instrument]
        if "kind" in info.data and info.data["kind"] not in kinds:
            raise ValueError(
                f"the {instrument} has no fault {info.data['kind']!r}; it has {', '.join(kinds)}"
            )
        return instrument


class FaultBook:
    """Counts each instrument's commands and hands out the faults that are due."""

    def __init__(self, faults: tuple[Fault, ...]) -> None:
        self.waiting = list(faults)
        self.fired: list[Fault] = []
        self.commands = Counter(dict.fromkeys(FAULT_KINDS, 0))

    def take(self, instrument: str, kind: str, *, ahead: int = 0) -> Fault | None:
        """Fire a fault of this kind if one is due now, or within `ahead` commands."""
        for fault in self.waiting:
            wanted = fault.kind == kind and fault.instrument == instrument
            if wanted and fault.at_command <= self.commands[instrument] + ahead:
                if not fault.persistent:
                    self.waiting.remove(fault)
                if fault not in self.fired:
                    self.fired.append(fault)
                return fault
        return None

    def lasting(self, instrument: str, kind: str) -> Fault | None:
        """A fault of this kind that has fired before, or is due by the next command."""
        for fault in self.fired:
            if fault.kind == kind and fault.instrument == instrument:
                return fault
        return self.take(instrument, kind, ahead=1)

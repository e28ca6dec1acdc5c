"""The `[measurement]` table of a plan: how its transmitters are to be measured."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, field_validator, model_validator

from threemeter.inputs.schema import AnyCase, Number, Section

_Microseconds = Annotated[Number, Field(ge=0, le=1e9)]


_Test = Annotated[Literal["fundamental", "spurious", "timing"], AnyCase]


class Method(Section):
    tests: Annotated[tuple[_Test, ...], Field(min_length=1)] = ("fundamental",)
    """What to measure. The other tests rest on the fundamental, so that is always measured."""
    orientations: Annotated[tuple[str, ...], Field(min_length=1, max_length=24)] = ("X", "Y", "Z")
    """A name for each way in which the device is laid on the table."""
    azimuth_step_deg: Annotated[Number, Field(ge=1, le=180)] | None = None
    """Search on a stepped grid, with this angle between its points."""
    height_step_cm: Annotated[Number, Field(ge=2, le=300)] | None = None
    """Search on a stepped grid, with this height between its points."""
    azimuths_deg: Annotated[tuple[Number, ...], Field(min_length=1, max_length=361)] | None = None
    """Search on a stepped grid, at just these angles."""
    heights_cm: Annotated[tuple[Number, ...], Field(min_length=1, max_length=151)] | None = None
    """Search on a stepped grid, at just these heights."""
    pattern_cuts: StrictBool = False
    """Add one whole turn and one whole height scan through each maximum, for the plots."""
    burst_interval_s: Annotated[Number, Field(gt=0, le=120)] | None = None
    """The time from the start of one burst to the next, if that is more than a second."""
    duty: Annotated[Literal["measure", "prompt"], AnyCase] = "measure"
    """With "prompt", the duty cycle is read in a step of its own, after asking you."""
    pulses_us: Annotated[
        tuple[tuple[_Microseconds, _Microseconds], ...] | None,
        Field(min_length=1, max_length=100_000),
    ] = None
    """Declared pairs of on and off times, which count unless the device sends denser ones."""
    ambient: StrictBool = False
    """Sweep once with the device off, to learn what else is on the air."""
    omnidirectional: StrictBool = False
    """The device may read the same at every angle of the turntable."""

    @property
    def stepped(self) -> bool:
        keys = (self.azimuth_step_deg, self.height_step_cm, self.azimuths_deg, self.heights_cm)
        return any(key is not None for key in keys)

    @field_validator("orientations")
    @classmethod
    def _distinct(cls, names: tuple[str, ...]) -> tuple[str, ...]:
        if len(set(names)) < len(names) or not all(name.strip() for name in names):
            raise ValueError("each orientation needs a name of its own.")
        return names

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        faults = [
            f"give {first} or {second}, not both."
            for first, second in (
                ("azimuth_step_deg", "azimuths_deg"),
                ("height_step_cm", "heights_cm"),
            )
            if getattr(self, first) is not None and getattr(self, second) is not None
        ]
        if self.pulses_us and self.duty == "prompt":
            faults.append('give pulses_us or duty = "prompt", not both.')
        if self.pulses_us and not all(on_us > 0 for on_us, _ in self.pulses_us):
            faults.append("every pulse of pulses_us must be on for more than 0 µs.")
        if faults:
            raise ValueError(" ".join(faults))
        return self

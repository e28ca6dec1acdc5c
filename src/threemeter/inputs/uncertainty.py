"""The `[[uncertainty]]` rows of a chamber file."""

from collections.abc import Iterable
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from threemeter.analysis.uncertainty import Budget, Contribution
from threemeter.inputs.schema import AnyCase, Number, Section


class UncertaintyRow(Section):
    name: str
    """The contribution, such as the antenna factor."""
    half_width_db: Annotated[Number, Field(ge=0, le=30)]
    """How far it may be off, to either side."""
    distribution: Annotated[Literal["normal", "rectangular", "triangular", "u-shaped"], AnyCase]
    """How its error is distributed."""
    k: Annotated[Number, Field(ge=1, le=4)] | None = None
    """The coverage factor at which a normal half-width is stated; 2 by default."""

    @model_validator(mode="after")
    def _k_is_for_normal(self) -> Self:
        if self.k is not None and self.distribution != "normal":
            raise ValueError(f"a {self.distribution} distribution has no k. Remove k.")
        return self


def budget_from(rows: Iterable[UncertaintyRow]) -> Budget | None:
    """The budget, or None when there are no rows: none is invented."""
    parts = tuple(
        Contribution(row.name, row.half_width_db, row.distribution, row.k or 2.0) for row in rows
    )
    return Budget(parts) if parts else None

"""A measurement-uncertainty budget, combined as CISPR 16-4-2 does."""

import math
from dataclasses import dataclass

COVERAGE_FACTOR = 2
#: Half-width over standard uncertainty. For a normal distribution it is the k that was stated.
DIVISORS = {"rectangular": math.sqrt(3), "triangular": math.sqrt(6), "u-shaped": math.sqrt(2)}


@dataclass(frozen=True)
class Contribution:
    name: str
    half_width_db: float
    distribution: str
    k: float = 2.0

    @property
    def divisor(self) -> float:
        return self.k if self.distribution == "normal" else DIVISORS[self.distribution]

    @property
    def standard_db(self) -> float:
        return self.half_width_db / self.divisor


@dataclass(frozen=True)
class Budget:
    contributions: tuple[Contribution, ...]

    @property
    def combined_db(self) -> float:
        return math.hypot(*(part.standard_db for part in self.contributions))

    @property
    def expanded_db(self) -> float:
        """U, at k = 2."""
        return COVERAGE_FACTOR * self.combined_db

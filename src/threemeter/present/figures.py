"""The number formats that every presenter shares, and that a result's own sentences use."""

from threemeter.levels.figures import figure, quantity

__all__ = ["figure", "quantity"]

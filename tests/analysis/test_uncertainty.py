"""A budget, against the GUM's divisors."""

import pytest

from threemeter.analysis.uncertainty import Budget, Contribution


def test_a_budget():
    """The variances: (a/k)² if normal, a²/3 rectangular, a²/6 triangular, a²/2 U-shaped."""
    parts = (
        Contribution("Antenna factor", 2, "normal"),
        Contribution("Repeatability", 2, "normal", k=1),
        Contribution("Pulse response", 3, "rectangular"),
        Contribution("Site", 6, "triangular"),
        Contribution("Mismatch", 2, "u-shaped"),
    )
    assert [part.standard_db**2 for part in parts] == pytest.approx([1, 4, 3, 6, 2])
    assert (Budget(parts).combined_db, Budget(parts).expanded_db) == pytest.approx((4, 8))

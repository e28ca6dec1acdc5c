"""Example chambers, plans and correction tables."""

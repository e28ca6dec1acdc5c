"""Checks of the installed software against figures worked out without it."""

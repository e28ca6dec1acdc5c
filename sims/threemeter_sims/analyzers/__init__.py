"""Spectrum analyzers: one instrument, with each family's hardware and commands as data."""

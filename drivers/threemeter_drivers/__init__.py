"""Spectrum analyzer, turntable and mast drivers over pyvisa."""

"""Radiated emission measurement and RF-exposure exhibits for radio test labs."""

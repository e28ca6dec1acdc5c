"""Turntables and masts: one motion supervisor over each maker's commands."""

"""Readers for the lab's own data: correction tables, saved traces and spreadsheets."""

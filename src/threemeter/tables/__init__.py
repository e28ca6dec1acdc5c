"""Transmitter tables: one transmitter a row, judged, audited and written out."""

"""Connections: resource strings, framing, recovery, locks and transcripts."""

"""The measuring sequence: it drives the instruments and emits events."""

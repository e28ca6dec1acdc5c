"""Pure arithmetic from readings through corrections to field strength and power."""

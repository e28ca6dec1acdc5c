"""Turntable and mast controllers: two command languages over the same drives."""

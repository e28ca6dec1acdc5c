"""The spurious emissions of one transmitter, on one receive path, in one orientation."""

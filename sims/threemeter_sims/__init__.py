"""A simulated 3 m chamber."""

"""Loopback servers: raw sockets and VXI-11, on one thread and one clock."""

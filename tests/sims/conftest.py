from contextlib import ExitStack

import pytest

from tests.sims.bench import Wire
from threemeter_sims import simulated_chamber


@pytest.fixture
def stack():
    with ExitStack() as stack:
        yield stack


@pytest.fixture
def connect(stack):
    def open_wire(resource, end=b"\n"):
        wire = Wire(resource, end)
        stack.callback(wire.socket.close)
        return wire

    return open_wire


@pytest.fixture
def bench(stack, connect):
    """Start a chamber on the virtual clock, clean unless told otherwise; also open its analyzer."""

    def start(**scenario):
        chamber = simulated_chamber({"dirty": False, **scenario}, virtual_time=True)
        chamber = stack.enter_context(chamber)
        return chamber, connect(chamber.analyzer_resource)

    return start

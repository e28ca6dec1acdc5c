"""Drivers on a simulated chamber, in virtual time."""

from contextlib import ExitStack, contextmanager
from functools import cache
from pathlib import Path

from threemeter_drivers import AxisConfig, Link, Setup, open_analyzer, open_positioners
from threemeter_sims import Fault, simulated_chamber

ZERO_SPAN = Setup(
    center_hz=433.951e6,  # the simulated device's carrier
    span_hz=0,
    rbw_hz=100e3,
    vbw_hz=300e3,
    sweep_time_s=0.1,
    detector="peak",
    attenuation_db=0,
    reference_dbm=-20,
    preamp=False,
)
DIALECTS = Path(__file__).parent / "dialects"
_CHAIN = {"antenna_factor_db": 16.0, "cable_loss_db": 2.0}


class Bench:
    def __init__(self, chamber, stack, timeout_s, dialect):
        self._by_file = {"driver": "dialect", "dialect": DIALECTS / dialect} if dialect else {}
        self.chamber, self.clock, self.truth = chamber, chamber.clock, chamber.truth
        self.notes, self.log = [], []
        options = {"note": self.notes.append, "log": self.log.append, "full_log": True}

        @cache
        def link_for(resource):
            link = Link(resource, clock=self.clock, timeout_s=timeout_s, **options)
            return stack.enter_context(link)

        self.link_for = link_for

    def analyzer(self, vxi11=False):
        chamber = self.chamber
        resource = chamber.analyzer_vxi11_resource if vxi11 else chamber.analyzer_resource
        return open_analyzer(self.link_for(resource))

    def configs(self, table=(), mast=()):
        return [
            AxisConfig(**{**vars(axis), "limits": limits, **self._by_file, **dict(options)})
            for axis, limits, options in (
                (self.chamber.turntable, (0, 360), table),
                (self.chamber.mast, (100, 400), mast),
            )
        ]

    def axes(self, **options):
        configs = self.configs(**options)
        return open_positioners(*configs, link_for=self.link_for, clock=self.clock, ask=print)

    def arrive(self, *axes):
        """Poll until all have arrived. Returns the first one's positions on the way."""
        path = []
        while True:
            states = [axis.poll() for axis in axes]
            path.append(states[0].position)
            if all(state.arrived for state in states):
                return path
            self.clock.sleep(0.25)

    def inject(self, kind, instrument, after=0, **options):
        at_command = self.truth.commands()[instrument] + 1 + after
        self.chamber.inject(Fault(kind, instrument, at_command, **options))

    def true_dbm(self):
        azimuth_deg, height_cm, polarization = self.truth.position()
        return self.truth.field_dbuv_m(polarization, azimuth_deg, height_cm) - 16 - 2 - 106.99


@contextmanager
def bench(timeout_s=5.0, positioner="innco", **scenario):
    """A positioner whose name ends in .toml is driven through that dialect file."""
    scenario["positioner"] = positioner.removesuffix(".toml")
    with ExitStack() as stack:
        chamber = stack.enter_context(simulated_chamber(_CHAIN | scenario, virtual_time=True))
        yield Bench(chamber, stack, timeout_s, positioner.endswith(".toml") and positioner)
        assert chamber.truth.violations() == []


def sweep(analyzer, setup=ZERO_SPAN):
    analyzer.configure(setup)
    analyzer.start()
    return analyzer.finish()

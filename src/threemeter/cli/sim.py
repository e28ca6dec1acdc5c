"""`threemeter sim`: serve a simulated chamber until interrupted."""

import time
from contextlib import ExitStack
from pathlib import Path

import click

from threemeter.cli import common
from threemeter.errors import InputError

_PORT = click.IntRange(0, 65533)


@click.command("sim")
@click.option(
    "--analyzer", metavar="DRIVER", help="keysight-x, rohde-schwarz, rigol-dsa, siglent-ssa."
)
@click.option("--positioner", metavar="DRIVER", help="innco, maturo, ets-2090, ets-emcenter.")
@click.option(
    "--port",
    type=_PORT,
    default=5025,
    show_default=True,
    help="The analyzer's port; the controller takes the next. 0 takes free ones.",
)
@click.option("--scenario", type=common.FILE, help="A TOML file with a [simulation] table.")
def command(analyzer: str | None, positioner: str | None, port: int, scenario: Path | None) -> None:
    """Serve a simulated chamber on 127.0.0.1, in real time, until Ctrl-C.

    \b
    Example:
      threemeter sim --analyzer rohde-schwarz --port 5025
    """
    from threemeter.inputs.chamber import parse_chamber
    from threemeter.inputs.toml import read_toml
    from threemeter.simulation import simulate

    chamber = parse_chamber({} if scenario is None else read_toml(scenario), str(scenario))
    flags = {"analyzer": analyzer, "positioner": positioner}
    keys = {
        "horn": {"switched": True},
        **({} if scenario or analyzer else _for_every_test()),
        **(chamber.simulation or {}),
        **{key: v.lower() for key, v in flags.items() if v},
    }
    chamber = chamber.model_copy(update={"simulation": keys})
    with ExitStack() as stack:
        try:
            served = stack.enter_context(
                simulate(chamber, speed=1.0, ports=(port, port and port + 1))
            )
        except OSError as error:
            raise InputError(
                f"Port {port} or the next cannot be opened: {error.strerror}.",
                "Stop the other simulator, or give another --port.",
            ) from error
        lines = [
            "SIMULATED chamber, in real time. Ctrl-C ends it.",
            f"analyzer   {served.chamber.analyzer.resource}  (VXI-11: {served.vxi11_resource})",
        ]
        for role, entry in (("turntable", served.chamber.turntable), ("mast", served.chamber.mast)):
            axis = f", axis {entry.axis}" if entry.axis else ""
            lines.append(f"{role:<10} {entry.resource}  ({entry.driver}{axis})")
        click.echo("\n".join(lines))
        while True:
            time.sleep(0.5)


def _for_every_test() -> dict[str, object]:
    """The full demo's fob, with its spurs, and an analyzer that reaches its tenth harmonic."""
    from threemeter.inputs.toml import read_toml
    from threemeter_config import FULL_DEMO_CHAMBER

    demo = read_toml(FULL_DEMO_CHAMBER)["simulation"]
    return {key: demo[key] for key in ("device", "analyzer_top_mhz")}

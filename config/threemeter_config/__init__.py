"""Example chambers, plans and correction tables."""

from pathlib import Path

_FOLDER = Path(__file__).parent

DEMO_PLAN = _FOLDER / "demo-plan.toml"
DEMO_CHAMBER = _FOLDER / "demo-chamber.toml"
FULL_DEMO_PLAN = _FOLDER / "full-demo-plan.toml"
FULL_DEMO_CHAMBER = _FOLDER / "full-demo-chamber.toml"
#: What `threemeter init` writes.
STARTER_FILES = tuple(
    _FOLDER / name
    for name in (
        "chamber.toml",
        "plan.toml",
        "antenna.csv",
        "cable.csv",
        "horn.csv",
        "horn-cable.csv",
        "lab.toml",
    )
)

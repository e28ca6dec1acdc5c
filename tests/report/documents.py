"""Results to print: known levels, and a stored run of the simulated chamber."""

from pathlib import Path

from threemeter.inputs.plan import parse_plan
from threemeter.record.folder import RunFolder
from threemeter.result.judge import judge

HASH = "0123456789abcdef" * 4
AWKWARD = ["R&S <Fob> #1 $x$", "=2+2", "Łódź", '*a* _b_ "c" -- @d `e` \\ {{ f }} // g']
DEVICE = {
    "name": "Key fob",
    "model": "KF-433",
    "fcc_id": "2ABCD-KF433",
    "ic": "12345-KF433",
    "applicant": "Example Devices Ltd",
}
EVERY_RULE = ["kdb447498-v06", "fcc-1.1307", "rss102-5", "rss102-6", "en62479", "fcc-mpe"]


def judged(measurements=None, **plan):
    return judge(parse_plan(plan, "plan"), measurements or {}).to_dict()


def fob(device=DEVICE, name="433 MHz", **keys):
    transmitter = {"name": name, "frequency_mhz": 433.92, "antenna": "PCB loop"}
    defaults = {
        "rules": ["kdb447498-v06", "rss102-5", "fcc-15.231"],
        "field_dbuv_m": 80.78,
        "pulse_duty_cycle": 0.331,
        "separation_mm": 5,
    }
    return judged(device=device, transmitter=[{**transmitter, **defaults, **keys}])


def three_radios(names=("433 MHz", "BLE", "Wi-Fi"), device=DEVICE, rules=None):
    radios = [
        {"frequency_mhz": 433.92, "field_dbuv_m": 80.78, "modulation": "OOK", "antenna": "Loop"},
        {"frequency_mhz": 2480, "conducted_dbm": 1.5, "gain_dbi": -1.2, "antenna": "Chip"},
        {"frequency_mhz": 2437, "conducted_mw": 12, "gain_dbi": 2, "duty_cycle": 0.2},
    ]
    return judged(
        device=device,
        rules=rules or ["kdb447498-v06", "rss102-6", "en62479"],
        separation_mm=10,
        tune_up_db=1,
        transmitter=[{"name": name, **radio} for name, radio in zip(names, radios, strict=True)],
        simultaneous=[list(names)],
    )


def measured():
    """The document and the plots."""
    run = RunFolder(Path(__file__).parents[1] / "data" / "0.1.0" / "searched")
    return run.result.to_dict(), run.plots

"""Results to print: known levels, and a stored run of the simulated chamber."""

from dataclasses import replace
from pathlib import Path

from threemeter.analysis.measurement import Emission, Measurement, Timing
from threemeter.inputs.plan import parse_plan
from threemeter.record.folder import RunFolder
from threemeter.result.codec import read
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


def router(rules=("fcc-mpe", "rss102-6"), separation_mm=250):
    modes = [
        {"name": f"{mode} CH{channel}", "frequency_mhz": 2407 + 5 * channel, "gain_dbi": 3}
        | {"conducted_dbm": 20 - number - abs(channel - 6) / 10}
        for number, mode in enumerate(("802.11b", "802.11g", "802.11n HT20", "802.11n HT40"))
        for channel in (1, 6, 11)
    ]
    return judged(
        device=DEVICE,
        report={"tested_by": "A", "reviewed_by": "B", "approved_by": "C"},
        rules=rules,
        separation_mm=separation_mm,
        tune_up_db=1,
        transmitter=[*modes, {"name": "BT", "frequency_mhz": 2480, "conducted_dbm": 6}],
        simultaneous=[["802.11b CH6", "BT"]],
    )


def with_every_test():
    """The stored run, with spurious emissions and timing added to its measurement."""
    document, plots = measured()
    [stored] = document["transmitters"]
    place = {"orientation": "flat", "polarization": "vertical", "azimuth_deg": 40, "height_cm": 120}
    horn = {"reading_dbuv": 71, "antenna_factor_db": 25, "cable_loss_db": 5, "preamp_gain_db": 36}
    emissions = (
        Emission(frequency_mhz=406, peak_dbuv_m=47, quasi_peak_dbuv_m=44, **place),
        Emission(
            frequency_mhz=1301.76,
            harmonic=3,
            peak_dbuv_m=65,
            average_dbuv_m=55.4,
            keyed=True,
            **place,
            **horn,
        ),
        Emission(frequency_mhz=3905.28, harmonic=9, peak_dbuv_m=45, below_noise=True),
    )
    measurement = replace(
        read(Measurement, stored["measurement"]),
        emissions=emissions,
        untested_mhz=((4000, 4339.2),),
        timing=Timing(transmission_s=0.6),
    )
    radio = {key: stored[key] for key in ("name", "frequency_mhz", "separation_mm")}
    rules = ["kdb447498-v06", "fcc-15.231", "rss210"]
    document |= judged({stored["name"]: measurement}, rules=rules, transmitter=[radio])
    mhz = range(30, 4001)
    levels = [{406: 46, 434: 86, 1302: 64}.get(one, 25 + one / 200) for one in mhz]
    trace = {"polarization": "vertical", "frequency_mhz": list(mhz), "level_dbuv_m": levels}
    timing = {"time_s": [0, 1, 1.01, 1.6, 1.61, 10], "level_dbuv_m": [30, 30, 86, 86, 30, 30]}
    more = {"prescans": [trace], "timing": {**timing, "start_s": 1, "end_s": 1.6}}
    return document, {stored["name"]: plots[stored["name"]] | more}

"""Results to print: known levels, and a measured run made up by hand."""

import math

from threemeter.analysis.measurement import Measurement, Reading
from threemeter.analysis.notes import Note
from threemeter.inputs.plan import parse_plan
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


def measured(orientations=("X", "Y", "Z")):
    """The document and the plots."""
    places = [(one, way) for one in orientations for way in ("horizontal", "vertical")]
    readings = [
        Reading(
            orientation=orientation,
            polarization=polarization,
            azimuth_deg=212.0,
            height_cm=248.0,
            reading_dbuv=68.03 - number,
            antenna_factor_db=16.5,
            cable_loss_db=2.3,
            preamp_gain_db=0.0,
            peak_dbuv_m=86.83 - number,
            average_dbuv_m=77.23 - number,
        )
        for number, (orientation, polarization) in enumerate(places)
    ]
    measurement = Measurement(
        peak_dbuv_m=86.83,
        average_dbuv_m=77.23,
        distance_m=3.0,
        readings=tuple(readings),
        carrier_mhz=433.951,
        pulse_duty_cycle=0.331,
        bandwidth_20db_khz=48.0,
        notes=(Note("The carrier drifted by 2 kHz."),),
    )
    document = judged(
        {"433 MHz": measurement},
        device=DEVICE,
        rules=["kdb447498-v06", "rss102-5", "fcc-15.231"],
        transmitter=[{"name": "433 MHz", "frequency_mhz": 433.92, "separation_mm": 5}],
    )
    antenna = {"role": "antenna-factor", "name": "Bilog", "serial": "B-7741"}
    equipment = [{**antenna, "calibration_due": "2031-03-01"}, {"role": "mast", "driver": "innco"}]
    document |= {
        "simulated": True,
        "run_id": "2026-12-21-key-fob",
        "started": "2026-12-21T09:30:00+00:00",
        "run_notes": ["The run was resumed after a break."],
        "bench": {"name": "Chamber 1", "distance_m": 3.0, "equipment": equipment},
    }
    return document, {"433 MHz": _plots(readings)}


def _plots(readings):
    def level(row, deg, cm):
        return row.peak_dbuv_m + 7 * (math.cos(math.radians(deg - 212)) - 1) - abs(cm - 248) / 20

    cuts = [
        {
            "orientation": row.orientation,
            "polarization": row.polarization,
            "azimuth_deg": 212,
            "height_cm": 248,
            "azimuth": [[deg, level(row, deg, 248)] for deg in range(0, 361, 4)],
            "height": [[cm, level(row, 212, cm)] for cm in range(100, 401, 4)],
            "samples": [[deg, cm, 70] for deg in range(0, 361, 12) for cm in range(100, 401, 25)],
        }
        for row in readings
    ]
    offsets_khz = range(-200, 201)
    spectrum = {
        "frequency_mhz": [433.951 + khz / 1000 for khz in offsets_khz],
        "level_dbuv_m": [86 - 10 * math.log10(1 + 99 * (khz / 24) ** 2) for khz in offsets_khz],
        "low_mhz": 433.927,
        "high_mhz": 433.975,
        "rbw_khz": 3,
    }
    train = {
        "time_ms": [step / 3 for step in range(900)],
        "on_share": [float(step % 3 == 0 and step % 450 < 330) for step in range(900)],
        "window_start_ms": 5,
    }
    return {"cuts": cuts, "spectrum": spectrum, "pulse_train": train}

"""Proving that the field answers to the turntable, the mast and the polarization, each alone.

A controller's count can move while the device stands, and a tower with no air still reports
that it has turned. The scans usually hold the proof. Where they do not, the axis is moved alone.
"""

import math
from dataclasses import replace

import numpy as np

from threemeter.analysis import response
from threemeter.analysis.envelope import STEADY_DB, heard, scatter_db
from threemeter.analysis.measurement import POLARIZATIONS, Polarization
from threemeter.analysis.readings import Sample
from threemeter.errors import SignalError
from threemeter.sequence.full_turn import Scanners, require_full_turn
from threemeter.sequence.positioners import Position
from threemeter.sequence.priors import Site
from threemeter.sequence.references import SWING_DB
from threemeter.sequence.scanner import LevelScanner
from threemeter.sequence.session import Session
from threemeter.sequence.watch import start_dbm

#: An axis that the scans moved by less than this, in degrees or cm, was not relied on.
_RELIED_ON = (30.0, 50.0)
#: How far an axis is moved alone, until the level changes.
_STRIDES = ((25.0, 55.0, 95.0, 150.0), (30.0, 70.0, 130.0))
_TELLING_CM = 140.0  # of height, over which the lobes show what kind of source it is
#: Vertical over horizontal: for an upright antenna, and if the horizontal is only noise.
_UPRIGHT_DB, UPRIGHT_OVER_NOISE_DB = 15.0, 10.0
_NEEDS_AIR = "Look at the antenna while it turns. A pneumatic tower needs its air supply."
_OMNIDIRECTIONAL = (
    "The level is the same at every angle of the turntable. Either the table slips, or the device "
    "radiates equally all round.\nDid you see the device turn with the table?"
)


def require_axes(session: Session, scanners: Scanners, site: Site) -> str | None:
    """Raises unless each axis has moved the field. Gives the reason if the table need not."""
    strongest = max(scanners, key=lambda name: _best(scanners[name]).level_dbm)
    scanner = scanners[strongest]
    noise_db = 2 * scatter_db(_best(scanner).level_dbm, scanner.noise_dbm)
    least_db = STEADY_DB + noise_db + session.receiver.listener.sag_db
    table, mast = (_answers(session, scanners, strongest, axis, least_db) for axis in (0, 1))
    turned = _polarization_answers(session, scanners, strongest, least_db)
    levels_dbm = [sample.level_dbm for each in scanners.values() for sample in each.track]
    if not turned and not table and np.ptp(np.quantile(levels_dbm, (0.1, 0.9))) < least_db:
        raise SignalError(
            "The level is the same at every angle, height and polarization, so the signal is "
            "foreign: it does not come from the device on the table.",
            "Check that the device is transmitting. Look for another source or a leaking cable, "
            "and check that the axes really move.",
            code="foreign",
        )
    if not turned:
        raise SignalError(
            "The level is the same in both polarizations, so the antenna did not turn, although "
            "its controller says that it did.",
            _NEEDS_AIR,
            code="axis",
        )
    if mast is False:
        raise SignalError(
            "The level is the same at every height, so the antenna did not rise, although the "
            "mast's controller says that it did.",
            "Look at the mast while it runs, and check its belt.",
            code="axis",
        )
    if table:
        require_full_turn(session.positioners, scanners, site, least_db)
    return None if table is not False else _why_no_azimuth(session, scanners, site)


def table_turns(session: Session, scanner: LevelScanner) -> bool:
    """Whether turning the table alone changes the level. One polarization may be flat."""
    for name in _present_first(session):
        session.positioners.polarize(name)
        scanner.track.clear()
        here = scanner.look(scanner.position)
        least_db = STEADY_DB + 2 * scatter_db(here.level_dbm, scanner.noise_dbm)
        if _moved_alone(session, scanner, 0, least_db + session.receiver.listener.sag_db):
            return True
    return False


def antenna_turns(session: Session, scanner: LevelScanner) -> bool:
    """False if both polarizations read alike, well above the noise, here and elsewhere."""
    least_db = STEADY_DB + session.receiver.listener.sag_db
    scanners = dict.fromkeys(POLARIZATIONS, scanner)
    if _flipped_alone(session, scanners, scanner.position, least_db):
        return True
    return max(sample.level_dbm for sample in scanner.track) < scanner.noise_ceiling_dbm + 10


def stuck_antenna(evidence: str) -> SignalError:
    return SignalError(
        f"The antenna no longer turns, although its controller says so: {evidence}.",
        _NEEDS_AIR,
        code="axis",
    )


def _why_no_azimuth(session: Session, scanners: Scanners, site: Site) -> str:
    if session.method.omnidirectional:
        return "the plan declares it omnidirectional"
    lead_db = _best(scanners["vertical"]).level_dbm - _best(scanners["horizontal"]).level_dbm
    leading: Polarization = "vertical" if lead_db > 0 else "horizontal"
    from_the_table = _spans_the_mast(session, scanners, leading) and response.comes_from_the_table(
        scanners[leading].track,
        vertical=lead_db > 0,
        frequency_mhz=site.frequency_mhz,
        distance_m=site.distance_m,
        table_height_m=site.table_height_m,
        floor=site.floor,
    )
    weaker = scanners["horizontal" if lead_db > 0 else "vertical"]
    unheard = _best(weaker).level_dbm < weaker.noise_ceiling_dbm + 3
    upright_db = UPRIGHT_OVER_NOISE_DB if unheard else _UPRIGHT_DB
    # Some devices on a table that stands look just the same, so the operator's word comes first.
    if session.ask is None and from_the_table and lead_db > upright_db:
        return (
            "an upright antenna on the table's centre explains its pattern, but nothing shows "
            "that the table turned"
        )
    if session.ask is not None and session.ask(_OMNIDIRECTIONAL) is not False:
        if not (from_the_table and abs(lead_db) > upright_db):  # a neighbour's may fit by chance
            _require_silence_when_off(session, scanners[leading])
        return "the operator saw it turn with the table"
    raise SignalError(
        "The level is the same at every angle: the turntable slips or does not turn the device, "
        "or the signal is foreign.",
        "Look at the table while it turns, and check that the device is transmitting. If it "
        "radiates equally all round, give omnidirectional = true under [measurement].",
        code="axis",
    )


def _spans_the_mast(session: Session, scanners: Scanners, polarization: Polarization) -> bool:
    """Any source explains the field at one height. So the heights that a grid left out are read."""
    positioners, scanner = session.positioners, scanners[polarization]

    def spans() -> bool:
        return bool(np.ptp([sample.height_cm for sample in scanner.track]) >= _TELLING_CM)

    if not (spans() or positioners.mast.manual):
        positioners.polarize(polarization)
        for height_cm in np.linspace(*positioners.region.height_cm, 7).round().tolist():
            scanner.look((scanner.position[0], height_cm))
    return spans()


def _require_silence_when_off(session: Session, scanner: LevelScanner) -> None:
    session.instruct("Switch the device off, to show that the signal is its own.")
    session.receiver.listener.tune(math.nan, 0)
    trace = session.receiver.capture(replace(scanner.carrier.view(), sweep_time_s=3.0))
    session.instruct("Switch the device on, and keep it transmitting.")
    session.receiver.listener.tune(scanner.carrier.frequency_hz, scanner.carrier.dwell_s)
    if heard(trace) and trace.highest_dbm > _best(scanner).level_dbm - 20:
        raise SignalError(
            "The signal stays when the device is off, so it is foreign.",
            "Check that the device transmits, and switch off other transmitters nearby.",
            code="foreign",
        )


def _answers(
    session: Session, scanners: Scanners, strongest: Polarization, axis: int, least_db: float
) -> bool | None:
    """None if no reading rests on this axis."""
    used = (each.samples if axis else each.track for each in scanners.values())
    places = [(s.azimuth_deg, s.height_cm)[axis] for samples in used for s in samples]
    if session.positioners.tracks[axis].axis.manual or np.ptp(places) < _RELIED_ON[axis]:
        return None
    lowest_dbm = _best(scanners[strongest]).level_dbm - _UPRIGHT_DB
    telling = [strongest] + [
        name
        for name, each in scanners.items()
        if name != strongest
        and _best(each).level_dbm >= max(lowest_dbm, each.noise_ceiling_dbm + 15)
    ]
    if any(response.answers_to_axis(scanners[name].track, axis, least_db) for name in telling):
        return True
    for name in telling:
        session.positioners.polarize(name)
        if _moved_alone(session, scanners[name], axis, least_db):
            return True
    sag_db = session.receiver.listener.sag_db
    if sag_db < SWING_DB or session.method.omnidirectional:
        return False
    session.positioners.polarize(strongest)  # a shallow pattern shows only between two starts
    return _moved_alone(session, scanners[strongest], axis, least_db - sag_db, at_starts=True)


def _moved_alone(
    session: Session, scanner: LevelScanner, axis: int, least_db: float, *, at_starts: bool = False
) -> bool:
    def level_dbm(place: Position) -> float:
        found_dbm = scanner.look(place).level_dbm
        return start_dbm(session.receiver, scanner.carrier, found_dbm) if at_starts else found_dbm

    region = session.positioners.region
    low, high = (region.azimuth_deg, region.height_cm)[axis]
    start = scanner.look(scanner.position)
    best = max(scanner.track, key=lambda sample: sample.level_dbm)
    if start.level_dbm < best.level_dbm - 10:
        start = scanner.look((best.azimuth_deg, best.height_cm))
    origin = [start.azimuth_deg, start.height_cm]
    here_dbm = min(level_dbm(scanner.position), math.inf if at_starts else start.level_dbm)
    way = 1 if origin[axis] < (low + high) / 2 else -1
    for stride in _STRIDES[axis]:
        place = [*origin]
        place[axis] += way * stride
        there_dbm = level_dbm((place[0], place[1]))
        if there_dbm > here_dbm + least_db:  # as a foreign burst would make it
            there_dbm = level_dbm(scanner.position)
        if abs(there_dbm - here_dbm) > least_db:
            return True
    return False


def _polarization_answers(
    session: Session, scanners: Scanners, strongest: Polarization, least_db: float
) -> bool:
    first, second = (scanners[name].track for name in POLARIZATIONS)
    # Only the searches' own samples cover the same places in both.
    tops_db = np.ptp([_best(scanner).level_dbm for scanner in scanners.values()])
    if tops_db > least_db + 2 or response.answers_to_polarization(first, second, least_db):
        return True
    best = _best(scanners[strongest])
    return _flipped_alone(session, scanners, (best.azimuth_deg, best.height_cm), least_db)


def _flipped_alone(session: Session, scanners: Scanners, start: Position, least_db: float) -> bool:
    """The two polarizations may be alike at one place by chance, so a few are tried."""
    region, order = session.positioners.region, _present_first(session)
    turn_deg = 35 if start[0] < sum(region.azimuth_deg) / 2 else -35
    rise_cm = 45 if start[1] < sum(region.height_cm) / 2 else -45
    for turns, rises in ((0, 0), (1, 0), (1, 1), (2, 2)):
        place = (start[0] + turns * turn_deg, start[1] + rises * rise_cm)
        levels_dbm = []
        for name in order:
            session.positioners.polarize(name)
            levels_dbm.append(scanners[name].look(place).level_dbm)
        if np.ptp(levels_dbm) > least_db:
            return True
        order.reverse()
    return False


def _present_first(session: Session) -> list[Polarization]:
    return sorted(POLARIZATIONS, key=lambda name: name != session.positioners.mast.polarization())


def _best(scanner: LevelScanner) -> Sample:
    return max(scanner.samples, key=lambda sample: sample.level_dbm)

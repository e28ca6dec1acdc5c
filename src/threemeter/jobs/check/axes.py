"""A small move of each axis, and what the mast's controller calls vertical."""

from collections.abc import Callable

from threemeter.analysis.measurement import POLARIZATIONS
from threemeter.inputs.chamber import MastEntry
from threemeter.jobs.check.items import Checklist
from threemeter_drivers import Axis, Clock, Mast, Polarization
from threemeter_drivers.replies import means

UNITS = {"turntable": "°", "mast": " cm"}
SMALL_MOVE = 10.0  # degrees or cm
MOVE_REMEDY = "Give --move, or agree when asked."
_POLL_S = 0.1
_TO_CONFIRM = "Run `threemeter check` with an operator who can see the antenna, and let it move."


def check_axis(checklist: Checklist, role: str, axis: Axis, clock: Clock, *, move: bool) -> None:
    unit, (low, high) = UNITS[role], axis.limits
    if axis.manual:
        extent = f"fixed at {low:g}" if low == high else f"from {low:g} to {high:g}"
        checklist.add(role, "Limits", "ok", f"{extent}{unit}")
        return
    start = axis.poll().position
    checklist.add(role, "Position", "ok", f"{start:g}{unit}, with limits {low:g} to {high:g}{unit}")
    if not move:
        checklist.add(role, "Small move", "skipped", "Nothing moves without consent.", MOVE_REMEDY)
        return
    home = min(max(start, low), high)
    if abs(home - start) > SMALL_MOVE or low == high:
        why = "Its limits leave no room." if low == high else "It is far outside its limits."
        checklist.add(role, "Small move", "skipped", why, "See that the limits are right.")
        return
    away = (
        min(home + SMALL_MOVE, high) if high - home >= home - low else max(home - SMALL_MOVE, low)
    )
    started_s = clock.now()
    reached, back = _travel(axis, away, clock), _travel(axis, home, clock)
    detail = f"to {reached:g}{unit} and back to {back:g}{unit}, in {clock.now() - started_s:.1f} s"
    checklist.add(role, "Small move", "ok", detail)


def _travel(axis: Axis, target: float, clock: Clock) -> float:
    axis.go(target)
    while not (state := axis.poll()).arrived:  # the driver holds the deadline
        clock.sleep(_POLL_S)
    return state.position


def reply_is_unsettled(entry: MastEntry) -> bool:
    """No source establishes what an EMControl's P? says for vertical."""
    return entry.driver == "ets-emcenter"


def check_polarization(
    checklist: Checklist,
    mast: Mast,
    entry: MastEntry,
    confirm: Callable[[str], bool] | None,
    *,
    move: bool,
) -> None:
    if mast.manual:
        return
    if not move:
        if reply_is_unsettled(entry) and entry.vertical_reply is None:
            detail = "vertical_reply is not set, so a turn of the antenna is taken on trust."
            checklist.add("mast", "Polarization", "warning", detail, _TO_CONFIRM)
        else:
            detail = f"It reads {mast.polarization() or 'neither way'}, and was not turned."
            checklist.add("mast", "Polarization", "skipped", detail, MOVE_REMEDY)
        return
    at_first = mast.polarization_reply()
    replies: dict[Polarization, str | None] = {}
    for side in POLARIZATIONS:
        mast.polarize(side)
        replies[side] = mast.polarization_reply()
    detail = ", ".join(f"{side} reads {reply!a}" for side, reply in replies.items())
    if not reply_is_unsettled(entry):
        checklist.add("mast", "Polarization", "ok", detail)
    else:
        _settle_reply(checklist, replies["vertical"], entry.vertical_reply, confirm)
    if at_first != replies["vertical"]:
        mast.polarize("horizontal")


def _settle_reply(
    checklist: Checklist,
    reply: str | None,
    stated: str | None,
    confirm: Callable[[str], bool] | None,
) -> None:
    """The antenna has just been told to turn to vertical."""
    name, found = "Polarization", f"Told to turn to vertical, the controller's P? reads {reply!a}."
    if reply is not None and stated is not None and means(reply, stated.upper()):
        checklist.add("mast", name, "ok", f"{found} The chamber file agrees.")
        return
    if confirm is not None and not confirm("Look at the antenna. Is it vertical now?"):
        remedy = "If it is horizontal, swap the air hoses or remount it. Then check again."
        checklist.add("mast", name, "failed", "The antenna was not confirmed as vertical.", remedy)
        return
    if reply is None:
        detail = "The controller does not answer P?, so each turn is taken on trust."
        checklist.add("mast", name, "warning", detail, "Leave vertical_reply out, and watch it.")
        return
    write = f'Write vertical_reply = "{reply}" under [mast] in the chamber file.'
    remedy = _TO_CONFIRM if confirm is None else write
    if stated is None:
        checklist.add("mast", name, "warning", found, remedy)
    else:
        detail = f"{found} The chamber file says {stated!a}."
        checklist.add("chamber file", "mast.vertical_reply", "failed", detail, remedy)

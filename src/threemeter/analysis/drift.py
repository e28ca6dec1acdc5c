"""How far a transmitter's level has drifted since its run began, from the end checks."""

from collections.abc import Sequence

from threemeter.analysis.readings import LevelChecked

#: A run may drift this far. Each further end check adds its own repeatability.
BUDGET_DB, _REPEATS_DB = 0.5, 0.08
#: From here up, the drift is added back to the readings.
_NOTICEABLE_DB = 0.25


def loss_before_db(check: LevelChecked, earlier: Sequence[LevelChecked], since_s: float) -> float:
    """What was lost from `since_s` to the check's first level, at the rate that all checks show."""
    known = [check, *(one for one in earlier if one.loss_db is not None)]
    change_db = sum(one.before.level_dbm - one.after.level_dbm for one in known)
    watched_s = sum(max(one.after.time_s - one.before.time_s, 0) for one in known)
    if abs(change_db) < _REPEATS_DB or not watched_s:
        return 0.0
    return change_db * min(max((check.before.time_s - since_s) / watched_s, 0), 1.5)


def loss_after_db(check: LevelChecked) -> float:
    return (check.loss_db or 0.0) + check.before.level_dbm - check.after.level_dbm


def is_spent(check: LevelChecked, earlier: int, noise_db: float = 0.0) -> bool:
    """Whether the budget is spent at this check, which follows `earlier` others."""
    return abs(loss_after_db(check)) > BUDGET_DB + _REPEATS_DB * earlier + noise_db


def restored_db(checks: Sequence[LevelChecked], orientation: str, time_s: float) -> float:
    """What to add to a reading of that time, to give the level of the device at its strongest."""
    known = [check for check in checks if check.loss_db is not None]
    own = next((check for check in known if check.orientation == orientation), None)
    if own is None:
        return 0.0
    share = (time_s - own.before.time_s) / max(own.after.time_s - own.before.time_s, 1e-3)
    start_db = own.loss_db or 0.0
    loss_db = start_db + min(max(share, 0), 1) * (loss_after_db(own) - start_db)
    loss_db -= min(0, *map(loss_after_db, known))
    return loss_db if loss_db > _NOTICEABLE_DB else 0.0

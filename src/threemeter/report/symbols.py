"""The letters of the derivations: which input each stands for, and how it is printed."""

from collections.abc import Mapping, Sequence

OF_INPUT = {
    "frequency_mhz": "f",
    "field_dbuv_m": "E",
    "average_dbuv_m": "E_av",
    "pulse_duty_cycle": "D_p",
    "distance_m": "d",
    "gain_dbi": "G",
    "tune_up_db": "T",
    "duty_cycle": "D",
    "separation_mm": "s",
    "eirp_constant_db": "K",
    "bandwidth_20db_khz": "B",
    "conducted_dbm": "P_decl",
    "conducted_mw": "P_mW",
    "eirp_dbm": "EIRP_decl",
    "eirp_mw": "EIRP_mW",
}
_RSS_102 = {"d": "s", "d_1": "s_1", "d_2": "s_2", "R": "s_m"}
#: Each rule's text has letters of its own. In one document, a letter must have one meaning.
_PRINTED: Mapping[str, Mapping[str, str]] = {
    "": {"V": "V_rx"},
    "kdb447498-v06": {"d": "s_r", "R": "R_mm", "V": "X", "V_r": "X_r"},
    "fcc-1.1307": {"d_cm": "s_cm", "R": "s_m", "R_min": "s_min", "x": "n"},
    "fcc-mpe": {"R": "s_cm", "R_c": "s_c"},
    "rss102-5": _RSS_102,
    "rss102-6": _RSS_102,
}
_SOURCES: Mapping[str, Sequence[str]] = {
    "f_MHz": ("f",),
    "f_GHz": ("f / 1000",),
    "d_cm": ("max(s, 5) / 10",),
    "R": ("s / 10", "s / 1000"),
    "E_pk": ("E",),
    "E": ("E_av",),
    "E_limit": ("L_av", "L_pk"),
    "EIRP": ("EIRP_decl",),
    "EIRP_W": ("EIRP_avg / 1000",),
    "P_limit": ("P_th",),
    "P": ("P_avg", "ERP_avg", "EIRP_avg"),
}


def printed(symbol: str, rule: str) -> str:
    """`rule` is empty for the steps from level to power."""
    return _PRINTED.get(rule, {}).get(symbol, symbol)


def sources(symbol: str, rule: str) -> Sequence[str]:
    """What a step's input may have been taken from, as formulas over earlier symbols."""
    if rule.startswith("rss102") and symbol in ("P", "d"):
        return ("P", "EIRP_avg") if symbol == "P" else ("s",)
    return (symbol, *_SOURCES.get(symbol, ()), *(("max(s, 5)",) if rule and symbol == "d" else ()))
